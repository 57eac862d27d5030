use dioxus::prelude::*;
use tasuki::Ref;
use tasuki_dioxus::{use_environment, use_fragment, use_query};

use crate::app::*;
use crate::fixture::*;

#[component]
fn KeyedList() -> Element {
    let env = use_environment();
    let page = use_query(PostPage::new("p1")).suspend()?;
    let thread = use_fragment(&thread_of(&page)).data().unwrap();
    rsx! {
        for comment in rows_of(&thread) {
            MountedRow { key: "{env.stable_key(comment.id())}", comment: comment.clone() }
        }
    }
}

#[component]
fn MountedRow(comment: Ref<CommentRow>) -> Element {
    use_hook(|| log("mounted"));
    let body = use_fragment(&comment).data().and_then(|row| row.body);
    rsx! { "{body.as_deref().unwrap_or(\"gone\")} " }
}

fn adding() -> App {
    let mut app = App::with_comments(1, || rsx! { KeyedList {} });
    add(&app.env).send().detach();
    assert_eq!(app.html(), "c0 guess ");
    assert_eq!(app.renders(), ["mounted", "mounted"]);
    app
}

#[test]
fn rule_18_a_new_row_can_be_removed_before_it_is_answered() {
    let mut app = adding();
    let page = app.env.read(PostPage::new("p1")).unwrap();
    let thread = app.env.read(thread_of(&page)).unwrap();
    let new = rows_of(&thread).last().unwrap();
    remove(&app.env, new.id()).send().detach();
    assert_eq!(app.network.pending().len(), 1);

    app.network.call("Add").respond(created("c7"));
    assert_eq!(app.html(), "c0 ");
    assert_eq!(app.network.call("Remove").request().variables()["id"], "c7");
}

#[test]
fn rule_19_a_row_is_mounted_once_from_guess_to_answer() {
    let mut app = adding();
    app.network.call("Add").respond(created("c7"));
    assert_eq!(app.html(), "c0 c7 ");
    set_body(&app.env, "c7", "edited");
    assert_eq!(app.html(), "c0 edited ");
    assert!(app.renders().is_empty());
}
