//! `@defer` and `@stream` part by part, in the shapes that servers send and in some that they should not.

use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tasuki::network::{self, Response};
use tasuki::{Documents, Environment, Error, ErrorKind, Fetched, Operation, Schema, Snapshot};
use tokio::sync::mpsc;

use crate::support::app::until;
use crate::support::soon;

const SCHEMA: &str = "
    type Query { me: User users: [User] grid: [[Note]] things: [Thing] }
    type Subscription { changed: User }
    union Thing = User | Note
    type User { id: ID! name: String bio: String tags: [String] pal: User notes: [Note] }
    type Note { text: String extra: String author: User }
";

fn operation(text: &str) -> Operation {
    let documents = Documents::parse(&Schema::parse(SCHEMA).unwrap(), text).unwrap();
    documents.operation(None, ()).unwrap()
}

fn answering(parts: Vec<Value>) -> Environment {
    let parts = move |_| stream::iter(parts.clone()).map(|part| Ok(part.into()));
    Environment::builder()
        .network(network::from_stream_fn(parts))
        .build()
}

/// Fetches `text`, answered by `parts`, of which all but the last get `hasNext: true`.
async fn fetch(text: &str, parts: Value) -> (Environment, Result<Fetched<Snapshot>, Error>) {
    let mut parts = parts.as_array().unwrap().clone();
    for (from_end, part) in parts.iter_mut().rev().enumerate() {
        part["hasNext"] = (from_end > 0).into();
    }
    let env = answering(parts);
    let fetched = soon(env.fetch(operation(text).unmasked())).await;
    env.verify().unwrap();
    (env, fetched)
}

/// Expects `parts` to leave the same records as one response with `whole`.
async fn assert_adds_up(text: &str, parts: Value, whole: Value) {
    let (in_parts, fetched) = fetch(text, parts).await;
    let (at_once, expected) = fetch(text, json!([whole])).await;
    let (fetched, expected) = (fetched.unwrap(), expected.unwrap());
    assert_eq!(fetched.to_json(), expected.to_json());
    assert_eq!(fetched.errors(), expected.errors());
    assert!(!fetched.has_pending_data());
    assert_eq!(in_parts.records().unwrap(), at_once.records().unwrap());
}

#[tokio::test]
async fn a_deferred_fragment_in_each_format() {
    let text = "{ me { pal { name } ... @defer { bio pal { bio } } } }";
    let data = json!({ "me": { "id": "1", "pal": { "id": "2", "name": "B" } } });
    let repeated = json!({ "bio": "a", "pal": { "id": "2", "bio": "b" } });
    let (pending, completed) = (
        json!([{ "id": "0", "path": ["me"] }]),
        json!([{ "id": "0" }]),
    );
    let entries = json!([
        { "id": "0", "data": { "bio": "a" } },
        { "id": "0", "subPath": ["pal"], "data": { "bio": "b" } },
    ]);
    let formats = [
        json!([{ "data": data }, { "path": ["me"], "data": repeated }]),
        json!([{ "data": data }, { "incremental": [{ "path": ["me"], "data": repeated }] }, {}]),
        json!([{ "data": data, "pending": pending }, { "incremental": entries, "completed": completed }]),
        json!([{ "data": data, "pending": pending, "incremental": entries, "completed": completed }]),
    ];
    let whole =
        json!({ "me": { "id": "1", "bio": "a", "pal": { "id": "2", "name": "B", "bio": "b" } } });
    for parts in formats {
        assert_adds_up(text, parts, json!({ "data": whole })).await;
    }
}

#[tokio::test]
async fn a_deferred_root() {
    let me = json!({ "me": { "id": "1", "name": "A" } });
    let parts = json!([{ "data": {} }, { "incremental": [{ "path": [], "data": me }] }]);
    assert_adds_up(
        "{ ... @defer { me { name } } }",
        parts,
        json!({ "data": me }),
    )
    .await;
}

