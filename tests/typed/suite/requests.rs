//! Typed fetches, mutations, pages, refetches and deferred parts.

use std::sync::mpsc;

use futures_channel::mpsc::{UnboundedSender, unbounded};
use futures_executor::{block_on, block_on_stream};
use serde_json::{Value, json};
use tasuki::network::{self, NetworkError, Response};
use tasuki::{Deferred, Environment, graphql};
use tasuki_typed_tests::UserRow;

/// The server's end of one request.
struct Exchange {
    variables: Value,
    responses: UnboundedSender<Result<Response, NetworkError>>,
}

impl Exchange {
    fn send(&self, response: Value) {
        self.responses.unbounded_send(Ok(response.into())).unwrap();
    }

    fn answer(self, data: Value) -> Value {
        self.send(json!({ "data": data }));
        self.variables
    }
}

fn connected() -> (Environment, mpsc::Receiver<Exchange>) {
    let (sender, server) = mpsc::channel();
    let network = network::from_stream_fn(move |request| {
        let (responses, stream) = unbounded();
        let variables = request.variables().clone().into();
        sender
            .send(Exchange {
                variables,
                responses,
            })
            .unwrap();
        stream
    });
    (Environment::builder().network(network).build(), server)
}

fn ann() -> Value {
    json!({"id": "u1", "name": "Ann", "avatar": null})
}

graphql! { query Profile($id: ID!) { user(id: $id) { ...UserRow } } }

#[test]
fn a_fetch_gives_typed_data() {
    let (env, server) = connected();
    let reply = env.fetch(Profile { id: "u1".into() });
    assert_eq!(
        server.recv().unwrap().answer(json!({"user": ann()})),
        json!({"id": "u1"})
    );
    let profile = block_on(reply).unwrap();
    let row = env.read(&profile.user.as_ref().unwrap().user_row).unwrap();
    assert_eq!(row.name.as_deref(), Some("Ann"));
}

#[test]
fn a_typed_guess_shows_until_the_server_answers() {
    graphql! { mutation Rename($input: RenameInput!) { rename(input: $input) { user { ...UserRow } } } }
    let (env, server) = connected();
    env.commit(Profile::new("u1"), json!({"data": {"user": ann()}}))
        .unwrap();
    let name = || env.read(UserRow::on("u1")).unwrap().name.unwrap();

    let guess =
        Rename::draft().rename(|r| r.user(|user| user.id("u1").user_row(|row| row.name("Bo"))));
    let reply = env
        .mutate(Rename::new(rename::RenameInput::new("u1", "Bo")))
        .optimistic(guess)
        .send();
    let request = server.recv().unwrap();
    assert_eq!(name(), "Bo");
    let sent =
        request.answer(json!({"rename": {"user": {"id": "u1", "name": "Bob", "avatar": null}}}));
    assert_eq!(sent, json!({"input": {"id": "u1", "name": "Bo"}}));
    assert!(block_on(reply).unwrap().rename.is_some());
    assert_eq!(name(), "Bob");
}

#[test]
fn a_subscription_gives_typed_events() {
    graphql! { subscription Changes { userChanged(id: "u1") { age } } }
    let (env, server) = connected();
    let mut events = block_on_stream(env.listen(Changes).stream());
    server
        .recv()
        .unwrap()
        .answer(json!({"userChanged": {"id": "u1", "age": 4}}));
    assert_eq!(
        events.next().unwrap().unwrap().user_changed,
        Some(changes::UserChanged { age: Some(4) })
    );
}

graphql! {
    fragment Thread on Post @refetchable(queryName: "ThreadQuery")
    @argumentDefinitions(count: {type: "Int!", defaultValue: 1}, after: {type: "String"}) {
        comments(first: $count, after: $after, order: $order) @connection(key: "Thread_comments") {
            edges { node { likes } }
        }
    }
}

fn page(number: i32) -> Value {
    let node = json!({"__typename": "Comment", "id": format!("c{number}"), "likes": number});
    let cursor = number.to_string();
    let comments = json!({"edges": [{"cursor": cursor, "node": node}], "pageInfo": {"endCursor": cursor, "hasNextPage": true}});
    json!({"node": {"__typename": "Post", "id": "p1", "comments": comments}})
}

#[test]
fn a_fragment_pages_and_refetches() {
    graphql! { query One($order: Order) { node(id: "p1") { ...Thread } } }
    let (env, server) = connected();
    env.commit(One::new(), json!({"data": page(1)})).unwrap();
    let watch = env.watch(env.read(One::new()).unwrap().node.unwrap().thread.unwrap());
    let likes = || -> Vec<_> {
        let edges = watch
            .state()
            .data()
            .unwrap()
            .comments
            .clone()
            .unwrap()
            .edges
            .unwrap();
        edges
            .into_iter()
            .filter_map(|edge| Some(edge?.node?.likes))
            .collect()
    };

    let reply = watch.load_next(5);
    assert_eq!(
        server.recv().unwrap().answer(page(2)),
        json!({"id": "p1", "count": 5, "after": "1"})
    );
    block_on(reply).unwrap();
    assert_eq!(likes(), [1, 2]);

    let reply = watch.refetch_with(thread::Overrides::new().order(thread::Order::Oldest));
    assert_eq!(
        server.recv().unwrap().answer(page(9)),
        json!({"id": "p1", "count": 1, "order": "OLDEST"})
    );
    block_on(reply).unwrap();
    assert_eq!(likes(), [9]);
}

#[test]
fn deferred_parts_are_pending_until_they_arrive() {
    graphql! { query Me { me { id ...UserRow @defer(label: "row") ... @defer(label: "age") { age } } } }
    let (env, server) = connected();
    let watch = env.watch(Me);
    let request = server.recv().unwrap();
    request.send(json!({"data": {"me": {"id": "u1"}}, "hasNext": true}));
    let first = block_on(watch.ready()).unwrap().me.unwrap();
    assert_eq!(
        (first.user_row, first.age),
        (Deferred::Pending, Deferred::Pending)
    );

    let parts = json!([{"path": ["me"], "label": "row", "data": ann()}, {"path": ["me"], "label": "age", "data": {"age": null}}]);
    let changes = block_on_stream(watch.changes());
    request.send(json!({"incremental": parts, "hasNext": false}));
    let mut values = changes.filter_map(|state| state.data()?.me.clone());
    let last = values.find(|me| !me.age.is_pending()).unwrap();
    assert_eq!(last.age, Deferred::Ready(None));
    assert_eq!(last.user_row.ready().unwrap().id(), "u1");
}
