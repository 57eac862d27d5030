use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tasuki_testkit::{Scenario, Step, assert_scenarios};

use crate::panic_of;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// A scenario with `steps` after one that stores the user `u1`.
fn scenario(steps: Value) -> String {
    let mut all = vec![
        json!({"do": "commit", "operation": "Me", "response": {"data": {"me": {"id": "u1", "name": "Ann"}}}}),
    ];
    all.extend(steps.as_array().unwrap().iter().cloned());
    let documents =
        "query Me { me { name } } fragment F on User { score(round: 2) pal { id } pals { id } }";
    json!({"schema": format!("{FIXTURES}/schema.graphql"), "documents": documents, "steps": all})
        .to_string()
}

fn play(steps: Value) -> Vec<Step> {
    Scenario::parse(&scenario(steps), "")
        .unwrap()
        .play()
        .skip(1)
        .collect()
}

#[test]
fn edits_take_arguments_and_pass_over_absent_records() {
    let steps = play(json!([
        {"do": "edit", "edits": [
            {"op": "add", "id": "u1", "field": "score", "args": {"round": 2}, "value": 1},
            {"op": "add", "id": "u1", "field": "score", "args": {"round": 2}, "value": 0.5},
            {"op": "link", "id": "u1", "field": "pal", "to": "u1"},
            {"op": "links", "id": "u1", "field": "pals", "to": ["u1", null]},
            {"op": "set", "id": "nobody", "field": "name", "value": "X"},
        ]},
        {"do": "read", "fragment": "F", "id": "u1"},
        {"do": "read", "fragment": "F", "id": "nobody"},
    ]));
    let data = json!({"score": 1.5, "pal": {"id": "u1"}, "pals": [{"id": "u1"}, null]});
    assert_eq!(
        steps[1].outcome()["result"],
        json!({"data": data, "missing": false})
    );
    assert_eq!(steps[2].outcome()["result"], json!({"missing": true}));
}

#[test]
fn a_bad_step_is_refused_and_the_run_goes_on() {
    let cases = [
        (json!(7), "must be an object"),
        (json!({"do": "dance"}), "no step `dance`"),
        (
            json!({"do": "commit", "operation": "Me"}),
            "has no `response`",
        ),
        (
            json!({"do": "read", "operation": "You"}),
            "no operation `You`",
        ),
        (
            json!({"do": "read", "operation": "Me", "variables": 1}),
            "must be a JSON object",
        ),
        (json!({"do": "reject", "of": "x"}), "no request `x`"),
        (json!({"do": "release", "of": "x"}), "no retain `x`"),
        (
            json!({"do": "edit", "edits": [{"op": "bend"}]}),
            "unknown variant `bend`",
        ),
        (
            json!({"do": "edit", "edits": [{"op": "add", "id": "u1", "field": "name", "value": 1}]}),
            "cannot add",
        ),
        (
            json!({"do": "edit", "edits": [{"op": "link", "id": "u1", "field": "pal", "to": "u9"}]}),
            "no record",
        ),
    ];
    for (step, reason) in cases {
        let steps = play(json!([step, {"do": "check", "operation": "Me"}]));
        assert!(
            steps[0].outcome()["error"]
                .as_str()
                .unwrap()
                .contains(reason),
            "{steps:?}"
        );
        assert_eq!(steps[1].outcome(), &json!({"result": "available"}));
    }
}

#[test]
fn a_response_that_is_too_deep_refuses_only_its_step() {
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    let text = scenario(json!([{"do": "records"}])).replace(r#""Ann""#, &deep);
    let steps = Vec::from_iter(Scenario::parse(&text, "").unwrap().play());
    assert!(
        steps[0].outcome()["error"]
            .as_str()
            .unwrap()
            .contains("128")
    );
    assert!(steps[1].outcome()["result"].is_object());
}

#[test]
fn faults_name_each_difference_that_matters() {
    let steps = play(json!([
        {"do": "read", "operation": "Me", "expect": {"result": {"data": {"me": {"name": "Bo"}}}}},
        {"do": "check", "operation": "Me", "expect": {"result": "available", "error": true}},
        {"do": "records", "expect": {"notified": {}, "result": {
            "client:__type:User": {},
            "client:root": {"__id": "client:root", "__typename": "__Root", "me": {"__ref": "u1"}},
            "u1": {"__id": "u1", "__typename": "User", "id": "u1", "name": "Ann", "__invalidated_at": 1},
        }}},
        {"do": "gc", "expect": {"result": ["client:local:4"]}},
    ]));
    let expected = [
        r#"at result/data/me/name: expected "Bo", got "Ann""#,
        "at result/missing: expected nothing, got false",
    ];
    assert_eq!(steps[0].faults(), expected);
    assert_eq!(steps[1].faults(), ["expected an error, got none"]);
    assert!(
        steps[2].faults().is_empty() && steps[3].faults().is_empty(),
        "{steps:?}"
    );
}

#[test]
fn a_failing_folder_names_each_file_and_step() {
    assert_eq!(assert_scenarios(FIXTURES), 1);

    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("failing-scenarios");
    fs::create_dir_all(&folder).unwrap();
    fs::write(
        folder.join("a.json"),
        scenario(json!([{"do": "check", "operation": "Me"}])),
    )
    .unwrap();
    fs::write(folder.join("b.json"), "{}").unwrap();
    fs::write(folder.join("c.json"), scenario(json!([]))).unwrap();
    let message = panic_of(|| assert_scenarios(&folder));
    assert!(message.starts_with("2 of 3 scenarios failed"), "{message}");
    assert!(
        message.contains("a.json, step 1: check Me\n  at result: expected nothing"),
        "{message}"
    );
    assert!(
        message.contains("b.json: not a scenario: missing field `schema`"),
        "{message}"
    );
}