#[tokio::test]
async fn streamed_scalars_and_objects_without_ids() {
    let text = "{ me { tags @stream notes @stream(initialCount: 1) { text } } }";
    let [a, b, c] = ["a", "b", "c"].map(|text| json!({ "text": text }));
    let data = json!({ "me": { "id": "1", "tags": [], "notes": [a] } });
    let older = json!([
        { "data": data },
        { "incremental": [{ "path": ["me", "notes", 1], "items": [b, null] }, { "path": ["me", "tags", 0], "items": ["x"] }] },
        { "incremental": [{ "path": ["me", "notes", 3], "items": [c] }, { "path": ["me", "tags", 1], "items": ["y"] }] },
    ]);
    let newer = json!([
        { "data": data, "pending": [{ "id": "n", "path": ["me", "notes"] }, { "id": "t", "path": ["me", "tags"] }] },
        { "incremental": [{ "id": "n", "items": [b] }, { "id": "t", "items": ["x", "y"] }, { "id": "n", "items": [null, c] }] },
    ]);
    let whole = json!({ "me": { "id": "1", "tags": ["x", "y"], "notes": [a, b, null, c] } });
    for parts in [older, newer] {
        assert_adds_up(text, parts, json!({ "data": whole })).await;
    }
}

#[tokio::test]
async fn a_part_with_an_entry_for_each_of_many_items() {
    let tags = Vec::from_iter((0..20_000).map(|n| n.to_string()));
    let entry = |(index, tag)| json!({ "path": ["me", "tags", index], "items": [tag] });
    let entries = Vec::from_iter(tags.iter().enumerate().map(entry));
    let me = |tags: &[String]| json!({ "data": { "me": { "id": "1", "tags": tags } } });
    let parts = json!([me(&[]), { "incremental": entries }]);
    assert_adds_up("{ me { tags @stream } }", parts, me(&tags)).await;
}

#[tokio::test]
async fn parts_for_rows_of_nested_and_abstract_lists() {
    let text = "{
      grid { text author { ... @defer { name } } ... @defer { extra } }
      things { ... on Note @defer { extra } ... on User @defer { name } }
    }";
    let whole = json!({
        "grid": [[], [null, { "text": "a", "extra": "x", "author": { "id": "1", "name": "A" } }]],
        "things": [null, { "__typename": "User", "id": "2", "name": "B" }, { "__typename": "Note", "extra": "y" }],
    });
    let first = json!({
        "grid": [[], [null, { "text": "a", "author": { "id": "1" } }]],
        "things": [null, { "__typename": "User", "id": "2" }, { "__typename": "Note" }],
    });
    let entries = json!([
        { "path": ["grid", 1, 1], "data": { "extra": "x" } },
        { "path": ["grid", 1, 1, "author"], "data": { "name": "A" } },
        { "path": ["things", 1], "data": { "name": "B" } },
        { "path": ["things", 2], "data": { "extra": "y" } },
    ]);
    let parts = json!([{ "data": first }, { "incremental": entries }]);
    assert_adds_up(text, parts, json!({ "data": whole })).await;
}

#[tokio::test]
async fn a_list_that_a_deferred_fragment_streams_again() {
    let text = "{ users @stream { name } ... @defer { users @stream { bio } } }";
    let item = |index: usize, item| json!({ "incremental": [{ "path": ["users", index], "items": [item] }] });
    let parts = json!([
        { "data": { "users": [] } },
        item(0, json!({ "id": "1", "name": "A" })),
        { "incremental": [{ "path": [], "data": { "users": [] } }] },
        item(1, json!({ "id": "2", "name": "B" })),
        item(0, json!({ "id": "1", "bio": "a" })),
        item(1, json!({ "id": "2", "bio": "b" })),
    ]);
    let users =
        json!([{ "id": "1", "name": "A", "bio": "a" }, { "id": "2", "name": "B", "bio": "b" }]);
    assert_adds_up(text, parts, json!({ "data": { "users": users } })).await;
}

#[tokio::test]
async fn an_error_in_a_part_reaches_its_field() {
    let errors = json!([{ "message": "no", "path": ["users", 1, "bio"] }]);
    let parts = json!([
        { "data": { "users": [{ "id": "1" }, { "id": "2" }] } },
        { "incremental": [{ "path": ["users", 1], "data": { "bio": null }, "errors": errors }] },
        { "incremental": [{ "path": ["users", 0], "data": { "bio": null } }] },
    ]);
    let users = json!([{ "id": "1", "bio": null }, { "id": "2", "bio": null }]);
    let whole = json!({ "data": { "users": users }, "errors": errors });
    assert_adds_up("{ users { ... @defer { bio @catch } } }", parts, whole).await;
}

