//! Writes that overlap: what is kept for a query in flight, and what is laid over a late answer.

use serde_json::json;
use tasuki::{Error, FieldValue, Transaction};
use tasuki_tests::operation;

use crate::connections::{CONNECTION, Feed, page};
use crate::support::{manual, response};

/// More than the store keeps for the sake of a query in flight.
const TOO_MANY: usize = 40_000;

/// The rows after a first page that was asked for before `edit`, and came after it.
fn rows_after_a_late_page(
    edit: impl FnOnce(&mut Transaction<'_>) -> Result<bool, Error>,
) -> String {
    let feed = Feed::new();
    let first = feed.0.begin(feed.query(json!({}))).unwrap();
    let edited = feed.0.update(|tx| {
        tx.create("new", "Comment")?;
        tx.set("new", "id", "new")?;
        edit(tx)
    });
    assert!(edited.unwrap());
    first.commit(page(0..2)).unwrap();
    feed.nodes()
}

#[test]
fn an_inserted_edge_outlives_the_record_that_it_was_copied_from() {
    let rows = rows_after_a_late_page(|tx| {
        tx.create("client:new:edge", "CommentEdge")?;
        tx.set("client:new:edge", "node", FieldValue::link("new"))?;
        let is_inserted = tx.append_edge(CONNECTION, "client:new:edge")?;
        tx.delete("client:new:edge")?;
        Ok(is_inserted)
    });
    assert_eq!(rows, "c0 c1 new");
}

#[test]
fn a_row_that_was_inserted_and_then_moved_stays_where_it_was_moved() {
    let rows = rows_after_a_late_page(|tx| {
        tx.append_node(CONNECTION, "new", "CommentEdge")?;
        tx.delete_edge(CONNECTION, "new")?;
        tx.prepend_node(CONNECTION, "new", "CommentEdge")
    });
    assert_eq!(rows, "new c0 c1");
}

/// How many ids and fields of the root outlast collections while a query hangs.
fn kept_for_a_hung_query(edit: impl Fn(&mut Transaction<'_>, usize) -> Result<(), Error>) -> usize {
    let env = manual();
    let _hung = env.begin(operation("{ version }")).unwrap();
    env.update(|tx| (0..TOO_MANY).try_for_each(|n| edit(tx, n)))
        .unwrap();
    // The first collection finds that too much is kept, and the second drops it.
    env.collect().unwrap();
    env.collect().unwrap();
    let records = env.committed_records().unwrap();
    env.stats().unwrap().ids + records.get("client:root").unwrap().fields().count()
}

#[test]
fn a_hung_query_does_not_keep_invalidated_ids_without_bound() {
    let kept = kept_for_a_hung_query(|tx, n| {
        tx.invalidate(format!("u{n}"));
        Ok(())
    });
    assert_eq!(kept, 1);
}

#[test]
fn a_hung_query_does_not_keep_fields_of_the_root_without_bound() {
    let kept = kept_for_a_hung_query(|tx, n| {
        tx.set("client:root", format!(r#"user(id:"u{n}")"#), json!(null))
    });
    assert_eq!(kept, 1);
}

#[test]
fn a_late_next_page_does_not_bring_back_a_row_that_was_removed_since() {
    let feed = Feed::new();
    let next = feed.0.begin(feed.query(json!({"after": "at1"}))).unwrap();
    let removed = feed.0.update(|tx| tx.delete_edge(CONNECTION, "c2"));
    assert!(!removed.unwrap());
    next.commit(page(2..4)).unwrap();
    assert_eq!(feed.nodes(), "c0 c1 c3");
}

#[test]
fn a_settled_guess_leaves_the_layers_above_it_when_one_beneath_runs_again() {
    let env = manual();
    let me = operation("{ me { name bestFriend { name } } }");
    let friend = json!({"id": "u2", "name": "Bo"});
    let data = json!({"me": {"id": "u1", "name": "Ann", "bestFriend": friend}});
    env.commit(&me, response(data)).unwrap();
    let rename =
        operation(r#"mutation { rename(input: {id: "u2", name: "Cy"}) { user { name } } }"#);
    let guess = |update: fn(&mut Transaction<'_>) -> Result<(), Error>| {
        let mutation = env.mutate(&rename).optimistic_update(update);
        mutation.apply().unwrap()
    };
    let _runs_again = guess(|tx| tx.set("u1", "age", 1).and(tx.set("u2", "age", 1)));
    let settled = guess(|tx| tx.set("u1", "name", "Guess"));
    let _only_reads = guess(|tx| tx.set("u2", "score", i64::from(tx.contains("u1"))));
    let _on_top = guess(|tx| tx.set("u1", "age", 2));

    let payload = json!({"rename": {"user": {"id": "u2", "name": "Cy"}}});
    settled.commit(response(payload)).unwrap();
    assert_eq!(env.read(&me).unwrap()["me"]["name"].as_str(), Some("Ann"));
}

#[test]
fn a_row_that_was_appended_while_the_next_page_was_on_its_way_stays_last() {
    let feed = Feed::new();
    let next = feed.0.begin(feed.query(json!({"after": "at1"}))).unwrap();
    let append = |tx: &mut Transaction<'_>| {
        tx.create("new", "Comment")?;
        tx.set("new", "id", "new")?;
        tx.append_node(CONNECTION, "new", "CommentEdge")
    };
    assert!(feed.0.update(append).unwrap());
    next.commit(page(2..4)).unwrap();
    assert_eq!(feed.nodes(), "c0 c1 c2 c3 new");
}
