//! A field with a maximum age goes stale by itself, that long after it was last written.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};
use tasuki::Availability::{Available, Stale};
use tasuki::{Clock, EnvironmentBuilder, FetchPolicy, Schema, Task};
use tasuki_testkit::ManualClock;
use tasuki_tests::SOCIAL;

use super::app::{App, me, shown};
use super::shed::{EDGES, SHED, TOOLS, home_with, more_with, page};
use crate::support::{Log, set};

const MINUTE: Duration = Duration::from_secs(60);
const QUERIES: &str =
    "query Name { me { name } } query Age { me { age } } query Both { me { name age } }
    query Small { me { avatar(size: 1) { url } } } query Large { me { avatar(size: 2) { url } } }
    query Version { version }";

fn aging(of: &str) -> App {
    App::with_options(QUERIES, |builder| builder.max_age(of, MINUTE))
}

fn with_client_schema(client: &str, options: fn(EnvironmentBuilder) -> EnvironmentBuilder) -> App {
    let schema = Schema::builder().source("social", SOCIAL);
    App::on(
        &schema.client_source("client", client).build().unwrap(),
        QUERIES,
        options,
    )
}

fn both() -> Value {
    json!({"me": {"id": "me", "name": "Ann", "age": 30}})
}

impl App {
    fn wait(&self, time: Duration) {
        self.network.settle();
        self.network.clock().advance(time);
        self.network.settle();
    }
}

#[test]
fn only_the_field_with_an_age_expires() {
    let app = aging("User.name");
    app.commit("Both", both());
    app.wait(MINUTE - Duration::from_millis(1));
    assert_eq!(app.check("Name"), Available);
    app.wait(Duration::from_millis(1));
    assert_eq!(
        ["Name", "Age"].map(|name| app.check(name)),
        [Stale, Available]
    );
    assert_eq!(app.read("Name"), json!({"me": {"name": "Ann"}}));
    app.assert_at_rest();
}

#[test]
fn a_field_has_the_age_of_its_type_unless_it_has_its_own() {
    let options = |it: EnvironmentBuilder| {
        (it.max_age("User", MINUTE)
            .max_age("User.age", Duration::MAX))
        .max_age("Query.version", MINUTE)
    };
    let app = App::with_options(QUERIES, options);
    app.commit("Both", both());
    app.commit("Version", json!({"version": "1"}));
    app.wait(MINUTE);
    let found = ["Name", "Age", "Version"].map(|name| app.check(name));
    assert_eq!(found, [Stale, Available, Stale]);
}

#[test]
fn each_storage_key_has_its_own_date() {
    let app = aging("User.avatar");
    let avatar = json!({"me": {"id": "me", "avatar": {"url": "a"}}});
    app.commit("Small", avatar.clone());
    app.wait(MINUTE / 2);
    app.commit("Large", avatar);
    app.wait(MINUTE / 2);
    assert_eq!(
        ["Small", "Large"].map(|name| app.check(name)),
        [Stale, Available]
    );
}

#[test]
fn a_partial_write_renews_only_what_it_wrote_and_an_equal_value_tells_nobody() {
    let app = aging("User");
    app.commit("Both", both());
    let log = Log::default();
    let _guard = log.follow(&app.env, app.operation("Both"));
    app.wait(MINUTE / 2);
    app.commit("Name", me("Ann"));
    app.wait(MINUTE / 2);
    assert_eq!(
        ["Name", "Age"].map(|name| app.check(name)),
        [Available, Stale]
    );
    set(&app.env, "me", "age", 30);
    assert_eq!(app.check("Both"), Available);
    assert!(log.take().is_empty());
}

