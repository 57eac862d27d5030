//! A cache that is past its limit.

use super::*;
use crate::offline::process::Options;

const LIMIT: usize = 60_000;
const LIMITED: Options = |builder| builder.cache_limit(LIMIT as u64).release_buffer(0);

fn user(n: usize) -> Operation {
    op(&format!(r#"{{ user(id: "n{n}") {{ name }} }}"#))
}

fn fill(process: &Process, users: Range<usize>) {
    for n in users {
        let data = json!({"user": {"id": format!("n{n}"), "name": "x".repeat(300)}});
        process.commit(&user(n), response(data));
    }
}

fn size(process: &Process) -> usize {
    let rows = process.storage.rows().into_iter();
    let records = rows.filter(|(key, _)| key.starts_with("cache:row:"));
    records.map(|(key, value)| key.len() + value.len()).sum()
}

#[test]
fn rule_6_what_was_used_longest_ago_is_evicted_a_little_at_a_time() {
    let process = Process::with(LIMITED);
    fill(&process, 0..120);
    for n in 120..400 {
        fill(&process, n..n + 1);
        if n > 150 {
            assert!((LIMIT - 1000..=LIMIT).contains(&size(&process)), "at {n}");
        }
        if n % 40 == 0 {
            process.env.collect().unwrap();
            assert!(process.offline(&user(0)).is_some());
        }
    }
    let process = process.next_run();
    let is_stored = |n| process.offline(&user(n)).is_some();
    assert!(is_stored(0) && (300..400).all(is_stored));
    assert!(!(1..240).any(is_stored));
}

#[test]
fn rule_6_eviction_spares_the_queue_and_client_fields() {
    let process = Process::with(LIMITED);
    process.commit(&name_query(), ann());
    process.edit(|tx| tx.set("u1", "draft", "Dear Bob"));
    process.commit(&op("{ me { name draft } }"), ann());
    process.like("p1");
    fill(&process, 0..300);
    assert!(!process.has_stored("Ann"));
    let process = process.next_run();
    assert_eq!(process.counts(), (1, 0));
    let watch = process.env.watch(op("query Draft { me { name draft } }"));
    process.network.call("Draft").respond(ann());
    process.network.settle();
    assert_eq!(
        describe(&watch.state()),
        r#"{"me":{"draft":"Dear Bob","name":"Ann"}}"#
    );
}

#[test]
fn rule_6_a_list_that_has_lost_a_row_is_fetched_again() {
    let process = Process::new();
    process.commit(&thread(), first_page(0..2));
    let rows = process.storage.rows();
    for key in rows.keys().filter(|key| key.starts_with("cache:row:")) {
        let (storage, mut rest) = (MemoryStorage::new(), rows.clone());
        rest.remove(key);
        storage.set_rows(rest);
        let process = Process::on(ScriptedNetwork::new(), storage, |builder| builder);
        let _query = process.env.watch(thread());
        process.in_flight().respond(first_page(0..2));
        assert_eq!(bodies(&process.open_thread().1), "01", "without {key}");
        assert!(process.network.pending().is_empty(), "without {key}");
    }
}

#[test]
fn reading_a_cache_that_is_far_from_its_limit_writes_nothing() {
    let process = Process::new();
    fill(&process, 0..20);
    let (rows, process) = (process.storage.rows(), process.next_run());
    assert!(process.offline(&user(0)).is_some());
    assert_eq!(process.storage.rows(), rows);
}

#[test]
fn rule_10_a_change_to_a_record_that_was_evicted_is_heard() {
    let first = Process::with(LIMITED);
    first.commit(&name_query(), ann());
    let second = first.beside();
    let watch = second.env.watch(name_query());
    fill(&first, 0..300);
    assert!(!first.has_stored("Ann"));
    first.commit(&name_query(), me(json!({"name": "Anna"})));
    assert_eq!(describe(&watch.state()), r#"{"me":{"name":"Anna"}}"#);
}

#[test]
fn rule_10_so_is_an_edit_to_one_of_its_parts_and_a_payload_that_is_not_stored() {
    let query = op("query Q { me { name address { city } } }");
    let data = |name| me(json!({"name": name, "address": {"city": "Oslo"}}));
    let first = Process::with(LIMITED);
    let held = first.env.retain(&query).unwrap();
    first.commit(&query, data("Ann"));
    let second = first.beside();
    let watch = second.env.watch(&query);
    fill(&first, 0..300);
    first.edit(|tx| tx.set("client:u1:address", "city", "Rome"));
    let shown = r#"{"me":{"address":{"city":"Rome"},"name":"Ann"}}"#;
    assert_eq!(describe(&watch.state()), shown);

    drop(held);
    first.env.collect().unwrap();
    let rename = op(r#"mutation { rename(input: {id: "u1", name: "x"}) { user { name } } }"#);
    let renamed = json!({"rename": {"user": {"id": "u1", "name": "Anna"}}});
    first.commit(&rename, response(renamed));
    assert!(!first.has_stored("Anna"));
    assert_eq!(describe(&watch.state()), format!("{shown} loading stale"));
    second.in_flight().respond(data("Anna"));
    assert!(describe(&watch.state()).ends_with(r#""name":"Anna"}}"#));
}
