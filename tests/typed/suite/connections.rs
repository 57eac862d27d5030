//! `Nodes`, and `@stream_connection`.

use serde_json::json;
use tasuki::{Nodes, graphql};

use crate::{read, text};

#[test]
fn nodes_leave_out_the_edges_and_the_nulls() {
    graphql! {
        query Thread {
            me { pinned {
                comments(first: 4) @stream_connection(key: "k", initial_count: 2) { edges { node { body } } }
                none: comments(last: 1) { rows: edges @catch { node @required(action: NONE) { likes } } }
            } }
        }
    }
    let edge =
        |id: &str| json!({"cursor": id, "node": {"id": id, "__typename": "Comment", "body": id}});
    let edges = json!([edge("a"), null, {"cursor": "b", "node": null}, edge("c")]);
    let comments = json!({"edges": edges, "pageInfo": {"endCursor": "c", "hasNextPage": false}});
    let data =
        json!({"me": {"id": "u1", "pinned": {"id": "p1", "comments": comments, "none": null}}});
    let post = read(Thread, data).me.unwrap().pinned.unwrap();

    let bodies = post
        .comments
        .nodes()
        .rev()
        .map(|comment| comment.body.as_deref());
    assert_eq!(Vec::from_iter(bodies), [Some("c"), Some("a")]);
    assert_eq!(post.none.nodes().next().map(|comment| comment.likes), None);
    assert!(text(Thread).contains("edges @stream(initialCount: 2)"));
}

#[test]
fn a_fragment_with_nodes_has_it_too_and_a_method_of_the_users_comes_first() {
    graphql! {
        fragment Shelved on Shelf { nodes { fooBar } }
        query Wall { shelf { ...Shelved @relay(mask: false) } }
    }
    impl Shelved {
        fn nodes(&self) -> &'static str {
            "the user's"
        }
    }
    let shelf = read(
        Wall,
        json!({"shelf": {"nodes": [{"id": "t", "fooBar": 7}]}}),
    )
    .shelf
    .shelved;
    assert_eq!(
        Vec::from_iter(Nodes::nodes(&shelf).map(|thing| thing.foo_bar)),
        [Some(7)]
    );
    assert_eq!(shelf.nodes(), "the user's");
}

graphql! {
    fragment Seats on Query @refetchable(queryName: "MoreSeats")
    @argumentDefinitions(skip: {type: "Int"}, take: {type: "Int", defaultValue: 1}) {
        seats(skip: $skip, take: $take) @paged(key: "Seats", offset: "skip", size: "take") { row num }
    }
    query Hall { ...Seats }
}

#[test]
fn a_list_with_offsets_is_paged_like_a_connection() {
    let server = tasuki::network::from_fn(|request| async move {
        let skip = request
            .variables()
            .get("skip")
            .and_then(|skip| skip.as_i64());
        let seats = json!([{"row": 1, "num": skip.unwrap_or(0)}]);
        Ok(json!({"data": {"seats": seats}}).into())
    });
    let env = tasuki::Environment::builder().network(server).build();
    let hall = futures_executor::block_on(env.fetch(Hall)).unwrap();
    let seats = env.watch(&hall.seats);
    futures_executor::block_on(seats.load_next(5)).unwrap();
    let state = seats.state();
    let numbers: Vec<_> = state
        .data()
        .unwrap()
        .seats
        .iter()
        .map(|seat| seat.num)
        .collect();
    assert_eq!((numbers, state.has_next()), (vec![0, 1], false));
}

#[test]
fn a_connection_that_selects_nodes_gives_those() {
    graphql! { query Crates { crates(first: 1) @connection(key: "Crates") { nodes { fooBar } } } }
    let node = json!({"id": "t1", "__typename": "Thing", "fooBar": 7});
    let crates = json!({"nodes": [node], "edges": [{"node": node}]});
    let data = read(Crates, json!({"crates": crates}));
    assert_eq!(
        Vec::from_iter(data.crates.nodes().map(|node| node.foo_bar)),
        [Some(7)]
    );
}
