use tasuki::Ref;

use crate::app::*;
use crate::fixture::*;

fn adding() -> App {
    let app = App::with_comments(1);
    app.frame(|_| app.client.mutation("adder").send(add(&app.env)));
    assert_eq!(app.frame(|_| app.post("p1")), "c0 guess");
    app
}

fn last_row(app: &App) -> Ref<CommentRow> {
    let page = app.env.read(PostPage::new("p1")).unwrap();
    let thread = app.env.read(thread_of(&page)).unwrap();
    rows_of(&thread).last().unwrap().clone()
}

#[test]
fn rule_18_a_new_row_can_be_removed_before_it_is_answered() {
    let app = adding();
    let removal = || remove(&app.env, last_row(&app).id());
    app.frame(|_| app.client.mutation("remover").send(removal()));
    assert_eq!(app.network.pending().len(), 1);

    app.network.call("Add").respond(created("c7"));
    assert_eq!(app.frame(|_| app.post("p1")), "c0");
    assert_eq!(app.network.call("Remove").request().variables()["id"], "c7");
}

#[test]
fn rule_19_a_row_keeps_its_widget_id_from_guess_to_answer() {
    let app = adding();
    let guessed = last_row(&app);
    let draw = || {
        app.frame(|ui| {
            let row = last_row(&app);
            let id = ui.make_persistent_id(app.env.stable_key(row.id()));
            (id, app.body(&row), app.body(&guessed))
        })
    };
    let (id, ..) = draw();
    app.network.call("Add").respond(created("c7"));
    assert_eq!(app.repaints(), ONE_REPAINT);
    assert_eq!(draw(), (id, "c7".into(), "c7".into()));
}
