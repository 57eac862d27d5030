//! The app. Each component declares the data that it shows, and sees no other.

mod caption;
mod changes;
mod detail;
mod header;
mod label;
mod list;
mod live;
mod new_issue;
mod row;
mod star;

use leptos::prelude::*;
use tasuki_leptos::tasuki::Environment;
use tasuki_leptos::{graphql, provide_environment, use_query};

use changes::{Changes, Notices};
use header::{Header, HeaderProject};
use list::{Issues, ListProject};

graphql! { query Home { project { ...HeaderProject ...ListProject } } }

#[component]
pub fn App(env: Environment) -> impl IntoView {
    provide_environment(env);
    Changes::provide();
    let home = use_query(Home);
    let screen = move || {
        Suspend::new(async move {
            home.await
                .map(|home| view! { <Screen project=home.project /> })
        })
    };
    view! {
        <Suspense fallback=|| view! { <p class="placeholder">"Loading…"</p> }>
            <ErrorBoundary fallback=|_| view! { <p class="placeholder">"The issues could not be loaded."</p> }>
                {screen}
            </ErrorBoundary>
        </Suspense>
        <Notices />
    }
}

#[component]
fn Screen(project: home::Project) -> impl IntoView {
    view! {
        <Header project=project.header_project />
        <Issues project=project.list_project />
    }
}
