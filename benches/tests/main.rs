//! Runs each benchmark briefly, for its checks and not for its times.

use std::path::Path;

use tasuki_benches::compare::{Chart, Comparison, Headline, Outcome, Platform, Table};
use tasuki_benches::data::{Input, Issues};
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
fn a_pruned_detail_view_shows_the_same_from_a_smaller_response() {
    let schema = tasuki::Schema::parse(tasuki_benches::data::SCHEMA).unwrap();
    for with_comments in [false, true] {
        let [whole, pruned] = tasuki_benches::pruning::compare(&schema, with_comments).unwrap();
        assert!(pruned.response < whole.response, "{pruned:?} {whole:?}");
    }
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
#[cfg(debug_assertions)]
fn every_scale_group_keeps_to_its_limits_in_visits() {
    use tasuki_benches::scale::{GROUPS, Plan};

    let plan = Plan {
        shrink: 20,
        counts_visits: true,
        // The median is of a run that takes no step of collection.
        timer: Timer::runs(9),
        repeats: 1,
        heap: Path::new(env!("CARGO_BIN_EXE_heap")),
    };
    let mut over = String::new();
    for (name, measure) in GROUPS {
        let mut findings = Vec::new();
        measure(&plan, &mut |finding| findings.push(finding)).unwrap();
        assert!(findings.len() >= 3, "{name} has {findings:?}");
        for finding in findings {
            println!("{finding}");
            if !finding.is_within_limit() {
                over += &format!("{finding}\n");
            }
        }
    }
    assert!(over.is_empty(), "{over}");
}

#[test]
fn an_earlier_name_still_finds_a_workload() {
    for name in ["update-typed", "update-watch", "mount-typed", "mount-watch"] {
        assert_eq!(workloads::named(name).unwrap().name, name);
    }
}

/// tasuki takes 1 µs.
fn outcome(name: &str, platform: Platform, peers: &[(&str, f64)]) -> Outcome {
    let peer = |&(name, time): &(&str, f64)| (name.to_owned(), Figure::Nanoseconds(time));
    Outcome {
        workload: workloads::named(name).unwrap(),
        platform,
        ours: Figure::Nanoseconds(1000.0),
        peers: peers.iter().map(peer).collect(),
    }
}

fn comparison(outcomes: Vec<Outcome>) -> Comparison {
    Comparison {
        circumstances: String::new(),
        outcomes,
    }
}

#[test]
fn a_ratio_is_taken_against_the_fastest_peer_and_rounded_down() {
    let peers = [("Relay", 20_000.0), ("Apollo", 9990.0)];
    let comparison = comparison(vec![outcome("write", Platform::Native, &peers)]);
    let row = "| `write` | 1.00 µs | 20.0 µs | 9.99 µs | – | Apollo | **9.9×** |";
    assert_eq!(Table(&comparison).to_string().lines().nth(2), Some(row));
    assert!(Chart(&comparison).to_string().contains(">9.9×<"));
    let headline = Headline(&comparison).to_string();
    assert_eq!(headline.lines().last(), Some("Beside Apollo: write 9.9×."));
}

#[test]
fn an_application_workload_has_one_row_for_both_platforms() {
    let comparison = comparison(vec![
        outcome("app-write", Platform::Browser, &[("Relay", 3000.0)]),
        outcome("app-write", Platform::Native, &[("Relay", 5000.0)]),
        outcome("app-read", Platform::Native, &[("Relay", 2000.0)]),
    ]);
    let rows = |text: String| Vec::from_iter(text.lines().skip(2).take(2).map(str::to_owned));
    assert_eq!(
        rows(Table(&comparison).to_string()),
        [
            "| `app-write` | 1.00 µs | 5.00 µs | **5×** | 1.00 µs | 3.00 µs | **3×** |",
            "| `app-read` | 1.00 µs | 2.00 µs | **2×** | – | – | – |",
        ]
    );
    assert_eq!(
        rows(Headline(&comparison).to_string()),
        [
            "| Write a 198 KB response | 5× | 3× |",
            "| Read all of it for the first time | 2× | – |",
        ]
    );
}

#[test]
fn the_round_with_the_median_ratio_is_kept() {
    let round = |time| outcome("write", Platform::Native, &[("Relay", time)]);
    let kept = Outcome::median([9000.0, 2000.0, 4000.0].map(round).into()).unwrap();
    assert_eq!(kept.peers[0].1, Figure::Nanoseconds(4000.0));
}

#[test]
fn the_storage_benchmark_passes_its_own_checks() {
    let mut setup = setup(Input::stand_in(1));
    setup.rows = 100;
    let (folder, mut findings) = (tempfile::tempdir().unwrap(), 0);
    tasuki_benches::storage::measure(&setup, 2000, folder.path(), None, &mut |_| findings += 1)
        .unwrap();
    assert_eq!(findings, 6);
}
