//! References to fragments, and what a draft does.

use serde_json::json;
use tasuki::{DataId, Environment, Schema, graphql};
use tasuki_testkit::{Mock, ScriptedNetwork};

use super::{FORUM, data, drafted, each, mock, operation, operation_on};

graphql! {
    fragment Face on User @argumentDefinitions(size: {type: "Int!"}) { avatar(size: $size) { size } }
    fragment Card on User { name email selected bestFriend { name } ...Face @arguments(size: 16) }
    query Me { me { name ...Card } }
}

#[test]
fn a_fragment_is_ready_with_its_spreads_and_survives_a_collection() {
    let (mock, env) = (mock(), Environment::default());
    let draft = Card::draft().name("Ann").email(None).selected(true);
    let user = mock.fragment(&env, Card::on("u1"), draft).unwrap();
    env.collect().unwrap();

    let card = env.read(&user).unwrap();
    assert_eq!(
        (&*card.name, card.email, card.selected),
        ("Ann", None, Some(true))
    );
    assert!(card.best_friend.unwrap().name.contains(' '));
    assert_eq!(env.read(&card.face).unwrap().avatar.unwrap().size, Some(16));

    let other = mock.fragment(&env, Card::on("u2"), ()).unwrap();
    assert_eq!(env.read(&other).unwrap().selected, None);
}

#[test]
fn a_fragment_takes_its_arguments() {
    let (mock, env) = (mock(), Environment::default());
    let on = Face::on_with("u1", face::Arguments::new(64)).unwrap();
    let face = env.read(mock.fragment(&env, on, ()).unwrap()).unwrap();
    assert_eq!(face.avatar.unwrap().size, Some(64));
}

#[test]
fn a_reference_is_on_the_record_that_queries_reach() {
    graphql! {
        fragment Unread on Viewer { unread }
        fragment Root on Query { me { name } }
        fragment Held on Seat { holder { name } }
        fragment Priced on Product { id }
    }
    let (mock, env) = (mock(), Environment::default());
    let viewer = mock.fragment(&env, Unread::on("any"), Unread::draft().unread(0));
    assert_eq!(viewer.unwrap().id().as_str(), "client:root:viewer");
    assert_eq!(data(&mock, "{ viewer { unread } }")["viewer"]["unread"], 0);
    assert_eq!(
        *mock.fragment(&env, Root::on("any"), ()).unwrap().id(),
        DataId::ROOT
    );

    let id = r#"Seat:{"num":2,"row":1}"#;
    assert_eq!(
        mock.fragment(&env, Held::on(id), ()).unwrap().id().as_str(),
        id
    );
    let seat = mock.fragment(&env, Held::on("any"), json!({"row": 1, "num": 2}));
    assert_eq!(seat.unwrap().id().as_str(), id);
    assert_eq!(
        env.read(mock.fragment(&env, Priced::on("7"), ()).unwrap())
            .unwrap()
            .id,
        7
    );
}

#[test]
fn a_draft_chooses_the_member_of_a_union() {
    graphql! { fragment Hit on SearchResult { ... on User { name } ... on Post { title } } }
    let (mock, env) = (mock(), Environment::default());
    let draft = Hit::draft().on_post(|post| post.title("Hi"));
    let hit = env
        .read(mock.fragment(&env, Hit::on("h1"), draft).unwrap())
        .unwrap();
    assert!(matches!(hit, Hit::Post(post) if post.title == "Hi"));

    let text = r#"{ search(text: "a") { ... on User { age } ... on Post { title } } }"#;
    let draft = json!({"search": [{"title": "Hi"}, {"__typename": "Ad"}, {"age": 3}, {"age": 4}]});
    let hits = &drafted(&mock, text, draft)["search"];
    assert_eq!(each(hits, "/__typename"), ["Post", "Ad", "User", "User"]);
}

#[test]
fn overlapping_selections_are_one_object() {
    let text = "{ me { bestFriend { name } ... on User { bestFriend { age } } pal: bestFriend { name } } }";
    let me = &drafted(&mock(), text, json!({"me": {"pal": {"name": "Bo"}}}))["me"];
    assert_eq!(me["bestFriend"]["name"], "Bo");
    assert_eq!(me["bestFriend"]["id"], me["pal"]["id"]);
    assert!(me["bestFriend"]["age"].is_u64());
}

