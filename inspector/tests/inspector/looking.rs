//! Looking never retains, fetches or writes.

use serde_json::json;
use tasuki::FieldValue;
use tasuki_testkit::{MemoryStorage, assert_invariants};

use crate::support::*;

#[test]
fn looking_at_everything_leaves_no_trace() {
    let storage = MemoryStorage::new();
    let to_user = |arguments: &serde_json::Value| Some(FieldValue::link(arguments["id"].as_str()?));
    let app = Inspected::with(|builder| builder.storage(storage.clone()).redirect("user", to_user));
    let _rows = watch_rows(&app.env, 3);
    // Reading these would follow a redirect, and watching them would fetch.
    let _redirected = app.env.retain(operation("One", json!({"id": "u0"})));
    let _missing = app.env.retain(query("Age"));
    invalidate(&app.env, "me");
    let mutation = app.env.mutate(rename("u1", "Bo"));
    let _pending = mutation.optimistic(renamed("u1", "Bo")).apply().unwrap();

    let condition = || {
        let revision = app.news()["revision"].clone();
        let held = (app.env.stats().unwrap(), app.env.records().unwrap());
        let outside = (app.network.calls().len(), storage.gets(), storage.rows());
        (revision, held, outside)
    };
    let before = condition();
    assert!(app.look_at_everything().contains("User 2"));
    app.ask(json!({"ask": "record", "id": "nobody", "from": 0}));
    app.scan(json!({"ask": "keepers", "id": "nobody"}));
    assert_eq!(condition(), before);
    assert_invariants(&app.env);
}

#[test]
fn a_record_that_is_open_in_the_panel_is_collected() {
    let app = Inspected::with(|builder| builder.release_buffer(0));
    app.env.commit(query("Me"), ann()).unwrap();
    let open = json!({"ask": "record", "id": "me", "from": 0});
    assert_eq!(app.ask(open.clone())["record"]["type"], "User");
    let _unfinished = app.ask(json!({"ask": "keepers", "id": "me"}));
    app.env.collect().unwrap();
    assert!(app.ask(open)["record"].is_null());
}

#[test]
fn a_probe_does_not_keep_its_environment() {
    let app = Observed::with(|builder| builder.storage(MemoryStorage::new()));
    app.env.commit(query("Me"), ann()).unwrap();
    app.network.settle();
    let Observed { env, probe, .. } = app;
    let mut search = probe.search("");
    drop(env);
    assert!(probe.environment().is_none());
    assert_eq!((search.next(), probe.id_count()), (None, 0));
}
