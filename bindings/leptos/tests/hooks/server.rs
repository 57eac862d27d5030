//! Rendering on a server, and what the browser makes of the page.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::{FutureExt, StreamExt};
use hydration_context::{
    PinnedFuture, PinnedStream, SerializedDataId, SharedContext, SsrSharedContext,
};
use leptos::error::{Error, ErrorId};
use leptos::prelude::*;
use leptos::task::spawn_local;
use serde_json::json;
use tasuki_leptos::tasuki::{FetchPolicy, Ref};
use tasuki_leptos::{graphql, use_fragment, use_query, use_query_with, use_subscription};

use crate::support::{App, Draws, Name, Profile, age_of, name_of, settle, user};

const AWKWARD: &str = "</script><!-- <script> \\u003c %3C 100%25 \"\n\u{2028}\0 é";

#[component]
fn Card(user: Ref<Name>) -> impl IntoView {
    let user = use_fragment(user);
    view! { <b>{move || user.map(name_of)}</b> }
}

/// A user, and then the next from a query that starts only when the first has been answered.
fn chain(ids: &'static [&'static str]) -> AnyView {
    let [id, rest @ ..] = ids else {
        return ().into_any();
    };
    let query = use_query_with(Profile::new(*id), FetchPolicy::NetworkOnly);
    let card = move || {
        query.and_then(|data| {
            data.user
                .clone()
                .map(|user| view! { <Card user=user.name /> {chain(rest)} })
        })
    };
    view! {
        <Suspense fallback=|| "Waiting">
            <ErrorBoundary fallback=|_| "Failed">{card}</ErrorBoundary>
        </Suspense>
    }
    .into_any()
}

struct Rendered {
    html: String,
    scripts: String,
}

/// Renders as Leptos's server integrations do, while `answer` plays the GraphQL server.
fn render(ids: &'static [&'static str], in_order: bool, answer: impl FnOnce(&App)) -> Rendered {
    let context = Arc::new(SsrSharedContext::new());
    let app = App::sharing(Some(context.clone()));
    let view = chain(ids);
    let html = if in_order {
        view.to_html_stream_in_order()
    } else {
        view.to_html_stream_out_of_order()
    };
    let scripts = context.pending_data().unwrap();
    let (rendering, rendered) = async {
        Rendered {
            html: html.collect().await,
            scripts: scripts.collect().await,
        }
    }
    .remote_handle();
    spawn_local(rendering);
    answer(&app);
    let rendered = rendered.now_or_never().expect("the page is complete");
    app.unmount();
    rendered
}

impl Rendered {
    /// A browser that has run the page's scripts, and is about to hydrate.
    fn open(&self) -> (App, Arc<Browser>) {
        let (_, assigned) = self
            .scripts
            .split_once("__RESOLVED_RESOURCES[0] = ")
            .unwrap();
        // The only escape in this literal that JavaScript has and JSON lacks.
        let assigned = assigned.replace("\\u{2028}", "\\u2028");
        let data = serde_json::Deserializer::from_str(&assigned)
            .into_iter()
            .next()
            .unwrap()
            .unwrap();
        let browser = Arc::new(Browser {
            data,
            is_hydrated: AtomicBool::new(false),
        });
        (App::sharing(Some(browser.clone())), browser)
    }
}

#[test]
fn nested_queries_are_rendered_once_and_hydrated_with_no_request() {
    for in_order in [true, false] {
        let page = render(&["u1", "u2"], in_order, |server| {
            server.answer("Profile", user("u1", "Ann", 1));
            server.env.collect().unwrap();
            server.answer("Profile", user("u2", "Bo", 2));
            assert_eq!(server.requests(), 2);
        });
        assert!(
            page.html.contains("<b>Ann</b>") && page.html.contains("<b>Bo</b>"),
            "{}",
            page.html
        );
        assert_eq!(page.html.contains("Waiting"), !in_order);

        let (app, browser) = page.open();
        app.env.collect().unwrap();
        let fresh = |id| use_query_with(Profile::new(id), FetchPolicy::NetworkOnly);
        let ages = ["u1", "u2"].map(|id| fresh(id).and_then(age_of));
        assert_eq!(
            (ages, app.requests()),
            ([Some(Ok(Some(1))), Some(Ok(Some(2)))], 0)
        );

        browser.hydration_complete();
        assert_eq!((fresh("u1").get(), app.requests()), (None, 1));
        app.unmount();
    }
}

#[test]
fn text_from_the_server_stays_text() {
    let page = render(&["</script>"], true, |server| {
        drop(server.answer("Profile", user("</script>", AWKWARD, 1)))
    });
    assert!(!page.scripts.contains('<'), "{}", page.scripts);
    assert!(
        page.html.contains("&lt;/script&gt;&lt;!--") && !page.html.contains("script>"),
        "{}",
        page.html
    );

    let (app, _) = page.open();
    let user = use_query(Profile::new("</script>"))
        .get()
        .unwrap()
        .unwrap()
        .user
        .unwrap();
    assert_eq!(
        (
            use_fragment(user.name).map(name_of).unwrap().as_str(),
            app.requests()
        ),
        (AWKWARD, 0)
    );
}

