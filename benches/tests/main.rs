//! Runs each benchmark briefly, for its checks and not for its times.

use std::path::Path;

use tasuki_benches::compare::{Chart, Comparison, Outcome, Table};
use tasuki_benches::data::{Input, Issues};
use tasuki_benches::scale::{GROUPS, Plan};
use tasuki_benches::workloads::{self, Setup};
use tasuki_benches::{Figure, Timer};

fn setup(input: Input) -> Setup {
    Setup {
        issues: Issues::new(input).unwrap(),
        // Large enough that automatic collection starts.
        rows: 5000,
        timer: Timer::runs(2),
        heap: Path::new(env!("CARGO_BIN_EXE_heap")),
    }
}

#[test]
fn every_workload_passes_its_own_checks() {
    let setup = setup(Input::stand_in(1));
    for workload in workloads::all() {
        workload.measure(&setup).unwrap();
    }
}

#[test]
fn a_workload_fails_on_a_response_that_lacks_a_field() {
    let mut input = Input::stand_in(1);
    input.body = input.body.replacen("\"title\"", "\"other\"", 1);
    let error = workloads::named("read").unwrap().measure(&setup(input));
    assert!(format!("{:#}", error.unwrap_err()).contains("title"));
}

#[test]
fn the_stand_in_is_seeded_and_of_the_real_size() {
    let issues = Issues::new(Input::stand_in(1)).unwrap();
    assert_eq!(issues.input.body, Input::stand_in(1).body);
    assert_eq!(issues.records, 1873);
    let bytes = issues.input.body.len();
    assert!((195_000..201_000).contains(&bytes), "{bytes} bytes");
}

#[test]
fn figures_have_three_digits_and_a_unit() {
    assert_eq!(Figure::Nanoseconds(41.26).to_string(), "41.3 ns");
    assert_eq!(Figure::Nanoseconds(999_700.0).to_string(), "1.00 ms");
    assert_eq!(Figure::Bytes(146_500_000.0).to_string(), "146 MB");
}

#[test]
fn every_scale_group_passes_its_own_checks() {
    let plan = Plan {
        shrink: 100,
        timer: Timer::runs(1),
        repeats: 1,
        heap: Path::new(env!("CARGO_BIN_EXE_heap")),
    };
    for (name, measure) in GROUPS {
        let mut findings = 0;
        measure(&plan, &mut |_| findings += 1).unwrap();
        assert!(findings >= 3, "{name} has {findings} findings");
    }
}

#[test]
fn a_ratio_is_taken_against_the_fastest_peer_and_rounded_down() {
    let peer = |name: &str, time| (name.to_owned(), Figure::Nanoseconds(time));
    let comparison = Comparison {
        circumstances: String::new(),
        has_goals: true,
        outcomes: vec![Outcome {
            workload: workloads::named("write").unwrap(),
            ours: Figure::Nanoseconds(1000.0),
            peers: vec![peer("Relay", 20_000.0), peer("Apollo", 9990.0)],
        }],
    };
    let row = "| `write` | 1.00 µs | 20.0 µs | 9.99 µs | – | Apollo | **9.9×** | 5× ✓ | 10× ✗ |";
    assert_eq!(Table(&comparison).to_string().lines().nth(2), Some(row));
    assert!(Chart(&comparison).to_string().contains(">9.9×<"));
}
