//! Snapshots, field errors and client fields.

use serde::Deserialize;
use serde_json::json;
use tasuki::{Availability, Documents, Environment, ErrorKind, Schema};
use tasuki_tests::{SOCIAL, documents, operation};

use crate::support::{Log, manual, response, set};

#[test]
fn missing_null_and_present_differ_and_missing_paths_are_named() {
    let env = manual();
    let query = operation(
        "{ version me { name age friends { score } address @catch { city } pinned { title @required(action: NONE) } } }",
    );
    let me = json!({"id": "u1", "name": null, "friends": [{"id": "u2", "score": 1.5}, {"id": "u3"}], "address": {}, "pinned": {"id": "p1"}});
    env.commit(&query, response(json!({"version": "1", "me": me})))
        .unwrap();
    let snapshot = env.read(&query).unwrap();
    assert!(snapshot["me"]["name"].is_null() && snapshot["me"]["age"].is_missing());
    assert!(snapshot["version"]["not an object"][3].is_missing());
    assert_eq!(
        snapshot.missing_paths(),
        [
            "me.age",
            "me.friends.1.score",
            "me.address",
            "me.pinned.title"
        ]
    );
}

#[test]
fn a_snapshot_deserializes_into_own_types() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Me {
        name: String,
        nicknames: Vec<String>,
    }
    let (env, query) = (manual(), operation("{ me { name nicknames } }"));
    env.commit(
        &query,
        response(json!({"me": {"id": "u1", "name": "Ann", "nicknames": ["A"]}})),
    )
    .unwrap();
    let me = || env.read(&query).unwrap()["me"].deserialize::<Me>();
    assert_eq!(
        me().unwrap(),
        Me {
            name: "Ann".into(),
            nicknames: vec!["A".into()]
        }
    );
    set(&env, "u1", "nicknames", json!(["A", null]));
    let error = me().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Decode);
    assert!(error.to_string().starts_with("nicknames[1]:"), "{error}");
}

#[test]
fn errors_are_thrown_only_where_asked_and_not_when_caught() {
    let documents = documents(
        "query Q { me { name age } }
         fragment Plain on User { name }
         fragment Strict on User @throwOnFieldError { name }
         fragment Caught on User @throwOnFieldError { name @catch }
         fragment Needed on User { age @required(action: THROW) }
         fragment Logged on User { age @required(action: LOG) }",
    );
    let (env, query) = (manual(), documents.operation("Q", ()).unwrap());
    let errors =
        json!([{"message": "no name", "path": ["me", "name"], "extensions": {"code": "DOWN"}}]);
    let committed = env.commit(
        query,
        json!({"data": {"me": {"id": "u1", "name": null, "age": null}}, "errors": errors}),
    );
    assert_eq!(
        committed.unwrap().errors()[0].extension("code"),
        Some(&json!("DOWN"))
    );

    let thrown = ["Plain", "Strict", "Caught", "Needed", "Logged"].map(|name| {
        let snapshot = env
            .read(documents.fragment(name).unwrap().on("u1"))
            .unwrap();
        snapshot
            .thrown_errors()
            .iter()
            .map(ToString::to_string)
            .collect::<String>()
    });
    assert_eq!(
        thrown,
        [
            "",
            "no name at me.name",
            "",
            "a @required field is null at age",
            ""
        ]
    );
}

#[test]
fn an_error_in_a_list_does_not_keep_the_item_that_had_its_place() {
    let query = operation("{ me { nicknames friends { id } } }");
    let (first, second) = (json!({"id": "u2"}), json!({"id": "u3"}));
    let me = |nicknames, friends| json!({"me": {"id": "u1", "nicknames": nicknames, "friends": friends}});
    let errors = json!([{"message": "a", "path": ["me", "nicknames", 1]}, {"message": "b", "path": ["me", "friends", 1, "id"]}]);
    for keeps in [true, false] {
        let env = Environment::builder().keep_data_on_error(keeps).build();
        let whole = me(json!(["a", "b"]), json!([first, second]));
        env.commit(&query, response(whole)).unwrap();
        let holed = me(json!(["a", null]), json!([first, null]));
        env.commit(&query, json!({"data": holed, "errors": errors}))
            .unwrap();
        assert_eq!(
            env.read(&query).unwrap()["me"].to_json(),
            json!({"nicknames": ["a", null], "friends": [first, null]})
        );
        assert_eq!(env.check(&query).unwrap(), Availability::Missing);
    }
}

