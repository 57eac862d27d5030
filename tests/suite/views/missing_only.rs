//! A request under `FetchPolicy::missing_only` asks for what is missing or stale, and no more.

use std::time::Duration;

use serde_json::{Value, json};
use tasuki::{Availability, FetchPolicy, Watch};

use super::app::{App, data, failing, shown};
use super::shed::{EDGES, TOOLS};

const PROFILE: &str = r#"
    query Row { me { name avatar { url } } }
    query Friend { me { bestFriend { name } } }
    query Profile { version me { ...Name avatar { url } bestFriend { ...Name pinned { title } } } }
    fragment Name on User { name }"#;

impl App {
    pub fn watch_missing(&self, query: &str) -> Watch {
        (self.env).watch_with(self.operation(query), FetchPolicy::missing_only())
    }

    /// The guarded parts that the pending request of a query asks for, in the order of its text.
    #[track_caller]
    pub fn asked(&self, query: &str) -> String {
        let call = self.network.call(query);
        let (text, variables) = (call.request().text(), call.request().variables());
        assert_eq!(text, self.operation(query).guarded_text());
        let parts = text.lines().filter_map(|line| {
            let (part, rest) = line.trim().split_once(" @include(if: $_p")?;
            let guard = format!("_p{}", rest.split_once(')')?.0);
            (variables[&guard] == true).then_some(part)
        });
        parts.collect::<Vec<_>>().join(" ")
    }
}

fn row() -> Value {
    json!({"me": {"id": "me", "name": "Ann", "avatar": {"url": "a.png"}}})
}

fn profile(friend: &str) -> Value {
    let friend = json!({"id": friend, "name": friend, "pinned": {"id": "p", "title": "Hi"}});
    let me = json!({"id": "me", "name": "Ann", "avatar": {"url": "a.png"}, "bestFriend": friend});
    json!({"version": "1", "me": me})
}

/// It has all of `Profile` but the version and the friend's pinned post.
fn knowing_bob() -> App {
    let app = App::new(PROFILE);
    app.commit("Row", row());
    app.commit(
        "Friend",
        json!({"me": {"id": "me", "bestFriend": {"id": "bob", "name": "bob"}}}),
    );
    app
}

fn pinned_by(friend: &str) -> Value {
    let friend = json!({"id": friend, "pinned": {"id": "p", "title": "Hi"}});
    json!({"version": "1", "me": {"id": "me", "bestFriend": friend}})
}

#[test]
fn the_text_guards_root_fields_spreads_and_the_objects_of_records() {
    let text = "query Q($_p: Boolean!) { version me { age ...Name address { geo { lat } }
        avatar @include(if: $_p) { url } pastAddresses { residents { ...Name } } } }
        fragment Name on User { name pinned { title } }";
    let app = App::new(text);
    let text = app.operation_with("Q", json!({"_p": true})).guarded_text();
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let body = "{ version @include(if: $_pp0) me @include(if: $_pp6) { id age ...Name @include(if: $_pp2) \
        address @include(if: $_pp3) { geo { lat } } \
        ... @include(if: $_pp4) { avatar @include(if: $_p) { url } } \
        pastAddresses @include(if: $_pp5) { residents { id ...Name_2 } } } } \
        fragment Name on User { name pinned @include(if: $_pp1) { id title } } \
        fragment Name_2 on User { name pinned { id title } }";
    assert_eq!(text.split_once("= true) ").unwrap().1, body);
}

#[test]
fn one_request_asks_for_the_gaps_and_the_way_to_them() {
    let app = knowing_bob();
    let watch = app.watch_missing("Profile");
    assert_eq!(app.asked("Profile"), "version me bestFriend pinned");
    app.answer("Profile", pinned_by("bob"));
    assert_eq!(data(&watch)["me"]["avatar"]["url"], "a.png");
    assert_eq!(app.check("Profile"), Availability::Available);
    app.assert_at_rest();
}

#[test]
fn an_empty_store_asks_for_everything_in_the_same_text() {
    let app = App::new(PROFILE);
    let _watch = app.watch_missing("Profile");
    let all = "version me ...Name avatar bestFriend ...Name pinned";
    assert_eq!(app.asked("Profile"), all);
    app.answer("Profile", profile("bob"));
    let _second = app.watch_missing("Profile");
    app.assert_at_rest();
}

