//! Temporary ids, with no storage.

use std::collections::HashSet;

use serde_json::{Value, json};
use tasuki::{Documents, Environment, ErrorKind, FieldKey, FieldValue, Schema, Str, Watch};
use tasuki_testkit::{ScriptedNetwork, assert_invariants};
use tasuki_tests::{SOCIAL, operation, operation_with};

use super::app::*;
use crate::support::{Log, scripted};

struct App {
    network: ScriptedNetwork,
    env: Environment,
    thread: Watch<thread::Data>,
    /// That of a comment whose `Add` is in flight.
    id: Str,
}

fn adding() -> App {
    let (network, env) = scripted();
    assert_invariants(&env);
    let thread = env.watch(Thread);
    network.call("Thread").respond(self::thread());
    let id = env.temporary_id();
    add(&env, &id, "new").send().detach();
    App {
        network,
        env,
        thread,
        id,
    }
}

impl App {
    fn answer(&self) {
        self.network.call("Add").respond(added("c2", "new"));
        assert_invariants(&self.env);
    }

    fn pending(&self) -> Vec<String> {
        let calls = self.network.pending();
        let names = calls.iter().flat_map(|call| call.request().name());
        names.map(str::to_owned).collect()
    }

    fn sent(&self, name: &str) -> Value {
        self.network.call(name).request().variables().clone().into()
    }
}

#[test]
fn rule_18_ids_differ_between_environments_and_threads() {
    let make = || Vec::from_iter((0..500).map(|_| Environment::default().temporary_id()));
    let elsewhere = std::thread::spawn(make).join().unwrap();
    let all: HashSet<_> = make().into_iter().chain(elsewhere).collect();
    assert_eq!(all.len(), 1000);
}

#[test]
fn rule_18_a_mutation_waits_for_the_real_id_and_its_guess_moves_to_it() {
    let app = adding();
    let shown = Log::default();
    let log = shown.clone();
    let _guard = (app.env).subscribe(Thread, move |thread| log.push(rows(thread).len()));
    let reply = remove(&app.env, &app.id).send();
    assert_eq!(app.pending(), ["Add"]);

    app.answer();
    assert_eq!(app.sent("Remove"), json!({"id": "c2"}));
    app.network.call("Remove").respond(removed("c2"));
    app.network.run(reply).unwrap();
    assert_eq!(shown.take(), [1], "the removed row never comes back");
}

