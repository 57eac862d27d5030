//! A virtual DOM on a scripted network, and the components that most tests mount in it.

use std::cell::RefCell;
use std::rc::Rc;

use dioxus::core::{NoOpMutations, provide_root_context};
use dioxus::prelude::*;
use futures_util::FutureExt;
use tasuki::{Environment, EnvironmentBuilder, Ref};
use tasuki_dioxus::{use_fragment, use_pagination, use_query};
use tasuki_testkit::{MemoryStorage, ScriptedNetwork};

use crate::fixture::*;

/// The id of the post or comment that is shown.
pub static SHOWN: GlobalSignal<&str> = Signal::global(|| "p1");
static MOUNTED: GlobalSignal<bool> = Signal::global(|| true);

#[derive(Clone, Default)]
struct Renders(Rc<RefCell<Vec<String>>>);

pub fn log(render: impl Into<String>) {
    consume_context::<Renders>()
        .0
        .borrow_mut()
        .push(render.into());
}

pub struct App {
    pub dom: VirtualDom,
    pub network: ScriptedNetwork,
    pub env: Environment,
    renders: Renders,
}

impl App {
    pub fn mount(content: fn() -> Element) -> Self {
        Self::mount_over(EnvironmentBuilder::build, content)
    }

    pub fn with_storage(content: fn() -> Element) -> Self {
        let build = |builder: EnvironmentBuilder| builder.storage(MemoryStorage::new()).build();
        Self::mount_over(build, content)
    }

    /// Mounts over a store that has the post `p1` with this many comments.
    pub fn with_comments(count: usize, content: fn() -> Element) -> Self {
        let fill = |builder: EnvironmentBuilder| {
            let env = builder.build();
            env.commit(PostPage::new("p1"), page("p1", 0..count, true))
                .unwrap();
            env
        };
        Self::mount_over(fill, content)
    }

    fn mount_over(
        build: impl FnOnce(EnvironmentBuilder) -> Environment,
        content: fn() -> Element,
    ) -> Self {
        let (network, renders) = (ScriptedNetwork::new(), Renders::default());
        let env = build(network.environment());
        let root = |content: fn() -> Element| if MOUNTED() { content() } else { VNode::empty() };
        let mut dom = VirtualDom::new_with_props(root, content)
            .with_root_context(env.clone())
            .with_root_context(renders.clone());
        dom.rebuild_in_place();
        let mut app = Self {
            dom,
            network,
            env,
            renders,
        };
        app.settle();
        app
    }

    pub fn settle(&mut self) {
        for _ in 0..100 {
            self.dom.process_events();
            self.network.settle();
            if self.dom.wait_for_work().now_or_never().is_none() {
                return;
            }
            self.dom.render_immediate(&mut NoOpMutations);
        }
        panic!("it renders without end");
    }

    pub fn html(&mut self) -> String {
        self.settle();
        dioxus_ssr::render(&self.dom)
    }

    /// What has rendered since the last call.
    pub fn renders(&mut self) -> Vec<String> {
        self.settle();
        self.renders.0.take()
    }

    /// Uses a handle that a component has put in the root context, as an event handler would.
    pub fn with<H: Clone + 'static, R>(&mut self, action: impl FnOnce(H) -> R) -> R {
        let scope = self
            .dom
            .in_scope(ScopeId::ROOT, || consume_context::<(ScopeId, H)>().0);
        let result = self
            .dom
            .in_scope(scope, || action(consume_context::<(ScopeId, H)>().1));
        self.settle();
        result
    }

    pub fn show(&mut self, id: &'static str) {
        self.dom.in_scope(ScopeId::ROOT, || *SHOWN.write() = id);
        self.settle();
    }

    pub fn unmount(&mut self) {
        self.dom
            .in_scope(ScopeId::ROOT, || *MOUNTED.write() = false);
        self.settle();
    }
}

/// Makes a handle available to [`App::with`].
pub fn expose<H: Copy + 'static>(handle: H) -> H {
    provide_root_context((dioxus::core::current_scope_id(), handle)).1
}

pub fn post() -> Element {
    rsx! {
        ErrorBoundary {
            handle_error: |context: ErrorContext| {
                provide_root_context((ScopeId::ROOT, context.clone()));
                let kind = context.error().and_then(|error| Some(error.downcast_ref::<tasuki::Error>()?.kind()));
                rsx! { "{kind:?}" }
            },
            SuspenseBoundary { fallback: |_| rsx! { "loading" }, Page {} }
        }
    }
}

#[component]
fn Page() -> Element {
    let data = expose(use_query(PostPage::new(SHOWN()))).suspend()?;
    let thread = thread_of(&data);
    log(format!("page {}", thread.id()));
    rsx! { List { thread } }
}

#[component]
fn List(thread: Ref<Thread>) -> Element {
    let list = expose(use_pagination(&thread));
    log("list");
    let Some(thread) = list.suspend()? else {
        return VNode::empty();
    };
    rsx! {
        for comment in rows_of(&thread) {
            Row { key: "{comment.id()}", comment: comment.clone() }
        }
        if list.state().is_loading_next() { "paging" } else if list.state().has_next() { "more" }
    }
}

#[component]
pub fn Row(comment: Ref<CommentRow>) -> Element {
    let body = use_fragment(&comment).suspend()?.and_then(|row| row.body);
    let body = body.as_deref().unwrap_or("gone");
    log(format!("{}: {body}", comment.id()));
    rsx! { "{body} " }
}
