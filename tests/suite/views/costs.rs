//! What lists and watches cost, counted in allocations and reads.

use std::ops::Range;

use allocation_counter::{AllocationInfo, measure};
use serde_json::{Value, json};
use tasuki::{FetchPolicy, Ref};

use super::app::App;
use crate::support::{response, rows};

const LIST: &str = "client:p:__Post_comments_connection";

const THREAD: &str = r#"
    query Thread { node(id: "p") { ... on Post {
        comments(first: 9) @connection(key: "Post_comments") { edges { node { id } } }
    } } }
    mutation Add($lists: [ID!]!) { addComments @appendEdge(connections: $lists) { cursor node { id } } }
    mutation Remove($lists: [ID!]!) { removeComments { ids @deleteEdge(connections: $lists) } }"#;

fn edges(range: Range<usize>) -> Value {
    let node = |n| json!({"__typename": "Comment", "id": format!("c{n}")});
    range
        .map(|n| json!({"cursor": format!("at{n}"), "node": node(n)}))
        .collect()
}

fn commit_edit(app: &App, name: &str, data: Value) -> AllocationInfo {
    let mutation = app.operation_with(name, json!({"lists": [LIST]}));
    let body = response(data).to_string();
    measure(|| drop(app.env.commit(mutation, body).unwrap()))
}

fn every_tenth(held: usize) -> Vec<String> {
    (0..held).step_by(10).map(|n| format!("c{n}")).collect()
}

/// Has `edit` change a tenth of a short list and of a long one, to end with so many `tenths` of it.
/// With m × n in place of m + n, four times the rows would cost sixteen times as much.
fn assert_linear(tenths: usize, edit: impl Fn(&App, usize) -> AllocationInfo) {
    let [short, long] = [2_500, 10_000].map(|held| {
        let app = App::with_options(THREAD, |builder| builder.automatic_collection(false));
        let info = json!({"endCursor": "end", "hasNextPage": false});
        let comments = json!({"edges": edges(0..held), "pageInfo": info});
        app.commit(
            "Thread",
            json!({"node": {"__typename": "Post", "id": "p", "comments": comments}}),
        );
        // A query in flight makes the store remember each edit.
        let _in_flight = app.env.begin(app.operation("Thread")).unwrap();
        let cost = edit(&app, held);
        let left = app.read("Thread")["node"]["comments"]["edges"].take();
        assert_eq!(left.as_array().unwrap().len(), held / 10 * tenths);
        cost
    });
    assert!(
        long.bytes_total < short.bytes_total * 6,
        "{short:?}, {long:?}"
    );
    assert!(
        long.count_total < short.count_total * 6,
        "{short:?}, {long:?}"
    );
    assert!(long.bytes_max < 8 << 20, "{long:?}");
}

#[test]
fn removing_many_edges_by_a_directive_is_linear() {
    assert_linear(9, |app, held| {
        commit_edit(
            app,
            "Remove",
            json!({"removeComments": {"ids": every_tenth(held)}}),
        )
    });
}

#[test]
fn adding_many_edges_by_a_directive_is_linear() {
    assert_linear(11, |app, held| {
        commit_edit(
            app,
            "Add",
            json!({"addComments": edges(held..held + held / 10)}),
        )
    });
}

#[test]
fn removing_many_edges_in_an_updater_is_linear() {
    assert_linear(9, |app, held| {
        let ids = every_tenth(held);
        measure(|| {
            let removed = app.env.update(|tx| {
                ids.iter()
                    .try_for_each(|id| tx.delete_edge(LIST, id).map(drop))
            });
            removed.unwrap();
        })
    });
}

#[test]
fn adding_many_nodes_in_an_updater_that_also_reads_is_linear() {
    assert_linear(11, |app, held| {
        measure(|| {
            let added = app.env.update(|tx| {
                for original in every_tenth(held) {
                    let copy = format!("{original}-copy");
                    tx.create(&copy, "Comment")?;
                    tx.set(&copy, "body", tx.get(&original, "id").unwrap())?;
                    tx.prepend_node(LIST, &copy, "CommentEdge")?;
                }
                Ok(())
            });
            added.unwrap();
        })
    });
}

fn references(app: &App) -> Vec<Ref> {
    let list = app.env.read(app.operation("Rows")).unwrap();
    let rows = list["me"]["friends"].as_list().unwrap().iter();
    rows.map(|row| row.fragment("Row").unwrap()).collect()
}

#[test]
fn a_fragments_watch_with_no_gap_costs_about_what_a_subscription_does() {
    fn cost<T>(mount: impl Fn(&App, &Ref) -> T) -> AllocationInfo {
        let app =
            App::new("query Rows { me { friends { ...Row } } } fragment Row on User { name age }");
        app.env.commit(app.operation("Rows"), rows(1000)).unwrap();
        let (rows, mut mounted) = (references(&app), Vec::with_capacity(1000));
        measure(|| mounted.extend(rows.iter().map(|row| mount(&app, row))))
    }
    let subscribed = cost(|app, row| app.env.subscribe(row, |_| ()).unwrap());
    let watched = cost(|app, row| app.env.watch(row));
    assert!(
        watched.count_total <= subscribed.count_total * 2,
        "{watched:?}, {subscribed:?}"
    );
    assert!(
        watched.bytes_current <= subscribed.bytes_current * 2,
        "{watched:?}, {subscribed:?}"
    );
}

#[test]
fn rows_that_go_stale_together_cost_in_proportion_to_their_number() {
    for policy in [FetchPolicy::StoreOnly, FetchPolicy::StoreOrNetwork] {
        let [few, many] = [250, 2000].map(|count| {
            let app = App::new("query Rows { me { friends { ...Row } } } fragment Row on User { bestFriend { name } }");
            let row = |n| json!({"id": format!("u{n}"), "bestFriend": {"id": "b", "name": "B"}});
            app.commit("Rows", json!({"me": {"id": "me", "friends": (0..count).map(row).collect::<Value>()}}));
            let _page = app.env.watch_with(app.operation("Rows"), policy);
            let rows = Vec::from_iter(references(&app).iter().map(|row| app.env.watch(row)));
            let before = app.env.stats().unwrap().objects_read;
            let heap = measure(|| app.invalidate("b"));
            assert!(rows.iter().all(|row| row.state().is_stale()));
            [heap.count_total, heap.bytes_total, app.env.stats().unwrap().objects_read - before]
        });
        let is_linear = few.iter().zip(many).all(|(few, many)| many <= few * 12);
        assert!(is_linear, "{policy:?}: {few:?}, {many:?}");
    }
}
