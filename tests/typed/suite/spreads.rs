//! Fragments that are found by name, across modules and crates.

use serde_json::json;
use tasuki::{ErrorKind, Ref, graphql};
use tasuki_typed_tests::{Avatar, UserRow, avatar};

use crate::{holding, text};

mod post {
    tasuki::graphql! { fragment Likes on Likeable { likes } }
}

use post::Likes;

#[test]
fn a_spread_is_a_reference_that_its_fragment_reads() {
    graphql! { query Me { me { ...UserRow } } }
    let env = holding(
        Me,
        json!({"me": {"id": "u1", "name": "Ann", "avatar": null}}),
    );
    let row: Ref<UserRow> = env.read(Me).unwrap().me.unwrap().user_row;
    assert_eq!(row.id(), "u1");
    assert_eq!(
        env.read(&row).unwrap(),
        UserRow {
            name: Some("Ann".into()),
            avatar: None
        }
    );
    assert_eq!(
        env.read(UserRow::on("u1")).unwrap(),
        env.read(&row).unwrap()
    );
    assert_eq!(
        env.read(UserRow::on("u2")).unwrap_err().kind(),
        ErrorKind::Missing
    );
    env.update(|tx| tx.delete("u1")).unwrap();
    assert_eq!(env.read(&row).unwrap_err().kind(), ErrorKind::Null);
}

#[test]
fn a_spread_is_optional_only_where_it_may_not_apply() {
    graphql! {
        query Find($row: Boolean!) {
            search(text: "a") { ...Likes ... on Post { ...Likes } ... on User { ...UserRow @include(if: $row) } }
        }
    }
    let hits =
        json!([{"__typename": "Post", "id": "p1", "likes": 2}, {"__typename": "User", "id": "u1"}]);
    let query = Find { row: false };
    let hits = holding(&query, json!({"search": hits}))
        .read(&query)
        .unwrap()
        .search
        .unwrap();
    let [post, user] = [0, 1].map(|index| hits[index].clone().unwrap());
    let sure: &Ref<Likes> = &post.on.as_post().unwrap().likes;
    assert_eq!(post.likes.as_ref(), Some(sure));
    assert_eq!(user.likes, None);
    assert_eq!(user.on.as_user().unwrap().user_row, None);
}

#[test]
fn aliases_keep_two_spreads_of_one_fragment_apart() {
    graphql! {
        fragment Friends on User @argumentDefinitions(order: {type: "Order!"}) { selected }
        query Me { me { ...Friends @arguments(order: NEWEST) @alias(as: "new") ...Friends @arguments(order: OLDEST) @alias(as: "old") } }
    }
    let me = holding(Me, json!({"me": {"id": "u1"}}))
        .read(Me)
        .unwrap()
        .me
        .unwrap();
    assert_ne!(me.new, me.old);
}

#[test]
fn arguments_reach_a_fragment_of_another_crate() {
    graphql! { query Me($size: Int) { me { ...Avatar @arguments(size: $size) } } }
    let query = Me::new().size(64);
    let env = holding(
        &query,
        json!({"me": {"id": "u1", "avatar": {"url": "big"}}}),
    );
    let big = env
        .read(env.read(&query).unwrap().me.unwrap().avatar)
        .unwrap();
    assert_eq!(big.avatar.as_ref().unwrap().url.as_deref(), Some("big"));
    let placed = Avatar::on_with("u1", avatar::Arguments::new().size(64)).unwrap();
    assert_eq!(env.read(placed).unwrap(), big);
    assert_eq!(
        env.read(Avatar::on("u1")).unwrap_err().kind(),
        ErrorKind::Missing
    );
}

