use serde_json::json;
use tasuki::network::NetworkError;

use crate::app::*;
use crate::fixture::*;

#[test]
fn a_page_is_requested_once_and_joins_the_list() {
    let app = App::with_comments(2);
    let thread = thread_of(&app.env.read(PostPage::new("p1")).unwrap());
    for _ in 0..2 {
        app.frame(|_| app.client.fragment(&thread).watch().load_next(2));
    }
    assert_eq!(app.frame(|_| app.post("p1")), "c0 c1 paging");
    assert_eq!(app.network.calls().len(), 1);

    app.network
        .call("ThreadPage")
        .respond(page("p1", 2..4, false));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(|_| app.post("p1")), "c0 c1 c2 c3");
    assert!(!app.frame(|_| app.client.fragment(&thread).has_next()));
}

fn send_removal(app: &App, id: &str) {
    app.frame(|_| {
        app.post("p1");
        app.client.mutation("remover").send(remove(&app.env, id));
    });
}

fn status(app: &App) -> String {
    app.frame(|_| {
        let remover = app.client.mutation::<remove::Data>("remover");
        assert!(!app.client.mutation::<remove::Data>("another").is_pending());
        let status = match remover.result() {
            _ if remover.is_pending() => "pending",
            _ if remover.error().is_some() => "failed",
            Some(_) => "done",
            None => "idle",
        };
        format!("{} {status}", app.post("p1"))
    })
}

#[test]
fn a_refused_mutation_is_rolled_back_in_one_repaint() {
    let app = App::with_comments(2);
    assert_eq!(status(&app), "c0 c1 idle");
    send_removal(&app, "c0");
    assert_eq!(status(&app), "c1 pending");
    app.network.call("Remove").respond(refusal());
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(status(&app), "c0 c1 failed");
}

#[test]
fn the_latest_mutation_gives_the_result() {
    let app = App::with_comments(3);
    send_removal(&app, "c0");
    send_removal(&app, "c1");
    assert_eq!(status(&app), "c2 pending");
    let calls = app.network.pending();
    calls[1].respond(removed("c1"));
    assert_eq!(app.repaints(), ONE_REPAINT, "though no data has changed");
    assert_eq!(status(&app), "c2 pending");
    calls[0].respond(refusal());
    assert_eq!(status(&app), "c0 c2 done");

    app.frame(|_| {});
    assert_released(&app.env);
}

#[test]
fn a_mutation_outlives_its_widget_and_repaints_nothing() {
    let app = App::with_comments(2);
    send_removal(&app, "c0");
    status(&app);
    app.frame(|_| {});
    app.network.call("Remove").respond(removed("c0"));
    assert_eq!(app.repaints(), []);
    assert!(app.env.read(CommentRow::on("c0")).is_err());
    assert_released(&app.env);
}

#[test]
fn an_event_repaints_only_if_it_changes_what_is_drawn() {
    let app = App::with_comments(2);
    let draw = |_: &mut _| {
        app.client.subscription_with(&Added::new("p1"), |listen| {
            listen.update(|tx, _| tx.set("c0", "likes", json!(1)))
        });
        app.post("p1")
    };
    app.frame(draw);
    let call = app.network.call("Added");
    call.send(added("c9", "elsewhere"));
    assert_eq!(app.repaints(), []);
    assert!(
        app.env
            .update(|tx| Ok(tx.get("c0", "likes")))
            .unwrap()
            .is_some()
    );

    call.send(added("c1", "live"));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(draw), "c0 live");
    assert_eq!(app.network.calls().len(), 1);

    app.frame(|_| {});
    assert!(call.is_cancelled());
    assert_released(&app.env);
}

#[test]
fn a_feed_shows_its_latest_event_and_its_failure_and_restarts() {
    let app = App::new();
    let draw = |_: &mut _| {
        let feed = app.client.subscription(&Added::new("p1"));
        let body = feed
            .latest()
            .and_then(|event| event.into_inner().comment_added?.comment?.body);
        (body, feed.error().is_some())
    };
    assert_eq!(app.frame(draw), (None, false));
    app.network.call("Added").send(added("c1", "one"));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(draw), (Some("one".into()), false));

    app.network
        .call("Added")
        .fail(NetworkError::other("offline"));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(draw), (Some("one".into()), true));

    app.frame(|_| app.client.subscription(&Added::new("p1")).restart());
    assert_eq!(app.frame(draw), (None, false));
    assert_eq!(app.network.pending().len(), 1);
}

#[test]
fn rule_17_a_change_of_the_queue_repaints() {
    let app = App::with(|builder| builder.storage(tasuki_testkit::MemoryStorage::new()));
    let waiting = || app.frame(|_| app.client.queue().waiting().len());
    assert_eq!([waiting(), waiting()], [0, 0]);
    app.env.mutate(Remove::new("c0")).enqueue();
    assert_eq!((app.repaints(), waiting()), (ONE_REPAINT.into(), 1));
    app.network.call("Remove").respond(removed("c0"));
    assert_eq!((app.repaints(), waiting()), (ONE_REPAINT.into(), 0));
}
