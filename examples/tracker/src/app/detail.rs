//! The selected issue. Its query brings the body; the rest is the record that the list shows.

use leptos::either::Either;
use leptos::prelude::*;
use tasuki_leptos::tasuki::{DataId, Ref};
use tasuki_leptos::{graphql, use_fragment, use_query};

use super::changes::Changes;
use super::label::{LabelChip, LabelIssue};
use super::star::{Star, StarIssue};

graphql! { query Selected($id: ID!) { issue(id: $id) { ...TextIssue ...StarIssue ...LabelIssue } } }

#[component]
pub fn Detail(selected: ReadSignal<Option<DataId>>) -> impl IntoView {
    // With nothing selected the id is empty, and the answer is null, as it is for a deleted issue.
    let query = use_query(move || Selected::new(selected.read().as_deref().unwrap_or_default()));
    let content = move || {
        query.and_then(|data| match data.issue.clone() {
            Some(issue) => Either::Left(view! {
                <div class="tools">
                    <LabelChip issue=issue.label_issue />
                    <Star issue=issue.star_issue />
                </div>
                <Text issue=issue.text_issue />
            }),
            None => Either::Right(view! { <p class="placeholder">"Select an issue."</p> }),
        })
    };
    view! {
        <section class="detail">
            <Transition fallback=|| view! { <p class="placeholder">"Waiting for the server…"</p> }>
                <ErrorBoundary fallback=|_| view! { <p class="placeholder">"This issue could not be loaded."</p> }>
                    {content}
                </ErrorBoundary>
            </Transition>
        </section>
    }
}

graphql! { fragment TextIssue on Issue { id caption title body } }

graphql! {
    mutation Rename($id: ID!, $title: String!) {
        renameIssue(id: $id, title: $title) { updated { title } }
    }
}

#[component]
fn Text(issue: Ref<TextIssue>) -> impl IntoView {
    let changes = Changes::nearest();
    let issue = use_fragment(issue);
    let on_change = move |event| {
        let (Some(issue), title) = (issue.get(), event_target_value(&event)) else {
            return;
        };
        changes.make(move |env| {
            let guess = Rename::draft().rename_issue(|change| {
                change.updated(|updated| updated.id(issue.id.clone()).title(title.as_str()))
            });
            env.mutate(Rename::new(issue.id.clone(), title.as_str()))
                .optimistic(guess)
        });
    };
    let title = move || issue.map(|issue| issue.title.to_string());
    view! {
        <span class="number">{move || issue.get()?.caption.map(String::from)}</span>
        <input class="heading" aria-label="Title" value=title prop:value=title on:change=on_change />
        <div class="body">
            {move || issue.map(|issue| issue.body.lines().map(|line| view! { <p>{line.to_owned()}</p> }).collect_view())}
        </div>
    }
}
