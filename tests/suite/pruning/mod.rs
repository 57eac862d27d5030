//! Against a server that does not change, a pruned fetch is as good as a full one, whatever the
//! store starts with. `TASUKI_SEEDS=0..5000` runs other seeds than the usual few.

#[path = "../../simulation/server/document.rs"]
mod document;
mod past;
mod queries;
mod schema;
mod server;

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use serde_json::Value;
use tasuki::{Availability, FetchPolicy, Operation};

use crate::model::seeds;
use past::{Client, Past};
use queries::Query;
use server::{Execution, PAGE_SIZE};

/// How often the seeds have met the cases that matter.
#[derive(Debug, Default)]
struct Tally {
    skipped_parts: usize,
    second_requests: usize,
}

#[test]
fn a_pruned_fetch_is_as_good_as_a_full_one() {
    let (seeds, mut tally) = (seeds(0..100), Tally::default());
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        let query = Query::random(rng);
        let past = Past::random(rng, &query);
        let outcome = catch_unwind(AssertUnwindSafe(|| compare(&query, &past, &mut tally)));
        let (end, text) = (seed + 1, query.text());
        assert!(
            outcome.is_ok(),
            "TASUKI_SEEDS={seed}..{end} fails for\n{text}\nafter\n{past}"
        );
    }
    let is_thorough = tally.skipped_parts > 30 && tally.second_requests > 1;
    assert!(is_thorough || seeds.count() < 100, "{tally:?}");
}

fn compare(query: &Query, past: &Past, tally: &mut Tally) {
    let operation = query.operation();
    let [pruned, full] = [(); 2].map(|()| past.replay());
    let is_held = |query: &Operation| full.env.check(query).unwrap() == Availability::Available;
    let mut held_parts = query.parts();
    held_parts.retain(|(_, alone)| is_held(&alone.operation()));
    // If only a guess leads to something stale, nothing shows which part would renew that.
    let is_all_held = is_held(&operation);
    let guesses = [&pruned, &full].map(|client| past.guess(client));

    let requests = fetch(&pruned, &operation, FetchPolicy::missing_only(), past);
    fetch(&full, &operation, FetchPolicy::StoreOrNetwork, past);
    assert!(requests.len() <= 2, "{} requests", requests.len());
    tally.second_requests += usize::from(requests.len() == 2);
    for request in &requests {
        assert_eq!(request.text, operation.guarded_text());
    }
    if let Some(first) = requests.first().filter(|_| !is_all_held) {
        for (witness, _) in &held_parts {
            assert!(
                !first.keys.contains(witness),
                "the part with {witness} was run"
            );
        }
        tally.skipped_parts += held_parts.len();
    }

    assert_eq!(shown(&pruned, &operation), shown(&full, &operation));
    drop(guesses);
    if requests.is_empty() {
        // The guess may have hidden the only gap.
        fetch(&pruned, &operation, FetchPolicy::missing_only(), past);
    }
    let empty = Client::new(&[]);
    fetch(&empty, &operation, FetchPolicy::NetworkOnly, past);
    assert_eq!(shown(&pruned, &operation), shown(&empty, &operation));
    assert_eq!(
        pruned.env.check(&operation).unwrap(),
        Availability::Available
    );
    tasuki_testkit::assert_invariants(&pruned.env);
}

/// Collects before each answer, as what a request skips must be retained meanwhile.
fn fetch(client: &Client, query: &Operation, policy: FetchPolicy, past: &Past) -> Vec<Execution> {
    let reply = client.env.fetch_with(query, policy);
    let requests = client.serve(&past.server_now, || client.env.collect().unwrap());
    client.retain(query);
    client.network.run(reply).unwrap();
    requests
}

fn shown(client: &Client, query: &Operation) -> (Value, bool) {
    let snapshot = client.env.read(query.unmasked()).unwrap();
    let mut data = snapshot.to_json();
    keep_first_pages(&mut data);
    (
        data,
        snapshot.has_missing_data() || snapshot.has_pending_data(),
    )
}

/// A connection that is skipped keeps its further pages, where a full fetch starts it over.
fn keep_first_pages(data: &mut Value) {
    if let Some(Value::Array(edges)) = data.get_mut("edges") {
        edges.truncate(PAGE_SIZE);
    }
    match data {
        Value::Array(items) => items.iter_mut().for_each(keep_first_pages),
        Value::Object(fields) => {
            fields.remove("pageInfo");
            fields.values_mut().for_each(keep_first_pages);
        }
        _ => {}
    }
}
