//! One environment, used from many threads at once.
//!
//! Every write keeps the ages of two users equal, so a snapshot in which they differ is torn.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use futures_executor::{ThreadPool, block_on};
use futures_util::StreamExt;
use serde_json::{Value, json};
use tasuki::network::{self, NetworkError, OperationKind};
use tasuki::{
    Documents, Environment, Error, ErrorKind, FetchPolicy, Guard, Operation, Snapshot, Transaction,
};
use tasuki_tests::documents;

const ROUNDS: i64 = 300;

static DOCUMENTS: LazyLock<Documents> = LazyLock::new(|| {
    documents(
        r#"query Twins { me { age bestFriend { age } } }
        query Other($id: ID!) { user(id: $id) { name } }
        mutation Birthday($name: String!) { rename(input: {id: "a", name: $name}) { user { age bestFriend { age } } } }
        fragment Age on User { age }"#,
    )
});

fn twins() -> Operation {
    DOCUMENTS.operation("Twins", ()).unwrap()
}

fn birthday(name: &str) -> Operation {
    DOCUMENTS
        .operation("Birthday", json!({"name": name}))
        .unwrap()
}

fn aged(age: i64) -> Value {
    json!({"id": "a", "age": age, "bestFriend": {"id": "b", "age": age}})
}

#[track_caller]
fn age(snapshot: &Snapshot) -> i64 {
    let me = &snapshot["me"];
    assert_eq!(me["age"], me["bestFriend"]["age"], "a torn snapshot");
    me["age"].as_i64().unwrap()
}

fn add(tx: &mut Transaction<'_>, id: &str, years: i64) -> Result<(), Error> {
    let age = tx.get(id, "age").and_then(|age| age.as_scalar()?.as_i64());
    tx.set(id, "age", age.unwrap() + years)
}

fn add_to_both(tx: &mut Transaction<'_>, years: i64) -> Result<(), Error> {
    ["a", "b"].iter().try_for_each(|id| add(tx, id, years))
}

/// A store that holds the twins, aged 0.
fn with_twins(env: Environment) -> (Environment, Guard) {
    let retained = env.retain(twins()).unwrap();
    env.commit(twins(), json!({"data": {"me": aged(0)}}))
        .unwrap();
    (env, retained)
}

/// Snapshots are judged outside the callback, where a failed assertion would be swallowed.
fn record(env: &Environment) -> (Guard, Receiver<Snapshot>) {
    let (sender, told) = channel();
    let guard = env.subscribe(twins(), move |snapshot| _ = sender.send(snapshot.clone()));
    (guard.unwrap(), told)
}

fn without_deadlock(test: impl FnOnce() + Send + 'static) {
    let (running, ended) = channel::<()>();
    let worker = thread::spawn(move || {
        let _running = running;
        test();
    });
    let outcome = ended.recv_timeout(Duration::from_secs(90));
    assert_eq!(outcome, Err(RecvTimeoutError::Disconnected), "a deadlock");
    worker.join().unwrap();
}

type Job<'a> = &'a (dyn Fn(i64) + Sync);

/// Runs each of `workers` for all its rounds, and each of `bystanders` until they have finished.
fn together(workers: &[Job<'_>], bystanders: &[Job<'_>]) {
    let done = &AtomicBool::new(false);
    let run = |job: Job<'_>, round| {
        job(round);
        thread::yield_now();
    };
    thread::scope(|scope| {
        for job in bystanders {
            scope.spawn(move || {
                (0..)
                    .take_while(|_| !done.load(SeqCst))
                    .for_each(|round| run(*job, round))
            });
        }
        let workers = workers
            .iter()
            .map(|job| scope.spawn(move || (0..ROUNDS).for_each(|round| run(*job, round))));
        let outcomes = Vec::from_iter(
            Vec::from_iter(workers)
                .into_iter()
                .map(|worker| worker.join()),
        );
        done.store(true, SeqCst);
        outcomes.into_iter().for_each(Result::unwrap);
    });
}