#[test]
fn a_link_that_has_moved_has_the_query_fetched_in_full_once() {
    let app = knowing_bob();
    let reply = (app.env).fetch_with(
        app.operation("Profile").unmasked(),
        FetchPolicy::missing_only(),
    );
    let watch = app.watch_missing("Profile");
    app.answer("Profile", pinned_by("cy"));
    assert_eq!(shown(&watch), "loading");
    assert!(app.asked("Profile").contains("avatar"));
    app.answer("Profile", profile("cy"));
    assert_eq!(
        app.network.run(reply).unwrap()["me"]["bestFriend"]["name"].as_str(),
        Some("cy")
    );
    assert_eq!(app.network.calls().len(), 2);
}

#[test]
fn a_list_that_has_grown_has_the_query_fetched_in_full() {
    let text = "query Names { me { friends { name } } }
        query Both { me { friends { ...Name avatar { url } } } } fragment Name on User { name }";
    let app = App::new(text);
    app.commit(
        "Names",
        json!({"me": {"id": "me", "friends": [{"id": "a", "name": "A"}]}}),
    );
    let _watch = app.watch_missing("Both");
    assert_eq!(app.asked("Both"), "me friends avatar");
    let friends = json!([{"id": "a", "avatar": null}, {"id": "b", "avatar": null}]);
    app.answer("Both", json!({"me": {"id": "me", "friends": friends}}));
    assert_eq!(app.asked("Both"), "me friends ...Name avatar");
}

#[test]
fn an_error_in_what_was_asked_for_is_no_reason_to_ask_for_the_rest() {
    let app = knowing_bob();
    let watch = app.watch_missing("Profile");
    let mut answer = pinned_by("bob");
    answer["version"] = Value::Null;
    (app.network.call("Profile")).respond(failing(answer, &[json!(["version"])]));
    assert_eq!(watch.state().errors().len(), 1);
    app.assert_at_rest();
}

#[test]
fn an_idless_list_is_sent_with_all_of_its_selections_or_none() {
    let text = "query Old { me { pastAddresses { city geo { lat } } avatar { url } } }
        query New { me { ...Cities ...Places avatar { url } } }
        fragment Cities on User { pastAddresses { city } }
        fragment Places on User { pastAddresses { geo { lat lon } } }";
    let app = App::new(text);
    let places = json!([{"city": "Oslo", "geo": {"lat": 1}}]);
    app.commit(
        "Old",
        json!({"me": {"id": "me", "pastAddresses": places, "avatar": null}}),
    );
    let _watch = app.watch_missing("New");
    assert_eq!(
        app.asked("New"),
        "me ...Cities ...Places pastAddresses pastAddresses"
    );
}

#[test]
fn a_connection_is_kept_or_skipped_whole() {
    let more = "query Wide { shed { ...Tools name } other: shed { id } }
        query Named { shed { name } }";
    let app = App::shed(&format!("{} {more}", TOOLS.replace("ROWS", EDGES)));
    let screen = app.open_two_pages();
    let wide = app.watch_missing("Wide");
    assert_eq!(app.asked("Wide"), "shed");
    app.answer("Wide", json!({"shed": {"id": "s", "name": "Shed"}}));
    assert_eq!(screen.rows(), "a b c d");
    app.assert_at_rest();

    drop(screen);
    let _screen = app.mount(wide);
    app.invalidate("a");
    assert_eq!(app.asked("Wide"), "shed ...Tools tools(first: 2)");
}

#[test]
fn what_is_skipped_is_retained_meanwhile() {
    let app = App::with_options(PROFILE, |builder| builder.release_buffer(0));
    app.commit("Row", row());
    let reply = (app.env).fetch_with(app.operation("Profile"), FetchPolicy::missing_only());
    app.env.collect().unwrap();
    let mut answer = profile("bob");
    answer["me"] = json!({"id": "me", "bestFriend": answer["me"]["bestFriend"]});
    app.answer("Profile", answer);
    assert_eq!(
        app.network.run(reply).unwrap()["me"]["avatar"]["url"].as_str(),
        Some("a.png")
    );
}

