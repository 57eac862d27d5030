//! Responses into records, and records in and out of a store.

use serde_json::{Value, json};
use tasuki::{ErrorKind, FieldKey, FieldValue, Record, RecordSource};
use tasuki_tests::operation;

use crate::support::{Log, manual, response};

#[test]
fn the_order_of_keys_and_the_form_of_a_response_mean_nothing() {
    let query =
        operation(r#"{ search(text: "") { ... on User { name address { geo { lat } } } } }"#);
    let ordered = r#"{"data":{"search":[{"__typename":"User","name":"é\n","address":{"geo":{"lat":1}},"id":"u1"}]}}"#;
    let shuffled = "\u{feff}{ \"extensions\": {},\r\n \"data\" : {\"other\": [{}], \"search\": [ {\"address\":
        {\"geo\": {\"lat\": 1}}, \"\\u0069d\": \"u1\", \"name\": \"\\u00e9\\n\", \"__typename\": \"User\"} ]}}";
    let records = query.normalize(ordered).unwrap();
    assert_eq!(
        records.get("client:u1:address:geo").unwrap().get("lat"),
        Some(&1.into())
    );
    assert_eq!(query.normalize(shuffled).unwrap(), records);
    assert_eq!(
        query
            .normalize(serde_json::from_str::<Value>(ordered).unwrap())
            .unwrap(),
        records
    );
}

#[test]
fn a_refused_response_names_the_cause_and_the_place() {
    let query = operation("{ me { name friends { name } pinned { author { name } } } }");
    for (body, kind, expected) in [
        (
            r#"{"data":{"me":{"friends":[{},3]}}}"#,
            ErrorKind::Response,
            "a number at data.me.friends.1, where an object",
        ),
        (
            r#"{"data":{"me":{"name":["Ann"]}}}"#,
            ErrorKind::Response,
            "a list at data.me.name, where a scalar",
        ),
        (
            r#"{"data":{"me":{"id":true}}}"#,
            ErrorKind::Response,
            "data.me.id is true",
        ),
        (
            r#"{"data":{"me":{"pinned":{"author":{}}}}}"#,
            ErrorKind::Response,
            "no __typename for the Actor at data.me.pinned.author",
        ),
        (
            r#"{"data":{"me":{"id":"7","pinned":{"id":7}}}}"#,
            ErrorKind::IdConflict,
            "both a User and a Post",
        ),
        (
            r#"{"data":{"me":{"name":"An"#,
            ErrorKind::Response,
            "found the end at line 1, column 26",
        ),
        (
            "<html>",
            ErrorKind::Response,
            "found '<' at line 1, column 1",
        ),
        ("{}", ErrorKind::Response, "neither `data` nor `errors`"),
        (
            r#"{"data":null,"errors":[{"message":"no"}]}"#,
            ErrorKind::Request,
            "the request failed: no",
        ),
    ] {
        let env = manual();
        let error = env.commit(&query, body).unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains(expected),
            "{error:?}"
        );
        assert_eq!(query.normalize(body).unwrap_err(), error);
        assert_eq!(env.records().unwrap(), manual().records().unwrap());
    }
}

#[test]
fn a_whole_number_is_the_same_value_however_it_is_written() {
    let (env, log, query) = (
        manual(),
        Log::default(),
        operation("{ me { score profile } }"),
    );
    env.commit(
        &query,
        r#"{"data":{"me":{"id":"u1","score":1,"profile":{"n":[2]}}}}"#,
    )
    .unwrap();
    let _guard = log.follow(&env, &query);
    env.commit(
        &query,
        r#"{"data":{"me":{"id":"u1","score":1.0,"profile":{"n":[2.0]}}}}"#,
    )
    .unwrap();
    assert!(log.take().is_empty());
}

#[test]
fn records_made_by_hand_are_published_and_read() {
    let key = FieldKey::with_arguments("avatar", &json!({"size": 32.0, "unused": null})).unwrap();
    let mut source = RecordSource::new();
    source.insert(
        "client:root",
        Record::new("__Root").with("me", FieldValue::link("u1")),
    );
    source.insert(
        "u1",
        Record::new("User")
            .with(key, FieldValue::link("i1"))
            .with("friends", FieldValue::links(["u2"])),
    );
    source.insert("i1", Record::new("Image").with("url", "a.png"));
    source.delete("u2");
    let env = manual();
    env.publish(&source).unwrap();
    let me = env
        .read(operation(
            "{ me { avatar(size: 32) { url } friends { name } } }",
        ))
        .unwrap();
    assert_eq!(
        me["me"].to_json(),
        json!({"avatar": {"url": "a.png"}, "friends": []})
    );
    assert_eq!(env.records().unwrap(), source);

    let mut conflicting = RecordSource::new();
    conflicting.insert("a", Record::new("Tag"));
    conflicting.insert("u1", Record::new("Post"));
    assert_eq!(
        env.publish(&conflicting).unwrap_err().kind(),
        ErrorKind::IdConflict
    );
    assert_eq!(env.records().unwrap(), source);
}

/// A store with one of each kind of value.
fn varied() -> RecordSource {
    let env = manual();
    let query = operation(
        "{ me { name age score profile nicknames friends { profile } pastAddresses { city } } board { rows { mark } weights } }",
    );
    let friends = json!([{"id": "u2", "profile": [{"link": "u1"}, u64::MAX]}, null, {"id": "u3"}]);
    let me = json!({"id": "u1", "name": null, "age": -3, "score": 0.1, "profile": {"__ref": "u2"},
        "nicknames": ["</script>", null], "friends": friends, "pastAddresses": []});
    let board = json!({"rows": [[{"mark": "x"}, null], []], "weights": [[1], null]});
    let errors = json!([{"message": "no", "path": ["me", "name"]}, {"message": "nor", "path": ["me", "friends", 1]}]);
    env.commit(
        query,
        json!({"data": {"me": me, "board": board}, "errors": errors}),
    )
    .unwrap();
    env.update(|tx| tx.delete("u3")).unwrap();
    let guess = env.mutate(operation("mutation { like(id: 1) { likes } }"));
    let _pending = guess
        .optimistic(json!({"like": {"id": "p1", "likes": 1}}))
        .apply()
        .unwrap();
    env.export().unwrap()
}

#[test]
fn an_export_keeps_every_committed_value() {
    let exported = varied();
    assert!(exported.get("p1").is_none() && exported.is_deleted("u3"));
    let env = manual();
    env.publish(&RecordSource::decode(exported.encode()).unwrap())
        .unwrap();
    assert_eq!(env.export().unwrap(), exported);
    let me = env.read(operation("{ me { profile } }")).unwrap();
    assert_eq!(me["me"]["profile"].to_json(), json!({"__ref": "u2"}));
}

/// Every later release must pass this with the file unchanged.
#[test]
fn format_version_1_opens() {
    assert_eq!(
        RecordSource::decode(include_str!("../formats/records-v1.json")).unwrap(),
        varied()
    );
}

#[test]
fn a_damaged_or_newer_export_is_refused() {
    let encoded = varied().encode();
    let refusal = |bytes: &[u8]| RecordSource::decode(bytes).unwrap_err();
    for at in 0..encoded.len() {
        let mut flipped = encoded.clone().into_bytes();
        flipped[at] ^= 1;
        assert_eq!(refusal(&flipped).kind(), ErrorKind::Import);
        assert_eq!(refusal(&encoded.as_bytes()[..at]).kind(), ErrorKind::Import);
    }
    let newer = refusal(
        encoded
            .replace(r#""version":1"#, r#""version":2"#)
            .as_bytes(),
    );
    assert!(newer.to_string().contains("format version 2"), "{newer}");
}

#[test]
fn relay_json_goes_both_ways() {
    let json = json!({
        "u1": {"__id": "u1", "__typename": "User", "name": null, "nicknames": [], "bestFriend": {"__ref": "u2"},
            "friends": {"__refs": []}, "pastAddresses": {"__refs": [null, "a"]}, "__errors": {"name": [{"message": "no"}]}},
        "u2": null,
    });
    let source = RecordSource::from_relay_json(&json).unwrap();
    assert!(matches!(
        source.get("u1").unwrap().get("name"),
        Some(FieldValue::Failed(_))
    ));
    assert_eq!(source.to_relay_json(), json);
    let broken =
        RecordSource::from_relay_json(&json!({"u1": {"__typename": "User", "pal": {"__ref": 1}}}));
    assert!(broken.unwrap_err().to_string().contains(r#""pal" of "u1""#));
}

#[test]
fn a_mutation_does_not_reuse_an_imported_root() {
    let like = operation("mutation { like(id: 1) { likes } }");
    let (old, new) = (manual(), manual());
    old.commit(&like, response(json!({"like": {"id": "p1", "likes": 1}})))
        .unwrap();
    new.publish(&old.records().unwrap()).unwrap();
    new.commit(&like, response(json!({"like": null}))).unwrap();
    assert_eq!(
        new.records()
            .unwrap()
            .get("client:local:0")
            .unwrap()
            .get("like(id:1)"),
        Some(&FieldValue::link("p1"))
    );
}
