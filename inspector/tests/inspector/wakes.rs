//! Which write woke this watch?

use serde_json::json;
use tasuki::inspect::{Change, Event, WatchState};

use crate::support::*;

fn changes(state: &WatchState) -> Vec<Option<Change>> {
    Vec::from_iter(state.woken_by.iter().map(|wake| wake.change.clone()))
}

#[test]
fn only_the_row_that_reads_the_field_is_woken_and_by_that_write() {
    let app = Observed::new();
    let _rows = watch_rows(&app.env, 3);
    app.events();
    set(&app.env, "u1", "age", 3);
    assert!(app.states().is_empty());

    set(&app.env, "u1", "name", "Bo");
    let [Event::Write(write), Event::Watch(state)] = &app.events()[..] else {
        panic!()
    };
    let selection = state.selection.as_ref().unwrap();
    assert_eq!(
        (&*selection.name, selection.record.as_deref()),
        ("Row", Some("u1"))
    );
    assert_eq!(state.woken_by[0].write, write.id);
    assert_eq!(changes(state), [Some(field("u1", "name"))]);
}

#[test]
fn of_the_writes_in_a_batch_each_watch_is_given_its_own() {
    let app = Observed::new();
    let _rows = watch_rows(&app.env, 2);
    let first = app.writes()[0].id + 1;
    let three_writes = || {
        set(&app.env, "u0", "name", "A");
        set(&app.env, "u1", "name", "B");
        set(&app.env, "u0", "name", "C");
    };
    app.env.batch(three_writes).unwrap();
    let writes =
        |state: &WatchState| Vec::from_iter(state.woken_by.iter().map(|w| w.write - first));
    assert_eq!(
        Vec::from_iter(app.states().iter().map(writes)),
        [vec![0, 2], vec![1]]
    );
}

#[test]
fn a_response_that_confirms_a_guess_is_not_blamed_for_the_next_state() {
    let app = Observed::new();
    let _rows = watch_rows(&app.env, 1);
    let mutation = app.env.mutate(rename("u0", "Bo"));
    let pending = mutation.optimistic(renamed("u0", "Bo")).apply().unwrap();
    assert_eq!(changes(&app.states()[1]), [Some(field("u0", "name"))]);
    let confirmation = json!({"data": renamed("u0", "Bo")});
    pending.commit(confirmation).unwrap();
    assert!(app.states().is_empty());

    set(&app.env, "u0", "name", "Cy");
    let [Event::Write(edit), Event::Watch(state)] = &app.events()[..] else {
        panic!()
    };
    assert_eq!(
        Vec::from_iter(state.woken_by.iter().map(|w| w.write)),
        [edit.id]
    );
}

#[test]
fn an_invalidation_and_a_reset_wake_too_but_a_request_is_no_write() {
    let app = Observed::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let watch = app.env.watch(query("Me"));
    app.events();
    let _reply = watch.refetch();
    assert_eq!(changes(&app.states()[0]), []);

    invalidate(&app.env, "me");
    let stale = &app.states()[0];
    assert!(stale.is_stale);
    assert_eq!(changes(stale), [Some(Change::Invalidated("me".into()))]);

    app.env.reset().unwrap();
    assert_eq!(changes(&app.states()[0]), [None]);
}

#[test]
fn a_new_watch_never_has_the_id_of_an_old_one() {
    let app = Observed::new();
    app.env.commit(query("Me"), ann()).unwrap();
    (0..3).for_each(|_| drop(app.env.watch(query("Me"))));
    assert_eq!(
        Vec::from_iter(app.states().iter().map(|state| state.id)),
        [1, 2, 3]
    );
}
