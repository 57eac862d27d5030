//! Pages of one list fit together.

use serde_json::{Value, json};
use tasuki::{DataId, Nodes, Paginated, Schema, Str, Watch, graphql};
use tasuki_testkit::{Mock, schema};

use super::{data, drafted, each, mock, operation_on};

graphql! {
    fragment Thread on Post @refetchable(queryName: "ThreadPage")
    @argumentDefinitions(first: {type: "Int", defaultValue: 10}, after: {type: "String"}) {
        comments(first: $first, after: $after) @connection(key: "Thread_comments") {
            totalCount
            edges { cursor node { id body } }
            pageInfo { hasNextPage }
        }
    }
}

fn comments(mock: &Mock, arguments: &str) -> Value {
    let text = format!(
        r#"{{ post(id: "p1") {{ comments({arguments}) {{
            totalCount nodes {{ id }} edges {{ cursor node {{ id }} }}
            pageInfo {{ startCursor endCursor hasNextPage hasPreviousPage }}
        }} }} }}"#
    );
    data(mock, &text)["post"]["comments"].take()
}

/// Loads every page, and gives how many it took with the data.
fn load_all<T: Paginated>(mock: &Mock, watch: &Watch<T>) -> (usize, T) {
    let mut pages = 1;
    while watch.state().has_next() {
        mock.run(watch.load_next(10)).unwrap();
        pages += 1;
        assert!(pages < 20, "the list has no end");
    }
    (pages, watch.state().data().unwrap().clone())
}

#[test]
fn every_window_is_a_part_of_one_list() {
    let mock = mock();
    let all = comments(&mock, "first: 100");
    let (ids, cursors) = (each(&all["nodes"], "/id"), each(&all["edges"], "/cursor"));
    for (arguments, rows) in [
        ("first: 4".into(), 0..4),
        (format!("first: 4, after: {}", cursors[3]), 4..8),
        (format!("first: 9, after: {}", cursors[20]), 21..25),
        ("last: 3".into(), 22..25),
        (format!("last: 3, before: {}", cursors[22]), 19..22),
        (format!("last: 9, before: {}", cursors[2]), 0..2),
        (
            format!("after: {}, before: {}", cursors[2], cursors[5]),
            3..5,
        ),
    ] {
        let page = comments(&mock, &arguments);
        assert_eq!(
            each(&page["nodes"], "/id"),
            ids[rows.clone()],
            "{arguments}"
        );
        assert_eq!(each(&page["edges"], "/node/id"), ids[rows.clone()]);
        assert_eq!(page["totalCount"], 25);
        let info = json!({
            "startCursor": cursors[rows.start], "endCursor": cursors[rows.end - 1],
            "hasPreviousPage": rows.start > 0, "hasNextPage": rows.end < 25,
        });
        assert_eq!(page["pageInfo"], info, "{arguments}");
    }
    let past = comments(&mock, &format!("first: 4, after: {}", cursors[24]));
    assert_eq!(
        (&past["edges"], &past["pageInfo"]["endCursor"]),
        (&json!([]), &Value::Null)
    );
}

#[test]
fn a_fragment_pages_to_the_end_of_its_connection() {
    let mock = Mock::builder(schema!())
        .length("Post.comments", 42)
        .build()
        .unwrap();
    let env = mock.environment().build();
    let thread = env.watch(mock.fragment(&env, Thread::on("x"), ()).unwrap());
    let (pages, post) = load_all(&mock, &thread);
    assert_eq!(
        (
            pages,
            post.comments.nodes().count(),
            post.comments.total_count
        ),
        (5, 42, 42)
    );
}