#[test]
fn every_commit_is_told_once_in_order_and_whole() {
    without_deadlock(|| {
        let (env, _retained) = with_twins(Environment::builder().release_buffer(0).build());
        let subscribers = [record(&env), record(&env)];
        let edit = |_| env.update(|tx| add_to_both(tx, 1)).unwrap();
        let batch = |_| {
            let apart = || ["a", "b"].map(|id| env.update(|tx| add(tx, id, 1)).unwrap());
            env.batch(apart).unwrap();
        };
        let fail = |_| {
            let failed = env.update(|tx| add(tx, "a", 1).and_then(|()| tx.create("b", "User")));
            assert!(failed.is_err());
        };
        let latest = AtomicI64::new(0);
        let read = |_| {
            let seen = latest.load(SeqCst);
            let now = age(&env.read(twins()).unwrap());
            assert!(now >= seen, "a read went back from {seen} to {now}");
            latest.fetch_max(now, SeqCst);
        };
        let subscribe_briefly = |_| {
            let (guard, told) = record(&env);
            let first = age(&env.read(twins()).unwrap());
            thread::yield_now();
            drop(guard);
            let ages = Vec::from_iter(told.try_iter().map(|snapshot| age(&snapshot)));
            assert!(
                ages.windows(2).all(|pair| pair[1] == pair[0] + 1),
                "{ages:?}"
            );
            assert!(
                ages.first().is_none_or(|told| *told <= first + 1),
                "{first}, then {ages:?}"
            );
        };
        let litter = |round: i64| {
            let other = DOCUMENTS.operation("Other", json!({"id": round})).unwrap();
            let _retained = env.retain(&other).unwrap();
            env.commit(
                &other,
                json!({"data": {"user": {"id": round, "name": "n"}}}),
            )
            .unwrap();
            env.collect().unwrap();
            assert!(!env.read(&other).unwrap().has_missing_data());
        };
        together(
            &[&edit, &edit, &batch, &fail],
            &[&read, &read, &subscribe_briefly, &litter],
        );

        for (_guard, told) in subscribers {
            let ages = Vec::from_iter(told.try_iter().map(|snapshot| age(&snapshot)));
            assert_eq!(ages, Vec::from_iter(1..=3 * ROUNDS));
        }
        env.verify().unwrap();
    });
}

#[test]
fn a_list_of_references_is_never_torn() {
    without_deadlock(|| {
        let (env, _retained) = with_twins(Environment::default());
        let both = Vec::from(["a", "b"].map(|id| DOCUMENTS.fragment("Age").unwrap().on(id)));
        let ages =
            |users: &Vec<Snapshot>| [0, 1].map(|index| users[index]["age"].as_i64().unwrap());
        let (sender, told) = channel();
        let _guard = env
            .subscribe(&both, move |users| _ = sender.send(ages(users)))
            .unwrap();
        let edit = |_| env.update(|tx| add_to_both(tx, 1)).unwrap();
        let read = |_| {
            let [a, b] = ages(&env.read(&both).unwrap());
            assert_eq!(a, b);
        };
        together(&[&edit, &edit, &edit], &[&read]);
        assert_eq!(
            Vec::from_iter(told.try_iter()),
            Vec::from_iter((1..=3 * ROUNDS).map(|age| [age; 2]))
        );
    });
}

#[test]
fn callbacks_write_while_other_threads_do() {
    without_deadlock(|| {
        let (env, _retained) = with_twins(Environment::default());
        let (_guard, told) = record(&env);
        let inner = env.clone();
        let answer_odd_ages = move |snapshot: &Snapshot| {
            drop(record(&inner));
            if age(snapshot) % 2 == 1 {
                inner.update(|tx| add_to_both(tx, 1)).unwrap();
            }
        };
        let _answering = env.subscribe(twins(), answer_odd_ages).unwrap();
        let edit = |_| env.update(|tx| add_to_both(tx, 1)).unwrap();
        together(
            &[&edit, &|round| {
                if round % 50 == 0 {
                    edit(round)
                }
            }],
            &[],
        );

        let last = age(&env.read(twins()).unwrap());
        let ages = Vec::from_iter(told.try_iter().map(|snapshot| age(&snapshot)));
        assert_eq!(ages, Vec::from_iter(1..=last));
        assert_eq!(last, ROUNDS + ROUNDS / 50 + (last + 1) / 2);
    });
}

