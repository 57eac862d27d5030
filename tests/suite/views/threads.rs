//! Writes on another thread, at the worst moment.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use serde_json::json;
use tasuki::{Environment, FieldValue};

use super::app::{App, me};
use crate::support::{Log, response, set};

const QUERIES: &str = "
    query Me { me { name } }
    query Version { version }
    query Friend { me { bestFriend { name } } }
    mutation Like { like(id: 1) { likes } }";

#[test]
fn a_write_during_the_delivery_of_a_repair_is_repaired() {
    let app = App::new(QUERIES);
    let friend = |id| json!({"me": {"id": "me", "bestFriend": {"id": id, "name": id}}});
    let befriend = |env: &Environment, id: &str| set(env, "me", "bestFriend", FieldValue::link(id));
    app.commit("Friend", friend("b"));
    let watch = app.watch("Friend");
    befriend(&app.env, "c");
    let mut env = Some(app.env.clone());
    let _guard = watch.subscribe(move |state| {
        if !state.is_stale()
            && let Some(env) = env.take()
        {
            thread::spawn(move || befriend(&env, "d")).join().unwrap();
        }
    });
    app.answer("Friend", friend("c"));
    assert_eq!(app.pending(), ["Friend"], "{watch:?}");
}

/// A caller that holds a lock which the callback takes would deadlock.
#[test]
fn starting_a_request_does_not_run_the_callbacks_of_another_threads_write() {
    let write = Arc::new(Mutex::new(None::<Box<dyn FnOnce() + Send>>));
    let due = write.clone();
    // The spawner only fixes the moment at which the other thread commits.
    let app = App::with_options(QUERIES, |builder| {
        builder.spawner(move |_task| {
            let write = due.lock().unwrap().take();
            if let Some(write) = write {
                thread::spawn(write).join().unwrap();
            }
        })
    });
    let (env, query) = (app.env.clone(), app.operation("Me"));
    let commit = move || drop(env.commit(query, response(me("Ann"))).unwrap());
    *write.lock().unwrap() = Some(Box::new(commit));
    let threads = Log::default();
    let log = threads.clone();
    let note_thread = move |_: &_| log.push(thread::current().id());
    let _guard = app.env.subscribe(app.operation("Me"), note_thread).unwrap();

    let _reply = app.env.fetch(app.operation("Version"));
    let threads = threads.take();
    assert_eq!(threads.len(), 1);
    assert_ne!(threads[0], thread::current().id());
}

#[test]
fn requests_start_and_end_without_the_callbacks_that_another_thread_has_queued() {
    let app = App::new(QUERIES);
    app.commit("Me", me("first"));
    let (entered, has_entered) = mpsc::channel();
    let (resume, resumed) = mpsc::channel::<()>();
    let threads = Log::default();
    let (log, env) = (threads.clone(), app.env.clone());
    let callback = move |data: &tasuki::Snapshot| {
        log.push(thread::current().id());
        if data["me"]["name"].as_str() == Some("second") {
            set(&env, "me", "name", "third");
            entered.send(()).unwrap();
            // It returns when the sender is dropped.
            resumed.recv().unwrap_err();
        }
    };
    let _guard = app.env.subscribe(app.operation("Me"), callback).unwrap();
    let env = app.env.clone();
    let writer = thread::spawn(move || set(&env, "me", "name", "second"));
    has_entered.recv().unwrap();

    drop(app.env.fetch(app.operation("Version")));
    drop(app.env.mutate(app.operation("Like")).send());
    let watch = app.watch("Version");
    watch.refetch();
    drop(watch);

    drop(resume);
    let writers_id = writer.thread().id();
    writer.join().unwrap();
    assert_eq!(threads.take(), [writers_id; 2]);
    app.assert_at_rest();
}
