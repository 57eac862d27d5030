//! The types that selections become.

use std::net::Ipv6Addr;

use serde_json::json;
use tasuki::{ErrorKind, List, Str, graphql};
use tasuki_typed_tests::{Awkward, Money, awkward};

use crate::{holding, read};

#[test]
fn scalars_lists_and_nulls() {
    graphql! {
        query Me {
            me { id __id __typename name age score nicknames profile pinned { liked } }
            board { weights rows { mark } }
        }
    }
    let me = json!({"id": 7, "__typename": "User", "name": null, "age": 36, "score": 2, "nicknames": ["a", null],
        "profile": {"k": [1]}, "pinned": {"id": "p1", "liked": true}});
    let data = read(
        Me,
        json!({"me": me, "board": {"weights": [[1, null], null], "rows": [[{"mark": "x"}]]}}),
    );
    let (me, board) = (data.me.unwrap(), data.board.unwrap());
    assert_eq!((&*me.id, &*me.data_id, &*me.typename), ("7", "7", "User"));
    assert_eq!((me.name, me.age, me.score), (None, Some(36), Some(2.0)));
    assert_eq!(me.nicknames.unwrap(), [Some(Str::from("a")), None]);
    assert_eq!(me.profile.unwrap()["k"][0], 1);
    assert_eq!(me.pinned, Some(me::Pinned { liked: true }));
    assert_eq!(
        board.weights.unwrap(),
        [Some(List::from(vec![Some(1), None])), None]
    );
    let cell = me::Rows {
        mark: Some("x".into()),
    };
    assert_eq!(board.rows.unwrap()[0].as_ref().unwrap()[0], Some(cell));
}

#[test]
fn an_enum_keeps_a_value_that_the_schema_lacks() {
    graphql! { query Look { viewer { settings { theme } } } }
    let theme = |sent| {
        read(Look, json!({"viewer": {"settings": {"theme": sent}}}))
            .viewer
            .unwrap()
            .settings
            .unwrap()
            .theme
    };
    assert_eq!(theme("DARK"), look::Theme::Dark);
    assert_eq!(theme("SEPIA"), look::Theme::Unrecognized("SEPIA".into()));
    assert_eq!(theme("SEPIA").to_string(), "SEPIA");
}

#[test]
fn a_union_is_an_enum_with_room_for_other_types() {
    graphql! { query Find { search(text: "a") { ... on User { name } ... on Post { likes } } } }
    let hits = json!([
        {"__typename": "User", "id": "u1", "name": "Ann"},
        {"__typename": "Post", "id": "p1", "likes": 2},
        {"__typename": "Ad"},
        {"__typename": "Poll", "id": "x1"},
    ]);
    let hits = read(Find, json!({"search": hits})).search.unwrap();
    let expected = [
        find::Search::User(find::User {
            name: Some("Ann".into()),
        }),
        find::Search::Post(find::Post { likes: 2 }),
        find::Search::Other("Ad".into()),
        find::Search::Other("Poll".into()),
    ];
    assert_eq!(hits, expected.map(Some));
    assert_eq!(
        hits.iter()
            .flatten()
            .filter_map(find::Search::as_post)
            .count(),
        1
    );
}

#[test]
fn an_interface_has_common_fields_a_variant_and_optional_interfaces() {
    graphql! {
        query One { node(id: "1") { id ... on Likeable { likes } ... on Comment { body ... on Node { id } } } }
    }
    let comment = json!({"__typename": "Comment", "id": "1", "likes": 3, "body": "Hi"});
    let comment = read(One, json!({"node": comment})).node.unwrap();
    assert_eq!(comment.on_likeable, Some(one::Likeable { likes: 3 }));
    assert_eq!(comment.on.as_comment().unwrap().id, "1");

    let newer = json!({"__typename": "Poll", "__isLikeable": "Poll", "id": "1", "likes": 4});
    let newer = read(One, json!({"node": newer})).node.unwrap();
    assert_eq!(
        (newer.on_likeable.unwrap().likes, newer.on),
        (4, one::NodeOn::Other("Poll".into()))
    );
    let user = read(One, json!({"node": {"__typename": "User", "id": "1"}}))
        .node
        .unwrap();
    assert_eq!(user.on_likeable, None);
}

