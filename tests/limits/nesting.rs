//! JSON nests 128 levels deep at most, wherever it comes in.

use futures_executor::block_on;
use futures_util::stream;
use serde_json::{Value, json};
use tasuki::{DataId, Environment, ErrorKind, FieldKey, Record, RecordSource, network};
use tasuki_tests::{documents, operation};

use crate::{assert_past_limit, capped};

const FAR_TOO_DEEP: usize = 100_000;

fn texts(levels: usize) -> [String; 2] {
    [("[", "]"), (r#"{"a":"#, "}")]
        .map(|(open, close)| open.repeat(levels) + "1" + &close.repeat(levels))
}

/// Puts a very deep value at `pointer`. It is leaked, as serde_json drops values by recursion.
fn with_deep_value(mut outer: Value, pointer: &str) -> &'static Value {
    *outer.pointer_mut(pointer).unwrap() = deep_value();
    Box::leak(Box::new(outer))
}

fn deep_value() -> Value {
    (0..FAR_TOO_DEEP).fold(Value::Null, |inner, _| Value::Array(vec![inner]))
}

#[test]
fn anywhere_in_a_response() {
    capped(16, || {
        let (env, query) = (
            Environment::default(),
            operation("{ me { profile nicknames } }"),
        );
        let places = [
            r#"{"data": {"me": {"profile": DEEP}}}"#,
            r#"{"data": {"me": {"unasked": DEEP}}}"#,
            r#"{"data": {"me": null}, "unasked": DEEP}"#,
            r#"{"data": {"me": null}, "extensions": DEEP}"#,
            r#"{"data": {"me": null}, "errors": [{"message": "no", "extensions": DEEP}]}"#,
            r#"{"errors": DEEP}"#,
        ];
        for (place, deep) in places
            .iter()
            .flat_map(|place| texts(FAR_TOO_DEEP).map(|deep| (place, deep)))
        {
            assert_past_limit(env.commit(&query, place.replace("DEEP", &deep)), "128");
        }
        assert_eq!(
            env.records().unwrap(),
            Environment::default().records().unwrap()
        );
    });
}

#[test]
fn in_place_of_data_that_has_a_shape() {
    capped(16, || {
        let query = operation("{ me { id nicknames friends { name } } }");
        for place in [
            "DEEP",
            r#"{"me": {"id": DEEP}}"#,
            r#"{"me": {"nicknames": DEEP}}"#,
            r#"{"me": {"friends": DEEP}}"#,
        ] {
            let data = place.replace("DEEP", &texts(FAR_TOO_DEEP)[0]);
            let refused = Environment::default().commit(&query, format!(r#"{{"data": {data}}}"#));
            let error = refused.unwrap_err();
            assert!(
                matches!(error.kind(), ErrorKind::Limit | ErrorKind::Response),
                "{error}"
            );
        }
    });
}

#[test]
fn in_a_deferred_part() {
    capped(16, || {
        let deep = &texts(FAR_TOO_DEEP)[0];
        let parts = [
            r#"{"data": {"me": {"id": "u1"}}, "hasNext": true}"#.to_owned(),
            format!(
                r#"{{"incremental": [{{"path": ["me"], "data": {{"profile": {deep}}}}}], "hasNext": false}}"#
            ),
        ];
        let server = network::from_stream_fn(move |_| {
            stream::iter(parts.clone().map(|part| Ok(part.into())))
        });
        let env = Environment::builder().network(server).build();
        let reply = env.fetch(operation("{ me { ... @defer { profile } } }"));
        assert_past_limit(block_on(reply), "128");
    });
}

#[test]
fn the_deepest_legal_scalar_is_stored_read_and_exported() {
    capped(16, || {
        let query = operation("{ me { profile } }");
        let response =
            |profile| format!(r#"{{"data": {{"me": {{"id": "u1", "profile": {profile}}}}}}}"#);
        // The response's own objects take three of the levels.
        for (deepest, too_deep) in texts(125).into_iter().zip(texts(126)) {
            let (env, copy) = (Environment::default(), Environment::default());
            assert_past_limit(env.commit(&query, response(too_deep)), "128");
            env.commit(&query, response(deepest.clone())).unwrap();
            copy.publish(&RecordSource::decode(env.export().unwrap().encode()).unwrap())
                .unwrap();
            assert_eq!(
                copy.read(&query).unwrap()["me"]["profile"]
                    .to_json()
                    .to_string(),
                deepest
            );
        }
    });
}

#[test]
fn the_depth_is_an_option_with_a_ceiling() {
    capped(16, || {
        let commit = |limit, key: &str, value: &str| {
            let env = Environment::builder().max_response_depth(limit).build();
            env.commit(
                operation("{ me { profile } }"),
                format!(r#"{{"data": {{"me": {{"{key}": {value}}}}}}}"#),
            )
        };
        assert_past_limit(commit(10, "profile", &texts(8)[0]), "10");
        assert_past_limit(
            commit(usize::MAX, "unasked", &texts(FAR_TOO_DEEP)[0]),
            "512",
        );
        for deep in texts(500) {
            commit(usize::MAX, "unasked", &deep).unwrap();
            // What is stored must stay within what an import reads.
            assert_past_limit(commit(usize::MAX, "profile", &deep), "levels");
        }
    });
}

#[test]
fn in_a_response_that_is_a_value() {
    capped(32, || {
        let response = with_deep_value(json!({"data": {"me": {"profile": 0}}}), "/data/me/profile");
        assert_past_limit(
            Environment::default().commit(operation("{ me { profile } }"), response),
            "128",
        );
    });
}

#[test]
fn in_variables() {
    capped(32, || {
        let documents = documents(
            r#"query Search($filter: Filter) { search(text: "", filter: $filter) { __typename } }
            fragment Name on User { name }"#,
        );
        let deep = with_deep_value(json!({"filter": 0}), "/filter");
        assert_past_limit(documents.operation(None, deep), "levels");
        assert_past_limit(
            documents.fragment("Name").unwrap().with_variables(deep),
            "levels",
        );
        assert_past_limit(
            documents.fragment("Name").unwrap().with_arguments(deep),
            "levels",
        );
    });
}

#[test]
fn in_the_arguments_of_a_key() {
    capped(32, || {
        let deep = with_deep_value(json!({"filter": 0}), "/filter");
        assert_past_limit(FieldKey::with_arguments("search", deep), "levels");
        assert_past_limit(DataId::connection("p1", "Feed_comments", deep), "levels");
    });
}

/// The store is handed these values, so it is the store that has to drop them.
#[test]
fn in_an_edit() {
    capped(32, || {
        let (env, query) = (Environment::default(), operation("{ me { profile } }"));
        assert_past_limit(
            env.update(|tx| tx.set(DataId::ROOT, "version", deep_value())),
            "levels",
        );
        assert_past_limit(env.update(|tx| tx.write(&query, deep_value())), "levels");

        let like = env.mutate(operation(r#"mutation { like(id: "p1") { likes } }"#));
        assert_past_limit(like.optimistic(deep_value()).apply(), "levels");

        let mut source = RecordSource::new();
        source.insert("u1", Record::new("User").with("profile", deep_value()));
        assert_past_limit(env.publish(&source), "levels");
        std::mem::forget(source);
    });
}

#[test]
fn in_an_import() {
    capped(32, || {
        let relay = with_deep_value(
            json!({"u1": {"__typename": "User", "profile": 0}}),
            "/u1/profile",
        );
        assert_past_limit(RecordSource::from_relay_json(relay), "levels");

        let [lists, objects] = texts(FAR_TOO_DEEP);
        let quoted = [
            json!({"json": lists}),
            json!({"json": objects}),
            json!({"failed": lists}),
        ];
        for value in quoted
            .map(|value| value.to_string())
            .into_iter()
            .chain([lists, objects])
        {
            let records = format!(r#"{{"u1":["User",{{"profile":{value}}}]}}"#);
            let crc32 = crc32fast::hash(records.as_bytes());
            let export = format!(
                r#"{{"format":"tasuki-records","version":1,"crc32":{crc32},"records":{records}}}"#
            );
            let error = RecordSource::decode(export).unwrap_err();
            assert!(
                matches!(error.kind(), ErrorKind::Import | ErrorKind::Limit),
                "{error}"
            );
        }
    });
}