#[test]
fn a_watch_refreshes_a_field_each_time_that_it_falls_due() {
    let app = aging("User.name");
    app.commit("Both", both());
    let (name, _age) = (app.watch("Name"), app.watch("Age"));
    for _ in 0..3 {
        app.wait(MINUTE);
        assert_eq!(app.pending(), ["Name"]);
        assert_eq!(shown(&name), r#"{"me":{"name":"Ann"}} loading stale"#);
        app.answer("Name", me("Ann"));
        assert_eq!(shown(&name), r#"{"me":{"name":"Ann"}}"#);
    }
}

#[test]
fn offline_an_expired_field_reads_as_stale_and_is_not_asked_for_again() {
    let app = aging("User.name");
    app.commit("Both", both());
    let offline = (app.env).watch_with(app.operation("Both"), FetchPolicy::StoreOnly);
    let failing = app.watch("Name");
    app.wait(MINUTE);
    app.fail("Name");
    app.wait(MINUTE * 10);
    assert_eq!(shown(&offline), r#"{"me":{"age":30,"name":"Ann"}} stale"#);
    assert_eq!(shown(&failing), r#"{"me":{"name":"Ann"}} stale Network"#);
    app.assert_at_rest();
}

#[test]
fn a_field_that_expires_during_the_repair_of_another_is_repaired_next() {
    let text = "query Q { me { ...Name ...Age } } query Age { me { age } }
        fragment Name on User { name } fragment Age on User { age }";
    let app = App::with_options(text, |builder| builder.max_age("User", MINUTE));
    app.commit("Q", both());
    app.wait(MINUTE / 2);
    app.commit("Age", both());
    let all = (app.env).watch_with(app.operation("Q").unmasked(), FetchPolicy::missing_only());
    app.wait(MINUTE / 2);
    assert_eq!(app.asked("Q"), "me ...Name");
    app.wait(MINUTE / 2);
    app.answer("Q", me("Ann"));
    assert_eq!(app.asked("Q"), "me ...Age");
    app.answer("Q", both());
    assert!(!all.state().is_stale());
}

#[test]
fn an_answer_that_took_longer_than_the_age_is_fresh() {
    let app = aging("User.name");
    let watch = app.watch("Name");
    app.wait(MINUTE * 2);
    app.answer("Name", me("Ann"));
    assert!(!watch.state().is_stale());
    app.assert_at_rest();
}

#[test]
fn the_schema_and_the_client_schema_give_ages() {
    let sdl = "type Query { me: User version: String @cacheControl(maxAge: 60) }
        interface Named { name: String @cacheControl(maxAge: 120) }
        type User implements Named @cacheControl(maxAge: 180) { id: ID! name: String age: Int }";
    let text = "query Name { me { name } } query Age { me { age } } query Version { version }";
    let app = App::on(&Schema::parse(sdl).unwrap(), text, |builder| builder);
    let names = ["Version", "Name", "Age"];
    for name in names {
        app.commit(name, json!({"version": "1", "me": both()["me"]}));
    }
    for expired in 0..=3 {
        let stale = names.iter().filter(|name| app.check(name) == Stale);
        assert!(stale.eq(&names[..expired]));
        app.wait(MINUTE);
    }

    for client in [
        "extend type User { name: String @cacheControl(maxAge: 60) }",
        "extend type User @cacheControl(maxAge: 60)",
        "extend interface Actor @cacheControl(maxAge: 60)",
    ] {
        let app = with_client_schema(client, |builder| builder);
        assert!(app.operation("Name").text().contains("name"));
        app.commit("Name", me("Ann"));
        app.wait(MINUTE);
        assert_eq!(app.check("Name"), Stale, "{client}");
    }
}

#[test]
fn the_builder_overrides_the_schema_or_turns_it_off() {
    let client = "extend type User { name: String @cacheControl(maxAge: 60) }";
    let options: [fn(EnvironmentBuilder) -> _; 2] = [
        |builder| builder.max_age("User.name", MINUTE * 2),
        |builder| builder.cache_control(false).max_age("Post", MINUTE),
    ];
    for options in options {
        let app = with_client_schema(client, options);
        app.commit("Name", me("Ann"));
        app.wait(MINUTE);
        assert_eq!(app.check("Name"), Available);
    }
}

#[test]
fn an_age_of_zero_is_never_reused_and_never_polled() {
    let app = App::with_options(QUERIES, |it| it.max_age("User.name", Duration::ZERO));
    let watch = app.watch("Name");
    app.answer("Name", me("Ann"));
    let _other = app.watch("Version");
    app.wait(MINUTE * 60);
    assert_eq!(app.pending(), ["Version"]);
    assert!(!watch.state().is_stale());
    drop(watch);
    assert_eq!(
        shown(&app.watch("Name")),
        r#"{"me":{"name":"Ann"}} loading stale"#
    );
}

#[test]
fn restored_records_date_from_when_their_age_is_known() {
    let earlier = aging("User.name");
    earlier.commit("Name", me("Ann"));
    let app = with_client_schema("extend type User @cacheControl(maxAge: 60)", |it| it);
    let _kept = app.env.restore(&earlier.env.export().unwrap()).unwrap();
    assert_eq!(app.check("Name"), Available);
    app.wait(MINUTE);
    assert_eq!(app.check("Name"), Stale);
}

#[test]
fn a_list_dates_from_its_first_page_and_keeps_its_rows() {
    let (schema, text) = (Schema::parse(SHED).unwrap(), TOOLS.replace("ROWS", EDGES));
    let app = App::on(&schema, &text, |it| it.max_age("Shed.tools", MINUTE));
    let screen = app.open();
    app.wait(MINUTE / 2);
    screen.list.load_next(2);
    app.answer("More", more_with(page("c d")));
    app.wait(MINUTE / 2);
    assert_eq!(app.pending(), ["Home"]);
    app.serve("a b c d");
    assert_eq!(screen.rows(), "a b c d");
    screen.assert_fresh();
}

#[test]
fn a_reset_forgets_the_dates_and_keeps_the_ages() {
    let app = aging("User.name");
    app.commit("Name", me("Ann"));
    app.wait(MINUTE / 2);
    app.env.reset().unwrap();
    app.commit("Name", me("Bob"));
    app.wait(MINUTE / 2);
    assert_eq!(app.check("Name"), Available);
    app.wait(MINUTE / 2);
    assert_eq!(app.check("Name"), Stale);
}

/// Its time of day can be set back, which its sleeps do not notice.
#[derive(Clone)]
struct Unsteady(ManualClock, Arc<Mutex<Duration>>);

impl Clock for Unsteady {
    fn now(&self) -> Duration {
        self.0.now() + *self.1.lock().unwrap()
    }

    fn sleep(&self, duration: Duration) -> Task {
        self.0.sleep(duration)
    }
}

#[test]
fn a_clock_that_is_set_back_keeps_nothing_fresh_for_ever() {
    let clock = Unsteady(ManualClock::new(), Arc::new(Mutex::new(MINUTE * 100_000)));
    let app = App::with_options(QUERIES, |it| {
        it.max_age("User", MINUTE).clock(clock.clone())
    });
    app.commit("Name", me("Ann"));
    let _watch = app.watch("Name");
    *clock.1.lock().unwrap() = Duration::ZERO;
    for _ in 0..2 {
        app.network.settle();
        clock.0.advance(MINUTE);
    }
    assert_eq!(app.pending(), ["Name"]);
}

#[test]
fn a_query_that_starts_does_not_wait_for_a_late_alarm() {
    let clock = Unsteady(ManualClock::new(), Arc::default());
    let app = App::with_options(QUERIES, |it| {
        it.max_age("User", MINUTE).clock(clock.clone())
    });
    app.commit("Name", me("Ann"));
    *clock.1.lock().unwrap() = MINUTE;
    assert_eq!(
        shown(&app.watch("Name")),
        r#"{"me":{"name":"Ann"}} loading stale"#
    );
}

#[test]
fn what_an_updater_wrote_before_its_age_was_known_expires_too() {
    let apps = [
        aging("User.name"),
        with_client_schema("extend type User @cacheControl(maxAge: 60)", |it| it),
    ];
    for app in apps {
        let written = app
            .env
            .update(|tx| tx.write(app.operation("Name"), me("Ann")));
        written.unwrap();
        assert_eq!(app.check("Name"), Available);
        app.wait(MINUTE);
        assert_eq!(app.check("Name"), Stale);
    }
}

#[test]
fn key_fields_and_client_fields_keep_nothing_stale() {
    let schema = Schema::builder()
        .source(
            "server",
            "type Query { seat: Seat } type Seat { row: Int! price: Int }",
        )
        .client_source("client", "extend type Seat { isChosen: Boolean }")
        .key_fields("Seat", ["row"]);
    let text = "query Q { seat { price isChosen } }";
    let app = App::on(&schema.build().unwrap(), text, |it| {
        it.max_age("Seat", MINUTE)
    });
    let seat = json!({"seat": {"row": 1, "price": 5}});
    app.commit("Q", seat.clone());
    set(&app.env, r#"Seat:{"row":1}"#, "isChosen", true);
    let watch = app.watch_missing("Q");
    app.wait(MINUTE);
    app.answer("Q", seat);
    assert_eq!(shown(&watch), r#"{"seat":{"isChosen":true,"price":5}}"#);
    assert_eq!(app.check("Q"), Available);
    app.assert_at_rest();
}

#[test]
fn a_link_that_a_redirect_made_does_not_renew_its_record() {
    let text = format!(r#"{QUERIES} query User {{ user(id: "me") {{ name }} }}"#);
    let app = App::with_options(&text, |it| {
        (it.max_age("User", MINUTE)).redirect("user", |_| Some(tasuki::FieldValue::link("me")))
    });
    app.commit("Name", me("Ann"));
    app.wait(MINUTE / 2);
    assert_eq!(app.check("User"), Available);
    app.wait(MINUTE / 2);
    assert_eq!(app.check("User"), Stale);
}

#[test]
fn what_a_connection_takes_over_from_another_query_is_made_no_younger() {
    let text = r#"
        query Wide { shed { tools(first: 2) @connection(key: "S_tools") { totalCount edges { lentAt } } } }
        query Narrow { shed { tools(first: 2) @connection(key: "S_tools") { edges { node { name } } } } }"#;
    for of in ["ToolEdge.lentAt", "ToolConnection.totalCount"] {
        let app = App::on(&Schema::parse(SHED).unwrap(), text, |it| {
            it.max_age(of, MINUTE)
        });
        let mut tools = page("a");
        tools["totalCount"] = 1.into();
        tools["edges"][0]["lentAt"] = "noon".into();
        app.commit("Wide", home_with(tools));
        app.wait(MINUTE / 2);
        app.commit("Narrow", home_with(page("a")));
        assert_eq!(app.check("Wide"), Available, "{of}");
        app.wait(MINUTE / 2);
        assert_eq!(app.check("Wide"), Stale, "{of}");
    }
}

#[test]
fn a_shorter_age_that_is_learnt_later_holds_for_what_is_stored() {
    let sdl = "type Query { me: User }
        type User @cacheControl(maxAge: 3600) { id: ID! name: String age: Int @cacheControl(maxAge: 60) }";
    let text = "query Name { me { name } } query Age { me { age } }";
    let app = App::on(&Schema::parse(sdl).unwrap(), text, |builder| builder);
    app.commit("Name", me("Ann"));
    app.env.update(|tx| tx.set("me", "age", 7)).unwrap();
    assert_eq!(app.check("Age"), Available);
    app.wait(MINUTE);
    assert_eq!((app.check("Name"), app.check("Age")), (Available, Stale));
}
