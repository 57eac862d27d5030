//! What a later run makes of the queue.

use futures_channel::oneshot;
use futures_util::FutureExt;
use futures_util::future::Shared;
use serde_json::json;
use tasuki::storage::{self, Answer, Change, Read, Storage};
use tasuki::{EnvironmentBuilder, ErrorKind, Ref};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork};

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

/// A storage that answers reads of the queue only once its gate is open.
struct SlowQueue(MemoryStorage, Shared<oneshot::Receiver<()>>);

impl Storage for SlowQueue {
    fn get(&self, reads: Vec<Read>) -> Answer<Vec<storage::Row>> {
        let is_of_the_queue = format!("{reads:?}").contains("queue:");
        let (rows, gate) = (self.0.get(reads), self.1.clone());
        match is_of_the_queue {
            true => Box::pin(gate.then(|_| rows)),
            false => rows,
        }
    }

    fn apply(&self, change: Change) -> Answer<()> {
        self.0.apply(change)
    }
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
fn rule_15_the_layers_are_back_before_the_first_read_whichever_the_storage_answers_first() {
    let app = Process::new();
    let _thread = app.show_thread();
    let id = app.add("new");
    app.network.run(app.env.flush()).unwrap();
    app.storage.kill();

    let (open, gate) = oneshot::channel();
    let storage = SlowQueue(app.storage.reopen(), gate.shared());
    let network = ScriptedNetwork::new();
    let env = network.environment().storage(storage).build();
    let mut reply = env.fetch(Thread);
    assert!(network.try_run(&mut reply).is_none());

    open.send(()).unwrap();
    let shown = rows(&network.run(reply).unwrap());
    assert_eq!(Vec::from_iter(shown.iter().map(Ref::id)), ["c1", &*id]);
    assert_eq!(network.calls().len(), 1, "only Add");
}

#[test]
fn rule_12_an_answer_is_stored_in_the_transaction_that_removes_its_entry() {
    for steps in 0..4 {
        let app = Process::new();
        let _thread = app.show_thread();
        app.add("new");
        let call = app.in_flight();
        app.storage.hold();
        call.respond(added("c2", "new"));
        for _ in 0..steps {
            app.storage.step();
            app.network.settle();
        }
        let app = app.restart(|builder| builder);
        let _thread = app.env.watch(Thread);
        assert_eq!(app.bodies(), ["first", "new"], "after {steps} steps");
        assert!(steps != 0 || app.counts() == (1, 0));
        assert!(steps != 3 || app.counts() == (0, 0));
    }
}

#[test]
fn rule_8_a_new_cache_version_leaves_the_queue() {
    let app = Process::new();
    let _thread = app.show_thread();
    app.like(&app.add("new"));
    let app = app.restart(|builder| builder.cache_version("2"));
    let _thread = app.env.watch(Thread);
    app.network.call("Thread").respond(thread());
    assert_eq!(app.bodies(), ["first", "new"]);
    assert_eq!(app.counts(), (2, 0));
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

#[test]
fn rule_19_an_entry_fails_if_the_creation_that_it_needs_died_with_its_process() {
    let app = Process::new();
    let id = app.env.temporary_id();
    add(&app.env, &id, "not queued").send().detach();
    app.add(&format!("a reply to {id}"));

    let app = app.restart(|builder| builder);
    assert_eq!(app.counts(), (1, 0));
    (0..4).for_each(|_| app.wait());
    let error = app.state().failed()[0].error().unwrap();
    assert_eq!(error.kind(), ErrorKind::Dependency);
    assert!(app.network.calls().is_empty());
}

#[test]
fn rule_18_another_tab_waits_for_a_creation_that_was_only_sent() {
    for is_created in [true, false] {
        let app = Process::new();
        app.env.queue().pause();
        let (other, id) = (app.beside(), app.env.temporary_id());
        add(&app.env, &id, "not queued").send().detach();
        app.like(&id);
        (0..10).for_each(|_| app.wait());
        assert_eq!(other.counts(), (1, 0));

        let answer = if is_created {
            added("c2", "new")
        } else {
            refusal()
        };
        app.in_flight().respond(answer);
        app.wait();
        if is_created {
            assert_eq!(id_in(&other.in_flight()), "c2");
        } else {
            assert_eq!(other.counts(), (0, 1));
        }
    }
}

#[test]
fn rule_18_a_promised_id_is_saved_once_the_storage_works_again() {
    let app = Process::new();
    app.env.queue().pause();
    let id = app.env.temporary_id();
    add(&app.env, &id, "not queued").send().detach();
    app.like(&id);
    app.storage.fail("the disk is busy");
    app.in_flight().respond(added("c2", "new"));
    app.network.settle();
    app.storage.recover();
    app.wait();
    let next = app.restart(|builder| builder);
    assert_eq!(id_in(&next.in_flight()), "c2");
}
