//! Cost follows the change, not the store. These count work; the benchmarks time it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::json;
use tasuki::{Documents, Environment, Guard, Operation, Snapshot};
use tasuki_tests::{documents, operation};

use crate::connections::Feed;
use crate::support::{Log, response, rows, set};

const ROWS: &str = "
    query Rows { me { friends { ...Row } } }
    query Whole { me { name friends { name age avatar { url } } } }
    fragment Row on User { name age avatar { url } }
    mutation Like { like(id: \"p\") { likes } }";

/// Snapshots read, objects visited and notifications made by `work`.
fn cost(env: &Environment, work: impl FnOnce()) -> (u64, u64, u64) {
    let before = env.stats().unwrap();
    work();
    let after = env.stats().unwrap();
    (
        after.reads - before.reads,
        after.objects_read - before.objects_read,
        after.notifications - before.notifications,
    )
}

fn filled(count: usize) -> (Environment, Documents, Operation) {
    let (env, documents) = (Environment::default(), documents(ROWS));
    let query = documents.operation("Rows", ()).unwrap();
    env.commit(&query, rows(count)).unwrap();
    (env, documents, query)
}

fn mount(env: &Environment, query: &Operation, log: &Log<Snapshot>) -> Vec<Guard> {
    let list = env.read(query).unwrap();
    let rows = list["me"]["friends"].as_list().unwrap().iter();
    rows.map(|row| log.follow(env, row.fragment("Row").unwrap()))
        .collect()
}

#[test]
fn one_changed_field_among_ten_thousand_subscribers_is_one_read_and_one_callback() {
    let (env, _, query) = filled(10_000);
    let log = Log::default();
    let _rows = mount(&env, &query, &log);
    assert_eq!(cost(&env, || set(&env, "u5", "name", "New")), (1, 1, 1));
    let told = log.take();
    assert_eq!(
        told.iter()
            .map(|row| row["name"].as_str())
            .collect::<Vec<_>>(),
        [Some("New")]
    );

    assert_eq!(cost(&env, || set(&env, "u5", "score", 1.5)), (0, 0, 0));
    assert_eq!(cost(&env, || set(&env, "u5", "name", "New")), (0, 0, 0));
    assert!(log.take().is_empty());
}

#[test]
fn a_response_that_changes_nothing_costs_no_read() {
    let (env, _, query) = filled(100);
    let _rows = mount(&env, &query, &Log::default());
    assert_eq!(
        cost(&env, || drop(env.commit(&query, rows(100)).unwrap())),
        (0, 0, 0)
    );
}

#[test]
fn a_thousand_equal_selectors_share_one_reading() {
    let (env, documents, _) = filled(3);
    let log = Log::default();
    let subscribe = |_| log.follow(&env, documents.fragment("Row").unwrap().on("u1"));
    let _all: Vec<_> = (0..1000).map(subscribe).collect();
    assert_eq!(cost(&env, || set(&env, "u1", "age", 1)), (1, 1, 1000));
    assert_eq!(log.take().len(), 1000);
}

#[test]
fn only_the_path_to_a_change_is_read_again_and_the_rest_keeps_its_pointers() {
    let (env, documents, _) = filled(1000);
    let (whole, log) = (documents.operation("Whole", ()).unwrap(), Log::default());
    let _whole = log.follow(&env, &whole);
    let before = env.read(&whole).unwrap();

    // The root, `me` and the row.
    assert_eq!(cost(&env, || set(&env, "u7", "age", 1)), (1, 3, 1));
    let after = log.take().remove(0);
    let (old, new) = (&before["me"]["friends"], &after["me"]["friends"]);
    let changed: Vec<_> = (0..1000).filter(|n| !old[*n].ptr_eq(&new[*n])).collect();
    assert_eq!(changed, [7]);
    assert!(old[7]["avatar"].ptr_eq(&new[7]["avatar"]));

    assert_eq!(cost(&env, || set(&env, "me", "name", "Me")), (1, 2, 1));
    assert!(log.take()[0]["me"]["friends"].ptr_eq(new));
}

#[test]
fn rows_that_move_keep_their_pointers() {
    let (env, documents, _) = filled(50);
    let whole = documents.operation("Whole", ()).unwrap();
    let _whole = Log::default().follow(&env, &whole);
    let before = env.read(&whole).unwrap();
    let reversed = tasuki::FieldValue::links((0..50).rev().map(|n| format!("u{n}")));
    assert_eq!(
        cost(&env, || set(&env, "me", "friends", reversed)),
        (1, 2, 1)
    );
    let after = env.read(&whole).unwrap();
    assert!((0..50).all(|n| before["me"]["friends"][n].ptr_eq(&after["me"]["friends"][49 - n])));
}

#[test]
fn a_read_that_is_held_is_given_again_or_shares_its_subtrees() {
    let (env, documents, _) = filled(10);
    let whole = documents.operation("Whole", ()).unwrap();
    let first = env.read(&whole).unwrap();
    assert_eq!(
        cost(&env, || assert!(env.read(&whole).unwrap().ptr_eq(&first))),
        (0, 0, 0)
    );
    set(&env, "u0", "age", 1);
    let second = env.read(&whole).unwrap();
    assert_eq!(first["me"]["friends"][0]["age"].as_i64(), Some(0));
    assert_eq!(second["me"]["friends"][0]["age"].as_i64(), Some(1));
    assert!(first["me"]["friends"][1].ptr_eq(&second["me"]["friends"][1]));
}

#[test]
fn readers_of_other_fields_of_a_busy_record_are_left_alone() {
    let (env, log) = (Environment::default(), Log::default());
    let documents = documents("query One($id: ID!) { user(id: $id) { name } }");
    let query = |n| {
        documents
            .operation("One", json!({"id": format!("u{n}")}))
            .unwrap()
    };
    let _all: Vec<_> = (0..500).map(|n| log.follow(&env, query(n))).collect();
    let answer = response(json!({"user": {"id": "u9", "name": "Nine"}}));
    assert_eq!(
        cost(&env, || drop(env.commit(query(9), answer).unwrap())),
        (1, 2, 1)
    );
    env.verify().unwrap();
}

#[test]
fn a_page_reads_only_its_own_edges() {
    let documents = documents(crate::connections::FEED);
    let (env, feed) = (
        Environment::default(),
        documents.operation("Feed", ()).unwrap(),
    );
    env.commit(&feed, crate::connections::page(0..1000))
        .unwrap();
    let _feed = Log::default().follow(&env, &feed);
    let next = documents
        .operation("Feed", json!({"after": "at999"}))
        .unwrap();
    let commit = || {
        drop(
            env.commit(next, crate::connections::page(1000..1010))
                .unwrap(),
        )
    };
    // The root, the post, the connection, its pageInfo, and ten edges with their nodes.
    assert_eq!(cost(&env, commit), (1, 24, 1));
}

#[test]
fn a_further_page_does_not_look_at_the_edges_before_it() {
    let [short, long] = [64, 6400].map(|held| {
        let feed = Feed::new();
        feed.add_page(2..held);
        let before = tasuki_store::visits();
        feed.add_page(held..held + 10);
        Some(tasuki_store::visits()? - before?)
    });
    // The index of ids may grow meanwhile, which visits a few of them.
    assert!(long <= short.map(|short| 3 * short), "{short:?}, {long:?}");
}

#[test]
fn only_the_optimistic_updates_above_a_change_run_again() {
    let (env, documents, _) = filled(100);
    let runs = Arc::new(AtomicUsize::new(0));
    let layer = |n: usize| {
        let (runs, like) = (runs.clone(), documents.operation("Like", ()).unwrap());
        let mutation = env.mutate(like).optimistic_update(move |tx| {
            runs.fetch_add(1, Ordering::Relaxed);
            tx.set(format!("u{n}"), "age", 1)
        });
        mutation.apply().unwrap()
    };
    let mut layers: Vec<_> = (0..100).map(layer).collect();
    assert_eq!(runs.swap(0, Ordering::Relaxed), 100);
    set(&env, "u40", "name", "Changed");
    drop(layers.remove(0));
    env.commit(operation("{ version }"), response(json!({"version": "2"})))
        .unwrap();
    assert_eq!(runs.load(Ordering::Relaxed), 1);
}

#[test]
fn a_rollback_stops_at_the_first_layer_that_hides_it() {
    let (env, documents, _) = filled(1);
    let runs = Arc::new(AtomicUsize::new(0));
    let layer = |age: i32| {
        let (runs, like) = (runs.clone(), documents.operation("Like", ()).unwrap());
        let mutation = env.mutate(like).optimistic_update(move |tx| {
            runs.fetch_add(1, Ordering::Relaxed);
            tx.set("u0", "age", age)
        });
        mutation.apply().unwrap()
    };
    let layers: Vec<_> = (1..=100).map(layer).collect();
    runs.store(0, Ordering::Relaxed);
    drop(layers);
    assert_eq!(runs.load(Ordering::Relaxed), 99);
}

#[test]
fn a_run_of_releases_does_not_collect_each_time() {
    let (env, documents) = (
        Environment::default(),
        documents("query One($id: ID!) { user(id: $id) { id } }"),
    );
    let retain = |n: usize| {
        let query = documents.operation("One", json!({"id": n})).unwrap();
        let retained = env.retain(&query).unwrap();
        env.commit(query, response(json!({"user": {"id": n}})))
            .unwrap();
        retained
    };
    let mut retained: Vec<_> = (0..3000).map(retain).collect();
    retained.truncate(1000);
    assert!((1..20).contains(&env.stats().unwrap().collections));
    drop(retained);
    assert!(env.stats().unwrap().records < 100);
}