#[test]
fn selections_of_one_key_merge() {
    graphql! { query Me($more: Boolean!) { me { avatar { url } } me @include(if: $more) { avatar { width } } } }
    let data = read(
        Me { more: false },
        json!({"me": {"id": "u1", "avatar": {"url": "a"}}}),
    );
    assert_eq!(
        data.me.unwrap().avatar,
        Some(me::Avatar {
            url: Some("a".into()),
            width: None
        })
    );
}

#[test]
fn keywords_clashes_and_custom_scalars() {
    let thing = json!({"id": "t", "type": "self", "self": "s", "fooBar": 1, "foo_bar": 2, "on": true, "null": 3,
        "price": {"cents": 250}, "host": "::1", "option": null, "string": null, "kind": {"id": "t", "option": null}});
    let data = read(Awkward::default(), json!({"things": [thing]}));
    let thing = &data.things[0];
    assert_eq!(thing.r#type, awkward::Kind::Self___);
    assert_eq!(
        (thing.self_.as_deref(), thing.foo_bar_, thing.foo_bar),
        (Some("s"), Some(1), Some(2))
    );
    assert_eq!(
        (&thing.price, thing.host),
        (&Some(Money { cents: 250 }), Ipv6Addr::LOCALHOST)
    );
    assert_eq!(thing.kind, Some(awkward::ThingsKind { option: None }));
}

#[test]
fn a_definition_may_bear_any_name() {
    graphql! {
        fragment Option on User { name }
        fragment Result_user on User { age }
        query Type { me { ...Option ...Result_user } }
        query version { version }
    }
    let env = holding(Type, json!({"me": {"id": "u1", "name": "Ann", "age": 3}}));
    let me: r#type::Me = env.read(Type).unwrap().me.unwrap();
    assert_eq!(
        env.read(&me.result_user).unwrap(),
        Result_user { age: Some(3) }
    );
    assert_eq!(
        read(version, json!({"version": null})),
        version_types::Data { version: None }
    );
}

#[test]
fn a_typed_value_never_has_a_hole() {
    graphql! { query Things { things { fooBar host owner { age } } } }
    let failure = |thing| {
        let error = holding(Things, json!({"things": [thing]}))
            .read(Things)
            .unwrap_err();
        assert!(error.to_string().contains("things.0."), "{error}");
        error.kind()
    };
    let owner = json!({"id": "u1", "age": 1});
    assert_eq!(
        failure(json!({"id": "t", "host": "::", "owner": owner})),
        ErrorKind::Missing
    );
    assert_eq!(
        failure(json!({"id": "t", "fooBar": 1, "host": "::", "owner": null})),
        ErrorKind::Null
    );
    assert_eq!(
        failure(json!({"id": "t", "fooBar": "1", "host": "::", "owner": owner})),
        ErrorKind::Decode
    );
    assert_eq!(
        failure(json!({"id": "t", "fooBar": 1_u64 << 31, "host": "::", "owner": owner})),
        ErrorKind::Decode
    );
    assert_eq!(
        failure(json!({"id": "t", "fooBar": 1, "host": "nowhere", "owner": owner})),
        ErrorKind::Decode
    );
}

#[test]
fn a_client_field_is_none_until_it_is_set() {
    graphql! { query Me { me { name selected note { text colour } } } }
    let env = holding(Me, json!({"me": {"id": "u1", "name": "Ann"}}));
    let me = || env.read(Me).unwrap().me.unwrap();
    assert_eq!((me().selected, me().note), (None, None));
    let draft = Me::draft().me(|me| me.id("u1").selected(true).note(|note| note.text("Call")));
    env.update(|tx| tx.write(Me, draft)).unwrap();
    assert_eq!(
        (me().selected, me().note),
        (
            Some(true),
            Some(me::Note {
                text: "Call".into(),
                colour: None
            })
        )
    );
}
