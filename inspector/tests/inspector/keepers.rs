//! What keeps this record? Each answer is held against what a collection then does.

use serde_json::json;
use tasuki::inspect::Keeper;

use crate::support::*;

fn manual() -> Observed {
    Observed::with(|builder| {
        let builder = builder.release_buffer(0).automatic_collection(false);
        builder.keep_field("User.token")
    })
}

fn keepers(app: &Observed, id: &str) -> Vec<String> {
    let describe = |keeper| match keeper {
        Keeper::Retained {
            selection, path, ..
        } => format!("{} at {path}", selection.name),
        Keeper::Released {
            selection, path, ..
        } => format!("released {} at {path}", selection.name),
        Keeper::Reader(selection) => format!("reader {}", selection.name),
        other => format!("{other:?}"),
    };
    let mut all = Vec::from_iter(app.probe.keepers(id).flatten().map(describe));
    all.sort();
    app.env.collect().unwrap();
    let has_survived = app.env.records().unwrap().get(id).is_some();
    assert_eq!(has_survived, !all.is_empty(), "{all:?}");
    all
}

#[test]
fn each_query_that_reaches_it_is_given_with_its_path() {
    let app = manual();
    let one = operation("One", json!({"id": "u2"}));
    let all = [query("Friends"), query("Me"), one.clone()];
    let guards = all.map(|query| app.env.retain(query).unwrap());
    app.env.commit(query("Friends"), friends(3)).unwrap();
    let user = json!({"data": {"user": {"id": "u2", "name": "User 2"}}});
    app.env.commit(one, user).unwrap();
    assert_eq!(
        keepers(&app, "u2"),
        ["Friends at me.friends.2", "One at user"]
    );
    assert_eq!(keepers(&app, "me"), ["Friends at me", "Me at me"]);
    drop(guards);
    assert_eq!(keepers(&app, "u2"), [""; 0]);
    assert_eq!(keepers(&app, "client:root"), ["Permanent"]);
}

#[test]
fn two_queries_that_share_a_path_are_both_found() {
    let app = manual();
    let _guards = ["a", "b"].map(|id| {
        let one = operation("Circle", json!({"id": id}));
        let user = json!({"id": "me", "friends": [{"id": "u0", "name": "Bo"}]});
        app.env
            .commit(&one, json!({"data": {"user": user}}))
            .unwrap();
        app.env.retain(one).unwrap()
    });
    assert_eq!(keepers(&app, "u0"), ["Circle at user.friends.0"; 2]);
}

#[test]
fn the_release_buffer_is_told_from_a_retain() {
    let app = Observed::new();
    app.env.commit(query("Me"), ann()).unwrap();
    assert_eq!(keepers(&app, "me"), ["released Me at me"]);
}

#[test]
fn a_reader_a_layer_and_a_kept_field_each_keep_it() {
    let app = manual();
    let mut rows = watch_rows(&app.env, 3);
    let guess = |tx: &mut tasuki::Transaction<'_>| tx.set("u1", "age", 1);
    let _pending = app
        .env
        .mutate(rename("u1", "Bo"))
        .optimistic_update(guess)
        .apply();
    set(&app.env, "u2", "token", "draft");
    rows.truncate(1);
    assert_eq!(keepers(&app, "u0"), ["reader Row"]);
    assert_eq!(keepers(&app, "u1"), ["Optimistic"]);
    assert_eq!(keepers(&app, "u2"), ["KeptField"]);
}

#[test]
fn a_restore_and_an_older_query_each_keep_it() {
    let app = manual();
    app.env.commit(query("Me"), ann()).unwrap();
    let restored = app.env.restore(&app.env.export().unwrap()).unwrap();
    assert_eq!(keepers(&app, "me"), ["Restored"]);
    let older = app.env.begin(query("Age")).unwrap();
    set(&app.env, "me", "name", "Bo");
    drop(restored);
    assert_eq!(keepers(&app, "me"), ["OlderQuery"]);
    drop(older);
    assert_eq!(keepers(&app, "me"), [""; 0]);
}

#[test]
fn a_search_outlives_a_reset_between_its_steps() {
    let app = manual();
    let _kept = app.env.retain(query("Friends")).unwrap();
    app.env.commit(query("Friends"), friends(20_000)).unwrap();
    let mut steps = app.probe.keepers("u19999");
    assert_eq!(steps.next(), Some(vec![]));
    app.env.reset().unwrap();
    assert_eq!(steps.flatten().count(), 0);
}