#[test]
fn a_failure_reaches_the_error_boundary_and_is_hydrated_as_one_before_it_is_tried_again() {
    let page = render(&["u1", "u2"], true, |server| {
        server.answer("Profile", user("u1", "Ann", 1));
        server.refuse("Profile");
        assert_eq!(server.requests(), 2);
    });
    assert!(
        page.html.contains("<b>Ann</b>") && page.html.contains("Failed"),
        "{}",
        page.html
    );

    let (app, _) = page.open();
    let query = use_query(Profile::new("u2"));
    assert!(query.into_future().now_or_never().unwrap().is_err());
    let draws = Draws::of(move || query.and_then(age_of).map(Result::ok));
    app.answer("Profile", user("u2", "Bo", 2));
    assert_eq!(draws.take(), [Some(None), Some(Some(Some(2)))]);
    app.unmount();
}

#[test]
fn data_with_a_field_error_is_hydrated_as_it_was_rendered() {
    let data = json!({"user": {"id": "u1", "name": "Ann", "age": null}});
    let response =
        json!({"data": data, "errors": [{"message": "no age", "path": ["user", "age"]}]});
    let page = render(&["u1"], false, |server| {
        drop(server.respond("Profile", response))
    });
    assert!(page.html.contains("<b>Ann</b>"), "{}", page.html);

    let _browser = page.open();
    assert_eq!(
        use_query(Profile::new("u1")).and_then(age_of),
        Some(Ok(None))
    );
}

#[test]
fn a_server_renders_deferred_parts_as_the_browser_will_find_them() {
    graphql! { #[allow(deprecated)] query Me { me { id ...Name @defer(label: "name") } } }
    let app = App::sharing(Some(Arc::new(SsrSharedContext::new())));
    let mut query = use_query(Me).into_future();
    settle();
    let call = app.network.call("Me");
    call.send(json!({"data": {"me": {"id": "u1"}}, "hasNext": true}));
    settle();
    assert!((&mut query).now_or_never().is_none());
    let part = json!({"path": ["me"], "label": "name", "data": {"id": "u1", "name": "Ann"}});
    app.respond("Me", json!({"incremental": [part], "hasNext": false}));
    assert!(
        !query
            .now_or_never()
            .unwrap()
            .unwrap()
            .me
            .unwrap()
            .name
            .is_pending()
    );
}

#[test]
fn a_damaged_page_costs_only_a_fetch() {
    let mut page = render(&["u1"], true, |server| {
        drop(server.answer("Profile", user("u1", "Ann", 1)))
    });
    page.scripts = page.scripts.replace("Ann", "Amy");
    let (app, _) = page.open();
    assert_eq!(
        (use_query(Profile::new("u1")).get(), app.requests()),
        (None, 1)
    );
}

#[test]
fn a_server_exports_a_query_that_nothing_reads_and_does_not_subscribe() {
    graphql! { subscription Changes { userChanged(id: "u1") { name } } }
    let context = Arc::new(SsrSharedContext::new());
    let app = App::sharing(Some(context.clone()));
    use_query(Profile::new("u1"));
    use_subscription(Changes);
    let (export, scripts) = context
        .pending_data()
        .unwrap()
        .collect::<String>()
        .remote_handle();
    spawn_local(export);
    settle();
    app.answer("Profile", user("u1", "Ann", 1));
    assert!(scripts.now_or_never().unwrap().contains("Ann"));
    assert_eq!(app.requests(), 1);
}

/// Leptos's own context for hydration reads JavaScript globals.
#[derive(Debug)]
struct Browser {
    data: String,
    is_hydrated: AtomicBool,
}

#[rustfmt::skip]
impl SharedContext for Browser {
    fn is_browser(&self) -> bool { true }
    fn read_data(&self, _: &SerializedDataId) -> Option<String> { Some(self.data.clone()) }
    fn during_hydration(&self) -> bool { !self.is_hydrated.load(Ordering::Relaxed) }
    fn hydration_complete(&self) { self.is_hydrated.store(true, Ordering::Relaxed) }

    fn next_id(&self) -> SerializedDataId { SerializedDataId::default() }
    fn write_async(&self, _: SerializedDataId, _: PinnedFuture<String>) {}
    fn await_data(&self, _: &SerializedDataId) -> Option<String> { None }
    fn pending_data(&self) -> Option<PinnedStream<String>> { None }
    fn get_is_hydrating(&self) -> bool { true }
    fn set_is_hydrating(&self, _: bool) {}
    fn take_errors(&self) -> Vec<(SerializedDataId, ErrorId, Error)> { Vec::new() }
    fn errors(&self, _: &SerializedDataId) -> Vec<(ErrorId, Error)> { Vec::new() }
    fn seal_errors(&self, _: &SerializedDataId) {}
    fn register_error(&self, _: SerializedDataId, _: ErrorId, _: Error) {}
    fn defer_stream(&self, _: PinnedFuture<()>) {}
    fn await_deferred(&self) -> Option<PinnedFuture<()>> { None }
    fn set_incomplete_chunk(&self, _: SerializedDataId) {}
    fn get_incomplete_chunk(&self, _: &SerializedDataId) -> bool { false }
}