#[test]
fn drafted_rows_are_the_whole_list_unless_the_draft_says_there_are_more() {
    let edges = json!([{"node": {"body": "One"}}, {"cursor": "mine", "node": {"body": "Two"}}]);
    for (comments, total) in [
        (json!({"edges": edges}), 2),
        (json!({"edges": edges, "totalCount": 7}), 7),
        (
            json!({"edges": edges, "pageInfo": {"hasNextPage": true}}),
            27,
        ),
    ] {
        let mock = mock();
        let env = mock.environment().build();
        let post = mock.fragment(&env, Thread::on("p1"), json!({"comments": comments}));
        let thread = env.watch(post.unwrap());
        assert_eq!(thread.state().data().unwrap().comments.nodes().count(), 2);
        mock.run(thread.refetch()).unwrap();

        let (_, post) = load_all(&mock, &thread);
        let bodies = Vec::from_iter(post.comments.nodes().map(|comment| comment.body.clone()));
        assert_eq!(bodies[..2], [Str::from("One"), Str::from("Two")]);
        assert_eq!(
            (bodies.len(), post.comments.total_count as usize),
            (total, total)
        );
    }
}

#[test]
fn offsets_page_a_plain_list() {
    graphql! {
        fragment Directory on Query @refetchable(queryName: "DirectoryPage")
        @argumentDefinitions(offset: {type: "Int", defaultValue: 0}, limit: {type: "Int", defaultValue: 10}) {
            users(offset: $offset, limit: $limit) @paged(key: "Directory_users", offset: "offset", size: "limit") { id }
        }
    }
    let mock = mock();
    let env = mock.environment().build();
    let watch = env.watch(
        mock.fragment(&env, Directory::on(DataId::ROOT), ())
            .unwrap(),
    );
    let (pages, directory) = load_all(&mock, &watch);
    let ids = Vec::from_iter(directory.users.iter().map(|user| json!(&*user.id)));
    assert_eq!(
        (pages, &ids),
        (3, &each(&data(&mock, "{ users { id } }")["users"], "/id"))
    );
    assert_ne!(
        each(
            &data(&mock, "{ users(role: ADMIN) { id } }")["users"],
            "/id"
        ),
        ids
    );

    let draft = json!({"users": [{"name": "Ann"}]});
    let only = drafted(&mock, "{ users(limit: 10) { name } }", draft);
    assert_eq!(each(&only["users"], "/name"), ["Ann"]);
}

#[test]
fn page_numbers_count_from_one_or_from_zero() {
    graphql! {
        fragment FromOne on Query @refetchable(queryName: "FromOnePage")
        @argumentDefinitions(page: {type: "Int", defaultValue: 1}) {
            catalog(pagination: {page: $page, size: 6})
            @paged(key: "FromOne_catalog", page: "pagination.page", size: "pagination.size", hasMore: "hasMore") {
                total items { id }
            }
        }
        fragment FromZero on Query @refetchable(queryName: "FromZeroPage")
        @argumentDefinitions(page: {type: "Int", defaultValue: 0}) {
            catalog(pagination: {page: $page})
            @paged(key: "FromZero_catalog", page: "pagination.page", firstPage: 0, total: "total") {
                items { id }
            }
        }
    }
    let (one, zero) = (mock(), mock());
    let env = one.environment().build();
    let watch = env.watch(one.fragment(&env, FromOne::on(DataId::ROOT), ()).unwrap());
    let (pages, all) = load_all(&one, &watch);
    assert_eq!(
        (pages, all.catalog.items.len(), all.catalog.total),
        (5, 25, 25)
    );

    let env = zero.environment().build();
    let watch = env.watch(zero.fragment(&env, FromZero::on(DataId::ROOT), ()).unwrap());
    let (pages, all) = load_all(&zero, &watch);
    assert_eq!((pages, all.catalog.items.len()), (3, 25));
}

#[test]
fn an_object_that_is_looked_up_with_a_page_keeps_its_id() {
    let schema = Schema::parse(
        "type Query { thread(id: ID!, page: Int): Thread }
        type Thread { id: ID!  items: [Post!]!  total: Int! }
        type Post { id: ID! }",
    );
    let schema = schema.unwrap();
    let query = operation_on(
        &schema,
        r#"{ thread(id: "t1", page: 2) { id items { id } } }"#,
    );
    let response = Mock::new(&schema).response(query, Value::Null).unwrap();
    assert_eq!(response["data"]["thread"]["id"], "t1");
}
