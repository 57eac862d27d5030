//! One issue in the list.

use leptos::prelude::*;
use tasuki_leptos::tasuki::{DataId, Ref};
use tasuki_leptos::{graphql, use_fragment};

use super::caption::NO_NUMBER_YET;
use super::changes::Changes;
use super::label::{LabelChip, LabelIssue};
use super::star::{Star, StarIssue};

graphql! { fragment RowIssue on Issue { number caption title ...StarIssue ...LabelIssue } }

graphql! {
    mutation DeleteIssue($id: ID!) {
        deleteIssue(id: $id) { deletedId @deleteRecord project { issueCount starCount } }
    }
}

#[component]
pub fn Row(issue: Ref<RowIssue>, selected: RwSignal<Option<DataId>>) -> impl IntoView {
    let changes = Changes::nearest();
    let id = StoredValue::new(issue.id().clone());
    let issue = use_fragment(issue);
    let on_delete = move |_| {
        let id = id.get_value();
        changes.make(move |env| {
            let guess = DeleteIssue::draft().delete_issue(|change| change.deleted_id(id.as_str()));
            env.mutate(DeleteIssue::new(id.as_str())).optimistic(guess)
        });
    };
    let is_new = move || issue.map(|issue| issue.number) == Some(NO_NUMBER_YET);
    let caption = move || issue.get()?.caption.map(String::from);
    // References stay equal while their data changes, so the children are made once.
    let parts = Memo::new(move |_| {
        issue.map(|issue| (issue.star_issue.clone(), issue.label_issue.clone()))
    });
    view! {
        <li class:selected=move || selected.get() == id.try_get_value()>
            {move || parts.get().map(|(issue, _)| view! { <Star issue /> })}
            <button class="title" disabled=is_new on:click=move |_| selected.set(Some(id.get_value()))>
                {move || issue.map(|issue| issue.title.to_string())}
            </button>
            {move || parts.get().map(|(_, issue)| view! { <LabelChip issue /> })}
            <span class="number">{caption}</span>
            <button class="delete" aria-label="Delete" on:click=on_delete>"×"</button>
        </li>
    }
}
