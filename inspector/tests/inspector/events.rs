//! What an observer is told, and in which order.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde_json::json;
use tasuki::inspect::{Change, Event, Origin, Outcome};
use tasuki::network::{NetworkError, OperationKind};
use tasuki::{Environment, Error, ErrorKind, FieldValue};
use tasuki_testkit::{MemoryStorage, assert_invariants};

use crate::support::*;

fn outline(event: &Event) -> String {
    match event {
        Event::Write(write) => format!("write {:?}", write.origin),
        Event::RequestSent(sent) => format!("sent {}", sent.request.name().unwrap()),
        Event::Response(..) => "response".into(),
        Event::RequestEnded(_, Outcome::Failed(error)) => format!("failed {error}"),
        Event::RequestEnded(_, outcome) => format!("ended {outcome:?}"),
        Event::Watch(state) if state.is_loading => "watch loading".into(),
        Event::Watch(state) => format!("watch data={}", state.has_data),
        Event::WatchEnded(_) => "watch ended".into(),
        other => format!("{other:?}"),
    }
}

fn outlines(app: &Observed) -> Vec<String> {
    app.events().iter().map(outline).collect()
}

#[test]
fn a_watched_query_is_told_from_its_start_to_its_end() {
    let app = Observed::new();
    let watch = app.env.watch(query("Me"));
    assert_eq!(outlines(&app), ["watch loading", "sent Me"]);
    app.network.call("Me").respond(ann());
    let answered = [
        "response",
        "write Response(Query)",
        "watch data=true",
        "ended Complete",
    ];
    assert_eq!(outlines(&app), answered);
    drop(watch);
    assert_eq!(outlines(&app), ["watch ended"]);
}

#[test]
fn a_write_names_its_request_and_only_the_fields_that_differ() {
    let app = Observed::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let _fetch = app.env.fetch(query("Age"));
    let request = app.requests()[0].id;
    let older = json!({"data": {"me": {"id": "me", "name": "Ann", "age": 30}}});
    app.network.call("Age").respond(older);
    let [write] = &app.writes()[..] else { panic!() };
    assert_eq!(write.request, Some(request));
    assert_eq!(write.operation.as_deref(), Some("Age"));
    assert_eq!(write.changes, [field("me", "age")]);
}

#[test]
fn a_request_fails_or_is_cancelled() {
    let app = Observed::new();
    let _failing = app.env.fetch(query("Me"));
    app.network.call("Me").fail(NetworkError::other("down"));
    assert_eq!(outlines(&app), ["sent Me", "failed down"]);
    drop(app.env.fetch(query("Age")));
    assert_eq!(outlines(&app), ["sent Age", "ended Cancelled"]);
}

#[test]
fn a_layer_comes_and_is_settled_or_rolled_back() {
    let app = Observed::new();
    let _kept = app.env.retain(query("Me")).unwrap();
    app.env.commit(query("Me"), ann()).unwrap();
    app.events();
    let apply = |name| {
        let mutation = app.env.mutate(rename("me", name));
        mutation.optimistic(renamed("me", name)).apply().unwrap()
    };
    let (first, second) = (apply("Bo"), apply("Cy"));
    let layers = app.probe.layers();
    assert_eq!(layers[0].operation.as_deref(), Some("Rename"));
    assert_eq!(layers[1].changes, [field("me", "name")]);
    let name = &app.probe.record("me", 0..9, 0..0).unwrap().fields;
    assert_eq!(name.iter().filter(|field| field.is_optimistic).count(), 1);

    drop(second);
    first.commit(json!({"data": renamed("me", "Bo")})).unwrap();
    let (low, high) = (Some(layers[0].id), Some(layers[1].id));
    let told = [
        (Origin::Optimistic, low),
        (Origin::Optimistic, high),
        (Origin::Rollback, high),
        (Origin::Response(OperationKind::Mutation), low),
    ];
    let writes = app.writes();
    assert_eq!(
        Vec::from_iter(writes.iter().map(|w| (w.origin, w.layer))),
        told
    );
    assert!(writes.iter().all(|w| w.changes == [field("me", "name")]));
    assert!(app.probe.layers().is_empty());
    assert_invariants(&app.env);
}

