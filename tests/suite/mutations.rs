//! Mutations and GraphQL subscriptions, over a scripted network.

use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::NetworkError;
use tasuki::{Environment, Error, ErrorKind, Mutation, Snapshot};
use tasuki_testkit::{Call, Recorder, ScriptedNetwork};
use tasuki_tests::{documents, operation};

use crate::connections::{FEED, page};
use crate::support::{Log, response, scripted};

fn liked(likes: i64) -> Value {
    json!({"like": {"id": "p1", "likes": likes}})
}

struct Post {
    network: ScriptedNetwork,
    env: Environment,
    shown: Recorder<Snapshot>,
}

impl Post {
    fn new() -> Self {
        let (network, env) = scripted();
        let likes = documents("fragment Likes on Post { likes }")
            .fragment("Likes")
            .unwrap()
            .on("p1");
        env.update(|tx| tx.write(&likes, json!({"likes": 1})))
            .unwrap();
        let shown = Recorder::subscribe(&env, likes).unwrap();
        Self {
            network,
            env,
            shown,
        }
    }

    fn like(&self) -> Mutation<Snapshot> {
        self.env
            .mutate(operation("mutation Like { like(id: 1) { likes } }"))
            .optimistic(liked(2))
    }

    fn shown(&self) -> Vec<i64> {
        self.shown
            .take()
            .iter()
            .filter_map(|post| post["likes"].as_i64())
            .collect()
    }
}

#[test]
fn a_mutation_settles_in_one_step_with_its_updater() {
    let post = Post::new();
    let double = post
        .like()
        .update(|tx, data| tx.set("p1", "likes", data["like"]["likes"].as_i64().map(|n| n * 2)));
    let reply = double.send();
    post.network.call("Like").respond(response(liked(5)));
    assert_eq!(
        post.network.run(reply).unwrap()["like"]["likes"].as_i64(),
        Some(5)
    );
    assert_eq!(post.shown(), [2, 10]);
}

#[test]
fn every_failure_rolls_back_and_nothing_is_retried() {
    let failures: [(fn(&Call), _); 5] = [
        (
            |call| call.fail(NetworkError::other("offline")),
            ErrorKind::Network,
        ),
        (|call| call.complete(), ErrorKind::Network),
        (
            |call| call.respond(json!({"errors": [{"message": "no"}]})),
            ErrorKind::Request,
        ),
        (
            |call| call.respond(response(json!({"like": 3}))),
            ErrorKind::Response,
        ),
        (|call| call.respond(response(liked(3))), ErrorKind::Update),
    ];
    for (fail, kind) in failures {
        let post = Post::new();
        let reply = post.like().update(|_, _| Err(Error::abort("no"))).send();
        fail(&post.network.call("Like"));
        assert_eq!(post.network.run(reply).unwrap_err().kind(), kind);
        let stats = post.env.stats().unwrap();
        assert_eq!((post.shown(), post.network.calls().len()), (vec![2, 1], 1));
        assert_eq!((stats.optimistic_updates, stats.retains), (0, 0));
    }
}

#[test]
fn dropping_a_reply_cancels_but_detaching_it_does_not() {
    let post = Post::new();
    drop(post.like().send());
    assert_eq!(post.shown(), [2, 1]);
    assert!(post.network.calls()[0].is_cancelled());
    post.like().send().detach();
    post.network.call("Like").respond(response(liked(3)));
    assert_eq!(post.shown(), [2, 3]);
}

#[test]
fn an_update_can_be_applied_now_and_sent_later() {
    let post = Post::new();
    let pending = post.like().apply().unwrap();
    assert_eq!((post.shown(), post.network.calls().len()), (vec![2], 0));
    let reply = pending.send();
    post.network.call("Like").respond(response(liked(2)));
    assert!(post.network.run(reply).is_ok() && post.shown().is_empty());

    let wrong = post.like().optimistic(json!({"like": []})).send();
    assert_eq!(
        post.network.run(wrong).unwrap_err().kind(),
        ErrorKind::Response
    );
    assert_eq!(post.network.calls().len(), 1);
}

#[test]
fn a_refetch_replaces_the_request_from_before_the_mutation() {
    let (post, version) = (Post::new(), operation("query Version { version }"));
    let waiting = post.env.fetch(&version);
    let old = post.network.call("Version");
    post.like()
        .refetch(&version)
        .refetch(operation("query Unwatched { me { id } }"))
        .send()
        .detach();
    post.network.call("Like").respond(response(liked(2)));
    assert!(old.is_cancelled());
    post.network
        .call("Version")
        .respond(response(json!({"version": "new"})));
    post.network
        .call("Unwatched")
        .respond(response(json!({"me": {"id": "u1"}})));
    assert_eq!(
        post.network.run(waiting).unwrap()["version"].as_str(),
        Some("new")
    );
    assert!(post.env.records().unwrap().get("u1").is_some());
    assert_eq!(post.env.stats().unwrap().retains, 0);
}

#[test]
fn a_payload_shows_the_record_that_it_deletes() {
    let post = Post::new();
    let reply = post
        .env
        .mutate(operation(
            "mutation Drop { like(id: 1) { id @deleteRecord likes } }",
        ))
        .send();
    post.network.call("Drop").respond(response(liked(1)));
    assert_eq!(post.network.run(reply).unwrap().to_json(), liked(1));
    assert!(post.shown.take_one().is_null());
}