#[test]
fn client_fields_are_not_sent_and_not_missed() {
    let client = "extend type User { draft: Draft selected: Boolean } type Draft { text: String }";
    let schema = Schema::builder()
        .source("social", SOCIAL)
        .client_source("client", client);
    let documents = Documents::parse(
        &schema.build().unwrap(),
        "query Q { me { name ...Local @relay(mask: false) } } fragment Local on User { selected draft { text } }",
    );
    let (env, documents) = (manual(), documents.unwrap());
    let query = documents.operation("Q", ()).unwrap();
    assert!(!query.text().contains("selected") && !query.text().contains("draft"));
    env.commit(&query, response(json!({"me": {"id": "u1", "name": "Ann"}})))
        .unwrap();
    assert!(!env.read(&query).unwrap().has_missing_data());
    assert_eq!(env.check(&query).unwrap(), Availability::Available);

    let local = documents.fragment("Local").unwrap().on("u1");
    let written = env.update(|tx| {
        tx.write(&local, json!({"draft": {"text": "Hi"}}))?;
        tx.read(&local)
    });
    assert_eq!(written.unwrap()["draft"]["text"].as_str(), Some("Hi"));
    let _retained = env.retain(&query).unwrap();
    env.collect().unwrap();
    assert_eq!(
        env.read(&query).unwrap()["me"].to_json(),
        json!({"name": "Ann", "draft": {"text": "Hi"}})
    );
}

#[test]
fn a_marker_that_comes_later_tells_those_who_read_the_type() {
    let documents = documents(
        r#"query Bare { search(text: "") { __typename } }
           query Named { search(text: "") { ... on Actor { name } } }"#,
    );
    let [bare, named] = ["Bare", "Named"].map(|name| documents.operation(name, ()).unwrap());
    let (env, log) = (manual(), Log::default());
    let team = json!({"__typename": "Team", "__isNode": "Team", "id": "t", "__isActor": "Team", "name": "Reds"});
    env.commit(&bare, response(json!({"search": [team]})))
        .unwrap();
    assert_eq!(env.check(&named).unwrap(), Availability::Missing);
    let _guard = log.follow(&env, &named);
    env.commit(&named, response(json!({"search": [team]})))
        .unwrap();
    assert_eq!(
        log.take()[0].to_json(),
        json!({"search": [{"name": "Reds"}]})
    );
    assert_eq!(env.check(&named).unwrap(), Availability::Available);
}

#[test]
fn an_edge_drops_out_even_if_its_node_is_not_read() {
    let documents = documents(
        r#"query Full { node(id: "p1") { ... on Post { comments { edges { cursor node { id } } } } } }
           query Cursors { node(id: "p1") { ... on Post { comments { edges { cursor } } } } }"#,
    );
    let (env, log) = (manual(), Log::default());
    env.commit(
        documents.operation("Full", ()).unwrap(),
        crate::connections::page(0..2),
    )
    .unwrap();
    let _guard = log.follow(&env, documents.operation("Cursors", ()).unwrap());
    env.update(|tx| tx.delete("c0")).unwrap();
    assert_eq!(
        log.take()[0]["node"]["comments"].to_json(),
        json!({"edges": [{"cursor": "at1"}]})
    );
    env.verify().unwrap();
}

#[test]
fn an_unmasked_operation_shows_its_fragments() {
    let query = operation("query Q { me { ...Name } } fragment Name on User { name }");
    let env = manual();
    env.commit(&query, response(json!({"me": {"id": "u1", "name": "Ann"}})))
        .unwrap();
    assert!(env.read(&query).unwrap()["me"]["name"].is_missing());
    assert_eq!(
        env.read(query.unmasked()).unwrap().to_json(),
        json!({"me": {"name": "Ann"}})
    );
}