#[test]
fn optimistic_updates_settle_and_roll_back_beside_edits() {
    without_deadlock(|| {
        let (env, _retained) = with_twins(Environment::default());
        let (_guard, told) = record(&env);
        let guess = |round| {
            let mutation = env
                .mutate(birthday("n"))
                .optimistic_update(|tx| add_to_both(tx, 1_000_000));
            let pending = mutation.update(|tx, _| add_to_both(tx, 1)).apply().unwrap();
            thread::yield_now();
            if round % 2 == 0 {
                pending.commit(r#"{"data": {"rename": null}}"#).unwrap();
            }
        };
        let edit = |_| env.update(|tx| add_to_both(tx, 1)).unwrap();
        together(
            &[&guess, &guess, &edit],
            &[&|_| _ = age(&env.read(twins()).unwrap())],
        );

        let ages = Vec::from_iter(told.try_iter().map(|snapshot| age(&snapshot)));
        assert!(ages.is_sorted_by_key(|age| age % 1_000_000));
        assert_eq!(
            (ages.len() as i64, ages.last()),
            (5 * ROUNDS, Some(&(2 * ROUNDS)))
        );
        env.verify().unwrap();
    });
}

/// An environment whose server counts birthdays, and refuses those named so.
fn served() -> (Environment, Arc<AtomicI64>) {
    let (years, pool) = (
        Arc::new(AtomicI64::new(0)),
        ThreadPool::builder().pool_size(3).create().unwrap(),
    );
    let truth = years.clone();
    let server = network::from_fn(move |request| {
        let years = years.clone();
        async move {
            let data = match request.kind() {
                OperationKind::Query => json!({"me": aged(years.load(SeqCst))}),
                _ if request.variables()["name"] == "refused" => {
                    return Err(NetworkError::other("refused"));
                }
                _ => json!({"rename": {"user": aged(years.fetch_add(1, SeqCst) + 1)}}),
            };
            thread::yield_now();
            Ok(json!({"data": data}).into())
        }
    });
    (
        Environment::builder()
            .network(server)
            .spawner(move |task| pool.spawn_ok(task))
            .build(),
        truth,
    )
}

/// Background tasks let go of what they hold a moment after their callers have their answers.
fn wait_until_nothing_is_held(env: &Environment) {
    let held = || {
        env.stats()
            .map(|s| s.retains + s.subscribers + s.optimistic_updates + s.ranked_records)
    };
    while held().unwrap() > 0 {
        thread::sleep(Duration::from_millis(1));
    }
    env.verify().unwrap();
}

#[test]
fn fetches_mutations_and_watches_end_on_what_the_server_has() {
    without_deadlock(|| {
        let (env, truth) = served();
        let watch = env.watch(twins());
        block_on(watch.ready()).unwrap();
        let (sender, shown) = channel();
        let guard = watch.subscribe(move |state| _ = sender.send(state.data().cloned()));

        let mutate = |_| _ = block_on(env.mutate(birthday("n")).send()).unwrap();
        let be_refused = |round| {
            let reply = env
                .mutate(birthday("refused"))
                .optimistic_update(|tx| add_to_both(tx, 7))
                .send();
            if round % 2 == 0 {
                assert_eq!(block_on(reply).unwrap_err().kind(), ErrorKind::Network);
            }
        };
        let fetch =
            |_| _ = age(&block_on(env.fetch_with(twins(), FetchPolicy::NetworkOnly)).unwrap());
        let cancel = |_| drop(env.fetch_with(twins(), FetchPolicy::NetworkOnly));
        let mount = |_| {
            _ = age(&block_on(
                env.watch_with(twins(), FetchPolicy::StoreAndNetwork)
                    .ready(),
            )
            .unwrap())
        };
        let refetch = |_| block_on(watch.refetch()).unwrap();
        let invalidate = |_| {
            env.update(|tx| {
                tx.invalidate("b");
                Ok(())
            })
            .unwrap();
        };
        together(
            &[
                &mutate,
                &be_refused,
                &fetch,
                &fetch,
                &cancel,
                &mount,
                &refetch,
                &invalidate,
            ],
            &[],
        );

        assert_eq!(truth.load(SeqCst), ROUNDS);
        let mut states = watch.changes();
        let is_settled =
            |state: tasuki::State| !state.is_loading() && state.data().map(age) == Some(ROUNDS);
        while !is_settled(block_on(states.next()).unwrap()) {}
        shown
            .try_iter()
            .for_each(|data| _ = age(&data.expect("a watch keeps its data")));
        drop((states, guard, watch));
        wait_until_nothing_is_held(&env);
    });
}

#[test]
fn a_reset_ends_or_spares_each_request_and_never_strands_one() {
    without_deadlock(|| {
        let (env, _) = served();
        let ended = |error: Option<Error>| {
            assert!(
                error
                    .as_ref()
                    .is_none_or(|e| e.kind() == ErrorKind::Cancelled),
                "{error:?}"
            )
        };
        let fetch = |_| ended(block_on(env.fetch(twins())).err());
        let guess = || json!({"rename": {"user": aged(-1)}});
        let mutate =
            |_| ended(block_on(env.mutate(birthday("n")).optimistic(guess()).send()).err());
        let mount = |_| ended(block_on(env.watch(twins()).ready()).err());
        together(
            &[&fetch, &fetch, &mutate, &mount, &|_| env.reset().unwrap()],
            &[],
        );
        wait_until_nothing_is_held(&env);
    });
}
