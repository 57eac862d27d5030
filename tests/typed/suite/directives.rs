//! How `@required`, `@catch`, `@alias` and conditions show in types.

use serde_json::{Value, json};
use tasuki::{Environment, ErrorKind, Str, graphql};

use crate::{holding, read};

#[test]
fn required_takes_the_option_away_and_gives_one_to_the_parent() {
    graphql! { query Things { things { owner { name @required(action: NONE) } parts { on @required(action: LOG) } } } }
    let thing = |name: Value| json!({"things": [{"id": "t", "owner": {"id": "u1", "name": name}, "parts": [{"id": "p", "on": null}]}]});
    let named = &read(Things, thing("Ann".into())).things[0];
    assert_eq!(
        named.owner,
        Some(things::Owner {
            name: Str::from("Ann")
        })
    );
    assert_eq!(named.parts, [None]);
    assert_eq!(read(Things, thing(Value::Null)).things[0].owner, None);
}

#[test]
fn required_throw_fails_the_read_and_leaves_the_parent_as_it_was() {
    graphql! { query Owner { thing { owner { age @required(action: THROW) } } } }
    let answer = |age: Value| json!({"thing": {"id": "t", "owner": {"id": "u1", "age": age}}});
    assert_eq!(read(Owner, answer(3.into())).thing.owner.age, 3);
    assert_eq!(
        holding(Owner, answer(Value::Null))
            .read(Owner)
            .unwrap_err()
            .kind(),
        ErrorKind::Field
    );
}

fn name_failed() -> Value {
    json!({"data": {"me": {"id": "u1", "name": null, "age": 3}}, "errors": [{"message": "no", "path": ["me", "name"]}]})
}

#[test]
fn catch_gives_a_result() {
    graphql! { query Me { me { name @catch age @catch } } }
    let env = Environment::default();
    env.commit(Me, name_failed()).unwrap();
    let me = env.read(Me).unwrap().me.unwrap();
    assert_eq!(me.name.unwrap_err()[0].message(), "no");
    assert_eq!(me.age, Ok(Some(3)));
}

#[test]
fn catch_on_a_definition_wraps_what_it_reads() {
    graphql! {
        fragment Caught on User @catch { name }
        fragment Nulled on User @catch(to: NULL) { name }
        fragment Thrown on User @throwOnFieldError { name }
        query Me { me { ...Caught ...Nulled ...Thrown } }
    }
    let env = Environment::default();
    env.commit(Me, name_failed()).unwrap();
    let me = env.read(Me).unwrap().me.unwrap();
    assert_eq!(env.read(&me.caught).unwrap().unwrap_err().len(), 1);
    assert_eq!(env.read(&me.nulled).unwrap(), None);
    assert_eq!(env.read(&me.thrown).unwrap_err().kind(), ErrorKind::Field);

    env.update(|tx| tx.write(&me.caught, Caught::draft().name("Ann")))
        .unwrap();
    assert_eq!(
        env.read(&me.caught).unwrap(),
        Ok(Caught {
            name: Some("Ann".into())
        })
    );
    assert_eq!(
        env.read(&me.nulled).unwrap(),
        Some(Nulled {
            name: Some("Ann".into())
        })
    );
}

#[test]
fn a_conditional_field_is_optional() {
    graphql! { query Post($all: Boolean!) { thing { host @include(if: $all) ... @skip(if: $all) { id } type @skip(if: false) } } }
    let thing = |all| {
        read(
            Post { all },
            json!({"thing": {"id": "t", "host": "::", "type": "_1"}}),
        )
        .thing
    };
    assert_eq!((thing(true).host.is_some(), thing(true).id), (true, None));
    assert_eq!(
        (thing(false).host, thing(false).id),
        (None, Some("t".into()))
    );
    assert_eq!(thing(true).r#type, post::Kind::_1);
}

#[test]
fn an_aliased_fragment_is_a_struct_of_its_own() {
    graphql! { query One { node(id: "1") { ... on Post @alias { likes } ... @alias(as: "key") { id } } } }
    let post = read(
        One,
        json!({"node": {"__typename": "Post", "id": "1", "likes": 2}}),
    )
    .node
    .unwrap();
    assert_eq!(
        (post.post, &*post.key.id),
        (Some(one::Post { likes: 2 }), "1")
    );
    assert_eq!(
        read(One, json!({"node": {"__typename": "Bot", "id": "1"}}))
            .node
            .unwrap()
            .post,
        None
    );
}
