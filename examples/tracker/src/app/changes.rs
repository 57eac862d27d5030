//! The user's changes on their way to the server: queueing them, counting them, and telling of
//! those that fail, in one place that outlives the rows that make them.

use leptos::prelude::*;
use leptos::task::spawn_local;
use tasuki_leptos::tasuki::{Environment, Error, ErrorKind, Mutation, Output, QueuedMutation};
use tasuki_leptos::{use_environment, use_queue};

#[derive(Clone, Copy)]
pub struct Changes {
    env: StoredValue<Environment>,
    /// The failure of a change that was not queued.
    notice: RwSignal<Option<String>>,
}

impl Changes {
    pub fn provide() {
        provide_context(Self {
            env: StoredValue::new(use_environment()),
            notice: RwSignal::new(None),
        });
    }

    pub fn nearest() -> Self {
        expect_context()
    }

    /// Queues a mutation. In a browser that refuses storage it is sent at once instead.
    pub fn make<T: Output>(self, mutation: impl Fn(&Environment) -> Mutation<T> + 'static) {
        let env = self.env.get_value();
        let saved = mutation(&env).enqueue();
        self.on_failure("The change was not made", async move {
            match saved.await {
                Err(error) if error.kind() == ErrorKind::Storage => mutation(&env).await.map(drop),
                saved => saved.map(drop),
            }
        });
    }

    pub fn on_failure<T>(
        self,
        consequence: &'static str,
        outcome: impl Future<Output = Result<T, Error>> + 'static,
    ) {
        self.notice.set(None);
        spawn_local(async move {
            if let Err(error) = outcome.await {
                self.notice.set(Some(sentence(consequence, &error)));
            }
        });
    }
}

fn sentence(consequence: &str, error: &Error) -> String {
    let from_server = error.graphql_errors().first();
    let cause = from_server.map_or_else(|| error.to_string(), |error| error.message().to_owned());
    format!("{consequence}: {cause}.")
}

#[component]
pub fn Waiting() -> impl IntoView {
    let queue = use_queue();
    let count = move || queue.read().waiting().len();
    view! {
        <span class="waiting" role="status" hidden=move || count() == 0>
            {move || format!("{} change{} waiting", count(), if count() == 1 { "" } else { "s" })}
        </span>
    }
}

#[component]
pub fn Notices() -> impl IntoView {
    let (Changes { notice, .. }, queue) = (Changes::nearest(), use_queue());
    let first_failure = Memo::new(move |_| queue.read().failed().first().cloned());
    view! {
        {move || first_failure.get().map(|change| view! { <Failed change /> })}
        <div class="notice" role="alert" hidden=move || notice.read().is_none()>
            <span>{notice}</span>
            <button aria-label="Dismiss" on:click=move |_| notice.set(None)>"×"</button>
        </div>
    }
}

/// A queued change that the server has refused. It stays, even over a reload, until the user decides.
#[component]
fn Failed(change: QueuedMutation) -> impl IntoView {
    let consequence = match change.name() {
        Some("AddIssue") => "The issue was not added",
        Some("DeleteIssue") => "The issue was not deleted",
        Some("Rename") => "The title was rolled back",
        _ => "The star was rolled back",
    };
    let entry = StoredValue::new((use_environment().queue(), change.key().to_owned()));
    view! {
        <div class="notice" role="alert">
            <span>{change.error().map(|error| sentence(consequence, &error))}</span>
            <button on:click=move |_| entry.with_value(|(queue, key)| queue.retry(key).detach())>"Retry"</button>
            <button on:click=move |_| entry.with_value(|(queue, key)| queue.discard(key).detach())>"Discard"</button>
        </div>
    }
}