#[tokio::test]
async fn a_failed_fragment_or_stream_keeps_the_rest() {
    let text = "{ me { tags @stream ... @defer { bio } } }";
    let (data, errors) = (
        json!({ "me": { "id": "1", "tags": ["x"] } }),
        json!([{ "message": "no" }]),
    );
    let endings = [
        json!({ "incremental": [{ "path": ["me"], "data": null, "errors": errors }] }),
        json!({ "completed": [{ "id": "0", "errors": errors }] }),
        json!({ "incremental": [
            { "path": ["me", "tags", 1], "items": null, "errors": errors },
            { "path": ["me", "tags", 2], "items": ["after the gap"] },
        ] }),
    ];
    for ending in endings {
        let fetched = fetch(text, json!([{ "data": data }, ending]))
            .await
            .1
            .unwrap();
        assert_eq!(fetched.errors()[0].message(), "no");
        assert_eq!(fetched["me"]["tags"].to_json(), json!(["x"]));
    }
}

#[tokio::test]
async fn postgraphile_streams_each_item_as_data() {
    let text = "{ me { tags @stream } users @stream(initialCount: 1) { name ... @defer { bio } } }";
    let parts = json!([
        { "data": { "me": { "id": "1", "tags": [] }, "users": [{ "id": "1", "name": "A" }] } },
        { "path": ["users", 1], "data": { "id": "2", "name": "B" } },
        { "path": ["users", 1], "data": { "bio": "b" } },
        { "path": ["users", 0], "data": { "bio": "a" } },
        { "path": ["me", "tags", 0], "data": "x" },
        { "path": ["me", "tags", 1], "data": null },
        { "path": ["me", "tags", 2], "data": "y" },
        {},
    ]);
    let users =
        json!([{ "id": "1", "name": "A", "bio": "a" }, { "id": "2", "name": "B", "bio": "b" }]);
    let whole = json!({ "me": { "id": "1", "tags": ["x", null, "y"] }, "users": users });
    assert_adds_up(text, parts, json!({ "data": whole })).await;
}

#[tokio::test]
async fn gqlgen_holds_the_place_of_a_deferred_field_with_null() {
    let text = "{ users { name ... @defer { bio pal { name ... @defer { bio } } } } }";
    let first = json!({ "data": { "users": [{ "id": "1", "name": null, "bio": null, "pal": null }] }, "hasNext": true });
    let pal = json!({ "id": "2", "name": "B", "bio": null });
    let entry = json!({ "path": ["users", 0], "data": { "bio": null, "pal": pal } });
    let second = json!({ "incremental": [entry], "hasNext": true });
    // Each response is cut off, to see the store as it is between two parts.
    let stored_after = async |parts: &[&Value]| {
        let env = answering(parts.iter().copied().cloned().collect());
        let old = json!({ "data": { "users": [{ "id": "1", "bio": "old" }, { "id": "2", "bio": "old" }] } });
        env.commit(operation("{ users { bio } }"), old).unwrap();
        let _reply = soon(env.fetch(operation(text))).await;
        let fields = [("1", "name"), ("1", "bio"), ("2", "bio")];
        env.update(|tx| Ok(fields.map(|(id, key)| tx.get(id, key))))
            .unwrap()
    };
    let (null, old) = (Some(Value::Null.into()), Some("old".into()));
    assert_eq!(
        stored_after(&[&first]).await,
        [null.clone(), old.clone(), old.clone()]
    );
    assert_eq!(
        stored_after(&[&first, &second]).await,
        [null.clone(), null, old]
    );
}

#[tokio::test]
async fn gqlgen_sends_a_nested_part_before_its_parent() {
    let text = "{ me { ... @defer { pal { ... @defer { pal { ... @defer { tags } } } } } } }";
    let entries = [
        json!({ "path": ["me"], "data": { "pal": { "id": "2", "pal": null } } }),
        json!({ "path": ["me", "pal"], "data": { "pal": { "id": "3", "tags": null } } }),
        json!({ "path": ["me", "pal", "pal"], "data": { "tags": ["t"] } }),
    ];
    let whole =
        json!({ "me": { "id": "1", "pal": { "id": "2", "pal": { "id": "3", "tags": ["t"] } } } });
    for order in [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ] {
        let mut parts = vec![json!({ "data": { "me": { "id": "1", "pal": null } } })];
        parts.extend(order.map(|index| json!({ "incremental": [entries[index]] })));
        assert_adds_up(text, parts.into(), json!({ "data": whole })).await;
    }
}

#[tokio::test]
async fn a_null_that_no_part_replaces_is_real_unless_its_fragment_failed() {
    let text = "{ me { tags @stream ... @defer { bio } } }";
    let first = json!({ "data": { "me": { "id": "1", "tags": [], "bio": null } } });
    assert_adds_up(text, json!([first, {}]), first.clone()).await;

    let failed = json!({ "path": ["me"], "data": null, "errors": [{ "message": "no" }] });
    let (env, _fetched) = fetch(text, json!([first, { "incremental": [failed] }])).await;
    assert_eq!(env.update(|tx| Ok(tx.get("1", "bio"))), Ok(None));
}

