//! Saving and sending, within one run.

use std::sync::Mutex;
use std::time::Duration;

use futures_util::StreamExt;
use serde_json::json;
use tasuki::network::{NetworkError, NetworkErrorKind, NetworkExt, Upload};
use tasuki::{ErrorKind, graphql};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork};

use super::app::*;
use super::process::*;
use crate::support::Log;

#[test]
fn rule_11_an_entry_is_saved_before_it_is_sent_or_reported() {
    let app = Process::new();
    let _thread = app.show_thread();
    app.network.run(app.env.flush()).unwrap();
    app.storage.hold();
    let mut reply = add(&app.env, &app.env.temporary_id(), "new").enqueue();
    assert_eq!(app.bodies(), ["first", "new"]);
    assert!(app.network.try_run(&mut reply).is_none());
    assert!(app.network.pending().is_empty());
    assert_eq!(app.counts(), (0, 0));

    app.storage.release();
    let queued = app.network.run(reply).unwrap();
    assert!(app.has_stored(queued.key()));
    assert_eq!(key_of(&app.in_flight()), queued.key());
    app.in_flight().respond(added("c2", "tidied"));
    let answer = app.network.run(queued.answer()).unwrap().unwrap();
    assert!(answer.add_comment.is_some());
    assert_eq!(app.bodies(), ["first", "tidied"]);
    assert_eq!(app.counts(), (0, 0));
}

#[test]
fn rule_11_only_a_mutation_that_asks_for_it_is_queued() {
    let app = Process::new();
    let reply = app.env.mutate(Like::new("p1")).send();
    assert_eq!(app.in_flight().request().header("idempotency-key"), None);
    app.in_flight().fail(offline());
    assert!(app.network.run(reply).is_err());
    assert!(!app.has_stored("Like"));
}

#[test]
fn rule_11_one_that_cannot_be_saved_is_an_error_and_is_rolled_back() {
    let app = Process::new();
    let _thread = app.show_thread();
    app.storage.fail("the disk is full");
    let id = app.env.temporary_id();
    let reply = add(&app.env, &id, "new").enqueue();
    let dependent = app.env.mutate(Like::new(id)).send();

    let error = app.network.run(reply).unwrap_err();
    assert_eq!(error.to_string(), "the disk is full");
    let error = app.network.run(dependent).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Dependency);
    assert_eq!(app.bodies(), ["first"]);
    app.storage.recover();
    app.wait();
    assert!(app.network.pending().is_empty());
}