#[test]
fn what_is_skipped_is_made_no_younger() {
    let minute = Duration::from_secs(60);
    let app = App::with_options(PROFILE, |builder| builder.query_expiry(minute * 10));
    app.commit("Row", row());
    app.network.clock().advance(minute * 9);
    let watch = app.watch_missing("Profile");
    app.answer("Profile", profile("bob"));
    assert_eq!(app.check("Profile"), Availability::Available);
    drop(watch);
    app.network.clock().advance(minute);
    let _watch = app.watch_missing("Profile");
    assert!(app.asked("Profile").contains("avatar"));
}

#[test]
fn a_repair_asks_for_only_what_is_stale() {
    let app = App::new(PROFILE);
    app.commit("Profile", profile("bob"));
    let watch = app.watch_missing("Profile");
    app.invalidate("p");
    assert_eq!(app.asked("Profile"), "me bestFriend pinned");
    app.answer("Profile", pinned_by("bob"));
    assert!(!watch.state().is_stale());
    app.assert_at_rest();
}

#[test]
fn one_expired_field_does_not_refetch_a_screen() {
    let age = Duration::from_secs(5);
    let app = App::with_options(PROFILE, |builder| builder.max_age("Image.url", age));
    app.commit("Profile", profile("bob"));
    let _watch = app.watch_missing("Profile");
    app.network.clock().advance(age);
    assert_eq!(app.asked("Profile"), "me avatar");
}

#[test]
fn a_refetch_and_a_fetch_from_the_network_ask_for_everything() {
    let app = knowing_bob();
    let watch = app.watch_missing("Profile");
    let pruned = app.network.call("Profile");
    let _reply = (app.env).fetch_with(app.operation("Profile"), FetchPolicy::NetworkOnly);
    assert!(app.asked("Profile").contains("avatar"));
    assert!(pruned.is_cancelled());
    app.answer("Profile", profile("bob"));
    watch.refetch();
    assert!(app.asked("Profile").contains("avatar"));
}

#[test]
fn other_policies_send_the_plain_text() {
    let app = knowing_bob();
    let _watch = app.watch("Profile");
    assert_eq!(
        app.network.call("Profile").request().text(),
        app.operation("Profile").text()
    );
}

#[test]
fn what_a_condition_leaves_out_is_no_reason_to_send_its_fragment() {
    let text = "query Q($all: Boolean! = false) { me { ...Name ...Age } } query Row { me { name } }
        fragment Name on User { name age @include(if: $all) } fragment Age on User { age }";
    let app = App::new(text);
    app.commit("Row", row());
    let _watch = app.watch_missing("Q");
    assert_eq!(app.asked("Q"), "me ...Age");
}

#[test]
fn an_idless_object_is_renewed_with_the_field_that_holds_it() {
    let text = "query Q { me { address { ...City geo { ...Lat } } bestFriend { ...Name } } }
        fragment City on Address { city } fragment Lat on Geo { lat } fragment Name on User { name }";
    let age = Duration::from_secs(5);
    let app = App::with_options(text, |builder| {
        (builder.max_age("User.address", age)).max_age("User.bestFriend", age)
    });
    let mut data = profile("bob");
    data["me"]["address"] = json!({"city": "Oslo", "geo": {"lat": 1}});
    app.commit("Q", data);
    let _watch = app.watch_missing("Q");
    app.network.clock().advance(age);
    assert_eq!(app.asked("Q"), "me address ...City ...Lat bestFriend");
}

#[test]
fn what_a_redirect_leads_to_is_skipped() {
    let text =
        format!(r#"{PROFILE} query Q {{ user(id: "me") {{ ...Name pinned {{ title }} }} }}"#);
    let app = App::with_options(&text, |builder| {
        builder.redirect("user", |_| Some(tasuki::FieldValue::link("me")))
    });
    app.commit("Row", row());
    let _watch = app.watch_missing("Q");
    assert_eq!(app.asked("Q"), r#"user(id: "me") pinned"#);
}

#[test]
fn after_a_reset_nothing_is_skipped() {
    let app = knowing_bob();
    let watch = app.watch_missing("Profile");
    let pruned = app.network.call("Profile");
    app.env.reset().unwrap();
    assert!(pruned.is_cancelled() && app.asked("Profile").contains("avatar"));
    app.answer("Profile", profile("cy"));
    assert!(!watch.state().is_stale());
    app.assert_at_rest();
}
