//! The written and generated scenarios.

use tasuki_testkit::assert_scenarios;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios");

#[test]
fn recorded_from_relay() {
    assert_scenarios(format!("{FOLDER}/relay"));
}

#[test]
fn beyond_relay() {
    assert_scenarios(format!("{FOLDER}/beyond"));
}

#[test]
fn generated() {
    assert_scenarios(format!("{FOLDER}/generated"));
}

#[test]
fn generated_lists() {
    assert_scenarios(format!("{FOLDER}/generated-lists"));
}

#[test]
fn past_faults() {
    assert_scenarios(format!("{FOLDER}/faults"));
}
