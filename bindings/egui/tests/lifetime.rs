use egui::{RawInput, Ui, ViewportBuilder, ViewportId};

use crate::app::*;
use crate::fixture::*;

#[test]
fn a_discarded_pass_releases_nothing_and_the_last_pass_decides() {
    let app = App::with_comments(1);
    app.frame(|_| app.post("p2"));
    app.frame(|ui| match ui.current_pass_index() {
        0 => {
            ui.request_discard("sizing");
            app.body(&CommentRow::on("c0"))
        }
        _ => app.post("p2"),
    });
    assert_eq!(
        (app.network.calls().len(), app.network.pending().len()),
        (1, 1)
    );
    assert_eq!(app.subscribers(), 1);
}

#[test]
fn a_discard_that_egui_refuses_still_releases() {
    let app = App::with_comments(1);
    app.frame(|_| app.post("p1"));
    app.frame(|ui| ui.request_discard("again and again"));
    assert_released(&app.env);
}

#[test]
fn passes_that_are_begun_and_ended_by_hand_release() {
    let app = App::with_comments(1);
    for rows in [1, 0] {
        app.context.begin_pass(RawInput::default());
        (0..rows).for_each(|_| drop(app.body(&CommentRow::on("c0"))));
        app.context.end_pass().drop_without_applying_deltas();
        assert_eq!(app.subscribers(), rows);
    }
}

#[test]
fn each_viewport_keeps_and_repaints_what_it_draws() {
    let app = App::with_comments(3);
    app.context.set_embed_viewports(false);
    let child = ViewportId::from_hash_of("child");
    let rows = |ids: [&str; 2]| drop(ids.map(|id| app.body(&CommentRow::on(id))));
    let root = |ui: &mut Ui| {
        ui.show_viewport_deferred(child, ViewportBuilder::default(), |_, _| {});
        rows(["c0", "c1"]);
    };
    let repainted_by = |id| {
        app.frame(root);
        app.frame_of(child, |_| rows(["c1", "c2"]));
        // The child sleeps through this one.
        app.frame(root);
        set_body(&app.env, id, "edited");
        app.repaints()
    };
    assert_eq!(repainted_by("c0"), [ViewportId::ROOT]);
    assert_eq!(repainted_by("c1"), [ViewportId::ROOT, child]);
    assert_eq!(repainted_by("c2"), [child]);
    assert_eq!(app.subscribers(), 3);

    app.frame(|_| rows(["c0", "c1"]));
    assert_eq!(app.subscribers(), 2, "the child has closed");
}

#[test]
fn a_pass_inside_another_releases_only_its_own() {
    let app = App::with_comments(1);
    app.context.set_embed_viewports(false);
    let child = ViewportId::from_hash_of("child");
    for _ in 0..3 {
        app.frame(|ui| {
            ui.show_viewport_deferred(child, ViewportBuilder::default(), |_, _| {});
            // As an integration runs an immediate viewport.
            app.frame_of(child, |_| app.post("p2"));
            app.post("p3")
        });
    }
    assert_eq!(
        (app.network.calls().len(), app.network.pending().len()),
        (2, 2)
    );
}

#[test]
fn dropping_the_client_releases_everything() {
    let app = App::with_comments(3);
    app.frame(|_| app.post("p1"));
    let App {
        client,
        env,
        context,
        ..
    } = app;
    drop(client);
    assert_released(&env);
    context
        .run_ui(RawInput::default(), |_| {})
        .drop_without_applying_deltas();
}
