//! Entries whose records are only on disk, as they are just after a restart.

use serde_json::json;
use tasuki::EnvironmentBuilder;

use super::app::*;
use super::process::*;

/// A run that has stored the thread, queued something, and been followed by another.
fn restarted(queue: impl FnOnce(&Process), options: Options) -> Process {
    let app = Process::new();
    let thread = app.show_thread();
    queue(&app);
    app.network.run(app.env.flush()).unwrap();
    drop(thread);
    app.restart(options)
}

#[test]
fn rule_15_a_deletion_hides_a_row_that_is_loaded_later_and_its_refusal_brings_it_back() {
    let app = restarted(|app| drop(app.enqueue(remove(&app.env, "c1"))), |b| b);
    let _thread = app.env.watch(Thread);
    assert_eq!(app.bodies(), [""; 0]);
    app.in_flight().respond(refusal());
    assert_eq!(app.bodies(), ["first"]);
    assert!(app.network.pending().is_empty());
}

#[test]
fn rule_4_answers_that_come_before_the_list_is_loaded_reach_it_or_leave_it_stale() {
    let queue = |app: &Process| {
        app.add("new");
        app.enqueue(remove(&app.env, "c1"));
    };
    let app = restarted(queue, |builder| builder);
    app.in_flight().respond(added("c2", "new"));
    app.in_flight().respond(removed("c1"));
    let _thread = app.env.watch(Thread);
    assert!(app.bodies() == ["new"] || app.network.pending().len() == 1);
}

#[test]
fn rule_15_what_an_updater_cannot_find_in_memory_is_not_fresh_on_disk() {
    fn by_lists(builder: EnvironmentBuilder) -> EnvironmentBuilder {
        builder.queued_update("Like", |tx, _, _| {
            let lists = tx.connections("p1", "Thread_comments");
            (lists.iter()).try_for_each(|list| tx.delete_edge(list, "c1").map(drop))
        })
    }
    fn by_field(builder: EnvironmentBuilder) -> EnvironmentBuilder {
        builder.queued_update("Like", |tx, _, _| match tx.get("c1", "likes") {
            Some(_) => tx.set("c1", "likes", json!(1)),
            None => Ok(()),
        })
    }
    for options in [by_lists, by_field] {
        let app = restarted(|app| drop(app.like("p2")), options);
        let answer = json!({"data": {"like": {"id": "p2", "likes": 1}}});
        app.in_flight().respond(answer);
        let _thread = app.env.watch(Thread);
        assert_eq!(app.in_flight().request().name(), Some("Thread"));
    }
}
