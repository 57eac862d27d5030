//! A computed field is a function of a fragment, which runs once for each record and change of input.

use std::time::Duration;

use serde_json::{Value, json};
use tasuki::{Availability, Documents, ErrorKind, Schema, Snapshot};
use tasuki_tests::SOCIAL;

use super::app::{App, data, failing, me, shown};
use crate::support::{Log, set};

const CLIENT: &str = r#"
    extend interface Actor { initial: String! @computed(from: "Initial") }
    extend type User {
        title: String
        rival: User
        greeting(salute: String! = "Hi", times: [Int!]): String @computed(from: "Greeting")
        picture(size: Int): String @computed(from: "Picture")
        health: String @computed(from: "Health")
    }"#;

const INPUTS: &str = r#"
    fragment Initial on Actor { name }
    fragment Greeting on User { title initial }
    fragment Picture on User { avatar(size: $size) { url } }
    fragment Health on User { age @catch }
    query Name { me { name } }
    mutation Rename { rename(input: {id: "me", name: "Bob"}) { user { name } } }"#;

fn schema(client: &str) -> Result<Schema, tasuki::Diagnostics> {
    let builder = Schema::builder().source("social", SOCIAL);
    builder.client_source("client", client).build()
}

fn initial(user: &Snapshot, _: &Value) -> Result<Value, Box<dyn std::error::Error>> {
    match user["name"].as_str() {
        None => Ok("?".into()),
        Some("") => Err("the name is empty".into()),
        Some("!") => panic!("what a name"),
        Some(name) => Ok(name[..1].into()),
    }
}

/// An app, and the names of the functions as they run.
fn computing(text: &str) -> (App, Log<&'static str>) {
    let mut app = App::on(
        &schema(CLIENT).unwrap(),
        &format!("{INPUTS} {text}"),
        |builder| builder.max_age("Image", Duration::from_secs(60)),
    );
    type Function = fn(&Snapshot, &Value) -> Result<Value, Box<dyn std::error::Error>>;
    let functions: [(_, Function); 4] = [
        ("Initial", initial),
        ("Greeting", |user, given| {
            let words = [
                &given["salute"],
                &user["title"].to_json(),
                &user["initial"].to_json(),
            ];
            let words = words.iter().filter_map(|word| word.as_str());
            Ok(format!("{} {}", words.collect::<Vec<_>>().join(" "), given["times"]).into())
        }),
        ("Picture", |user, _| Ok(user["avatar"]["url"].to_json())),
        ("Health", |user, _| match user["age"].as_result().unwrap() {
            Ok(age) => Ok(format!("{age:?}").into()),
            Err(_) => Ok("failed".into()),
        }),
    ];
    let runs = Log::default();
    for (name, function) in functions {
        let runs = runs.clone();
        let counted = move |inputs: &Snapshot, given: &Value| {
            runs.push(name);
            function(inputs, given)
        };
        app.documents = app.documents.clone().compute(name, counted).unwrap();
    }
    (app, runs)
}

