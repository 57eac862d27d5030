//! The form that adds an issue.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use tasuki_leptos::tasuki::Str;
use tasuki_leptos::{graphql, use_mutation};

use super::label::LABELS;
use super::notice::Notices;
use super::row::RowIssue;

graphql! {
    use super::label::Label;

    mutation AddIssue($title: String!, $label: Label!, $connections: [ID!]!) {
        addIssue(title: $title, label: $label) {
            added @prependEdge(connections: $connections) { cursor node { ...RowIssue } }
            project { issueCount }
        }
    }
}

#[component]
pub fn NewIssue(connections: Memo<Vec<Str>>) -> impl IntoView {
    let notices = Notices::nearest();
    let (title, label_name) = (
        RwSignal::new(String::new()),
        RwSignal::new(LABELS[0].1.to_owned()),
    );
    let add = use_mutation(move |env, label| {
        env.mutate(AddIssue {
            title: title.get().into(),
            label,
            connections: connections.get(),
        })
    });
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let Some((label, _)) = LABELS
            .into_iter()
            .find(|(_, name)| *name == label_name.get())
        else {
            return;
        };
        let added = add.dispatch(label);
        // What was typed stays until the server has it.
        notices.on_failure("The issue was not added", async move {
            added.await.map(|_| title.try_set(String::new()))
        });
    };
    view! {
        <form on:submit=submit>
            <input aria-label="New issue" placeholder="Add an issue…" required bind:value=title />
            <select aria-label="Label" on:change:target=move |event| label_name.set(event.target().value())>
                {LABELS.map(|(_, name)| view! { <option>{name}</option> })}
            </select>
            <button class="primary" disabled=move || add.is_pending()>"Add"</button>
        </form>
    }
}