#[tokio::test]
async fn a_malformed_part_is_an_error_and_writes_nothing() {
    let text = "{ me { tags @stream ... @defer { name pal { name } } } }";
    let cases = [
        (json!({ "id": "9", "data": {} }), "not announced"),
        (json!({ "data": {} }), "neither a path nor an id"),
        (json!(7), "neither a path nor an id"),
        (json!({ "path": ["you"], "data": {} }), r#"["you"]"#),
        (json!({ "path": ["me", 0], "data": {} }), "do not have"),
        (json!({ "path": ["me", "tags"], "data": {} }), "do not have"),
        (json!({ "path": [], "items": [] }), "do not have"),
        (
            json!({ "path": ["me", "tags", u64::MAX], "items": ["x"] }),
            "does not follow",
        ),
        (json!({ "path": ["me"], "data": { "pal": [] } }), "me.pal"),
    ];
    for (entry, words) in cases {
        let good = json!({ "path": ["me"], "data": { "name": "A" } });
        let parts = json!([{ "data": { "me": { "id": "1", "tags": [] } } }, { "incremental": [good, entry] }]);
        let (env, fetched) = fetch(text, parts).await;
        let error = fetched.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Response);
        assert!(error.to_string().contains(words), "{error}");
        assert!(env.read(operation(text)).unwrap()["me"]["name"].is_missing());
    }
}

#[tokio::test]
async fn a_late_part_goes_to_its_record_though_the_link_has_moved() {
    let (parts, receiver) = mpsc::unbounded_channel::<Value>();
    let receiver = std::sync::Mutex::new(Some(receiver));
    let network = network::from_stream_fn(move |_| {
        let mut receiver = receiver.lock().unwrap().take().unwrap();
        stream::poll_fn(move |cx| receiver.poll_recv(cx)).map(|part| Ok(Response::from(part)))
    });
    let env = Environment::builder().network(network).build();
    let watch = env.watch(operation("{ me { ... @defer { bio } } }"));
    parts
        .send(json!({ "data": { "me": { "id": "1" } }, "hasNext": true }))
        .unwrap();
    assert!(soon(watch.ready()).await.unwrap().has_pending_data());

    let moved = json!({ "data": { "me": { "id": "2", "bio": "two" } } });
    env.commit(operation("{ me { bio } }"), moved).unwrap();
    let late = json!([{ "path": ["me"], "data": { "bio": "one" } }]);
    parts
        .send(json!({ "incremental": late, "hasNext": false }))
        .unwrap();
    let state = until(&watch, |state| !state.is_loading()).await;
    assert_eq!(state.data().unwrap()["me"]["bio"].as_str(), Some("two"));
    let bio = env.update(|tx| Ok(tx.get("1", "bio"))).unwrap();
    assert_eq!(bio, Some("one".into()));
}

#[tokio::test]
async fn a_repeated_link_to_another_object_does_not_mix_the_two() {
    let parts = json!([
        { "data": { "me": { "id": "1", "name": "A" } } },
        { "incremental": [{ "path": [], "data": { "me": { "id": "2", "bio": "b" } } }] },
    ]);
    let (env, _fetched) = fetch("{ me { name } ... @defer { me { bio } } }", parts).await;
    assert_eq!(env.update(|tx| Ok(tx.get("2", "name"))), Ok(None));
}

#[tokio::test]
async fn a_subscription_goes_on_after_an_event_that_is_broken_or_cut_off() {
    let event = |id: &str| json!({ "data": { "changed": { "id": id } }, "hasNext": true });
    let ending = |key: &str| json!({ "incremental": [{ "path": [key], "data": { "bio": "b" } }], "hasNext": false });
    let env = answering(vec![
        event("1"),
        ending("nowhere"),
        event("2"),
        event("3"),
        ending("changed"),
    ]);
    let events = env
        .listen(operation(
            "subscription { changed { id ... @defer { bio } } }",
        ))
        .stream();
    let seen = events.map(|event| event.ok().map(|event| event["changed"].to_json()));
    let id = |id: &str| Some(json!({ "id": id }));
    let whole = Some(json!({ "id": "3", "bio": "b" }));
    assert_eq!(
        soon(seen.collect::<Vec<_>>()).await,
        [id("1"), None, id("2"), id("3"), whole]
    );
}