#[test]
fn subscription_events_are_written_and_a_bad_one_does_not_end_them() {
    let documents = documents(&format!(
        r#"{FEED} subscription Live($connections: [ID!]!) {{
            commentAdded(postId: "p1") {{ edge @appendEdge(connections: $connections) {{ cursor node {{ id }} }} }}
        }}"#
    ));
    let ((network, env), feed) = (scripted(), documents.operation("Feed", ()).unwrap());
    env.commit(&feed, page(0..1)).unwrap();
    let live = documents.operation(
        "Live",
        json!({"connections": ["client:p1:__Feed_comments_connection"]}),
    );
    let outcomes = Log::default();
    let log = outcomes.clone();
    let listen = env.listen(live.unwrap()).update(|tx, event| {
        tx.set(
            "p1",
            "title",
            event["commentAdded"]["edge"]["cursor"].as_str(),
        )
    });
    let guard = listen.spawn(move |event| log.push(event.err().map(|error| error.kind())));

    let call = network.call("Live");
    assert!(call.request().variables().is_empty());
    let event = |n| {
        response(
            json!({"commentAdded": {"edge": {"cursor": format!("at{n}"), "node": {"id": format!("c{n}")}}}}),
        )
    };
    [event(1), json!({"errors": ["no"]}), event(2)]
        .into_iter()
        .for_each(|event| call.send(event));
    assert_eq!(outcomes.take(), [None, Some(ErrorKind::Request), None]);
    assert_eq!(
        env.read(&feed).unwrap()["node"]["comments"]["edges"]
            .as_list()
            .unwrap()
            .len(),
        3
    );
    assert_eq!(
        env.records().unwrap().get("p1").unwrap().get("title"),
        Some(&"at2".into())
    );
    drop(guard);
    assert!(call.is_cancelled());
}

#[test]
fn a_reset_ends_a_quiet_subscription() {
    let (network, env) = scripted();
    let mut events = env
        .listen(operation(
            "subscription Live { userChanged(id: 1) { name } }",
        ))
        .stream();
    let call = network.call("Live");
    env.reset().unwrap();
    assert_eq!(
        network.run(events.next()).unwrap().unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert!(network.run(events.next()).is_none() && call.is_cancelled());
}

fn refusal() -> Value {
    json!({"data": {"like": null}, "errors": [{"message": "not yours", "path": ["like"]}]})
}

#[test]
fn only_a_strict_mutation_fails_when_the_server_refuses_it() {
    for is_strict in [false, true] {
        let (post, updates) = (Post::new(), Log::default());
        let log = updates.clone();
        let like = post.like().refetch(operation("query Again { version }"));
        let like = like.update(move |_, _| {
            log.push(());
            Ok(())
        });
        let reply = if is_strict { like.strict() } else { like }.send();
        post.network.call("Like").respond(refusal());
        let error = post.network.run(reply).err();

        assert_eq!(post.shown(), [2, 1]);
        assert_eq!(updates.take().is_empty(), is_strict);
        assert_eq!(post.network.pending().is_empty(), is_strict);
        let said =
            error.map(|error| (error.kind(), error.graphql_errors()[0].message().to_owned()));
        assert_eq!(
            said,
            is_strict.then(|| (ErrorKind::Request, "not yours".into()))
        );
    }
}

#[test]
fn a_strict_mutation_stores_what_came_beside_an_error() {
    let post = Post::new();
    let response = json!({"data": liked(5), "errors": [{"message": "nobody was notified"}]});
    assert!(
        post.like()
            .strict()
            .apply()
            .unwrap()
            .commit(response)
            .is_err()
    );
    assert_eq!(post.shown(), [2, 5]);
}

#[test]
fn a_guess_that_can_have_no_effect_fails_a_strict_mutation_before_it_is_sent() {
    let post = Post::new();
    for guess in [
        json!({"like": {"likes": 2}}),
        json!({"like": {"id": "p1"}}),
        json!({}),
    ] {
        assert!(post.like().optimistic(guess.clone()).apply().is_ok());
        let error = post
            .network
            .run(post.like().optimistic(guess).strict())
            .unwrap_err();
        assert!(
            error.to_string().contains("of Like can have no effect"),
            "{error}"
        );
    }
    assert!(post.network.calls().is_empty());

    let remove = operation("mutation { removeComment(id: 1) { removedId @deleteRecord } }");
    let guess = json!({"removeComment": {"removedId": "p1"}});
    assert!(
        post.env
            .mutate(remove)
            .optimistic(guess)
            .strict()
            .apply()
            .is_ok()
    );
}

#[test]
fn a_guess_for_a_record_that_the_store_holds_needs_no_typename() {
    let env = Environment::default();
    env.update(|tx| tx.create("b1", "Bot")).unwrap();
    let name = documents("fragment Name on Actor { name }")
        .fragment("Name")
        .unwrap()
        .on("b1");
    let guess = |author: &str| {
        let like = env.mutate(operation("mutation { like(id: 1) { author { name } } }"));
        like.optimistic(json!({"like": {"author": {"id": author, "name": "Bea"}}}))
            .apply()
    };
    let pending = guess("b1").unwrap();
    assert_eq!(env.read(&name).unwrap()["name"].as_str(), Some("Bea"));
    drop(pending);
    let unknown = guess("b2").unwrap_err().to_string();
    assert!(
        unknown.contains("no __typename for the Actor at data.like.author"),
        "{unknown}"
    );

    let node = operation("{ node(id: 1) { ... on Bot { name } } }");
    (env.update(|tx| tx.write(&node, json!({"node": {"id": "b1", "name": "Cy"}})))).unwrap();
    assert_eq!(env.read(&name).unwrap()["name"].as_str(), Some("Cy"));
}