#[test]
fn edits_redirects_restores_and_resets_have_their_origins() {
    let to_user = |arguments: &serde_json::Value| Some(FieldValue::link(arguments["id"].as_str()?));
    let app = Observed::with(|builder| builder.redirect("user", to_user));
    app.env.commit(query("Me"), ann()).unwrap();
    let saved = app.env.export().unwrap();
    app.events();

    app.env.read(operation("One", json!({"id": "me"}))).unwrap();
    let edit = app.env.update(|tx| {
        tx.invalidate_type("Post");
        tx.delete("me")
    });
    edit.unwrap();
    let refused = app.env.update(|tx| tx.set("nobody", "name", "x"));
    assert!(refused.is_err());
    app.env.reset().unwrap();
    let _restored = app.env.restore(&saved).unwrap();

    let writes = app.writes();
    let origins = [
        Origin::Redirect,
        Origin::Edit,
        Origin::Reset,
        Origin::Restore,
    ];
    assert_eq!(Vec::from_iter(writes.iter().map(|w| w.origin)), origins);
    let edited = [
        Change::Deleted("me".into()),
        Change::InvalidatedType("Post".into()),
    ];
    assert_eq!(writes[1].changes, edited);
}

#[test]
fn a_collection_says_what_it_dropped() {
    let app = Observed::with(|builder| builder.release_buffer(0).automatic_collection(false));
    app.env.commit(query("Friends"), friends(3)).unwrap();
    app.events();
    app.env.collect().unwrap();
    let [Event::Collection(collection)] = app.events()[..] else {
        panic!()
    };
    assert_eq!(collection.dropped, 4);
    assert_eq!(collection.ids, app.env.stats().unwrap().ids);
}

#[test]
fn the_queue_is_followed_and_its_answer_is_tied_to_its_request() {
    let app = Observed::with(|builder| builder.storage(MemoryStorage::new()));
    app.env.commit(query("Me"), ann()).unwrap();
    let mutation = app.env.mutate(rename("me", "Bo"));
    let _queued = mutation.optimistic(renamed("me", "Bo")).enqueue();
    let mut events = app.events();
    assert_eq!(app.probe.layers()[0].operation.as_deref(), Some("rename"));
    (app.network.call("Rename")).respond(json!({"data": renamed("me", "Bo")}));
    events.extend(app.events());

    let (mut waiting, mut sent, mut answered) = (Vec::new(), None, None);
    for event in events {
        match event {
            Event::Queue(state) => waiting.push(state.waiting().len()),
            Event::RequestSent(request) => sent = Some((request.id, request.reason)),
            Event::Write(write) => answered = write.request.or(answered),
            _ => {}
        }
    }
    assert!(waiting.ends_with(&[1, 0]), "{waiting:?}");
    assert_eq!(
        sent,
        Some((answered.unwrap(), tasuki::inspect::Reason::Queued))
    );
}

#[test]
fn an_observer_that_uses_the_environment_is_refused() {
    let env = Arc::new(OnceLock::<Environment>::new());
    let refusals = Arc::new(Mutex::new(Vec::new()));
    let (own, kinds) = (Arc::downgrade(&env), refusals.clone());
    let observer = move |_: Event| {
        if let Some(env) = own.upgrade() {
            let refusal = env.get().unwrap().update(|_| Ok::<_, Error>(()));
            kinds.lock().push(refusal.map_err(|error| error.kind()));
        }
    };
    let built = env.get_or_init(|| Environment::builder().observer(observer).build());
    built.commit(query("Me"), ann()).unwrap();
    drop(built.watch(query("Me")));
    assert_eq!(*refusals.lock(), [Err(ErrorKind::Reentrant); 3]);
}

#[test]
fn an_observer_that_panics_costs_the_app_nothing() {
    let observer = |_: Event| panic!("in an observer");
    let env = Environment::builder().observer(observer).build();
    env.commit(query("Me"), ann()).unwrap();
    let watch = env.watch(query("Me"));
    set(&env, "me", "name", "Bo");
    assert_eq!(
        watch.state().data().unwrap()["me"]["name"].as_str(),
        Some("Bo")
    );
    assert_invariants(&env);
}
