//! A read that goes straight to the records gives what one by way of a snapshot gives.

use std::fmt::Debug;

use serde_json::json;
use tasuki::{Environment, FieldValue, ToOperation, graphql};

graphql! {
    fragment Badge on Actor { name }
    fragment Years on User { age }
    query Wide($more: Boolean!) {
        me {
            __id __typename name score nicknames profile selected
            age @include(if: $more)
            note { text }
            address { geo { lat } }
            friends { id ...Badge ...Years @relay(mask: false) bestFriend @skip(if: $more) { name } }
        }
        viewer { settings { theme } }
        board { rows { mark } weights }
        search(text: "a") {
            ...Badge
            ... on Likeable { likes }
            ... on Post { comments(first: 2) { edges { cursor } } }
            ... on Tag { label }
        }
    }
    query Guarded { me { name @required(action: NONE) friends { age @catch } } }
}

fn filled(more: bool) -> Environment {
    let friend =
        |id| json!({"id": id, "name": id, "age": 3, "bestFriend": {"id": "me", "name": "Me"}});
    let env = Environment::default();
    let data = json!({
        "me": {
            "id": "me", "name": "Me", "score": 1, "nicknames": ["a", null], "profile": {"a": [1]},
            "age": 7, "address": {"geo": {"lat": 0.5}}, "friends": [friend("u1"), null, friend("u2")],
        },
        "viewer": {"settings": {"theme": "DARK"}},
        "board": {"rows": [[{"mark": "x"}, null], null], "weights": [[1, 2], []]},
        "search": [
            {"__typename": "Bot", "id": "b1", "name": "Bot"},
            {"__typename": "Post", "id": "p1", "likes": 1, "comments": {"edges": [{"cursor": "1"}]}},
            {"__typename": "Tag", "id": "t1", "label": "rust"},
        ],
    });
    env.commit(Wide::new(more), json!({"data": data})).unwrap();
    env
}

/// A snapshot that someone holds is what the next read starts from.
fn assert_agrees<O: ToOperation<Output: Debug + PartialEq>>(
    env: &Environment,
    query: O,
    case: &str,
) {
    let read = || env.read(&query).map_err(|error| error.to_string());
    let direct = read();
    let _held = env.read(query.to_operation().unwrap().untyped()).unwrap();
    assert_eq!(direct, read(), "{case}");
}

#[test]
fn whatever_one_field_or_record_has_become() {
    let values = [
        FieldValue::NULL,
        FieldValue::Failed(Vec::new()),
        FieldValue::link("unknown"),
        FieldValue::link("t1"),
        FieldValue::links(["u1", "unknown"]),
        "text".into(),
        json!([1, "a"]).into(),
    ];
    for more in [false, true] {
        let check = |case: String, change: &dyn Fn(&mut tasuki::Transaction<'_>) -> _| {
            let env = filled(more);
            if env.update(change).is_ok() {
                assert_agrees(&env, Wide::new(more), &case);
                assert_agrees(&env, Guarded, &case);
            }
        };
        filled(more).read(Wide::new(more)).unwrap();
        check("nothing".into(), &|_| Ok(()));
        check("a client field".into(), &|tx| {
            tx.set("me", "selected", true)
        });
        for (id, record) in filled(more).records().unwrap().iter() {
            check(format!("{id} deleted"), &|tx| tx.delete(id));
            for (key, _) in record.into_iter().flat_map(|record| record.fields()) {
                for value in &values {
                    check(format!("{id}.{key:?} = {value:?}"), &|tx| {
                        tx.set(id, key.clone(), value.clone())
                    });
                }
            }
        }
    }
}
