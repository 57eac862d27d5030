//! A storage that is damaged, failing or from a newer release.

use std::collections::BTreeMap;
use std::time::Duration;

use super::*;

fn anns_rows() -> BTreeMap<String, Vec<u8>> {
    let process = Process::new();
    process.commit(&name_query(), ann());
    process.storage.rows()
}

fn on_rows(rows: BTreeMap<String, Vec<u8>>) -> (Process, Log<ErrorKind>) {
    let storage = MemoryStorage::new();
    storage.set_rows(rows);
    reporting(storage)
}

fn assert_fetches_anew(process: &Process) {
    let reply = process.env.fetch(name_query());
    process.in_flight().respond(me(json!({"name": "Anna"})));
    assert_eq!(
        process.network.run(reply).unwrap()["me"]["name"].as_str(),
        Some("Anna")
    );
}

#[test]
fn rule_7_a_storage_that_fails_is_a_miss_and_an_event() {
    let (process, errors) = on_rows(anns_rows());
    process.storage.fail("locked");
    assert_fetches_anew(&process);
    assert_eq!(errors.take(), [ErrorKind::Storage; 2]);
    let flushed = process.network.run(process.env.flush());
    assert_eq!(flushed.unwrap_err().to_string(), "locked");
    process.storage.recover();
    process.network.clock().advance(Duration::from_secs(2));
    assert!(process.has_stored("Anna"));
}

#[test]
fn rule_7_any_damaged_byte_of_a_record_is_a_miss_and_an_event_and_is_mended() {
    let rows = anns_rows();
    // The last four bytes only say when it was used.
    for at in 0..rows["cache:row:u1"].len() - 4 {
        let mut damaged = rows.clone();
        damaged.get_mut("cache:row:u1").unwrap()[at] ^= 0x41;
        let (process, errors) = on_rows(damaged);
        assert_fetches_anew(&process);
        assert_eq!(errors.take(), [ErrorKind::Storage]);
        assert!(process.next_run().offline(&name_query()).is_some());
    }
}

#[test]
fn rule_7_no_row_that_is_cut_short_fails_a_query() {
    let rows = anns_rows();
    for (key, value) in rows.iter().filter(|(key, _)| !key.contains("news")) {
        for length in [0, 3, value.len() - 1] {
            let mut damaged = rows.clone();
            damaged.insert(key.clone(), value[..length].to_vec());
            let (process, errors) = on_rows(damaged);
            assert_fetches_anew(&process);
            assert!(errors.take().contains(&ErrorKind::Storage), "{key}");
        }
    }
}

#[test]
fn rule_7_rows_from_a_newer_release_are_left_untouched() {
    let mut rows = anns_rows();
    rows.insert("header".into(), br#"{"version":2}"#.into());
    let (process, errors) = on_rows(rows.clone());
    assert_fetches_anew(&process);
    process.env.reset().unwrap();
    let error = process.network.run(process.env.flush()).unwrap_err();
    assert!(error.to_string().contains("format version 2"), "{error}");
    assert!(!errors.take().is_empty());
    assert_eq!(process.storage.rows(), rows);
}

#[test]
fn rule_3_a_row_that_could_not_be_written_is_a_miss_and_the_others_are_not() {
    let process = Process::new();
    let version = op("{ version }");
    process.commit(&name_query(), ann());
    process.commit(&version, response(json!({"version": "v"})));
    let process = process.restart(|builder| builder.release_buffer(0));
    process.storage.fail("the disk is full");
    process.commit(&name_query(), me(json!({"name": "Anna"})));
    process.env.collect().unwrap();
    process.storage.recover();
    assert_eq!(process.offline(&name_query()), None);
    assert!(process.offline(&version).is_some());
}

#[test]
fn rule_7_too_much_waiting_for_a_storage_gives_up_the_cache() {
    let (process, _) = on_rows(anns_rows());
    process.commit(&op("{ version }"), response(json!({"version": "v"})));
    process.storage.fail("the disk is full");
    process.edit(|tx| tx.delete("u1"));
    for n in 0..10 {
        process.edit(|tx| tx.set("client:root", "version", n.to_string().repeat(4 << 20)));
        process.env.collect().unwrap();
    }
    process.storage.recover();
    process.network.run(process.env.flush()).unwrap();
    // The deletion is among what was given up, so nothing from before it may stay.
    assert!(
        process
            .stored()
            .get("client:root")
            .unwrap()
            .get("me")
            .is_none()
    );
}

#[test]
fn rule_6_a_large_commit_does_not_cost_a_working_storage_its_cache() {
    let process = Process::new();
    process.commit(&name_query(), ann());
    process.edit(|tx| tx.set("u1", "draft", "Dear"));
    let large = |tx: &mut tasuki::Transaction<'_>| tx.set("u1", "profile", "x".repeat(33 << 20));
    process.env.update(large).unwrap();
    process.env.collect().unwrap();
    process.edit(|tx| tx.set("client:root", "version", "v"));
    assert!(process.stored().get("u1").unwrap().get("draft").is_some());
}

#[test]
fn rule_6_giving_up_the_cache_keeps_the_client_fields_that_were_stored_or_waiting() {
    let process = Process::new();
    let friends = ["u2", "u3", "u4"].map(|id| json!({"id": id, "name": id}));
    let query = op("{ me { name friends { name } } }");
    let _held = process.env.retain(&query).unwrap();
    process.commit(&query, me(json!({"name": "Ann", "friends": friends})));
    process.edit(|tx| {
        tx.set("u1", "draft", "stored")
            .and(tx.set("u4", "draft", "gone"))
    });
    process.storage.fail("the disk is full");
    process.edit(|tx| tx.set("u2", "draft", "first").and(tx.delete("u4")));
    process.env.collect().unwrap();
    process.edit(|tx| tx.set("u2", "draft", "second"));
    for n in 0..10 {
        let version = n.to_string().repeat(4 << 20);
        process.commit(&op("{ version }"), response(json!({ "version": version })));
        process.env.collect().unwrap();
    }
    process.storage.recover();
    process.network.run(process.env.flush()).unwrap();
    let stored = process.stored();
    let field = |id, key| stored.get(id).and_then(|record| record.get(key)).cloned();
    assert_eq!(field("u1", "draft"), Some("stored".into()));
    assert_eq!(field("u2", "draft"), Some("second".into()));
    assert_eq!([field("u1", "name"), field("u4", "draft")], [None, None]);
    assert!(stored.get("u3").is_none());
}

#[test]
fn rule_7_no_change_to_a_stored_byte_panics_even_under_a_right_checksum() {
    let (first, query) = (Process::new(), thread());
    first.commit(&query, first_page(0..1));
    let rows = first.storage.rows();
    let (mut tried, mut missed) = (0, 0);
    for (key, row) in rows.iter().filter(|(key, _)| key.starts_with("cache:row:")) {
        // A pack is followed by its checksum and the period of its last use.
        let (body, period) = (&row[..row.len() - 8], &row[row.len() - 4..]);
        for at in 0..body.len() {
            let mut changed = body.to_vec();
            changed[at] ^= [0x01, 0x80, 0xff][at % 3];
            changed.extend(crc32fast::hash(&changed).to_le_bytes());
            changed.extend(period);
            let (storage, mut rows) = (MemoryStorage::new(), rows.clone());
            rows.insert(key.clone(), changed);
            storage.set_rows(rows);
            let (process, _) = reporting(storage);
            missed += usize::from(process.offline(&query).is_none());
            process.commit(&query, first_page(0..1));
            tried += 1;
        }
    }
    assert!(0 < missed && missed < tried, "{missed} of {tried}");
}
