//! What is made up, and the options that steer it.

use serde_json::json;
use tasuki::network::{OperationKind, Request};
use tasuki::{ErrorKind, Schema, graphql};
use tasuki_testkit::{Mock, MockBuilder, schema};

use super::{FORUM, data, each, mock, operation, operation_on};

fn builder() -> MockBuilder {
    Mock::builder(schema!())
}

#[test]
fn the_seed_fixes_plausible_data() {
    let text = r#"{
        me { name login email age role avatar(size: 48) { url size } address { city country } }
        post(id: "p1") { title body createdAt updatedAt }
    }"#;
    let expected = json!({
        "me": {
            "address": {"city": "Bergen", "country": "Norway"},
            "age": 33,
            "avatar": {"size": 48, "url": "https://example.com/rapid-garden-275"},
            "email": "quinn.jansen@example.com",
            "id": "User-210872ded2",
            "login": "quinn97",
            "name": "Quinn Jansen",
            "role": "ADMIN",
        },
        "post": {
            "body": "The early river crosses the distant lantern.",
            "createdAt": "2023-03-11T04:36:00Z",
            "id": "p1",
            "title": "Brisk forest",
            "updatedAt": "2024-03-05T08:48:00Z",
        },
    });
    assert_eq!(data(&mock(), text), expected);
    assert_ne!(
        data(&builder().seed(1).build().unwrap(), text),
        data(&mock(), text)
    );
}

#[test]
fn a_typed_enum_gets_each_member_that_is_not_deprecated() {
    graphql! { query Roles { users { role } } }
    let mock = mock();
    let data = mock.run(mock.environment().build().fetch(Roles)).unwrap();
    let mut roles = Vec::from_iter(data.users.iter().map(|user| format!("{:?}", user.role)));
    roles.sort();
    roles.dedup();
    assert_eq!(roles, ["Admin", "Editor", "Reader"]);
}

#[test]
fn another_mock_finds_an_object_by_its_id() {
    let friend = data(
        &mock(),
        "{ me { bestFriend { __typename name friends { name } } } }",
    );
    let friend = &friend["me"]["bestFriend"];
    let again = format!(
        "{{ node(id: {}) {{ ... on Post {{ title }} ... on User {{ name friends {{ name }} }} }} }}",
        friend["id"]
    );
    assert_eq!(data(&mock(), &again)["node"], *friend);
}

#[test]
fn a_lookup_answers_with_what_was_asked_for() {
    let found = data(
        &mock(),
        r#"{
            node(id: "x") { ... on Post { title } }
            nodes(ids: ["u1", "c1", "x"]) { id }
            userByLogin(login: "ann") { login }
            seat(row: 4, num: 2) { holder { name } }
        }"#,
    );
    assert_eq!(found["node"]["id"], "x");
    assert_eq!(each(&found["nodes"], "/id"), ["u1", "c1", "x"]);
    assert_eq!(
        each(&found["nodes"], "/__typename"),
        ["User", "Comment", "Post"]
    );
    assert_eq!(found["userByLogin"]["login"], "ann");
    assert_eq!([&found["seat"]["row"], &found["seat"]["num"]], [4, 2]);
}

#[test]
fn one_id_is_on_two_types_only_with_ids_per_type() {
    let text = r#"query Both { user(id: 7) { name } post(id: 7) { title } }"#;
    let error = mock().response(operation(text), ()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::IdConflict);
    assert!(
        error
            .to_string()
            .starts_with("at Both.post: the id `7` is wanted for a `Post`")
    );

    let schema = Schema::builder().source("forum", FORUM).ids_per_type(true);
    let schema = schema.build().unwrap();
    let mock = Mock::new(&schema);
    let env = mock.environment().build();
    let both = mock.run(env.fetch(operation_on(&schema, text))).unwrap();
    let name = tasuki::Documents::parse(&schema, "fragment Name on Actor { name }").unwrap();
    for id in ["7", "User:7"] {
        let user = mock
            .fragment(&env, name.fragment("Name").unwrap().on(id), ())
            .unwrap();
        assert_eq!(user.id().as_str(), "User:7");
        assert_eq!(env.read(&user).unwrap()["name"], both["user"]["name"]);
    }
}

#[test]
fn skipped_fields_are_left_out() {
    graphql! { query Me($full: Boolean!) { me { name @include(if: $full) age @skip(if: $full) } } }
    let keys = |full| {
        let response = mock().response(Me { full }, ()).unwrap();
        ["name", "age"].map(|key| response["data"]["me"].get(key).is_some())
    };
    assert_eq!([keys(true), keys(false)], [[true, false], [false, true]]);
}

#[test]
fn lengths_members_and_values_can_be_chosen() {
    let mock = builder()
        .default_length(1)
        .length("Query.search", 4)
        .members("SearchResult", ["Product", "User"])
        .members("Post.author", ["Bot"])
        .values("Money", |_| "9.99")
        .values("Actor.name", |n| format!("actor {n}"))
        .build()
        .unwrap();
    let found = data(
        &mock,
        r#"{
            search(text: "a") { ... on Product { price } ... on User { name nicknames } }
            post(id: "p1") { author { name } }
        }"#,
    );
    let hits = &found["search"];
    assert_eq!(
        each(hits, "/__typename"),
        ["Product", "User", "Product", "User"]
    );
    assert_eq!(hits[0]["price"], "9.99");
    assert!(hits[1]["name"].as_str().unwrap().starts_with("actor "));
    assert_ne!(hits[1]["name"], hits[3]["name"]);
    assert_eq!(hits[1]["nicknames"].as_array().unwrap().len(), 1);
    assert_eq!(found["post"]["author"]["__typename"], "Bot");
}

#[test]
fn a_wrong_option_is_named() {
    let error = |builder: MockBuilder| builder.build().unwrap_err().to_string();
    assert_eq!(
        error(builder().length("User.freinds", 1)),
        "`length` is given `User.freinds`, which is not in the schema; did you mean `friends`?"
    );
    assert!(error(builder().length("User.name", 1)).contains("not a field with a list"));
    assert!(error(builder().members("Actor", ["Post"])).contains("not a member of `Actor`"));
    assert!(error(builder().members("User", ["User"])).contains("no interface or union"));
    assert!(error(builder().values("Query.me", |n| n)).contains("no scalar or enum"));

    let mock = builder().values("User.age", |_| "old").build().unwrap();
    assert_eq!(
        mock.response(operation("query Q { me { age } }"), ())
            .unwrap_err()
            .to_string(),
        r#"at Q.me.age: the hook of `values` gives "old", but the type is `Int`"#
    );
}

#[test]
fn an_interface_with_no_members_has_no_objects() {
    let found = data(&mock(), "{ plugin { name } plugins { name } }");
    assert_eq!(found, json!({"plugin": null, "plugins": []}));
}

#[test]
fn an_endless_answer_is_refused() {
    let mock = builder().default_length(usize::MAX).build().unwrap();
    let error = mock
        .response(operation("{ me { nicknames } }"), ())
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
fn a_request_of_another_schema_fails_with_its_place() {
    let request = Request::new(OperationKind::Query, "{ mee { name } }");
    let error = mock().response_to(&request, ()).unwrap_err().to_string();
    assert!(
        error.contains("request:1:3: unknown field `mee`"),
        "{error}"
    );

    let other = Schema::parse("type Query { price: Int }").unwrap();
    let (mock, query) = (mock(), operation_on(&other, "{ price }"));
    let error = mock
        .run(mock.environment().build().fetch(query))
        .unwrap_err();
    assert!(
        error.to_string().contains("unknown field `price`"),
        "{error}"
    );
}
