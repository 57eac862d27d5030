//! Data from an earlier run ranks lowest, fills gaps, and stays until its guard is dropped.

use serde_json::{Value, json};
use tasuki::{Availability, RecordSource};

use super::app::{App, column, me, shown};
use super::shed::{EDGES, added, more_with, page, removed, shed};
use crate::support::{response, set};

const PROFILE: &str = r#"
    query Me { me { name } }
    query Profile { me { name age } }
    query User($id: ID!) { user(id: $id) { name } }
    mutation Rename { rename(input: {id: "me", name: "guess"}) { user { name } } }"#;

/// What an app has stored, as the next run finds it.
fn saved(app: &App) -> RecordSource {
    RecordSource::decode(app.env.export().unwrap().encode()).unwrap()
}

fn saved_profile() -> RecordSource {
    let earlier = App::new(PROFILE);
    earlier.commit(
        "Profile",
        json!({"me": {"id": "me", "name": "saved", "age": 36}}),
    );
    saved(&earlier)
}

#[test]
fn it_fills_gaps_and_replaces_nothing() {
    let app = App::new(PROFILE);
    app.commit("Me", me("fetched"));
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert_eq!(
        app.read("Profile"),
        json!({"me": {"name": "fetched", "age": 36}})
    );
}

#[test]
fn it_shows_in_a_waiting_watch_and_gives_way_to_the_older_request() {
    let app = App::new(PROFILE);
    let watch = app.watch("Me");
    let call = app.network.call("Me");
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert_eq!(shown(&watch), r#"{"me":{"name":"saved"}} loading"#);
    call.respond(response(me("fetched")));
    assert_eq!(shown(&watch), r#"{"me":{"name":"fetched"}}"#);
}

#[test]
fn it_shows_in_a_watch_whose_request_has_failed() {
    let app = App::new(PROFILE);
    let watch = app.watch("Me");
    app.fail("Me");
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert!(
        shown(&watch).starts_with(r#"{"me":{"name":"saved"}}"#),
        "{watch:?}"
    );
}

#[test]
fn it_undoes_no_deletion_and_no_null() {
    let app = App::new(PROFILE);
    app.commit("Me", me("fetched"));
    app.env.update(|tx| tx.delete("me")).unwrap();
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert_eq!(app.read("Me"), json!({"me": null}));

    let app = App::new(PROFILE);
    app.commit("Me", json!({"me": null}));
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert_eq!(app.read("Me"), json!({"me": null}));
}

#[test]
fn it_is_stale_if_its_record_was_invalidated_before() {
    let app = App::new(PROFILE);
    app.invalidate("me");
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert_eq!(app.check("Me"), Availability::Stale);
}

#[test]
fn it_is_stale_if_its_type_or_everything_was_invalidated_before() {
    for is_everything in [false, true] {
        let app = App::new(PROFILE);
        let invalidated = app.env.update(|tx| {
            if is_everything {
                tx.invalidate_all();
            } else {
                tx.invalidate_type("User");
            }
            Ok(())
        });
        invalidated.unwrap();
        let _restored = app.env.restore(&saved_profile()).unwrap();
        assert_eq!(
            app.check("Me"),
            Availability::Stale,
            "everything: {is_everything}"
        );
    }
}

#[test]
fn it_lies_beneath_an_optimistic_update() {
    let app = App::new(PROFILE);
    let guess = json!({"rename": {"user": {"id": "me", "name": "guess"}}});
    let pending = app
        .env
        .mutate(app.operation("Rename"))
        .optimistic(guess)
        .apply();
    let _restored = app.env.restore(&saved_profile()).unwrap();
    assert_eq!(
        app.read("Profile"),
        json!({"me": {"name": "guess", "age": 36}})
    );
    drop(pending);
    assert_eq!(app.read("Me"), json!({"me": {"name": "saved"}}));
}

#[test]
fn it_outlasts_any_number_of_screens_until_its_guard_is_dropped() {
    let app = App::new(PROFILE);
    let restored = app.env.restore(&saved_profile()).unwrap();
    set(&app.env, "me", "age", 37);
    for n in 0..30 {
        let _screen = app.env.watch(app.operation_with("User", json!({"id": n})));
        app.answer("User", json!({"user": {"id": n, "name": "Somebody"}}));
    }
    app.env.collect().unwrap();
    assert_eq!(
        app.read("Profile"),
        json!({"me": {"name": "saved", "age": 37}})
    );
    drop(restored);
    app.env.collect().unwrap();
    assert_eq!(app.check("Me"), Availability::Missing);
}

#[test]
fn a_guard_from_before_a_reset_keeps_nothing_and_releases_nothing() {
    let app = App::with_options(PROFILE, |builder| builder.release_buffer(0));
    let before = app.env.restore(&saved_profile()).unwrap();
    app.env.reset().unwrap();
    app.commit("Me", me("next user"));
    app.env.collect().unwrap();
    assert_eq!(app.check("Me"), Availability::Missing);

    let _after = app.env.restore(&saved_profile()).unwrap();
    drop(before);
    app.env.collect().unwrap();
    assert_eq!(app.check("Profile"), Availability::Available);
}

#[test]
fn it_does_not_mix_rows_that_have_no_id() {
    let text =
        "query Labels { shed { bins { label } } } query Bins { shed { bins { label weight } } }";
    let (earlier, app) = (App::shed(text), App::shed(text));
    earlier.commit(
        "Bins",
        shed(json!({"bins": [{"label": "nails", "weight": 1}]})),
    );
    app.commit("Labels", shed(json!({"bins": [{"label": "bricks"}]})));
    let _restored = app.env.restore(&saved(&earlier)).unwrap();
    assert_eq!(
        app.read("Bins")["shed"]["bins"],
        json!([{"label": "bricks"}])
    );
}

fn saved_list() -> RecordSource {
    let earlier = App::tools(EDGES);
    let _screen = earlier.open_two_pages();
    saved(&earlier)
}

#[test]
fn a_restored_list_pages_on_and_takes_insertions() {
    let app = App::tools(EDGES);
    let _restored = app.env.restore(&saved_list()).unwrap();
    let screen = app.mount(app.watch("Home"));
    app.assert_at_rest();
    screen.list.load_next(2);
    app.answer("More", more_with(page("e f")));
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    assert_eq!(screen.rows(), "n a b c d e f");
}

#[test]
fn a_restored_list_adds_no_rows_to_one_that_was_fetched() {
    let app = App::tools(EDGES);
    let screen = app.open();
    let _restored = app.env.restore(&saved_list()).unwrap();
    assert_eq!(screen.rows(), "a b");
    screen.list.load_next(2);
    app.answer("More", more_with(page("x y")));
    assert_eq!(screen.rows(), "a b x y");
}

#[test]
fn the_saved_edges_of_a_later_page_lend_no_field_to_new_rows() {
    let text = r#"
        query Lent { shed { tools(first: 9) @connection(key: "Shed_tools") { edges { lentAt node { id } } } } }
        query Plain($after: String) {
            shed { tools(first: 9, after: $after) @connection(key: "Shed_tools") { edges { node { id } } } }
        }"#;
    let (earlier, app) = (App::shed(text), App::shed(text));
    let mut lent = page("a b");
    for edge in lent["edges"].as_array_mut().unwrap() {
        edge["lentAt"] = Value::from("mon");
    }
    earlier.commit("Lent", shed(json!({"tools": lent})));
    app.commit("Plain", shed(json!({"tools": page("x")})));
    let _restored = app.env.restore(&saved(&earlier)).unwrap();
    let next = app.operation_with("Plain", json!({"after": "at-x"}));
    app.env
        .commit(next, response(shed(json!({"tools": page("y")}))))
        .unwrap();
    assert_eq!(
        column(&app.read("Lent")["shed"]["tools"]["edges"], "/lentAt"),
        "- -"
    );
}

#[test]
fn a_request_in_flight_replaces_the_rows_of_a_restored_list_that_it_covers() {
    let app = App::tools(EDGES);
    let home = app.watch("Home");
    let _restored = app.env.restore(&saved_list()).unwrap();
    let screen = app.mount(home);
    app.serve("b c d");
    assert!(screen.rows().starts_with("b c"), "{}", screen.rows());
    screen.assert_fresh();
}

#[test]
fn a_restored_list_that_is_invalidated_is_renewed_on_every_page() {
    let app = App::tools(EDGES);
    let _restored = app.env.restore(&saved_list()).unwrap();
    let screen = app.mount(app.watch("Home"));
    app.invalidate("s");
    app.serve("a b d e");
    assert!(screen.rows().starts_with("a b d"), "{}", screen.rows());
    screen.assert_fresh();
}

#[test]
fn edits_during_the_first_request_are_laid_over_a_restored_list() {
    let app = App::tools(EDGES);
    let home = app.watch("Home");
    app.env
        .commit(app.on_list("Add"), response(added("n")))
        .unwrap();
    app.env
        .commit(app.on_list("Remove"), response(removed("c")))
        .unwrap();
    let _restored = app.env.restore(&saved_list()).unwrap();
    let screen = app.mount(home);
    assert_eq!(screen.rows(), "n a b d");
    app.serve("a b d");
    assert_eq!(screen.rows(), "n a b d");
}
