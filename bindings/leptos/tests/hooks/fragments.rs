use leptos::prelude::*;
use serde_json::{Value, json};
use tasuki_leptos::tasuki::ErrorKind;
use tasuki_leptos::{FragmentSignal, graphql, use_fragment, use_pagination, use_query};

use crate::support::{App, Draws, Name, Profile, name_of, user};

fn some(name: &str) -> Option<String> {
    Some(name.to_owned())
}

#[test]
fn a_change_to_one_of_1000_rows_redraws_that_row_alone() {
    graphql! { query Friends { me { friends { ...Name } } } }
    let app = App::new();
    let query = use_query(Friends);
    let friends = Vec::from_iter((0..1000).map(|n| json!({"id": format!("u{n}"), "name": "Ann"})));
    app.answer("Friends", json!({"me": {"id": "me", "friends": friends}}));
    let list = Draws::of(move || query.get().unwrap().unwrap().me.unwrap().friends.unwrap());
    let mount = |row: FragmentSignal<Name>| Draws::of(move || row.map(name_of));
    let rows = Vec::from_iter(
        list.take()[0]
            .iter()
            .flatten()
            .map(|friend| mount(use_fragment(friend.name.clone()))),
    );
    let redrawn = || {
        Vec::from_iter(
            rows.iter()
                .map(Draws::take)
                .enumerate()
                .filter(|(_, draws)| !draws.is_empty()),
        )
    };
    assert_eq!(redrawn().len(), 1000);

    app.put("u500", "Bo", 1);
    assert_eq!(redrawn(), [(500, vec![some("Bo")])]);
    app.put("u500", "Bo", 2);
    assert_eq!(redrawn(), []);
    assert!(list.take().is_empty());

    assert_eq!(app.env.stats().unwrap().subscribers, 1001);
    app.unmount();
}

#[test]
fn it_follows_its_reference_and_lets_the_old_one_go() {
    let app = App::new();
    let _held = ["u1", "u2"].map(|id| app.env.retain(Profile::new(id)).unwrap());
    app.put("u1", "Ann", 1);
    app.put("u2", "Bo", 2);
    let reference = RwSignal::new(Name::on("u1"));
    let user = use_fragment(reference);
    let draws = Draws::of(move || user.map(name_of));

    reference.set(Name::on("u1"));
    assert_eq!(draws.take(), [some("Ann")]);
    reference.set(Name::on("u2"));
    assert_eq!(draws.take(), [some("Bo")]);
    app.put("u1", "Cy", 1);
    app.put("u2", "Di", 2);
    assert_eq!(draws.take(), [some("Di")]);
    assert_eq!(app.env.stats().unwrap().subscribers, 1);
}

#[test]
fn a_deleted_record_reads_as_none_and_drops_out_of_a_plural_fragment() {
    let app = App::new();
    app.put("u1", "Ann", 1);
    let one = use_fragment(Name::on("u1"));
    app.put("u2", "Bo", 2);
    let both = use_fragment(|| vec![Name::on("u1"), Name::on("u2")]);
    let draws = Draws::of(move || (one.map(name_of), both.map(Vec::len)));

    app.env.update(|tx| tx.delete("u1")).unwrap();
    assert_eq!(draws.take(), [(some("Ann"), Some(2)), (None, Some(1))]);
    assert_eq!(one.result().unwrap().unwrap_err().kind(), ErrorKind::Null);
    app.unmount();
    assert_eq!((one.get(), one.is_loading()), (None, false));
}

#[test]
fn data_that_goes_missing_stays_on_screen_until_it_is_fetched_again() {
    graphql! {
        fragment Best on User { bestFriend { name } }
        query Me { me { ...Best } }
        query Moved { me { bestFriend { id } } }
    }
    let me = |friend: Value| json!({"me": {"id": "me", "bestFriend": friend}});
    let app = App::new();
    app.env
        .commit(Me, json!({"data": me(json!({"id": "u1", "name": "Ann"}))}))
        .unwrap();
    let best = use_fragment(app.env.read(Me).unwrap().me.unwrap().best);
    let draws = Draws::of(move || best.get()?.best_friend?.name.map(String::from));

    app.env
        .commit(Moved, json!({"data": me(json!({"id": "u2"}))}))
        .unwrap();
    assert_eq!((draws.take(), best.is_stale()), (vec![some("Ann")], true));
    app.answer("Me", me(json!({"id": "u2", "name": "Bo"})));
    assert_eq!((draws.take(), best.is_stale()), (vec![some("Bo")], false));
    app.unmount();
}

#[test]
fn a_record_that_was_never_there_reads_as_none_until_it_comes() {
    let app = App::new();
    let row = use_fragment(Name::on("u1"));
    let draws = Draws::of(move || row.map(name_of));
    assert_eq!(row.error().unwrap().kind(), ErrorKind::Missing);
    app.env
        .commit(Profile::new("u1"), json!({"data": user("u1", "Ann", 1)}))
        .unwrap();
    assert_eq!(draws.take(), [None, some("Ann")]);
}

graphql! {
    fragment Thread on Post @refetchable(queryName: "ThreadPage")
    @argumentDefinitions(count: {type: "Int!", defaultValue: 1}, after: {type: "String"}, order: {type: "Order"}) {
        comments(first: $count, after: $after, order: $order) @connection(key: "Thread_comments") {
            edges { node { likes } }
        }
    }
    query Post { node(id: "p1") { ...Thread } }
}

fn page(number: i32, has_next: bool) -> Value {
    let node = json!({"__typename": "Comment", "id": format!("c{number}"), "likes": number});
    let cursor = number.to_string();
    let info = json!({"endCursor": cursor, "hasNextPage": has_next});
    let comments = json!({"edges": [{"cursor": cursor, "node": node}], "pageInfo": info});
    json!({"node": {"__typename": "Post", "id": "p1", "comments": comments}})
}

#[test]
fn loading_a_page_redraws_the_button_and_only_its_arrival_the_list() {
    let app = App::new();
    app.env
        .commit(Post, json!({"data": page(1, true)}))
        .unwrap();
    let thread = use_pagination(app.env.read(Post).unwrap().node.unwrap().thread.unwrap());
    let button = Draws::of(move || {
        (
            thread.has_next(),
            thread.is_loading_next(),
            thread.error().is_some(),
        )
    });
    let list = Draws::of(move || {
        let edges = thread.get().unwrap().comments.unwrap().edges.unwrap();
        Vec::from_iter(edges.into_iter().filter_map(|edge| Some(edge?.node?.likes)))
    });

    thread.load_next(5);
    app.refuse("ThreadPage");
    assert_eq!(
        button.take(),
        [
            (true, false, false),
            (true, true, false),
            (true, false, true)
        ]
    );
    thread.load_next(5);
    thread.load_next(5);
    assert_eq!(
        app.answer("ThreadPage", page(2, false)),
        json!({"id": "p1", "count": 5, "after": "1"})
    );
    assert_eq!(button.take().last(), Some(&(false, false, false)));
    assert_eq!(
        (list.take(), app.requests()),
        (vec![vec![1], vec![1, 2]], 2)
    );

    thread.refetch_with(thread::Overrides::new().order(thread::Order::Oldest));
    app.answer("ThreadPage", page(9, false));
    assert_eq!(list.take(), [[9]]);
    app.unmount();
}
