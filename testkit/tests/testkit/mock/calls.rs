//! The mock as a network: mutations, subscriptions and responses in parts.

use futures_util::{FutureExt, StreamExt};
use serde_json::{Value, json};
use tasuki::network::{Network, OperationKind, Request};
use tasuki::{Environment, graphql};
use tasuki_testkit::{Mock, schema};

use super::{data, drafted, mock};

#[test]
fn a_mutation_changes_the_object_that_it_names() {
    graphql! {
        query Name { user(id: "u1") { name } }
        mutation Rename {
            rename(input: {id: "u1", name: "Bo", clientMutationId: "m1"}) { clientMutationId user { name } }
        }
    }
    let mock = mock();
    let env = mock.environment().build();
    let name = env.watch(Name);
    assert_ne!(mock.run(name.ready()).unwrap().user.unwrap().name, "Bo");

    let reply = mock.run(env.mutate(Rename)).unwrap();
    assert_eq!(reply.rename.client_mutation_id.as_deref(), Some("m1"));
    assert_eq!(env.read(Name).unwrap().user.unwrap().name, "Bo");
    mock.run(name.refetch()).unwrap();
    assert_eq!(env.read(Name).unwrap().user.unwrap().name, "Bo");
}

#[test]
fn each_call_creates_a_new_object() {
    let mock = mock();
    let text = r#"mutation {
        addComment(postId: "p1", body: "Hi") { post { body } comment { body } edge { node { body } } }
    }"#;
    let [first, second] = [(); 2].map(|()| data(&mock, text)["addComment"].take());
    assert_eq!(first["comment"]["body"], "Hi");
    assert_eq!(first["comment"], first["edge"]["node"]);
    assert_ne!(first["comment"]["id"], second["comment"]["id"]);
    assert_eq!(
        first["post"],
        data(&super::mock(), r#"{ post(id: "p1") { body } }"#)["post"]
    );

    let draft = json!({"addComment": {"comment": {"id": "c9", "body": "Censored"}}});
    let third = &drafted(&mock, text, draft)["addComment"];
    assert_eq!(
        third["edge"]["node"],
        json!({"id": "c9", "body": "Censored"})
    );
}

#[test]
fn a_mutation_succeeds_unless_it_is_told_to_fail() {
    let text = r#"mutation {
        rename(input: {id: "u1", name: "Bo"}) { success errors { message } viewer { unread } user { id } }
        publish(id: "p1", title: "Hi") { ... on Published { post { title } query { user(id: "u1") { name } } } }
    }"#;
    let answer = data(&mock(), text);
    let viewer = &data(&mock(), "{ viewer { unread } }")["viewer"];
    assert_eq!(
        answer["rename"],
        json!({"success": true, "errors": [], "viewer": viewer, "user": {"id": "u1"}})
    );
    assert_eq!(
        answer["publish"]["post"],
        json!({"id": "p1", "title": "Hi"})
    );
    assert_eq!(answer["publish"]["query"]["user"]["name"], "Bo");

    let failing = Mock::builder(schema!())
        .values("RenamePayload.success", |_| false)
        .members("PublishResult", ["UserError"]);
    let draft = json!({"rename": {"errors": [{"message": "No"}]}});
    let answer = drafted(&failing.build().unwrap(), text, draft);
    assert_eq!(answer["rename"]["success"], false);
    assert_eq!(answer["rename"]["errors"], json!([{"message": "No"}]));
    assert_eq!(answer["publish"]["__typename"], "UserError");
}

#[test]
fn a_removal_hands_its_id_back() {
    let text = r#"mutation { removeComment(id: "c1") { removedId @deleteRecord post { id } } }"#;
    let payload = &data(&mock(), text)["removeComment"];
    assert_eq!(payload["removedId"], "c1");
    assert_ne!(payload["post"]["id"], "c1");
}

#[test]
fn a_subscription_gets_one_event_and_stays_open() {
    let text = r#"subscription { commentAdded(postId: "p1") { post { id } } }"#;
    let mut events = mock().execute(Request::new(OperationKind::Subscription, text));
    let event = events.next().now_or_never().unwrap().unwrap().unwrap();
    let event: Value = serde_json::from_slice(event.as_bytes()).unwrap();
    assert_eq!(
        event,
        json!({"data": {"commentAdded": {"post": {"id": "p1"}}}})
    );
    assert!(events.next().now_or_never().is_none());
}

#[test]
fn what_is_deferred_or_streamed_comes_in_a_second_part() {
    let text = "{ me { name ... @defer { age } friends @stream(initialCount: 1) { name } } }";
    let request = Request::new(OperationKind::Query, text).with_incremental(true);
    let parts: Vec<_> = mock().execute(request).collect().now_or_never().unwrap();
    let parse = |index: usize| serde_json::from_slice(parts[index].as_ref().unwrap().as_bytes());
    let (first, rest): (Value, Value) = (parse(0).unwrap(), parse(1).unwrap());

    let whole = &data(&mock(), text)["me"];
    let friends = whole["friends"].as_array().unwrap();
    let expected = json!({"id": whole["id"], "name": whole["name"], "friends": friends[..1]});
    assert_eq!(first["data"]["me"], expected);
    assert_eq!(rest["incremental"][0]["items"], json!(friends[1..]));
    assert_eq!(rest["incremental"][1]["data"], json!({"age": whole["age"]}));
}

#[test]
fn an_app_runs_on_it_with_its_own_executor() {
    graphql! { query Me { me { name } } }
    let env = Environment::builder().network(mock()).build();
    let (sender, names) = std::sync::mpsc::channel();
    let _guard = env.subscribe(Me, move |data| drop(sender.send(data.me.name.clone())));
    let _reply = env.fetch(Me);
    let name = names
        .recv_timeout(std::time::Duration::from_secs(60))
        .unwrap();
    assert_eq!(data(&mock(), "{ me { name } }")["me"]["name"], *name);
}