#[test]
fn its_inputs_are_fetched_checked_and_retained_and_its_result_goes_nowhere() {
    let (app, _) = computing("query Q { me { picture(size: 8) } }");
    let text = app.operation("Q").text().to_owned();
    assert!(
        text.contains("avatar(size: 8)") && !text.contains("picture"),
        "{text}"
    );
    app.commit("Name", me("Ann"));
    assert_eq!(app.check("Q"), Availability::Missing);
    let watch = app.watch("Q");
    app.answer(
        "Q",
        json!({"me": {"id": "me", "avatar": {"url": "a.png"}, "picture": "lie"}}),
    );
    app.env.collect().unwrap();
    assert_eq!(data(&watch), json!({"me": {"picture": "a.png"}}));
    assert!(
        app.env
            .export()
            .unwrap()
            .get("me")
            .unwrap()
            .get("picture(size:8)")
            .is_none()
    );

    app.network.clock().advance(Duration::from_secs(60));
    assert_eq!(app.pending(), ["Q"]);
    assert_eq!(shown(&watch), r#"{"me":{"picture":"a.png"}} loading stale"#);
}

#[test]
fn it_runs_once_for_all_who_read_it_and_not_until_one_does() {
    let (app, runs) =
        computing("query A { me { initial age } } query B { me { letter: initial } }");
    app.commit("A", json!({"me": {"id": "me", "name": "Ann", "age": 1}}));
    assert_eq!(app.check("B"), Availability::Available);
    assert!(runs.take().is_empty());

    let watches = [app.watch("A"), app.watch("B")];
    assert_eq!(runs.take(), ["Initial"]);
    set(&app.env, "me", "age", 2);
    assert!(runs.take().is_empty());
    set(&app.env, "me", "name", "Bob");
    assert_eq!(runs.take(), ["Initial"]);
    assert_eq!(data(&watches[1]), json!({"me": {"letter": "B"}}));

    drop(watches);
    assert_eq!(app.read("B"), json!({"me": {"letter": "B"}}));
    set(&app.env, "me", "name", "Cy");
    assert!(runs.take().is_empty());
}

#[test]
fn an_equal_result_tells_nobody_and_runs_nothing_that_uses_it() {
    let (app, runs) = computing("query Q { me { greeting } }");
    app.commit("Q", me("Ann"));
    let told = Log::default();
    let _guard = told.follow(&app.env, app.operation("Q"));
    assert_eq!(runs.take(), ["Initial", "Greeting"]);
    set(&app.env, "me", "name", "Anna");
    assert_eq!((runs.take(), told.take().len()), (vec!["Initial"], 0));
    set(&app.env, "me", "title", "Dr");
    assert_eq!(runs.take(), ["Greeting"]);
    assert_eq!(
        told.take()[0]["me"]["greeting"].as_str(),
        Some("Hi Dr A null")
    );
}

#[test]
fn each_set_of_arguments_has_its_own_result() {
    let (app, runs) = computing(
        r#"query Q($salute: String) { me { a: greeting(salute: $salute) b: greeting(salute: "Yo", times: 2) c: greeting } }"#,
    );
    app.commit("Q", me("Ann"));
    let expected = json!({"me": {"a": "Hi A null", "b": "Yo A [2]", "c": "Hi A null"}});
    assert_eq!(app.read("Q"), expected);
    assert_eq!(runs.take(), ["Initial", "Greeting", "Greeting"]);
}

#[test]
fn inputs_that_take_the_arguments_never_conflict() {
    let (app, _) = computing(
        "query Q { me { small: picture(size: 1) large: picture(size: 2) avatar(size: 3) { url } } }",
    );
    let watch = app.watch_missing("Q");
    let call = app.network.call("Q");
    let mut me = json!({"id": "me"});
    for line in call.request().text().lines() {
        if let Some((field, size)) = line.trim().split_once("(size: ") {
            me[field.split(':').next().unwrap()] = json!({"url": size[..1]});
        }
    }
    call.respond(json!({"data": {"me": me}}));
    let expected = json!({"me": {"small": "1", "large": "2", "avatar": {"url": "3"}}});
    assert_eq!(data(&watch), expected);

    app.invalidate("client:me:avatar(size:2)");
    let asked = app.asked("Q");
    assert!(asked.contains("avatar(size: 2)"), "{asked}");
    assert_eq!(asked.matches("...Picture").count(), 1, "{asked}");
}

#[test]
fn inputs_and_results_change_together_under_a_guess_and_its_rollback() {
    let (app, _) = computing("query Q { me { name initial } }");
    app.commit("Q", me("Ann"));
    let told = Log::default();
    let _guard = told.follow(&app.env, app.operation("Q"));
    let guess = json!({"rename": {"user": {"id": "me", "name": "Bob"}}});
    let _reply = app
        .env
        .mutate(app.operation("Rename"))
        .optimistic(guess)
        .send();
    app.fail("Rename");
    let told = Vec::from_iter(told.take().iter().map(|it| it["me"].to_json()));
    assert_eq!(
        told,
        [
            json!({"name": "Bob", "initial": "B"}),
            json!({"name": "Ann", "initial": "A"})
        ]
    );
}

#[test]
fn missing_null_and_failed_inputs_stay_distinct() {
    let (app, runs) = computing("query Q { me { initial @catch health } } query Id { me { id } }");
    app.commit("Id", me("unused"));
    let missing = app.env.read(app.operation("Q")).unwrap();
    assert!(missing.missing_paths().contains(&"me.health".to_owned()));
    assert!(runs.take().is_empty());

    let nulls = json!({"me": {"id": "me", "name": null, "age": null}});
    let errors = [json!(["me", "name"]), json!(["me", "age"])];
    (app.env
        .commit(app.operation("Q"), failing(nulls.clone(), &errors)))
    .unwrap();
    let failed = app.read("Q");
    assert_eq!(
        failed["me"]["initial"]["errors"][0]["message"],
        "the database is down"
    );
    assert_eq!(
        (&failed["me"]["health"], runs.take()),
        (&json!("failed"), vec!["Health"])
    );

    app.commit("Q", nulls);
    let expected = json!({"me": {"initial": {"ok": true, "value": "?"}, "health": "null"}});
    assert_eq!(app.read("Q"), expected);
}

#[test]
fn an_error_or_a_panic_is_that_fields_error_and_harms_nothing_else() {
    let (app, runs) =
        computing("query Q { me { name plain: initial initial @catch greeting @catch } }");
    app.commit("Q", me("Ann"));
    let watch = app.watch("Q");
    for (name, message) in [
        ("", "the name is empty"),
        ("!", "Initial panicked: what a name"),
    ] {
        runs.take();
        set(&app.env, "me", "name", name);
        let me = &data(&watch)["me"];
        assert_eq!((&me["name"], &me["plain"]), (&json!(name), &Value::Null));
        let error = json!({"message": message, "path": ["me", "initial"]});
        assert_eq!(me["initial"]["errors"], json!([error]));
        assert_eq!(me["greeting"]["errors"][0]["message"], message);
        assert_eq!(runs.take(), ["Initial"]);
    }
    set(&app.env, "me", "name", "Bob");
    assert_eq!(data(&watch)["me"]["plain"], "B");
    app.assert_at_rest();
}

#[test]
fn a_deferred_computed_field_waits_for_its_inputs() {
    let (app, _) = computing("query Q { me { id ... @defer { initial } } } query Id { me { id } }");
    app.commit("Id", me("unused"));
    let snapshot = app.env.read(app.operation("Q")).unwrap();
    assert!(snapshot.has_pending_data() && !snapshot.has_missing_data());
}

#[test]
fn a_reset_forgets_the_results() {
    let (app, runs) = computing("query Q { me { initial } }");
    for _ in 0..2 {
        app.commit("Q", me("Ann"));
        app.read("Q");
        assert_eq!(runs.take(), ["Initial"]);
        app.env.reset().unwrap();
    }
}

#[test]
fn mistakes_are_named_when_the_schema_or_the_documents_are_compiled() {
    let problem = |fields: &str, text: &str| {
        let compiled = schema(&format!("extend type User {{ {fields} }}"));
        let compiled = compiled.and_then(|schema| Documents::parse(&schema, text));
        compiled.unwrap_err().to_string()
    };
    let (a, b) = (
        r#"a: Int @computed(from: "A")"#,
        r#"b: Int @computed(from: "B")"#,
    );
    for (fields, text, expected) in [
        (
            &*format!("{a} {b}"),
            "fragment A on User { b } fragment B on User { a }",
            "cycle: A -> B -> A",
        ),
        (a, "{ me { a } }", "fragment `A`, which no document defines"),
        (a, "fragment A on Post { title }", "must be on `User`"),
        (
            a,
            "fragment A on User { ...C } fragment C on User { age }",
            "@relay(mask: false)",
        ),
        ("a: Int @computed", "", "must name the fragment"),
        (r#"a: Post @computed(from: "A")"#, "", "must be a scalar"),
        (
            &*format!(r#"{a} c: Int @computed(from: "A")"#),
            "",
            "already computes `User.a`",
        ),
    ] {
        let problem = problem(fields, text);
        assert!(problem.contains(expected), "{problem}");
    }
}

#[test]
fn a_function_must_be_given_once_and_to_such_a_fragment() {
    let text =
        format!("{INPUTS} fragment Plain on User {{ name }} query Q {{ me {{ initial @catch }} }}");
    let app = App::on(&schema(CLIENT).unwrap(), &text, |builder| builder);
    app.commit("Q", me("Ann"));
    assert_eq!(
        app.read("Q")["me"]["initial"]["errors"][0]["message"],
        "Initial has no function"
    );
    let give = |name| {
        app.documents
            .clone()
            .compute(name, initial)
            .map(drop)
            .map_err(|e| e.kind())
    };
    let refused = Err(ErrorKind::Document);
    assert_eq!(
        ["Initial", "Initial", "Plain", "Nothing"].map(give),
        [Ok(()), refused, refused, refused]
    );
}

#[test]
fn a_result_is_kept_for_a_watch_when_another_reader_has_come_and_gone() {
    let (app, runs) = computing(
        r#"query A { me { initial age } } query B { me { initial } }
        query C($salute: String) { me { greeting(salute: $salute) } }"#,
    );
    app.commit("A", json!({"me": {"id": "me", "name": "Ann", "age": 1}}));
    let _watch = app.watch("A");
    app.read("B");
    for salute in ["Hi", "Yo"] {
        app.env
            .read(app.operation_with("C", json!({"salute": salute})))
            .unwrap();
    }
    assert_eq!(runs.take(), ["Initial", "Greeting", "Greeting"]);
    set(&app.env, "me", "age", 2);
    assert!(runs.take().is_empty());
}

#[test]
fn a_payload_and_an_event_bring_the_inputs_and_show_the_result() {
    let (app, _) = computing(
        r#"query Q { me { picture(size: 1) } }
        mutation M { rename(input: {id: "me", name: "Bob"}) { user { initial picture(size: 1) } } }
        subscription S { userChanged(id: "me") { initial } }"#,
    );
    let user = |url| json!({"id": "me", "name": "Bob", "avatar": {"url": url}});
    app.commit("Q", json!({"me": user("old")}));
    let watch = app.watch("Q");
    let mutation = app.env.mutate(app.operation("M"));
    let reply = (mutation.optimistic(json!({"rename": {"user": user("guess")}}))).send();
    assert_eq!(data(&watch)["me"]["picture"], "guess");
    app.answer("M", json!({"rename": {"user": user("new")}}));
    let payload = app.network.run(reply).unwrap()["rename"]["user"].to_json();
    assert_eq!(payload, json!({"initial": "B", "picture": "new"}));

    let events = Log::default();
    let heard = events.clone();
    let _guard = (app.env.listen(app.operation("S")))
        .spawn(move |event| heard.push(event.unwrap().to_json()));
    (app.network.call("S")).send(json!({"data": {"userChanged": me("Cy")["me"]}}));
    assert_eq!(events.take(), [json!({"userChanged": {"initial": "C"}})]);
}

#[test]
fn a_refetch_gives_it_other_arguments_and_fetches_the_inputs_for_those() {
    let (app, _) = computing(
        r#"query Q { me { ...Face } }
        fragment Face on User @refetchable(queryName: "Again")
        @argumentDefinitions(pixels: {type: "Int", defaultValue: 1}) { picture(size: $pixels) }"#,
    );
    let user = |url| json!({"__typename": "User", "id": "me", "avatar": {"url": url}});
    app.commit("Q", json!({"me": user("small")}));
    let query = app.watch("Q");
    let face = (app.env).watch(
        query.state().data().unwrap()["me"]
            .fragment("Face")
            .unwrap(),
    );
    let _reply = face.refetch_with(json!({"pixels": 2}));
    assert!(
        app.network
            .call("Again")
            .request()
            .text()
            .contains("avatar(size: $pixels)")
    );
    app.answer("Again", json!({"node": user("large")}));
    assert_eq!(shown(&face), r#"{"id":"me","picture":"large"}"#);
}

#[test]
fn every_page_brings_the_inputs_of_its_rows() {
    let (app, runs) = computing(
        r#"query Q($first: Int = 1, $after: String) { me { pinned {
            comments(first: $first, after: $after) @connection(key: "Q_comments") {
                edges { node { author { initial } } } } } } }"#,
    );
    let page = |name: &str| {
        let author = json!({"__typename": "Bot", "id": name, "name": name});
        let node = json!({"__typename": "Comment", "id": format!("by {name}"), "author": author});
        let info = json!({"endCursor": name, "hasNextPage": true});
        let comments = json!({"edges": [{"cursor": name, "node": node}], "pageInfo": info});
        json!({"me": {"id": "me", "pinned": {"id": "p", "comments": comments}}})
    };
    let watch = app.watch("Q");
    app.answer("Q", page("Ann"));
    let next = app.operation_with("Q", json!({"after": "Ann"}));
    let _reply = app.env.fetch(next);
    app.answer("Q", page("Bob"));
    let edges = &data(&watch)["me"]["pinned"]["comments"]["edges"];
    assert_eq!(super::app::column(edges, "/node/author/initial"), "A B");
    assert_eq!(runs.take().len(), 2);
}

#[test]
fn in_a_union_it_is_computed_for_the_members_that_have_it() {
    let (app, _) = computing(r#"query Q { search(text: "a") { ... on Actor { initial } } }"#);
    let bot = json!({"__typename": "Bot", "id": "b", "name": "Bit"});
    let unknown = json!({"__typename": "Team", "__isActor": "Team", "id": "t", "name": "Top"});
    app.commit("Q", json!({"search": [bot, {"__typename": "Ad"}, unknown]}));
    assert_eq!(
        app.read("Q")["search"],
        json!([{"initial": "B"}, {}, {"initial": "T"}])
    );
}

#[test]
fn beneath_a_client_field_its_inputs_are_never_asked_for() {
    let (app, _) = computing("query Q { me { id rival { initial health } } }");
    assert!(!app.operation("Q").guarded_text().contains("name"));
    app.commit("Name", me("Ann"));
    set(&app.env, "me", "rival", tasuki::FieldValue::link("me"));
    let watch = app.watch_missing("Q");
    assert_eq!(data(&watch)["me"]["rival"], json!({"initial": "A"}));
    app.assert_at_rest();
}

#[test]
fn one_that_is_required_and_null_nulls_its_object() {
    let (app, _) = computing("query Q { me { picture @required(action: NONE) } }");
    app.commit("Q", json!({"me": {"id": "me", "avatar": {"url": "a.png"}}}));
    let watch = app.watch("Q");
    assert_eq!(data(&watch), json!({"me": {"picture": "a.png"}}));
    set(&app.env, "me", "avatar", Value::Null);
    assert_eq!(data(&watch), json!({"me": null}));
}

#[test]
fn a_queued_mutation_answers_with_it_and_is_sent_by_a_later_run() {
    use crate::offline::process::Process;

    let text = r#"mutation M { rename(input: {id: "me", name: "Bob"}) { user { initial } } }"#;
    let mutation = computing(text).0.operation("M");
    let answer = json!({"data": {"rename": {"user": me("Bob")["me"]}}});
    let first = Process::new();
    let queued = first.enqueue(first.env.mutate(&mutation));
    first.in_flight().respond(answer.clone());
    let payload = first.network.run(queued.answer()).unwrap().unwrap();
    assert_eq!(payload["rename"]["user"]["initial"].as_str(), Some("B"));

    first.enqueue(first.env.mutate(&mutation));
    let second = first.restart(|builder| builder);
    assert_eq!(second.in_flight().request().text(), mutation.text());
    second.in_flight().respond(answer);
    assert_eq!(second.counts(), (0, 0));
}

#[test]
fn its_inputs_may_be_client_fields_alone_on_the_root_or_on_an_idless_object() {
    let client = r#"extend type Query { mood: String loud: String @computed(from: "Loud") }
        extend type Address { note: String noted: Boolean @computed(from: "Noted") }"#;
    let text = "query Q { loud me { address { noted } } }
        fragment Loud on Query { mood } fragment Noted on Address { note }";
    let mut app = App::on(&schema(client).unwrap(), text, |builder| builder);
    let documents = app
        .documents
        .clone()
        .compute("Loud", |it, _| Ok(it["mood"].to_json()));
    let noted = |it: &Snapshot, _: &Value| Ok(it["note"].as_str().is_some().into());
    app.documents = documents.unwrap().compute("Noted", noted).unwrap();
    let watch = app.watch_missing("Q");
    let text = app.network.call("Q").request().text().to_owned();
    Documents::parse(&Schema::parse(SOCIAL).unwrap(), &text).unwrap();
    app.answer("Q", json!({"me": {"id": "me", "address": {}}}));
    set(&app.env, "client:root", "mood", "glad");
    assert_eq!(
        data(&watch),
        json!({"loud": "glad", "me": {"address": {"noted": false}}})
    );
}
