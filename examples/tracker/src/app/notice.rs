//! Tells of failed mutations, in one place that outlives the rows that send them.

use leptos::prelude::*;
use leptos::task::spawn_local;
use tasuki_leptos::tasuki::Error;

#[derive(Clone, Copy)]
pub struct Notices(RwSignal<Option<String>>);

impl Notices {
    pub fn provide() {
        provide_context(Self(RwSignal::new(None)));
    }

    pub fn nearest() -> Self {
        expect_context()
    }

    pub fn on_failure<T>(
        self,
        consequence: &'static str,
        outcome: impl Future<Output = Result<T, Error>> + 'static,
    ) {
        self.0.set(None);
        spawn_local(async move {
            if let Err(error) = outcome.await {
                let from_server = error.graphql_errors().first();
                let cause = from_server
                    .map_or_else(|| error.to_string(), |error| error.message().to_owned());
                self.0.set(Some(format!("{consequence}: {cause}.")));
            }
        });
    }
}

#[component]
pub fn NoticeBar() -> impl IntoView {
    let Notices(notice) = Notices::nearest();
    view! {
        <div class="notice" role="alert" hidden=move || notice.read().is_none()>
            <span>{notice}</span>
            <button aria-label="Dismiss" on:click=move |_| notice.set(None)>"×"</button>
        </div>
    }
}
