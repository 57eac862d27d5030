use serde_json::json;
use tasuki::network::NetworkError;
use tasuki::{FetchPolicy, Str};

use crate::app::*;
use crate::fixture::*;

#[test]
fn among_a_thousand_rows_a_change_is_one_repaint_and_one_read() {
    let app = App::with_comments(1000);
    app.frame(|_| app.post("p1"));
    assert_eq!(app.subscribers(), 1002);

    let reads = app.env.stats().unwrap().reads;
    set_body(&app.env, "c500", "edited");
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert!(app.frame(|_| app.post("p1")).contains("c499 edited c501"));
    assert_eq!(app.env.stats().unwrap().reads, reads + 1);

    app.frame(|_| {});
    assert_released(&app.env);
}

#[test]
fn an_unchanged_frame_allocates_nothing() {
    let app = App::with_comments(1000);
    let (client, id) = (
        &app.client,
        Str::from("an id that is too long to be stored inline"),
    );
    let pair = [CommentRow::on("c0"), CommentRow::on("c1")];
    let draw = || {
        let page = client.query(&PostPage::new("p1"));
        let thread = client.fragment(&thread_of(page.data().unwrap()));
        let rows = rows_of(thread.data().unwrap());
        assert_eq!(
            rows.filter(|row| client.fragment(*row).data().is_some())
                .count(),
            1000
        );
        assert_eq!(client.fragment(pair.as_slice()).data().unwrap().len(), 2);
        assert!(client.query(&PostPage { id: id.clone() }).is_loading());
        assert!(!client.mutation::<remove::Data>(&id).is_pending());
        assert!(
            client
                .subscription(&Added { id: id.clone() })
                .error()
                .is_none()
        );
    };
    assert!(app.frame(|_| allocation_counter::measure(draw)).count_total > 0);
    assert_eq!(
        app.frame(|_| allocation_counter::measure(draw)).count_total,
        0
    );
}

#[test]
fn many_changes_from_another_thread_are_one_repaint() {
    let app = App::with_comments(3);
    for body in ["a", "b"] {
        app.frame(|_| app.post("p1"));
        std::thread::scope(|scope| {
            scope.spawn(|| ["c0", "c1", "c2"].map(|id| set_body(&app.env, id, body)));
        });
        assert_eq!(app.repaints(), ONE_REPAINT);
    }
}

#[test]
fn a_change_to_what_is_not_drawn_repaints_nothing() {
    let app = App::with_comments(2);
    app.frame(|_| app.post("p1"));
    app.frame(|_| app.body(&CommentRow::on("c0")));
    set_body(&app.env, "c1", "edited");
    app.env
        .update(|tx| tx.set("c0", "likes", json!(3)))
        .unwrap();
    assert_eq!(app.repaints(), []);
}

#[test]
fn a_change_after_its_read_in_the_same_frame_repaints() {
    let app = App::with_comments(1);
    app.frame(|_| {
        app.post("p1");
        app.repaints();
        set_body(&app.env, "c0", "edited");
        assert_eq!(app.repaints(), ONE_REPAINT);
    });
}

#[test]
fn a_record_that_is_deleted_or_missing_has_no_data() {
    let app = App::with_comments(2);
    let draw = |_: &mut _| ["c0", "unknown"].map(|id| app.body(&CommentRow::on(id)));
    assert_eq!(app.frame(draw), ["c0", "gone"]);
    app.env.update(|tx| tx.delete("c0")).unwrap();
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(draw), ["gone", "gone"]);
}

#[test]
fn a_query_is_sent_once_and_its_answer_repaints() {
    let app = App::new();
    for _ in 0..3 {
        assert_eq!(app.frame(|_| app.post("p1")), "loading");
    }
    assert_eq!(app.network.calls().len(), 1);
    app.network
        .call("PostPage")
        .respond(page("p1", 0..2, false));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(|_| app.post("p1")), "c0 c1");
}

#[test]
fn a_failed_query_stays_failed_until_it_is_refetched() {
    let app = App::new();
    app.frame(|_| app.post("p1"));
    app.network
        .call("PostPage")
        .fail(NetworkError::other("offline"));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(app.frame(|_| app.post("p1")), "Network");
    assert!(app.network.pending().is_empty());

    app.frame(|_| app.client.query(&PostPage::new("p1")).watch().refetch());
    app.network
        .call("PostPage")
        .respond(page("p1", 0..1, false));
    assert_eq!(app.frame(|_| app.post("p1")), "c0");
}

#[test]
fn other_variables_are_another_query() {
    let app = App::with_comments(1);
    assert_eq!(app.frame(|_| app.post("p1")), "c0");
    assert_eq!(app.frame(|_| app.post("p2")), "loading");
    let second = app.network.call("PostPage");
    assert_eq!(
        app.frame(|_| ["p3", "p2", "p1"].map(|id| app.post(id))),
        ["loading", "loading", "c0"]
    );
    assert!(second.is_pending());
    app.frame(|_| app.post("p3"));
    assert!(second.is_cancelled());
    assert_eq!(app.subscribers(), 1);
}

#[test]
fn a_policy_applies_once() {
    let app = App::with_comments(1);
    let draw = |_: &mut _| {
        app.client
            .query_with(&PostPage::new("p1"), FetchPolicy::NetworkOnly)
            .data()
            .is_some()
    };
    assert!(!app.frame(draw));
    app.network
        .call("PostPage")
        .respond(page("p1", 0..1, false));
    assert!(app.frame(draw));
    assert_eq!(app.network.calls().len(), 1);
}
