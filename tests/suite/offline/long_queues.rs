//! The work that many entries make, counted in runs of their optimistic updaters.

use std::cell::Cell;

use tasuki::EnvironmentBuilder;

use super::app::*;
use super::process::*;

tasuki::graphql! { fragment PostLikes on Post { likes } }

const LENGTH: usize = 100;

thread_local!(static RUNS: Cell<usize> = const { Cell::new(0) });

/// Each like builds on the one before, so a change beneath runs all above it again.
fn counting(builder: EnvironmentBuilder) -> EnvironmentBuilder {
    builder.queued_optimistic_update("Like", |tx, _| {
        RUNS.set(RUNS.get() + 1);
        let row = Row::on("c1");
        tx.write(&row, Row::draft().likes(tx.read(&row)?.likes + 1))
    })
}

fn runs_in(work: impl FnOnce()) -> usize {
    let before = RUNS.get();
    work();
    RUNS.get() - before
}

#[test]
fn entries_that_leave_together_run_no_updater() {
    let app = Process::with(counting);
    let _thread = app.show_thread();
    let id = app.add("new");
    (0..LENGTH).for_each(|_| drop(app.like(&id)));
    assert_eq!(runs_in(|| app.in_flight().respond(refusal())), 0);
    assert_eq!(app.counts(), (0, LENGTH + 1));
}

#[test]
fn a_retry_runs_each_later_updater_once() {
    let app = Process::with(counting);
    let _thread = app.show_thread();
    let first = app.like("c1");
    (1..LENGTH).for_each(|_| drop(app.like("c1")));
    app.in_flight().respond(refusal());
    let retry = || app.network.run(app.env.queue().retry(first.key())).unwrap();
    assert_eq!(runs_in(retry), LENGTH);
    assert_eq!(app.env.read(Row::on("c1")).unwrap().likes, LENGTH as i32);
}

#[test]
fn dropping_the_environment_runs_no_updater() {
    let app = Process::with(counting);
    app.network.run(app.env.flush()).unwrap();
    let thread = app.show_thread();
    (0..LENGTH).for_each(|_| drop(app.like("c1")));
    let network = app.network.clone();
    let end = || {
        drop((thread, app));
        network.settle();
    };
    assert_eq!(runs_in(end), 0);
}

#[test]
fn an_answer_runs_one_later_updater_and_leaves_the_other_entries_where_they_are() {
    let app = Process::with(|builder| {
        builder.queued_optimistic_update("Like", |tx, _| {
            RUNS.set(RUNS.get() + 1);
            let post = PostLikes::on("p1");
            tx.write(&post, PostLikes::draft().likes(tx.read(&post)?.likes + 1))
        })
    });
    let _thread = app.show_thread();
    app.env.update(|tx| tx.set("p1", "likes", 0)).unwrap();
    (0..LENGTH).for_each(|_| drop(app.like("p1")));
    let mut copied = 0;
    for likes in 1..=LENGTH as i32 {
        let before = app.state();
        assert!(runs_in(|| app.in_flight().respond(liked(likes))) <= 1);
        let after = app.state();
        assert_eq!(after.waiting(), &before.waiting()[1..]);
        if !std::ptr::eq(after.waiting(), &before.waiting()[1..]) {
            copied += after.waiting().len();
        }
        assert_eq!(
            app.env.read(PostLikes::on("p1")).unwrap().likes,
            LENGTH as i32
        );
    }
    assert!(copied <= LENGTH, "{copied}");
}
