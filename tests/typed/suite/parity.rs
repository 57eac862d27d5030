//! The macro and documents parsed at run time agree on the text to send and on the records.

use serde_json::json;
use tasuki::{Documents, Environment, Schema, ToOperation};

/// Each definition is a macro call of its own, so the fragments are linked and not resolved together.
macro_rules! both {
    ($($definition:literal)*) => {
        $(tasuki::graphql!($definition);)*
        const DOCUMENT: &str = concat!($($definition),*);
    };
}

both! {
    r#"fragment Face on Actor @argumentDefinitions(size: {type: "Int", defaultValue: 32}) {
        avatar(size: $size) { url } ... on User { selected }
    }"#
    r#"fragment Thread on Post @refetchable(queryName: "ThreadQuery") {
        comments(first: $count, after: $after, order: NEWEST) @connection(key: "Thread_comments") {
            edges { node { body author { ...Face @arguments(size: 16) } } }
        }
    }"#
    r#"query Home($text: String!, $count: Int = 2, $after: String, $more: Boolean!) {
        seat { taken }
        search(text: $text, filter: {minScore: 1.0}) {
            ...Face ...Thread @include(if: $more) ... on Tag { label } ... on Likeable @defer { likes }
        }
    }"#
}

#[test]
fn the_text_and_the_records_are_the_same() {
    let schema = Schema::builder()
        .source("social", include_str!("../../scenarios/social.graphql"))
        .source("awkward", include_str!("../graphql/awkward.graphql"))
        .client_source("client", include_str!("../graphql/client.graphql"))
        .key_fields("Seat", ["row", "num"]);
    let documents = Documents::parse(&schema.build().unwrap(), DOCUMENT).unwrap();
    let parsed = documents
        .operation("Home", json!({"text": "a", "more": true}))
        .unwrap();
    let typed = Home::new("a", true).to_operation().unwrap();
    assert_eq!(typed.text(), parsed.text());
    assert_eq!(typed.variables(), parsed.variables());

    let author = json!({"__typename": "Bot", "id": "b1", "avatar": {"url": "small"}});
    let edge = json!({"cursor": "1", "node": {"__typename": "Comment", "id": "c1", "body": "Hi", "author": author}});
    let comments = json!({"edges": [edge], "pageInfo": {"endCursor": "1", "hasNextPage": true}});
    let response = json!({"data": {"seat": {"row": 1, "num": 2, "taken": true}, "search": [
        {"__typename": "User", "id": "u1", "avatar": {"url": "big"}},
        {"__typename": "Post", "id": "p1", "likes": 1, "comments": comments},
        {"__typename": "Tag", "id": "t1", "label": "rust"},
        {"__typename": "Ad"},
    ]}});
    let [typed, parsed] = [typed.untyped(), parsed].map(|operation| {
        let env = Environment::default();
        env.commit(operation, &response).unwrap();
        env.records().unwrap()
    });
    assert_eq!(typed, parsed);
    assert!(typed.get(r#"Seat:{"num":2,"row":1}"#).is_some());
}