#[test]
fn literals_and_variables_of_every_sort_pass_the_checks() {
    graphql! {
        fragment Hits on Query @argumentDefinitions(
            filter: {type: "Filter"}, ids: {type: "[ID!]!"}, host: {type: "Address6"}, order: {type: "Order"}
        ) {
            search(text: $text, filter: $filter) { __typename }
            nodes(ids: $ids) { id }
            things(host: $host) { id }
            me { friends(order: $order) { id } }
        }
    }
    graphql! { fragment Page on Query { ...Hits @arguments(ids: [1, "b", $id], order: $order, host: {any: [1]}) } }
    graphql! { query A($text: String!, $id: ID!, $order: Order) { ...Page } }
    graphql! {
        query B($text: String = "a") { ...Hits @arguments(ids: 1, order: null, filter: {kinds: "x", near: {lat: 1}}) }
    }
    assert!(text(A::new("a", "c")).contains("$order"));
    assert!(text(B::new()).contains("lat"));
    let placed = Hits::on_with(tasuki::DataId::ROOT, hits::Arguments::new(vec![], "a")).unwrap();
    let env = holding(B::new(), json!({}));
    assert!(env.read(placed).unwrap_err().to_string().contains("search"));
}

#[test]
fn a_fragment_may_be_imported_under_another_name() {
    use UserRow as Row;
    graphql! { query Me { me { ...Row } } }
    assert!(text(Me).contains("...UserRow"));
    let env = holding(
        Me,
        json!({"me": {"id": "u1", "name": "Ann", "avatar": null}}),
    );
    assert_eq!(env.read(Me).unwrap().me.unwrap().row.id(), "u1");
}

#[test]
fn an_unmasked_spread_holds_the_fragments_data() {
    graphql! { query One { node(id: "1") { ...Likes @relay(mask: false) ... on Post { ...Likes @relay(mask: false) } } } }
    let node = |node| {
        holding(One, json!({"node": node}))
            .read(One)
            .unwrap()
            .node
            .unwrap()
    };
    let post = node(json!({"__typename": "Post", "id": "1", "likes": 2}));
    assert_eq!(post.likes, Some(Likes { likes: 2 }));
    assert_eq!(post.on.as_post().unwrap().likes, Likes { likes: 2 });
    assert_eq!(node(json!({"__typename": "User", "id": "1"})).likes, None);
}

#[test]
fn a_plural_fragment_reads_a_list_of_references() {
    graphql! {
        fragment Ages on User @relay(plural: true) { age }
        query Me { me { friends { ...Ages } } }
    }
    let env = holding(
        Me,
        json!({"me": {"id": "u1", "friends": [{"id": "u2", "age": 2}, {"id": "u3", "age": 3}]}}),
    );
    let friends = env.read(Me).unwrap().me.unwrap().friends.unwrap();
    let references: Vec<_> = friends
        .into_iter()
        .flatten()
        .map(|friend| friend.ages)
        .collect();
    assert_eq!(
        env.read(&references).unwrap(),
        [Ages { age: Some(2) }, Ages { age: Some(3) }]
    );
}

/// rustc checks the last fragment's variable, and must not do so once for each path to it.
#[test]
fn sixteen_million_paths_to_one_fragment_compile() {
    macro_rules! diamonds {
        ($last:ident) => {
            graphql! { fragment $last on User { avatar(size: $size) { url } } }
        };
        ($top:ident $side:ident $next:ident $($rest:ident)*) => {
            graphql! {
                fragment $top on User { ...$side ...$next }
                fragment $side on User { ...$next }
            }
            diamonds!($next $($rest)*);
        };
    }
    diamonds!(
        A1 B1 A2 B2 A3 B3 A4 B4 A5 B5 A6 B6 A7 B7 A8 B8 A9 B9 A10 B10 A11 B11 A12 B12 A13 B13 A14 B14
        A15 B15 A16 B16 A17 B17 A18 B18 A19 B19 A20 B20 A21 B21 A22 B22 A23 B23 A24 B24 Last
    );
    graphql! { query Wide($size: Int) { me { ...A1 } } }
    assert!(text(Wide::new()).contains("avatar(size: $size)"));
}
