//! Mutations and subscriptions.

use futures_util::FutureExt;
use leptos::prelude::*;
use serde_json::{Value, json};
use tasuki_leptos::tasuki::ErrorKind;
use tasuki_leptos::tasuki::network::NetworkError;
use tasuki_leptos::{
    MutationAction, graphql, use_fragment, use_mutation, use_subscription, use_subscription_with,
};

use crate::support::{App, Draws, Name, name_of, settle};

graphql! { mutation Rename($input: RenameInput!) { rename(input: $input) { user { name } } } }
graphql! { subscription Changes($id: ID!) { userChanged(id: $id) { name } } }

fn use_rename() -> MutationAction<&'static str, rename::Data> {
    use_mutation(|env, name: &str| {
        let guess = Rename::draft().rename(|payload| payload.user(|user| user.id("u1").name(name)));
        env.mutate(Rename::new(rename::RenameInput::new("u1", name)))
            .optimistic(guess)
    })
}

fn renamed(name: &str) -> Value {
    json!({"rename": {"user": {"id": "u1", "name": name}}})
}

fn changed(name: &str) -> Value {
    json!({"data": {"userChanged": {"id": "u1", "name": name}}})
}

fn showing_ann() -> (App, Draws<String>) {
    let app = App::new();
    app.put("u1", "Ann", 1);
    let user = use_fragment(Name::on("u1"));
    let names = Draws::of(move || user.map(name_of).unwrap());
    assert_eq!(names.take(), ["Ann"]);
    (app, names)
}

#[test]
fn a_guess_is_drawn_at_once_and_then_confirmed_or_rolled_back() {
    let (app, names) = showing_ann();
    let rename = use_rename();
    let button = Draws::of(move || (rename.is_pending(), rename.error().is_some()));

    rename.dispatch("Bo");
    app.refuse("Rename");
    assert_eq!(names.take(), ["Bo", "Ann"]);
    rename.dispatch("Cy");
    app.answer("Rename", renamed("Cy"));
    assert_eq!(names.take(), ["Cy"]);
    assert_eq!(
        button.take(),
        [
            (false, false),
            (true, false),
            (false, true),
            (true, false),
            (false, false)
        ]
    );
    assert!(rename.get().unwrap().unwrap().rename.is_some());
    app.unmount();
}

#[test]
fn each_dispatch_has_its_own_outcome() {
    let (app, _names) = showing_ann();
    let rename = use_rename();
    let (first, second) = (rename.dispatch("Bo"), rename.dispatch("Cy"));
    app.refuse("Rename");
    assert!(rename.is_pending());
    app.answer("Rename", renamed("Cy"));
    assert!(!rename.is_pending());
    assert!(first.now_or_never().unwrap().is_err() && second.now_or_never().unwrap().is_ok());
}

#[test]
fn a_mutation_outlives_its_component_and_then_leaves_nothing() {
    let (app, names) = showing_ann();
    let row = Owner::new();
    let rename = row.with(use_rename);
    rename.dispatch("Bo");
    row.cleanup();
    app.answer("Rename", renamed("Bob"));
    assert_eq!(names.take(), ["Bo", "Bob"]);

    let late = rename.dispatch("Cy").now_or_never().unwrap();
    assert_eq!(
        (late.unwrap_err().kind(), app.requests()),
        (ErrorKind::Cancelled, 1)
    );
    app.unmount();
}

#[test]
fn a_subscription_writes_follows_its_variables_and_ends_on_unmount() {
    let (app, names) = showing_ann();
    let id = RwSignal::new("u1");
    let changes = use_subscription(move || Changes::new(id.get()));
    let events = Draws::of(move || changes.get().is_some());
    let first = app.network.call("Changes");
    first.send(changed("Bo"));
    assert_eq!(names.take(), ["Bo"]);

    id.set("u1");
    assert_eq!(app.requests(), 1);
    id.set("u2");
    assert_eq!(events.take(), [false, true, false]);
    let second = app.network.call("Changes");
    assert!(first.is_cancelled() && second.request().variables()["id"] == "u2");
    second.send(changed("Cy"));
    settle();
    app.unmount();
    assert!(second.is_cancelled());
}

#[test]
fn a_subscription_that_failed_can_restart_with_its_updater() {
    let (app, names) = showing_ann();
    let changes = use_subscription_with(Changes::new("u1"), |listen| {
        listen.update(|tx, _| tx.write(&Name::on("u1"), Name::draft().name("Updated")))
    });
    settle();
    app.network
        .call("Changes")
        .fail(NetworkError::other("the socket closed"));
    settle();
    assert_eq!(changes.error().unwrap().kind(), ErrorKind::Network);

    changes.restart();
    app.respond("Changes", changed("Bo"));
    assert_eq!(
        (names.take(), changes.error()),
        (vec!["Updated".to_owned()], None)
    );
}

#[test]
fn rule_17_a_view_follows_the_queue() {
    graphql! { mutation Like { like(id: "p1") { likes } } }
    let app = App::new();
    let builder = app
        .network
        .environment()
        .spawner(any_spawner::Executor::spawn);
    let env = builder
        .storage(tasuki_testkit::MemoryStorage::new())
        .build();
    tasuki_leptos::provide_environment(env.clone());
    let queue = tasuki_leptos::use_queue();
    let draws = Draws::of(move || queue.read().waiting().len());
    draws.take();

    env.mutate(Like).enqueue();
    assert_eq!(draws.take().last(), Some(&1));
    app.answer("Like", json!({"like": null}));
    assert_eq!(draws.take().last(), Some(&0));
}