#[test]
fn an_id_under_one_alias_joins_the_fields_under_another() {
    let text = "{ a: me { name } b: me { id } }";
    let both = drafted(
        &mock(),
        text,
        json!({"a": {"name": "Ann"}, "b": {"id": "u1"}}),
    );
    assert_eq!(both["a"], json!({"id": "u1", "name": "Ann"}));
}

#[test]
fn a_null_wins_whichever_path_comes_first() {
    let text = "{ me { a: bestFriend { name } b: bestFriend { name } c: email d: email } }";
    for draft in [
        json!({"me": {"a": null, "b": {"name": "Bo"}, "c": null, "d": "x"}}),
        json!({"me": {"a": {"name": "Bo"}, "b": null, "c": "x", "d": null}}),
    ] {
        let me = &drafted(&mock(), text, draft)["me"];
        assert!(
            ["a", "b", "c", "d"]
                .iter()
                .all(|key| me.get(key).unwrap().is_null()),
            "{me}"
        );
    }
}

#[test]
fn a_draft_holds_for_its_id_everywhere_until_another_replaces_it() {
    let mock = mock();
    let text = r#"{ user(id: "u1") { name } me { name bestFriend { name } } }"#;
    let draft = json!({"me": {"id": "u1", "name": "Ann", "bestFriend": null}});
    assert_eq!(drafted(&mock, text, draft)["user"]["name"], "Ann");

    let env = mock.environment().build();
    let me = mock.run(env.fetch(Me)).unwrap().me.clone();
    assert_eq!((&*me.name, me.card.id().as_str()), ("Ann", "u1"));
    assert_eq!(env.read(&me.card).unwrap().best_friend, None);

    let draft = Card::draft().best_friend(|friend| friend.name("Bo"));
    mock.fragment(&env, Card::on("u1"), draft).unwrap();
    assert_eq!(data(&mock, text)["me"]["bestFriend"]["name"], "Bo");
}

#[test]
fn it_answers_a_scripted_call() {
    let network = ScriptedNetwork::new();
    let reply = network.environment().build().fetch(Me);
    let call = network.call("Me");
    let draft = Me::draft().me(|me| me.card(|card| card.name("Ann")));
    call.respond(mock().response_to(call.request(), draft).unwrap());
    assert_eq!(network.run(reply).unwrap().me.name, "Ann");
}

#[test]
fn a_draft_that_does_not_fit_is_placed_and_forgotten() {
    let (mock, text) = (
        mock(),
        "query Q { me { name friends { age } } viewer { actor { name } } }",
    );
    let before = data(&mock, text);
    let error = |draft| {
        mock.response(operation(text), draft)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        error(json!({"me": {"name": "Ann", "friends": [{}, {"age": "3"}]}})),
        r#"at Q.me.friends.1.age: the draft gives "3", but the type is `Int`"#
    );
    assert_eq!(
        error(json!({"me": {"nane": "Ann"}})),
        "at Q.me: the draft sets `nane`, which is not asked of this `User`; did you mean `name`?"
    );
    assert_eq!(
        error(json!({"me": null})),
        "at Q.me: the draft gives null, but the type is `User!`"
    );
    assert!(error(json!({"me": {"friends": {}}})).ends_with("the type is `[User!]!`"));
    assert!(
        error(json!({"viewer": {"actor": {"__typename": "Post"}}})).contains("which is no `Actor`")
    );
    assert_eq!(data(&mock, text), before);
}

#[test]
fn the_input_of_a_computed_field_is_drafted_by_its_own_name() {
    let client = r#"extend type User { face(size: Int!): String @computed(from: "Face") }"#;
    let schema = Schema::builder().source("forum", FORUM);
    let schema = schema.client_source("client", client).build().unwrap();
    let text = "fragment Face on User { avatar(size: $size) { url } } { me { face(size: 32) } }";
    let draft = json!({"me": {"avatar": {"url": "ann.png"}}});
    let response = Mock::new(&schema).response(operation_on(&schema, text), draft);
    assert!(response.unwrap().to_string().contains("ann.png"));
}
