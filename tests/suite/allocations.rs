//! What an application's path allocates, for each record and each row.

use allocation_counter::measure;
use serde_json::{Value, json};
use tasuki::{Environment, ToOperation, graphql};

use crate::support::{manual, response, rows, set};

graphql! {
    query Friends { me { friends { ...Friend } } }
    fragment Friend on User { name age avatar { url } }
    query Whole { me { friends { name age avatar { url } } } }
    query Feed($after: String) { node(id: "p") { ... on Post {
        comments(first: 20, after: $after) @connection(key: "Feed_comments") { edges { node { body } } }
    } } }
}

const ROWS: usize = 2000;

/// A row is two records.
fn per_row(work: impl FnOnce()) -> f64 {
    measure(work).count_total as f64 / ROWS as f64
}

fn filled() -> Environment {
    let env = manual();
    env.commit(Friends, rows(ROWS)).unwrap();
    env
}

#[test]
fn small_records_are_written_in_blocks() {
    let (env, body) = (manual(), rows(ROWS).to_string());
    let first = per_row(|| drop(env.commit(Friends, &body).unwrap()));
    let again = per_row(|| drop(env.commit(Friends, &body).unwrap()));
    assert!(first < 0.25 && again < 0.05, "{first}, {again}");
}

#[test]
fn a_typed_read_allocates_nothing_for_an_object_and_a_snapshot_once() {
    let env = filled();
    let typed = per_row(|| drop(env.read(Whole).unwrap()));
    let query = Whole.to_operation().unwrap().untyped();
    let untyped = per_row(|| drop(env.read(&query).unwrap()));
    assert!(typed < 0.1 && untyped < 2.1, "{typed}, {untyped}");
}

#[test]
fn a_row_is_mounted_and_updated_in_a_few_allocations() {
    let env = filled();
    let friends = env.read(Friends).unwrap().me.unwrap().friends.unwrap();
    let mut guards = Vec::with_capacity(ROWS);
    let watch = |row: &friends::Friends| env.watch(&row.friend).subscribe(|_| ());
    let mount = per_row(|| guards.extend(friends.iter().flatten().map(watch)));
    assert!(mount < 3.1, "{mount}");

    let older = rows(ROWS).to_string().replace(r#""age":0"#, r#""age":1"#);
    let update = per_row(|| drop(env.commit(Friends, &older).unwrap()));
    assert!(update < 1.1, "{update}");
}

#[test]
fn a_page_and_a_changed_row_cost_their_own_size() {
    let page = |from: usize, count: usize| {
        let node = |n| json!({"__typename": "Comment", "id": format!("c{n}"), "body": "Hello"});
        let edges = (from..from + count).map(|n| json!({"cursor": n.to_string(), "node": node(n)}));
        let info = json!({"endCursor": (from + count - 1).to_string(), "hasNextPage": true});
        let comments = json!({"edges": edges.collect::<Value>(), "pageInfo": info});
        response(json!({"node": {"__typename": "Post", "id": "p", "comments": comments}}))
            .to_string()
    };
    let [short, long] = [640, 6400].map(|held| {
        let env = manual();
        env.commit(Feed::new(), page(0, held)).unwrap();
        let _watch = env.watch(Feed::new());
        let (next, body) = (Feed::new().after((held - 1).to_string()), page(held, 20));
        let added = measure(|| drop(env.commit(next, body).unwrap()));
        (
            added.count_total,
            measure(|| set(&env, "c5", "body", "Bye")).bytes_total,
        )
    });
    assert!(long.0 < short.0 + 50, "{short:?}, {long:?}");
    assert!(
        long.1 < 6400 * 8,
        "less than a pointer for each row: {long:?}"
    );
}

#[test]
fn a_string_that_outlives_its_response_keeps_one_small_block() {
    drop(filled().read(Friend::on("u7")));
    let mut name = None;
    let kept = measure(|| name = filled().read(Friend::on("u7")).unwrap().name);
    assert_eq!(name.as_deref(), Some("User 7"));
    assert!(kept.bytes_current < 4096, "{kept:?}");
}
