//! The star, in the list and in the detail pane alike. Both read one record, so they always agree.

use leptos::prelude::*;
use tasuki_leptos::tasuki::Ref;
use tasuki_leptos::{graphql, use_fragment};

use super::changes::Changes;

const OUTLINE: &str = "M12 3l2.7 5.8 6.3.8-4.6 4.4 1.2 6.3L12 17.2l-5.6 3.1L7.6 14 3 9.6l6.3-.8z";

graphql! { fragment StarIssue on Issue { id starred } }

graphql! {
    mutation SetStarred($id: ID!, $starred: Boolean!) {
        setStarred(id: $id, starred: $starred) { updated { starred } project { starCount } }
    }
}

#[component]
pub fn Star(issue: Ref<StarIssue>) -> impl IntoView {
    let changes = Changes::nearest();
    let issue = use_fragment(issue);
    let on_click = move |_| {
        let Some(StarIssue { id, starred }) = issue.get() else {
            return;
        };
        changes.make(move |env| {
            let guess = SetStarred::draft().set_starred(|change| {
                change.updated(|issue| issue.id(id.clone()).starred(!starred))
            });
            env.mutate(SetStarred::new(id.clone(), !starred))
                .optimistic(guess)
        });
    };
    view! {
        <button
            class="star"
            aria-label="Star"
            aria-pressed=move || issue.map(|issue| issue.starred.to_string())
            on:click=on_click
        >
            <svg viewBox="0 0 24 24"><path d=OUTLINE /></svg>
        </button>
    }
}
