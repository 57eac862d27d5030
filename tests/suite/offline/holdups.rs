//! What must stop the sender, and what must not cost an entry.

use tasuki::network::{NetworkError, NetworkErrorKind, NetworkExt, TokenRefresh};
use tasuki::{Environment, Str};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork};

use super::app::*;
use super::process::*;

fn status(status: u16) -> NetworkError {
    NetworkError::new(NetworkErrorKind::Status, "no").with_status(status)
}

fn with_layers<N: tasuki::network::Network>(wrap: impl FnOnce(ScriptedNetwork) -> N) -> Process {
    let (network, storage) = (ScriptedNetwork::new(), MemoryStorage::new());
    let builder = network.environment().network(wrap(network.clone()));
    let env = builder.storage(storage.clone()).build();
    Process {
        network,
        storage,
        env,
    }
}

/// The temporary id of a comment whose `Add` is in flight, and is not queued.
fn adding(env: &Environment) -> Str {
    let id = env.temporary_id();
    add(env, &id, "new").send().detach();
    id
}

#[test]
fn rule_13_a_token_that_cannot_be_had_fails_no_entry() {
    for (error, pauses) in [
        (status(400), true),
        (status(403), true),
        (status(500), false),
        (offline(), false),
    ] {
        let (first, second) = (error.clone(), error.clone());
        let refresh = TokenRefresh::new(move || std::future::ready(Err(first.clone())));
        let headers = move |_| std::future::ready(Err::<[(&str, &str); 0], _>(second.clone()));
        for app in [
            with_layers(|network| refresh.wrap(network)),
            with_layers(|network| network.with_headers(headers)),
        ] {
            app.like("a");
            app.like("b");
            for _ in 0..12 {
                (app.network.pending().iter()).for_each(|call| call.fail(status(401)));
                app.wait();
            }
            assert_eq!(app.counts(), (2, 0), "{error:?}");
            assert_eq!(app.state().is_paused(), pauses, "{error:?}");
        }
    }
}

#[test]
fn rule_13_an_address_with_no_graphql_server_fails_no_entry() {
    for code in [404, 405] {
        let app = Process::new();
        app.like("a");
        app.in_flight().fail(status(code));
        assert_eq!(app.counts(), (1, 0), "{code}");
    }
}

#[test]
fn an_entry_that_is_discarded_while_it_waits_for_an_id_is_not_sent_and_blocks_nothing() {
    let app = Process::new();
    let waiting = app.like(&adding(&app.env));
    app.like("next");
    (app.network.run(app.env.queue().discard(waiting.key()))).unwrap();
    assert_eq!(id_in(&app.network.call("Like")), "next");
    app.network.call("Like").respond(liked(1));
    app.network.call("Add").respond(added("c2", "new"));
    assert!(app.network.pending().is_empty());
}

#[test]
fn a_pause_holds_back_an_entry_that_was_waiting_for_an_id() {
    let app = Process::new();
    app.like(&adding(&app.env));
    app.env.queue().pause();
    app.in_flight().respond(added("c2", "new"));
    assert!(app.network.pending().is_empty());
    app.env.queue().resume();
    assert_eq!(id_in(&app.in_flight()), "c2");
}

#[test]
fn a_reset_ends_the_pause_of_a_401_and_not_that_of_the_app() {
    let app = Process::new();
    app.like("old");
    app.in_flight().fail(status(401));
    app.env.reset().unwrap();
    assert!(!app.state().is_paused());

    app.env.queue().pause();
    app.env.reset().unwrap();
    app.like("new");
    assert!(app.network.pending().is_empty());
}

#[test]
fn rule_9_a_storage_that_is_emptied_from_outside_sends_no_old_entry_and_loses_no_new_one() {
    for sent in [vec![], vec!["new"]] {
        let app = Process::new();
        app.env.queue().pause();
        app.like("old");
        app.storage.set_rows(Default::default());
        sent.iter().for_each(|id| drop(app.like(id)));
        app.env.queue().resume();
        assert_eq!(app.counts(), (sent.len(), 0));
        let calls = app.network.pending();
        assert_eq!(Vec::from_iter(calls.iter().map(|c| id_in(c).clone())), sent);
    }
}

#[test]
fn rule_9_an_answer_from_before_the_storage_was_emptied_removes_no_entry_of_another_tab() {
    let app = Process::new();
    app.like("old");
    let old = app.in_flight();
    app.storage.set_rows(Default::default());
    app.storage.hold();
    let other = app.beside();
    other.env.queue().pause();
    other.like("new");
    old.respond(liked(1));
    app.storage.release();
    assert_eq!(id_in(&app.in_flight()), "new");
    assert_eq!([app.counts(), other.counts()], [(1, 0); 2]);
}
