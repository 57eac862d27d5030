use leptos::prelude::*;
use serde_json::json;
use tasuki_leptos::tasuki::Str;
use tasuki_leptos::{graphql, use_fragment, use_mutation, use_query};

use crate::support::{App, Draws, Name, Profile, age_of, name_of, user};

graphql! { mutation Create { rename(input: {id: "", name: "Ann"}) { user { name } } } }

/// Gives the temporary id of a user whose creation is in flight.
fn create(app: &App) -> Str {
    let create = use_mutation(|env, id: Str| {
        let guess = Create::draft().rename(|payload| payload.user(|u| u.id(id).name("guess")));
        env.mutate(Create).optimistic(guess)
    });
    let id = app.env.temporary_id();
    create.dispatch(id.clone());
    id
}

fn answer(app: &App) {
    let user = json!({"id": "u7", "name": "Ann"});
    app.answer("Create", json!({"rename": {"user": user}}));
}

#[test]
fn rule_18_a_query_waits_for_the_real_id() {
    let app = App::new();
    let profile = use_query(Profile::new(create(&app)));
    let draws = Draws::of(move || age_of(&profile.get()?.ok()?));
    assert_eq!(app.requests(), 1);

    answer(&app);
    let sent = app.answer("Profile", user("u7", "Ann", 36));
    assert_eq!(sent, json!({"id": "u7"}));
    assert_eq!(draws.take(), [None, Some(36)]);
}

/// `<For>` never gives a row that keeps its key another reference.
#[test]
fn rule_19_a_row_that_stays_mounted_moves_to_the_real_record() {
    let app = App::new();
    let id = create(&app);
    let row = use_fragment(Name::on(&id));
    let draws = Draws::of(move || row.map(name_of).unwrap());

    answer(&app);
    assert_eq!(app.env.stable_key("u7"), *id);
    app.put("u7", "Bo", 1);
    assert_eq!(draws.take(), ["guess", "Ann", "Bo"]);
    assert_eq!(app.requests(), 1);
}
