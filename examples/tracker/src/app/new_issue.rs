//! The form that adds an issue.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use tasuki_leptos::graphql;
use tasuki_leptos::tasuki::{Environment, Mutation, Str};

use super::caption::NO_NUMBER_YET;
use super::changes::Changes;
use super::label::{LABELS, Label};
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

/// The row shows at once under a temporary id, by which it can be starred or deleted.
fn add(
    env: &Environment,
    title: &str,
    label: Label,
    connections: Vec<Str>,
) -> Mutation<add_issue::Data> {
    let guess = AddIssue::draft().add_issue(|change| {
        change.added(|edge| {
            edge.cursor("").node(|issue| {
                issue.id(env.temporary_id()).row_issue(|row| {
                    let row = row.number(NO_NUMBER_YET).title(title);
                    row.star_issue(|star| star.starred(false))
                        .label_issue(|chip| chip.label(label.clone()))
                })
            })
        })
    });
    let title = title.into();
    env.mutate(AddIssue {
        title,
        label,
        connections,
    })
    .optimistic(guess)
}

#[component]
pub fn NewIssue(connections: Memo<Vec<Str>>) -> impl IntoView {
    let changes = Changes::nearest();
    let (title, label_name) = (
        RwSignal::new(String::new()),
        RwSignal::new(LABELS[0].1.to_owned()),
    );
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let Some((label, _)) = LABELS
            .into_iter()
            .find(|(_, name)| *name == label_name.get())
        else {
            return;
        };
        let (typed, connections) = (title.get(), connections.get());
        changes.make(move |env| add(env, &typed, label.clone(), connections.clone()));
        title.set(String::new());
    };
    view! {
        <form on:submit=submit>
            <input aria-label="New issue" placeholder="Add an issue…" required bind:value=title />
            <select aria-label="Label" on:change:target=move |event| label_name.set(event.target().value())>
                {LABELS.map(|(_, name)| view! { <option>{name}</option> })}
            </select>
            <button class="primary">"Add"</button>
        </form>
    }
}
