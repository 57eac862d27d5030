//! A screen that stays open has bounded memory. This has a binary of its own, as it counts the heap.

use serde_json::json;
use tasuki::{Documents, Environment, Schema};

/// An unoptimized build would take minutes over the million commits that `--release` makes.
const ROUNDS: usize = if cfg!(debug_assertions) { 3 } else { 10 };
const COMMITS_PER_ROUND: usize = if cfg!(debug_assertions) {
    10_000
} else {
    100_000
};

#[test]
fn commits_under_new_ids_and_arguments_leave_the_heap_flat() {
    let schema = Schema::parse(include_str!("../scenarios/social.graphql")).unwrap();
    let documents = Documents::parse(
        &schema,
        "query Screen { me { bestFriend { name } } }
         query Next($size: Int) { me { bestFriend { name } avatar(size: $size) { url } } }
         mutation Like { like(id: 1) { likes } }",
    )
    .unwrap();
    let (env, screen) = (
        Environment::default(),
        documents.operation("Screen", ()).unwrap(),
    );
    let _retained = env.retain(&screen).unwrap();
    let like = env.mutate(documents.operation("Like", ()).unwrap());
    let _pending = like
        .optimistic(json!({"like": {"id": "p1", "likes": 1}}))
        .apply()
        .unwrap();

    // Collection is a sawtooth, so each round is judged by its peaks.
    let mut held = 0;
    let peaks: Vec<_> = (0..ROUNDS)
        .map(|round| {
            let mut records = 0;
            let heap = allocation_counter::measure(|| {
                for n in round * COMMITS_PER_ROUND..(round + 1) * COMMITS_PER_ROUND {
                    let next = documents.operation("Next", json!({"size": n})).unwrap();
                    let body = format!(
                        r#"{{"data":{{"me":{{"bestFriend":{{"name":"{n}","id":"u{n}"}},"avatar":{{"url":""}},"id":"me"}}}}}}"#
                    );
                    env.commit(next, body).unwrap();
                    if n % 500 == 0 {
                        records = env.stats().unwrap().records.max(records);
                    }
                }
            });
            let peak = held + heap.bytes_max as i64;
            held += heap.bytes_current;
            (records, peak)
        })
        .collect();

    let (records, bytes) = peaks[0];
    assert!(records < 10_000 && bytes < 8 << 20, "{peaks:?}");
    let is_flat = |peak: &(usize, i64)| peak.0 <= records * 5 / 4 && peak.1 <= bytes * 5 / 4;
    assert!(peaks.iter().all(is_flat), "{peaks:?}");
    let last = (ROUNDS * COMMITS_PER_ROUND - 1).to_string();
    assert_eq!(
        env.read(&screen).unwrap()["me"]["bestFriend"]["name"].as_str(),
        Some(&*last)
    );
    assert_eq!(env.stats().unwrap().optimistic_updates, 1);
}
