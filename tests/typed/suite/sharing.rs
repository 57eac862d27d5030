//! A typed update rebuilds only what changed.

use std::sync::mpsc;

use serde_json::{Value, json};
use tasuki::{List, graphql};

use crate::holding;

graphql! { query Things { things { fooBar parts { on } owner { profile } } } }

fn things(numbers: impl IntoIterator<Item = i32>) -> Value {
    let owner = json!({"id": "u1", "profile": {"big": true}});
    let thing = |n| json!({"id": format!("t{n}"), "fooBar": n, "parts": [{"id": "p", "on": true}], "owner": owner});
    json!({"things": numbers.into_iter().map(thing).collect::<Vec<_>>()})
}

fn rebuilt(before: &List<things::Things>, after: &List<things::Things>) -> Vec<i32> {
    let is_new = |thing: &&things::Things| !before.iter().any(|old| std::ptr::eq(old, *thing));
    after
        .iter()
        .filter(is_new)
        .filter_map(|thing| thing.foo_bar)
        .collect()
}

#[test]
fn one_changed_item_is_rebuilt_around_its_unchanged_parts() {
    let env = holding(Things, things(0..100));
    let (sender, told) = mpsc::channel();
    let _guard = env
        .subscribe(Things, move |data| {
            sender.send(data.things.clone()).unwrap()
        })
        .unwrap();
    let before = env.read(Things).unwrap().things;
    assert!(before.ptr_eq(&env.read(Things).unwrap().things));

    env.update(|tx| tx.set("t40", "fooBar", -1)).unwrap();
    let after = told.try_recv().unwrap();
    assert_eq!(rebuilt(&before, &after), [-1]);
    assert!(after[40].parts.ptr_eq(&before[40].parts));
    let profile = |list: &List<things::Things>| list[40].owner.profile.clone().unwrap();
    assert!(std::sync::Arc::ptr_eq(&profile(&after), &profile(&before)));
}

#[test]
fn items_that_move_are_kept() {
    let env = holding(Things, things(0..6));
    let _guard = env.subscribe(Things, |_| {}).unwrap();
    let mut before = env.read(Things).unwrap().things;
    let steps: [(&[i32], &[i32]); 3] = [
        (&[9, 0, 1, 2, 3, 4, 5], &[9]),
        (&[5, 3, 8, 1, 9, 2], &[8]),
        (&[3, 1], &[]),
    ];
    for (order, new) in steps {
        env.commit(Things, json!({"data": things(order.iter().copied())}))
            .unwrap();
        let after = env.read(Things).unwrap().things;
        assert!(
            after
                .iter()
                .filter_map(|thing| thing.foo_bar)
                .eq(order.iter().copied())
        );
        assert_eq!(rebuilt(&before, &after), new);
        before = after;
    }
}

#[test]
fn a_change_of_type_alone_is_delivered() {
    graphql! { query Who { viewer { actor { ... on User { name } ... on Bot { name } } } } }
    let answer =
        |ty: &str| json!({"viewer": {"actor": {"__typename": ty, "id": ty, "name": "Sam"}}});
    let env = holding(Who, answer("User"));
    let (sender, told) = mpsc::channel();
    let _guard = env
        .subscribe(Who, move |data| sender.send(data.clone()).unwrap())
        .unwrap();
    env.commit(Who, json!({"data": answer("Bot")})).unwrap();
    assert!(
        told.try_recv()
            .unwrap()
            .viewer
            .unwrap()
            .actor
            .unwrap()
            .as_bot()
            .is_some()
    );
}