#[test]
fn rule_18_it_is_replaced_at_any_depth_and_in_lists() {
    let app = adding();
    let text = "query Find($ids: [ID!]!, $filter: Filter) {
        nodes(ids: $ids) { id } search(text: \"\", filter: $filter) { __typename } }";
    let variables = |id: &str| json!({"ids": ["c1", id], "filter": {"kinds": [id]}});
    let _reply = app.env.fetch(operation_with(text, variables(&app.id)));
    assert_eq!(app.pending(), ["Add"]);
    app.answer();
    assert_eq!(app.sent("Find"), variables("c2"));
}

#[test]
fn rule_18_it_is_replaced_in_storage_keys() {
    let app = adding();
    let reply = app.env.fetch(One::new(app.id.clone()));
    let watch = app.env.watch(One::new(app.id.clone()));
    assert!(watch.state().is_loading());
    app.answer();

    assert_eq!(app.pending(), ["One"], "both share one request");
    let node = json!({"__typename": "Comment", "id": "c2", "body": "new"});
    (app.network.call("One")).respond(json!({"data": {"node": node}}));
    let fetched = app.network.run(reply).unwrap();
    assert_eq!(watch.state().data(), Some(&*fetched));
    assert_eq!(app.env.read(One::new("c2")).unwrap(), *fetched);
    assert_eq!(app.env.read(One::new(app.id.clone())).unwrap(), *fetched);
    assert!(!app.env.records().unwrap().encode().contains(&*app.id));
    assert_eq!(app.network.calls().len(), 3);
}

#[test]
fn rule_18_it_is_replaced_in_connection_ids() {
    let (network, env) = scripted();
    let comments =
        r#"comments(first: 9) @connection(key: "Post_comments") { edges { node { id } } }"#;
    let post = |id: &str| {
        let info = json!({"endCursor": null, "hasNextPage": false});
        json!({"like": {"id": id, "comments": {"edges": [], "pageInfo": info}}})
    };
    let create = operation(&format!(
        "mutation Create {{ like(id: 0) {{ {comments} }} }}"
    ));
    let id = env.temporary_id();
    let _created = env.mutate(create).optimistic(post(&id)).send();

    let list = |post: &str| format!("client:{post}:__Post_comments_connection");
    let append = "mutation Append($post: ID!, $lists: [ID!]!) {
        addComment(postId: $post, body: \"\") { edge @appendEdge(connections: $lists) { node { id } } } }";
    let append = operation_with(append, json!({"post": id, "lists": [list(&id)]}));
    let edge = |id: &str| json!({"addComment": {"edge": {"node": {"id": id}}}});
    let _appended = (env.mutate(append).optimistic(edge(&env.temporary_id()))).send();
    let edges_of = |post: &str| {
        let records = env.records().unwrap();
        let edges = records.get(&list(post))?.get("edges")?.as_list()?;
        Some(edges.len())
    };
    assert_eq!(edges_of(&id), Some(1));

    network.call("Create").respond(json!({"data": post("p7")}));
    assert_eq!((edges_of(&id), edges_of("p7")), (None, Some(1)));
    network.call("Append").respond(json!({"data": edge("c9")}));
    assert_eq!(edges_of("p7"), Some(1));
    assert_eq!(env.stats().unwrap().optimistic_updates, 0);
}

#[test]
fn rule_18_an_updater_that_has_captured_it_reaches_the_real_record() {
    let app = adding();
    let id = app.id.clone();
    let key = |id: &str| FieldKey::with_arguments("node", &json!({"id": id})).unwrap();
    let like = (app.env.mutate(Like::new(id.clone()))).optimistic_update(move |tx| {
        let likes = tx.read(Row::on(&id))?.likes;
        tx.write(Row::on(&id), Row::draft().likes(likes + 1))?;
        tx.set(&id, "body", "liked")?;
        tx.set("client:root", key(&id), FieldValue::link(&id))
    });
    let _reply = like.send();
    app.answer();
    let row = app.env.read(Row::on("c2")).unwrap();
    assert_eq!((row.likes, row.body.as_deref()), (1, Some("liked")));
    let records = app.env.records().unwrap();
    let link = records.get("client:root").unwrap().get(key("c2"));
    assert_eq!(link, Some(&FieldValue::link("c2")));
}

#[test]
fn rule_18_a_subscription_waits_too() {
    let app = adding();
    let text = "subscription Changed($id: ID!) { userChanged(id: $id) { name } }";
    let changed = operation_with(text, json!({"id": app.id}));
    let _guard = app.env.listen(changed).spawn(drop);
    assert_eq!(app.pending(), ["Add"]);
    app.answer();
    assert_eq!(app.sent("Changed"), json!({"id": "c2"}));
}

#[test]
fn rule_18_a_request_after_the_answer_goes_at_once() {
    let app = adding();
    app.answer();
    let _reply = remove(&app.env, &app.id).send();
    assert_eq!(app.sent("Remove"), json!({"id": "c2"}));
    assert_eq!(row_ids(&app.env), ["c1"]);
}

#[test]
fn rule_18_a_creation_may_send_its_own_id() {
    let (network, env) = scripted();
    let id = env.temporary_id();
    let _reply = add(&env, &id, &id).send();
    assert_eq!(network.call("Add").request().variables()["body"], *id);
}

#[test]
fn rule_18_integer_ids_and_ids_per_type() {
    let schema = Schema::builder()
        .source("social", SOCIAL)
        .ids_per_type(true);
    let text = "mutation Like($id: ID!) { like(id: $id) { likes } }";
    let documents = Documents::parse(&schema.build().unwrap(), text).unwrap();
    let like = |id: &str| documents.operation(None, json!({"id": id})).unwrap();
    let (network, env) = scripted();
    let id = env.temporary_id();
    let post = |id: Value| json!({"like": {"id": id, "likes": 1}});
    let _first = env.mutate(like("0")).optimistic(post(json!(id))).send();
    let _second = env.mutate(like(&id)).send();

    (network.call("Like")).respond(json!({"data": post(json!(7))}));
    assert_eq!(network.call("Like").request().variables()["id"], "7");
    assert_eq!(env.stable_key("Post:7"), format!("Post:{id}"));
    assert_eq!(env.stable_key("User:7"), "User:7");
}

#[test]
fn rule_18_an_id_that_nothing_creates_is_an_error_unless_it_is_in_prose() {
    let (network, env) = scripted();
    let of_another_run = Environment::default().temporary_id();
    for id in [env.temporary_id(), of_another_run.clone()] {
        let error = network.run(env.mutate(Like::new(id.clone()))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Dependency);
        assert!(error.to_string().contains(&*id), "{error}");
    }
    assert!(network.calls().is_empty());
    let report = format!("the log says {of_another_run}");
    let _reply = add(&env, &env.temporary_id(), &report).send();
    assert_eq!(network.call("Add").request().variables()["body"], report);
}

#[test]
fn rule_19_what_waits_fails_with_the_creation() {
    let no_comment = json!({"data": {"addComment": null}});
    for answer in [Ok(refusal()), Ok(no_comment), Err(offline())] {
        let app = adding();
        let inner = app.env.temporary_id();
        let reply_to_it = add(&app.env, &inner, &app.id).send();
        let like_of_reply = app.env.mutate(Like::new(inner)).send();
        let watch = app.env.watch(One::new(app.id.clone()));
        match answer {
            Ok(response) => app.network.call("Add").respond(response),
            Err(error) => app.network.call("Add").fail(error),
        }
        let errors = [
            app.network.run(reply_to_it).unwrap_err(),
            app.network.run(like_of_reply).unwrap_err(),
            (app.network.run(app.env.fetch(One::new(app.id.clone())))).unwrap_err(),
            watch.state().error().unwrap().clone(),
        ];
        assert_eq!(errors.map(|e| e.kind()), [ErrorKind::Dependency; 4]);
        assert_eq!(app.network.calls().len(), 2, "only Thread and Add");
        assert_eq!(row_ids(&app.env), ["c1"]);
    }
}

#[test]
fn rule_19_what_waits_fails_if_the_creation_is_dropped_or_the_store_reset() {
    let (network, env) = scripted();
    let id = env.temporary_id();
    let creation = add(&env, &id, "new").apply().unwrap();
    let like = env.mutate(Like::new(id)).send();
    drop(creation);
    assert_eq!(network.run(like).unwrap_err().kind(), ErrorKind::Dependency);

    let app = adding();
    let like = app.env.mutate(Like::new(app.id.clone())).send();
    app.env.reset().unwrap();
    let error = app.network.run(like).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(app.pending(), ["Thread"]);
}

#[test]
fn rule_19_a_row_keeps_its_key_and_its_watch_from_guess_to_answer() {
    let app = adding();
    let keys = || Vec::from_iter((row_ids(&app.env).iter()).map(|id| app.env.stable_key(id)));
    let before = keys();
    assert_eq!(before, ["c1", &*app.id]);
    let row = app.env.watch(&rows(app.thread.state().data().unwrap())[1]);
    let states = Log::default();
    let log = states.clone();
    let _guard = row.subscribe(move |state| {
        let body = state.data().and_then(|row| row.body.clone());
        log.push((body, state.is_stale() || state.is_loading()));
    });

    app.network.call("Add").respond(added("c2", "tidied"));
    assert_eq!(row_ids(&app.env), ["c1", "c2"]);
    assert_eq!(keys(), before);
    crate::support::set(&app.env, "c2", "body", "edited");
    let bodies = ["tidied", "edited"].map(|body| (Some(body.into()), false));
    assert_eq!(states.take(), bodies);
    assert!(app.pending().is_empty());
}