#[test]
fn rule_11_what_no_storage_could_keep_is_refused() {
    let app = Process::new();
    let like = || app.env.mutate(Like::new("p1"));
    let without_storage = app.network.environment().build();
    for (mutation, words) in [
        (without_storage.mutate(Like::new("p1")), "needs a storage"),
        (like().update(|_, _| Ok(())), "`queued_update`"),
        (like().optimistic_update(|_| Ok(())), "closure"),
        (
            like().upload("id", Upload::new("a.txt", "text/plain", "a")),
            "upload",
        ),
    ] {
        let error = app.network.run(mutation.enqueue()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(app.network.calls().is_empty());
}

#[test]
fn rule_12_entries_go_one_at_a_time_in_order_each_under_one_key() {
    let app = Process::new();
    let ids = ["a", "b", "c"];
    let replies = ids.map(|id| app.env.mutate(Like::new(id)).enqueue());
    let keys = replies.map(|reply| app.network.run(reply).unwrap().key().to_owned());
    assert!(keys[0] != keys[1] && keys[1] != keys[2]);
    for (id, key) in ids.iter().zip(&keys) {
        let first = app.in_flight();
        first.fail(NetworkError::new(NetworkErrorKind::Interrupted, "cut"));
        app.wait();
        let second = app.in_flight();
        assert_eq!((id_in(&first), id_in(&second)), (&json!(id), &json!(id)));
        assert_eq!((&key_of(&first), &key_of(&second)), (key, key));
        second.respond(liked(1));
    }
    assert_eq!(app.network.calls().len(), 6);
}

#[test]
fn rule_12_the_next_waits_until_an_answered_entry_is_off_the_disk() {
    let app = Process::new();
    let (first, _second) = (app.like("a"), app.like("b"));
    let call = app.in_flight();
    app.storage.fail("the disk is full");
    call.respond(liked(1));
    app.wait();
    assert_eq!(app.state().error().unwrap().kind(), ErrorKind::Storage);
    assert!(app.network.pending().is_empty());

    app.storage.recover();
    app.wait();
    assert_eq!(id_in(&app.in_flight()), "b");
    assert!(app.network.run(first.answer()).unwrap().is_some());
}

#[test]
fn rule_13_being_offline_uses_up_no_attempts() {
    let app = Process::new();
    app.like("p1");
    let busy = NetworkError::new(NetworkErrorKind::Status, "busy").with_status(503);
    let portal = NetworkError::new(NetworkErrorKind::Protocol, "a login page");
    for error in [offline(), busy, portal].iter().cycle().take(90) {
        app.in_flight().fail(error.clone());
        assert_eq!(app.state().error().unwrap().cause(), Some(error));
        assert!(app.network.pending().is_empty());
        app.wait();
    }
    app.in_flight().respond(liked(1));
    assert_eq!(app.state(), Default::default());
}

#[test]
fn rule_13_it_waits_as_long_as_the_server_asks_unless_it_is_resumed() {
    let app = Process::new();
    app.like("p1");
    let limited = NetworkError::new(NetworkErrorKind::Status, "slow down").with_status(429);
    (app.in_flight()).fail(limited.with_retry_after(Duration::from_secs(45)));
    app.wait();
    assert!(app.network.pending().is_empty());
    app.wait();
    app.in_flight().fail(offline());
    app.env.queue().resume();
    assert_eq!(app.network.calls().len(), 3);
}

#[test]
fn rule_13_a_401_pauses_and_credentials_are_taken_when_sending() {
    static TOKEN: Mutex<&str> = Mutex::new("old-secret");
    let network = ScriptedNetwork::new();
    let signed =
        (network.clone()).with_headers(async |_| Ok([("authorization", *TOKEN.lock().unwrap())]));
    let storage = MemoryStorage::new();
    let builder = network.environment().network(signed);
    let env = builder.storage(storage.clone()).build();
    let app = Process {
        network,
        storage,
        env,
    };
    app.like("p1");
    let status = NetworkError::new(NetworkErrorKind::Status, "who?").with_status(401);
    app.in_flight().fail(status);
    app.wait();
    assert!(app.state().is_paused() && app.network.pending().is_empty());

    app.env.queue().resume();
    let error = json!({"message": "who?", "extensions": {"code": "UNAUTHENTICATED"}});
    app.in_flight().respond(json!({"errors": [error]}));
    assert!(app.state().is_paused());
    assert_eq!(app.counts(), (1, 0));

    *TOKEN.lock().unwrap() = "new-secret";
    app.env.queue().resume();
    let header =
        |call: tasuki_testkit::Call| call.request().header("authorization").map(String::from);
    assert_eq!(header(app.in_flight()).unwrap(), "new-secret");
    assert!(!app.has_stored("secret"));
}

#[test]
fn rule_16_dropping_the_reply_cancels_nothing() {
    let app = Process::new();
    let _thread = app.show_thread();
    drop(add(&app.env, &app.env.temporary_id(), "new").enqueue());
    assert_eq!(app.bodies(), ["first", "new"]);
    app.in_flight().respond(added("c2", "new"));
    assert_eq!(row_ids(&app.env), ["c1", "c2"]);
}

#[test]
fn rule_16_any_process_adds_one_sends_and_another_takes_over() {
    let a = Process::new();
    let b = a.beside();
    a.like("first");
    let second = b.like("second");
    a.like("third");
    assert_eq!((a.counts(), b.counts()), ((3, 0), (3, 0)));

    a.in_flight().respond(liked(1));
    a.in_flight().respond(liked(2));
    let answer = b.network.run(second.answer());
    assert!(answer.unwrap().is_none(), "the other has sent it");
    let lost = a.in_flight();
    a.storage.kill();
    drop(a);
    let again = b.in_flight();
    assert!(lost.is_cancelled());
    assert_eq!(
        (id_in(&again), key_of(&again)),
        (&json!("third"), key_of(&lost))
    );
    again.respond(liked(3));
    assert_eq!(b.counts(), (0, 0));
}

#[test]
fn rule_16_each_process_shows_the_guesses_of_all_in_the_order_of_the_queue() {
    let a = Process::new();
    let b = a.beside();
    let _threads = (a.show_thread(), b.show_thread());
    b.storage.hold();
    let later = add(&b.env, &b.env.temporary_id(), "later").enqueue();
    let earlier = a.add("earlier");
    b.storage.release();
    b.network.run(later).unwrap();
    assert_eq!(a.bodies(), ["first", "earlier", "later"]);
    assert_eq!(b.bodies(), a.bodies());

    let like = b.env.mutate(Like::new(earlier.clone())).send();
    a.in_flight().respond(added("c2", "earlier"));
    assert_eq!(id_in(&b.network.call("Like")), "c2");
    assert_eq!(b.env.stable_key("c2"), *earlier);
    drop(like);
}

#[test]
fn rule_19_a_row_that_another_process_has_sent_stays_on_screen() {
    let a = Process::new();
    let b = a.beside();
    let _threads = (a.show_thread(), b.show_thread());
    let id = a.add("new");
    let row = b.env.watch(Row::on(&id));
    let lengths = Log::default();
    let log = lengths.clone();
    let _guard = (b.env).subscribe(Thread, move |thread| log.push(rows(thread).len()));

    a.in_flight().respond(added("c2", "tidied"));
    assert_eq!(row_ids(&b.env), ["c1", "c2"]);
    assert_eq!(row.state().data().unwrap().body.as_deref(), Some("tidied"));
    assert_eq!(
        lengths.take(),
        [2],
        "never without the row, and never with it twice"
    );
}

#[test]
fn rule_17_the_queue_can_be_watched() {
    let app = Process::new();
    let mut changes = app.env.queue().changes();
    let mut next = || Some(app.network.try_run(changes.next())??.waiting().len());
    assert_eq!([next(), next()], [Some(0), None]);
    app.like("a");
    app.like("b");
    assert_eq!([next(), next()], [Some(2), None]);
    app.in_flight().respond(liked(1));
    assert_eq!([next(), next()], [Some(1), None]);

    let state = app.state();
    let entry = &state.waiting()[0];
    assert_eq!(entry.name(), Some("Like"));
    assert_eq!(entry.variables()["id"], "b");
    assert_eq!(entry.text(), app.in_flight().request().text());
}

#[test]
fn rule_9_after_a_reset_the_old_queue_is_not_sent() {
    let a = Process::new();
    let b = a.beside();
    let (first, _) = (a.like("old-1"), b.like("old-2"));
    let in_flight = a.in_flight();
    b.env.reset().unwrap();
    b.network.run(b.env.flush()).unwrap();
    assert!(in_flight.is_cancelled());
    let error = a.network.run(first.answer()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    let late = a.env.mutate(Like::new("old-3")).enqueue();
    assert_eq!(
        a.network.run(late).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    a.wait();
    assert!(a.network.pending().is_empty() && !b.has_stored("old-"));

    b.like("new");
    assert_eq!((a.counts(), b.counts()), ((0, 0), (1, 0)));
    assert_eq!(id_in(&b.in_flight()), "new");
}

#[test]
fn rule_9_an_entry_that_a_reset_overtakes_never_lands() {
    let app = Process::new();
    app.storage.hold();
    let replies = ["old-1", "old-2"].map(|id| app.env.mutate(Like::new(id)).enqueue());
    app.network.settle();
    app.env.reset().unwrap();
    app.storage.release();
    for reply in replies {
        let error = app.network.run(reply).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
    }
    assert!(app.network.calls().is_empty() && !app.has_stored("old-"));
}

#[test]
fn rule_1_neither_arguments_nor_payload_stay_once_it_is_answered() {
    graphql! { mutation Login($password: String!) { login(password: $password) { token } } }
    let app = Process::new();
    app.enqueue(app.env.mutate(Login::new("secret-word")));
    let session = json!({"token": "secret-token"});
    app.in_flight().respond(json!({"data": {"login": session}}));
    app.network.run(app.env.flush()).unwrap();
    assert!(!app.has_stored("secret"));
}

#[test]
fn a_refetch_follows_the_answer() {
    let app = Process::new();
    app.enqueue(app.env.mutate(Like::new("p1")).refetch(Thread));
    app.in_flight().respond(liked(1));
    assert_eq!(app.in_flight().request().name(), Some("Thread"));
}

#[test]
fn the_reads_for_each_entry_do_not_grow_with_the_queue_and_old_ids_go() {
    let app = Process::new();
    app.env.queue().pause();
    let gets = app.storage.gets();
    (0..600).for_each(|_| drop(app.add("new")));
    assert_eq!(app.storage.gets(), gets);
    app.env.queue().resume();
    (0..600).for_each(|n| app.in_flight().respond(added(&format!("c{n}"), "new")));
    assert!(app.storage.gets() - gets <= 601);
    let rows = app.storage.rows();
    assert!(rows.keys().filter(|key| key.starts_with("queue:")).count() < 520);
}
