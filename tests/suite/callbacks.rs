//! What callbacks and updaters may do, and what a batch is.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use tasuki::{Environment, Error, ErrorKind, Guard, Ref, Snapshot};
use tasuki_tests::{documents, operation};

use crate::support::{Log, manual, rows, set};

fn users() -> (Environment, [Ref; 2]) {
    let env = manual();
    env.commit(operation("{ me { friends { name age } } }"), rows(2))
        .unwrap();
    let age = documents("fragment Age on User { age }")
        .fragment("Age")
        .unwrap();
    (env, [age.on("u0"), age.on("u1")])
}

fn ages(log: &Log<Snapshot>) -> Vec<i64> {
    log.take()
        .iter()
        .map(|user| user["age"].as_i64().unwrap())
        .collect()
}

#[test]
fn a_batch_is_one_notification_and_none_if_it_ends_where_it_began() {
    let (env, [first, _]) = users();
    let log = Log::default();
    let _guard = log.follow(&env, &first);
    env.batch(|| {
        (1..=3).for_each(|age| set(&env, "u0", "age", age));
        assert_eq!(env.read(&first).unwrap()["age"].as_i64(), Some(3));
        assert!(ages(&log).is_empty());
    })
    .unwrap();
    assert_eq!(ages(&log), [3]);

    env.batch(|| {
        set(&env, "u0", "age", 4);
        env.read(&first).unwrap();
        set(&env, "u0", "age", 3);
    })
    .unwrap();
    assert!(ages(&log).is_empty());
}

#[test]
fn a_batch_that_panics_still_delivers_what_it_wrote() {
    let (env, [first, _]) = users();
    let log = Log::default();
    let _guard = log.follow(&env, &first);
    let batch = || {
        env.batch(|| {
            set(&env, "u0", "age", 1);
            panic!("in a batch");
        })
    };
    assert!(catch_unwind(AssertUnwindSafe(batch)).is_err());
    set(&env, "u0", "age", 2);
    assert_eq!(ages(&log), [1, 2]);
}

#[test]
fn a_write_from_a_callback_is_delivered_after_the_one_that_caused_it() {
    let (env, [first, _]) = users();
    let writer = env.clone();
    let count_up = move |user: &Snapshot| {
        let age = user["age"].as_i64().unwrap();
        if age < 3 {
            set(&writer, "u0", "age", age + 1);
        }
    };
    let _counter = env.subscribe(&first, count_up).unwrap();
    let log = Log::default();
    let _observer = log.follow(&env, &first);
    set(&env, "u0", "age", 1);
    assert_eq!(ages(&log), [1, 2, 3]);
}

#[test]
fn a_callback_can_subscribe_and_unsubscribe() {
    let (env, [first, second]) = users();
    let guards = Arc::new(Mutex::new(Vec::<Guard>::new()));
    let (doomed, late) = (Log::default(), Log::default());
    let (inner, held, late_log) = (env.clone(), guards.clone(), late.clone());
    let swap = move |_: &Snapshot| {
        let removed = std::mem::take(&mut *held.lock().unwrap());
        drop(removed);
        held.lock().unwrap().push(late_log.follow(&inner, &second));
    };
    let own = env.subscribe(&first, swap).unwrap();
    guards
        .lock()
        .unwrap()
        .extend([own, doomed.follow(&env, &first)]);

    set(&env, "u0", "age", 1);
    set(&env, "u0", "age", 2);
    set(&env, "u1", "age", 9);
    assert_eq!((ages(&doomed), ages(&late)), (vec![], vec![9]));
    assert_eq!(env.stats().unwrap().subscribers, 1);
}

#[test]
fn a_callback_that_panics_costs_nobody_their_notification() {
    let (env, [first, _]) = users();
    let _panics = env.subscribe(&first, |_| panic!("in a callback")).unwrap();
    let log = Log::default();
    let _guard = log.follow(&env, &first);
    set(&env, "u0", "age", 1);
    set(&env, "u0", "age", 2);
    assert_eq!(ages(&log), [1, 2]);
}

#[test]
fn an_updater_that_fails_or_panics_changes_nothing() {
    let (env, [first, _]) = users();
    let (log, before) = (Log::default(), env.records().unwrap());
    let _guard = log.follow(&env, &first);
    let halfway = |tx: &mut tasuki::Transaction<'_>| {
        tx.set("u0", "age", 1)?;
        tx.set("u0", "score", 1)?;
        tx.create("u2", "User")?;
        tx.delete("u1")
    };
    let failed = env.update(|tx| halfway(tx).and(Err::<(), _>(Error::abort("no"))));
    let panicked = env.update(|tx| halfway(tx).map(|()| panic!("in an updater")));
    assert_eq!(failed.unwrap_err().to_string(), "no");
    assert_eq!(
        panicked.unwrap_err().to_string(),
        "an updater panicked: in an updater"
    );
    assert_eq!(env.records().unwrap(), before);
    set(&env, "u0", "age", 5);
    assert_eq!(ages(&log), [5]);
}

#[test]
fn using_the_store_from_an_updater_is_an_error() {
    let (env, [first, _]) = users();
    let errors = env.update(|_| {
        Ok([
            env.read(&first).err(),
            env.update(|_| Ok(())).err(),
            env.subscribe(&first, |_| {}).err(),
            env.batch(|| ()).err(),
            env.reset().err(),
            env.watch(&first).state().error().cloned(),
        ])
    });
    assert_eq!(
        errors.unwrap().map(|e| e.map(|e| e.kind())),
        [Some(ErrorKind::Reentrant); 6]
    );
}

#[test]
fn an_updater_can_drop_a_guard() {
    let (env, [first, _]) = users();
    let log = Log::default();
    let guards = (
        log.follow(&env, &first),
        env.retain(&first).unwrap(),
        env.watch(&first),
    );
    env.update(|tx| {
        drop(guards);
        tx.set("u0", "age", 1)
    })
    .unwrap();
    let stats = env.stats().unwrap();
    assert_eq!(
        (ages(&log), stats.subscribers, stats.retains),
        (vec![], 0, 0)
    );
}

#[test]
fn an_optimistic_updater_that_panics_on_rebase_is_left_out() {
    let (env, [first, _]) = users();
    let mutation = env.mutate(operation("mutation { like(id: 1) { likes } }"));
    let _pending = mutation
        .optimistic_update(|tx| {
            let age = tx.get("u0", "age");
            tx.set("u0", "age", 100)?;
            assert_ne!(age, Some(1.into()), "in an optimistic updater");
            Ok(())
        })
        .apply()
        .unwrap();
    let log = Log::default();
    let _guard = log.follow(&env, &first);
    set(&env, "u0", "age", 1);
    set(&env, "u0", "age", 2);
    assert_eq!(ages(&log), [1, 100]);
    env.verify().unwrap();
}

#[test]
fn a_list_of_references_has_one_callback_for_each_commit() {
    let (env, both) = users();
    let log = Log::default();
    let _guard = log.follow(&env, &both[..]);
    env.update(|tx| tx.set("u0", "age", 1).and(tx.set("u1", "age", 2)))
        .unwrap();
    env.update(|tx| tx.delete("u0")).unwrap();
    assert_eq!(
        serde_json::to_string(&log.take()).unwrap(),
        r#"[[{"age":1},{"age":2}],[{"age":2}]]"#
    );
}
