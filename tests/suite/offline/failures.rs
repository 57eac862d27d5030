//! Entries that the server does not take.

use serde_json::json;
use tasuki::ErrorKind;
use tasuki::network::{NetworkError, NetworkErrorKind};

use super::app::*;
use super::process::*;

fn status(code: u16) -> NetworkError {
    NetworkError::new(NetworkErrorKind::Status, format_args!("HTTP {code}")).with_status(code)
}

fn failed_kinds(app: &Process) -> Vec<ErrorKind> {
    let state = app.state();
    let errors = state.failed().iter().flat_map(|entry| entry.error());
    errors.map(|error| error.kind()).collect()
}

/// A refused comment, a reply to it and a like of that, and then an entry that needs none of them.
fn with_a_refused_chain() -> Process {
    let app = Process::new();
    let parent = app.add("parent");
    let reply = app.add(&parent);
    app.like(&reply);
    app.like("p1");
    app.in_flight().respond(refusal());
    app
}

#[test]
fn rule_14_a_refused_entry_is_rolled_back_with_its_dependents_and_blocks_nothing() {
    let app = with_a_refused_chain();
    let dependency = ErrorKind::Dependency;
    assert_eq!(
        failed_kinds(&app),
        [ErrorKind::Request, dependency, dependency]
    );
    assert_eq!(id_in(&app.in_flight()), "p1");
    assert_eq!(app.env.stats().unwrap().optimistic_updates, 0);

    let app = app.restart(|builder| builder);
    assert_eq!(app.counts(), (1, 3));
    let error = app.state().failed()[0].error().unwrap();
    assert_eq!(error.to_string(), "Add failed: refused");
    assert_eq!(error.graphql_errors()[0].message(), "refused");
}

#[test]
fn rule_14_a_retry_brings_back_the_entry_and_its_dependents() {
    let app = with_a_refused_chain();
    app.in_flight().respond(liked(1));
    let _thread = app.show_thread();
    let refused = app.state().failed()[0].key().to_owned();
    app.network.run(app.env.queue().retry(&refused)).unwrap();
    assert_eq!((app.counts(), app.bodies().len()), ((3, 0), 3));

    assert_ne!(key_of(&app.in_flight()), refused);
    app.in_flight().respond(added("c2", "parent"));
    assert_eq!(app.in_flight().request().variables()["body"], "c2");
    app.in_flight().respond(added("c3", "c2"));
    assert_eq!(id_in(&app.in_flight()), "c3");
}

#[test]
fn rule_14_discarding_an_entry_takes_its_dependents() {
    let app = with_a_refused_chain();
    let (queue, state) = (app.env.queue(), app.state());
    let reply = state.failed()[1].key();
    app.network.run(queue.discard(reply)).unwrap();
    assert_eq!(app.state().failed(), &state.failed()[..1]);
    let error = app.network.run(queue.discard(reply)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Missing);
}

#[test]
fn rule_14_a_dependent_that_is_retried_alone_fails_again_unsent() {
    let app = with_a_refused_chain();
    app.in_flight().respond(liked(1));
    let key = app.state().failed()[1].key().to_owned();
    app.network.run(app.env.queue().retry(&key)).unwrap();
    assert_eq!(app.counts(), (0, 3));
    assert_eq!(app.network.calls().len(), 2);
}

#[test]
fn rule_14_what_counts_as_a_refusal() {
    let errors = json!([{"message": "no"}]);
    let partly = json!({"data": {"like": {"id": "p1", "likes": 1}}, "errors": errors});
    let deep = (0..125).fold(json!(1), |inner, _| json!([inner]));
    for (answer, is_strict, is_refused) in [
        (
            Ok(json!({"data": {"like": null}, "errors": errors})),
            false,
            true,
        ),
        (
            Ok(json!({"errors": [{"message": "no", "at": deep}]})),
            false,
            true,
        ),
        (Err(status(403)), false, true),
        (Ok(partly.clone()), true, true),
        (Ok(partly), false, false),
        (Ok(json!({"data": {"like": null}})), true, false),
    ] {
        let app = Process::new();
        let like = app.env.mutate(Like::new("p1"));
        let queued = app.enqueue(if is_strict { like.strict() } else { like });
        match answer.clone() {
            Ok(response) => app.in_flight().respond(response),
            Err(error) => app.in_flight().fail(error),
        }
        let expected = Vec::from_iter(is_refused.then_some(ErrorKind::Request));
        assert_eq!(failed_kinds(&app), expected, "{answer:?}");
        assert_eq!(app.network.run(queued.answer()).is_err(), is_refused);
    }
}

#[test]
fn rule_14_an_entry_that_breaks_the_server_fails_after_five_tries_in_any_runs() {
    let mut app = Process::new();
    let key = app.like("poison").key().to_owned();
    app.like("fine");
    for _ in 0..5 {
        assert_eq!(id_in(&app.in_flight()), "poison");
        app.in_flight().fail(status(500));
        app = app.restart(|builder| builder);
    }
    assert_eq!(failed_kinds(&app), [ErrorKind::Network]);
    app.in_flight().respond(liked(1));

    app.network.run(app.env.queue().retry(&key)).unwrap();
    assert_eq!(key_of(&app.in_flight()), key, "it may have been applied");
}

#[test]
fn rule_19_an_answer_without_the_id_fails_the_creation() {
    let app = Process::new();
    app.like(&app.add("new"));
    (app.in_flight()).respond(json!({"data": {"addComment": {"edge": null}}}));
    assert_eq!(
        failed_kinds(&app),
        [ErrorKind::Request, ErrorKind::Dependency]
    );
}

#[test]
fn an_answer_that_cannot_be_stored_ends_the_entry_and_has_watches_fetch() {
    let app = Process::new();
    let _thread = app.show_thread();
    let queued = app.like("p1");
    app.in_flight().respond(json!({"data": {"like": [7]}}));
    let error = app.network.run(queued.answer()).unwrap_err();
    assert_eq!((error.kind(), app.counts()), (ErrorKind::Response, (0, 0)));
    assert_eq!(app.in_flight().request().name(), Some("Thread"));
}
