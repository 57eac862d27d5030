//! Changes from other tabs. The directives put each in the store, so there is no code to apply them.

use leptos::prelude::*;
use tasuki_leptos::tasuki::Str;
use tasuki_leptos::{graphql, use_subscription};

use super::header::HeaderProject;
use super::row::RowIssue;

graphql! {
    subscription Changes($connections: [ID!]!) {
        changes {
            project { ...HeaderProject }
            added @prependEdge(connections: $connections) { cursor node { ...RowIssue } }
            updated { ...RowIssue }
            deletedId @deleteRecord
        }
    }
}

#[component]
pub fn LiveUpdates(connections: Memo<Vec<Str>>) -> impl IntoView {
    let changes = use_subscription(move || Changes {
        connections: connections.get(),
    });
    Effect::new(move || {
        let online = window_event_listener_untyped("online", move |_| changes.restart());
        on_cleanup(|| online.remove());
    });
    let status = move || match changes.get() {
        None => "Connecting",
        Some(Ok(_)) => "Live",
        Some(Err(_)) => "Offline",
    };
    view! { <span class="live" data-status=status>{status}</span> }
}
