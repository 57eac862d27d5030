//! Drafts, and edits through fragments.

use serde_json::{json, to_value};
use tasuki::{ErrorKind, Maybe, graphql};
use tasuki_typed_tests::UserRow;

use crate::holding;

graphql! { fragment Widths on User { avatar { width } friends { age } } }
graphql! {
    query Home {
        me { score nicknames friends { name } bestFriend { name } ...UserRow ...Widths }
        search(text: "a") { ...UserRow ... on Post { likes } }
        board { rows { mark } }
        seat { taken }
    }
}

#[test]
fn a_draft_is_the_json_that_a_server_would_send() {
    let draft = Home::draft()
        .me(|me| {
            me.id("u1")
                .score(Maybe::Absent)
                .nicknames(vec![Some("A".into()), None])
                .best_friend(|friend| friend.null())
                .friends(|list| list.items(["u2", "u3"], |friend, id| friend.id(id)))
                .user_row(|row| row.name(None).avatar(|avatar| avatar.url("a")))
                .widths(|user| {
                    user.avatar(|avatar| avatar.width(8))
                        .friends(|list| list.item(|f| f.age(2)).item(|f| f))
                })
        })
        .search(|hits| {
            hits.item(|hit| hit.id("p1").on_post(|post| post.likes(1)))
                .item(|hit| hit.id("u1").user_row(|row| row))
                .item(|hit| hit.typename("Ad"))
        })
        .board(|board| {
            board.rows(|rows| {
                rows.item(|row| row.null())
                    .item(|row| row.item(|cell| cell.mark("x")))
            })
        })
        .seat(|seat| seat.row(1).num(2));
    let expected = json!({
        "me": {"__typename": "User", "id": "u1", "nicknames": ["A", null], "bestFriend": null, "name": null,
            "avatar": {"url": "a", "width": 8}, "friends": [{"id": "u2", "age": 2}, {"id": "u3"}]},
        "search": [{"__typename": "Post", "id": "p1", "likes": 1}, {"__typename": "User", "id": "u1"}, {"__typename": "Ad"}],
        "board": {"rows": [null, [{"mark": "x"}]]},
        "seat": {"row": 1, "num": 2},
    });
    assert_eq!(to_value(draft).unwrap(), expected);
}

#[test]
fn an_updater_reads_and_writes_a_fragment() {
    graphql! {
        fragment Likes on Likeable { likes liked }
        query One { node(id: "p1") { ...Likes } }
    }
    let env = holding(
        One,
        json!({"node": {"__typename": "Post", "id": "p1", "likes": 1, "liked": false}}),
    );
    let post = Likes::on("p1");
    env.update(|tx| {
        let likes = tx.read(&post)?.likes;
        tx.write(&post, Likes::draft().likes(likes + 1))
    })
    .unwrap();
    assert_eq!(
        env.read(&post).unwrap(),
        Likes {
            likes: 2,
            liked: false
        }
    );
}

#[test]
fn a_draft_that_is_no_json_changes_nothing() {
    let env = holding(Home, json!({"me": {"id": "u1", "score": 1}}));
    let before = env.records().unwrap();
    let draft = Home::draft().me(|me| {
        me.id("u1")
            .score(f64::INFINITY)
            .user_row(|row| row.name("Ann"))
    });
    assert_eq!(
        env.update(|tx| tx.write(Home, draft)).unwrap_err().kind(),
        ErrorKind::Update
    );
    assert_eq!(env.records().unwrap(), before);
}

#[test]
fn data_is_changed_and_written_back() {
    graphql! {
        #[derive(ToDraft)]
        fragment Wide on User { avatar { width } }
        #[derive(ToDraft)]
        query Card {
            me { __id id nicknames profile avatar { url } ...Wide @relay(mask: false) ...UserRow friends { id age } }
            search(text: "") { ... on Node { id } ... on Tag { id } ... on Post { likes } }
        }
    }
    let friend = |id: &str| json!({"id": id, "age": 1});
    let me = json!({"id": "u1", "name": "Ann", "nicknames": ["A", null], "profile": {"a": 1},
        "avatar": {"url": "a", "width": 8}, "friends": [friend("u2"), null, friend("u3")]});
    let search =
        json!([{"__typename": "Post", "id": "p1", "likes": 1}, {"__typename": "Bot", "id": "b1"}]);
    let env = holding(Card, json!({"me": me, "search": search}));
    let (before, mut data) = (env.records().unwrap(), env.read(Card).unwrap());
    env.update(|tx| tx.write(Card, data.to_draft())).unwrap();
    assert_eq!(env.records().unwrap(), before);

    let me = data.me.as_mut().unwrap();
    me.friends = me
        .friends
        .as_ref()
        .map(|all| all.iter().rev().cloned().collect());
    me.wide.avatar.as_mut().unwrap().width = Some(9);
    me.nicknames = None;
    env.update(|tx| tx.write(Card, data.to_draft())).unwrap();
    assert_eq!(env.read(Card).unwrap(), data);
    assert_eq!(env.read(UserRow::on("u1")).unwrap().name.unwrap(), "Ann");
}

#[test]
fn what_a_read_could_not_see_is_not_written_back() {
    graphql! {
        #[derive(ToDraft)]
        fragment Gaps on User {
            address { city @required(action: NONE) }
            name @include(if: false)
            score @catch(to: NULL)
            ... @defer { nicknames }
            age
        }
        query Whole { me { ...Gaps } }
    }
    let env = holding(
        Whole,
        json!({"me": {"id": "u1", "address": {"city": null}, "score": null, "age": 1}}),
    );
    let draft = env.read(Gaps::on("u1")).unwrap().to_draft().age(2);
    assert_eq!(to_value(draft).unwrap(), json!({"age": 2}));
}

#[test]
fn the_draft_of_data_joins_what_its_object_has_been_given() {
    graphql! {
        #[derive(ToDraft)]
        fragment Age on User { age }
        query Aged { me { ...Age } }
    }
    let age = Age { age: Some(3) };
    let draft = Aged::draft().me(|me| me.id("u1").age(|_| age.to_draft()));
    let me = json!({"__typename": "User", "id": "u1", "age": 3});
    assert_eq!(to_value(draft).unwrap(), json!({"me": me}));
}
