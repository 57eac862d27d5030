//! Lists that are long enough to be kept in parts show what a plain one would.

use serde_json::{Value, json};
use tasuki::{FieldValue, List, graphql};
use tasuki_testkit::assert_invariants;

use crate::support::{manual, response};

graphql! { query Ages { me { friends { id age } } } }

type Rows = List<Option<ages::Friends>>;

/// A number and an age; `None` for a null.
type Row = Option<(u32, i32)>;

fn plain(rows: &Rows) -> Vec<Row> {
    let row = |row: &ages::Friends| (row.id.parse().unwrap(), row.age.unwrap());
    rows.iter().map(|item| item.as_ref().map(row)).collect()
}

#[test]
fn any_edit_shows_and_leaves_the_other_rows_where_they_are_in_memory() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (env, mut next) = (manual(), random.u32(50..300));
        let mut stored: Vec<Option<u32>> = (0..next).map(Some).collect();
        let friends: Value = (0..next)
            .map(|n| json!({"id": n.to_string(), "age": 0}))
            .collect();
        env.commit(
            Ages,
            response(json!({"me": {"id": "me", "friends": friends}})),
        )
        .unwrap();
        // By number; `None` once deleted.
        let mut ages = vec![Some(0); next as usize];
        let watch = env.watch_with(Ages, tasuki::FetchPolicy::StoreOnly);
        let shown = || {
            watch
                .state()
                .data()
                .unwrap()
                .me
                .clone()
                .unwrap()
                .friends
                .unwrap()
        };
        for step in 1..25 {
            let before = shown();
            let edited = env.update(|tx| {
                let at = random.usize(..stored.len());
                match (
                    random.u8(..8),
                    stored[at].filter(|n| ages[*n as usize].is_some()),
                ) {
                    (0, Some(n)) => {
                        return tx.delete(n.to_string()).map(|()| ages[n as usize] = None);
                    }
                    (1, Some(n)) => {
                        return tx
                            .set(n.to_string(), "age", step)
                            .map(|()| ages[n as usize] = Some(step));
                    }
                    (2, _) => stored[at] = None,
                    (3, _) if stored.len() > 30 => {
                        drop(stored.drain(at..stored.len().min(at + 20)))
                    }
                    (4, _) => stored.swap(at, 0),
                    (5, _) => tx.invalidate_all(),
                    (kind, _) => {
                        for _ in 0..random.usize(1..70) {
                            tx.create(next.to_string(), "User")?;
                            tx.set(next.to_string(), "id", next.to_string())?;
                            tx.set(next.to_string(), "age", 0)?;
                            stored.insert(if kind == 6 { at } else { stored.len() }, Some(next));
                            ages.push(Some(0));
                            next += 1;
                        }
                    }
                }
                let link = |n: &Option<u32>| {
                    n.map_or(FieldValue::NULL, |n| FieldValue::link(n.to_string()))
                };
                tx.set(
                    "me",
                    "friends",
                    FieldValue::Links(stored.iter().map(link).collect()),
                )
            });
            edited.unwrap();

            let row =
                |n: &Option<u32>| n.map_or(Some(None), |n| Some(Some((n, ages[n as usize]?))));
            let (after, expected) = (shown(), Vec::from_iter(stored.iter().filter_map(row)));
            assert_eq!(plain(&after), expected, "seed {seed}, step {step}");
            for row in after.iter().flatten() {
                let same = before.iter().flatten().find(|old| *old == row);
                assert!(
                    same.is_none_or(|old| std::ptr::eq(old, row)),
                    "seed {seed}, step {step}"
                );
            }
            let snapshot = env
                .read(tasuki::ToOperation::to_operation(&Ages).unwrap().untyped())
                .unwrap();
            let list = &snapshot["me"]["friends"];
            assert!(
                list.as_list()
                    .unwrap()
                    .iter()
                    .enumerate()
                    .all(|(at, row)| row.ptr_eq(&list[at]))
            );
            assert_invariants(&env);
        }
    }
}
