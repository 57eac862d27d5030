//! What a later run makes of the queue.

use serde_json::json;
use tasuki::{EnvironmentBuilder, ErrorKind};
use tasuki_testkit::ScriptedNetwork;

use super::app::*;
use super::process::*;

fn counting_likes(builder: EnvironmentBuilder) -> EnvironmentBuilder {
    builder
        .queued_optimistic_update("Like", |tx, variables| {
            let row = Row::on(variables["id"].as_str().unwrap());
            tx.write(&row, Row::draft().likes(tx.read(&row)?.likes + 1))
        })
        .queued_update("Like", |tx, variables, data| {
            let likes = data["like"]["likes"].to_json();
            tx.set(variables["id"].as_str().unwrap(), "likes", likes)
        })
}

fn likes(app: &Process, id: &str) -> i32 {
    app.network.settle();
    app.env.read(Row::on(id)).unwrap().likes
}

/// The next run, after `damage` to each entry's row.
fn restart_with_rows(app: Process, damage: fn(&mut Vec<u8>)) -> Process {
    app.network.settle();
    let mut rows = app.storage.rows();
    let entries = rows
        .iter_mut()
        .filter(|row| row.0.starts_with("queue:entry"));
    entries.for_each(|(_, row)| damage(row));
    app.storage.set_rows(rows);
    app.restart(|builder| builder)
}

#[test]
fn rule_12_an_entry_keeps_its_key_and_its_place() {
    let app = Process::new();
    let key = app.like("a").key().to_owned();
    let app = app.restart(|builder| builder);
    app.like("b");
    assert_eq!(key_of(&app.in_flight()), key);
    app.in_flight().respond(liked(1));

    let app = app.restart(|builder| builder);
    assert_eq!(id_in(&app.in_flight()), "b");
}

#[test]
fn rule_15_a_refetch_does_not_hide_the_layers() {
    let app = Process::new();
    app.add("new");
    app.enqueue(remove(&app.env, "c1"));
    let app = app.restart(|builder| builder);
    let watch = app.show_thread();
    assert_eq!(app.bodies(), ["new"]);
    watch.refetch();
    app.network.call("Thread").respond(thread());
    assert_eq!(app.bodies(), ["new"]);
}

#[test]
fn rule_15_updaters_are_found_by_name_even_before_their_records_are_loaded() {
    let app = Process::with(counting_likes);
    let _thread = app.show_thread();
    app.like("c1");
    app.like("c1");
    assert_eq!(likes(&app, "c1"), 2);

    let app = app.restart(counting_likes);
    let _thread = app.show_thread();
    assert_eq!(likes(&app, "c1"), 2);
    app.in_flight().respond(liked(10));
    assert_eq!(likes(&app, "c1"), 11);
}

#[test]
fn rule_15_an_entry_whose_updater_is_gone_is_still_sent() {
    let app = Process::with(counting_likes);
    let _thread = app.show_thread();
    app.like("c1");
    let app = app.restart(|builder| builder);
    let _thread = app.show_thread();
    assert_eq!(likes(&app, "c1"), 0);
    app.in_flight().respond(liked(1));
    assert_eq!(app.counts(), (0, 0));
}

#[test]
fn rule_15_an_entry_whose_selections_cannot_be_read_is_still_sent() {
    let app = Process::new();
    app.like(&app.add("new"));
    let app = restart_with_rows(app, |row| *row.last_mut().unwrap() ^= 1);
    let _thread = app.show_thread();
    assert_eq!(app.bodies(), ["first"]);
    app.in_flight().respond(added("c2", "new"));
    assert_eq!(id_in(&app.network.call("Like")), "c2");
    app.network.call("Thread");
}

#[test]
fn rule_7_a_damaged_entry_is_a_failure_that_stays_until_it_is_discarded() {
    let app = Process::new();
    app.like("a");
    let app = restart_with_rows(app, |row| row.truncate(20));
    app.like("b");
    assert_eq!(id_in(&app.in_flight()), "b");

    let (state, queue) = (app.state(), app.env.queue());
    let damaged = &state.failed()[0];
    let error = app.network.run(queue.retry(damaged.key())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Storage);
    assert!(error.to_string().contains("queue:entry:"), "{error}");
    app.network.run(queue.discard(damaged.key())).unwrap();
    assert_eq!(app.counts(), (1, 0));
}

#[test]
fn rule_7_a_queue_that_cannot_be_read_at_first_is_read_later() {
    let app = Process::new();
    app.like("a");
    app.storage.kill();
    let locked = app.storage.reopen();
    locked.fail("the file is locked");
    let app = Process::on(ScriptedNetwork::new(), locked, |builder| builder);
    assert_eq!(app.state().error().unwrap().kind(), ErrorKind::Storage);
    let _thread = app.show_thread();
    assert_eq!(app.bodies(), ["first"]);

    app.storage.recover();
    app.wait();
    assert_eq!(id_in(&app.in_flight()), "a");
    assert!(app.state().error().is_none());
}

#[test]
fn rule_18_a_temporary_id_outlives_restarts_on_either_side_of_its_answer() {
    let app = Process::with(counting_likes);
    let id = app.add("new");
    app.like(&id);

    let app = app.restart(counting_likes);
    let _thread = app.show_thread();
    assert_eq!(row_ids(&app.env), ["c1", &*id]);
    assert_eq!(likes(&app, &id), 1);
    app.like(&id);
    app.in_flight().respond(added("c2", "new"));
    assert_eq!(row_ids(&app.env), ["c1", "c2"]);
    assert_eq!(
        (likes(&app, "c2"), app.env.stable_key("c2")),
        (2, id.into())
    );

    let app = app.restart(|builder| builder);
    assert_eq!(app.counts(), (2, 0));
    assert_eq!(id_in(&app.in_flight()), "c2");
}

#[test]
fn rule_18_an_entry_may_need_an_id_from_a_mutation_that_is_not_queued() {
    let app = Process::new();
    let id = app.env.temporary_id();
    add(&app.env, &id, "new").send().detach();
    app.like(&id);
    app.in_flight().respond(added("c2", "new"));
    assert_eq!(id_in(&app.in_flight()), "c2");

    let app = app.restart(|builder| builder);
    assert_eq!(app.in_flight().request().variables()["id"], json!("c2"));
}
