use dioxus::core::NoOpMutations;
use dioxus::prelude::*;
use serde_json::json;
use tasuki_dioxus::{UseFragment, use_fragment};

use crate::app::*;
use crate::fixture::*;

#[test]
fn among_a_thousand_rows_only_the_changed_one_renders() {
    let mut app = App::with_comments(1000, post);
    assert_eq!(app.renders().len(), 1002);

    let reads = app.env.stats().unwrap().reads;
    set_body(&app.env, "c500", "edited");
    assert_eq!(app.renders(), ["c500: edited"]);
    assert_eq!(app.env.stats().unwrap().reads, reads + 1);
    assert!(app.html().contains("c499 edited c501"));

    app.env
        .update(|tx| tx.set("c500", "likes", json!(3)))
        .unwrap();
    assert!(app.renders().is_empty());

    app.unmount();
    assert_released(&app.env);
}

#[test]
fn a_write_on_another_thread_wakes_the_dom() {
    let mut app = App::with_comments(2, post);
    app.renders();
    std::thread::scope(|scope| {
        scope.spawn(|| set_body(&app.env, "c1", "edited"));
        futures_executor::block_on(app.dom.wait_for_work());
    });
    assert_eq!(app.renders(), ["c1: edited"]);
}

fn shown_row() -> Element {
    let id = if SHOWN() == "p1" { "c0" } else { SHOWN() };
    rsx! { Row { comment: CommentRow::on(id) } }
}

#[test]
fn another_reference_is_followed_within_the_render() {
    let mut app = App::with_comments(2, shown_row);
    app.show("c1");
    assert_eq!(app.renders(), ["c0: c0", "c1: c1"]);
    set_body(&app.env, "c0", "edited");
    assert!(app.renders().is_empty());
    assert_eq!(app.env.stats().unwrap().subscribers, 1);
}

#[test]
fn a_child_with_the_handle_changes_in_the_same_frame() {
    #[component]
    fn Parent() -> Element {
        let id = if SHOWN() == "p1" { "c0" } else { SHOWN() };
        let row = use_fragment(&CommentRow::on(id));
        log("parent");
        rsx! { "{id}=" Child { row } }
    }

    #[component]
    fn Child(row: UseFragment<CommentRow>) -> Element {
        let body = row.data().and_then(|row| row.body);
        rsx! { {body.as_deref()} }
    }

    let mut app = App::with_comments(2, || rsx! { Parent {} });
    app.dom.in_scope(ScopeId::ROOT, || *SHOWN.write() = "c1");
    app.dom.render_immediate(&mut NoOpMutations);
    assert_eq!(dioxus_ssr::render(&app.dom), "c1=c1");

    app.renders();
    set_body(&app.env, "c1", "edited");
    assert_eq!(app.html(), "c1=edited");
    assert!(
        app.renders().is_empty(),
        "the parent does not read the data"
    );
}

#[test]
fn a_record_that_is_deleted_or_missing_is_no_error() {
    let mut app = App::with_comments(1, shown_row);
    app.env.update(|tx| tx.delete("c0")).unwrap();
    assert_eq!(app.html(), "gone ");
    app.show("unknown");
    assert_eq!(app.html(), "gone ");
}

#[test]
fn a_deleted_row_leaves_the_list_and_its_neighbours_do_not_render() {
    let mut app = App::with_comments(3, post);
    app.renders();
    app.env.update(|tx| tx.delete("c1")).unwrap();
    assert_eq!(app.html(), "c0 c2 more");
    assert_eq!(app.renders(), ["list"]);
}

#[test]
fn a_reset_suspends_until_the_query_is_back() {
    let mut app = App::with_comments(2, post);
    app.env.reset().unwrap();
    assert_eq!(app.html(), "loading");
    app.network
        .call("PostPage")
        .respond(page("p1", 1..3, false));
    assert_eq!(app.html(), "c1 c2 ");
}

#[test]
fn a_list_of_references_is_one_fragment() {
    #[component]
    fn Count() -> Element {
        let references = [CommentRow::on("c0"), CommentRow::on("c1")];
        let rows = use_fragment(references.as_slice())
            .data()
            .unwrap_or_default();
        rsx! { "{rows.len()}" }
    }
    let mut app = App::with_comments(2, || rsx! { Count {} });
    assert_eq!(app.html(), "2");
    app.env.update(|tx| tx.delete("c0")).unwrap();
    assert_eq!(app.html(), "1");
}

#[test]
fn a_page_renders_the_list_and_the_new_rows() {
    let mut app = App::with_comments(2, post);
    app.renders();
    app.with(|list: UseFragment<Thread>| list.load_next(2));
    app.with(|list: UseFragment<Thread>| list.load_next(2));
    assert_eq!(app.html(), "c0 c1 paging");
    assert_eq!(app.network.calls().len(), 1);

    app.network
        .call("ThreadPage")
        .respond(page("p1", 2..4, false));
    assert_eq!(app.html(), "c0 c1 c2 c3 ");
    assert_eq!(app.renders(), ["list", "list", "c2: c2", "c3: c3"]);
    app.unmount();
    assert_released(&app.env);
}

#[test]
fn a_failed_page_keeps_the_list_and_a_refetch_replaces_it() {
    let mut app = App::with_comments(2, post);
    app.with(|list: UseFragment<Thread>| list.load_next(2));
    app.network.call("ThreadPage").respond(refusal());
    assert_eq!(app.html(), "c0 c1 more");
    assert!(app.with(|list: UseFragment<Thread>| list.state().error().is_some()));

    app.with(|list: UseFragment<Thread>| list.refetch_with(thread::Overrides::new()));
    app.network
        .call("ThreadPage")
        .respond(page("p1", 5..6, false));
    assert_eq!(app.html(), "c5 ");
}
