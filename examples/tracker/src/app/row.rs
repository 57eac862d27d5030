//! One issue in the list.

use leptos::prelude::*;
use tasuki_leptos::tasuki::{DataId, Ref};
use tasuki_leptos::{graphql, use_fragment, use_mutation};

use super::label::{LabelChip, LabelIssue};
use super::notice::Notices;
use super::star::{Star, StarIssue};

graphql! { fragment RowIssue on Issue { number title ...StarIssue ...LabelIssue } }

graphql! {
    mutation DeleteIssue($id: ID!) {
        deleteIssue(id: $id) { deletedId @deleteRecord project { issueCount starCount } }
    }
}

#[component]
pub fn Row(issue: Ref<RowIssue>, selected: RwSignal<Option<DataId>>) -> impl IntoView {
    let notices = Notices::nearest();
    let id = StoredValue::new(issue.id().clone());
    let issue = use_fragment(issue);
    let delete = use_mutation(|env, id: DataId| {
        let guess = DeleteIssue::draft().delete_issue(|change| change.deleted_id(id.as_str()));
        env.mutate(DeleteIssue::new(id)).optimistic(guess)
    });
    let on_delete =
        move |_| notices.on_failure("The issue was not deleted", delete.dispatch(id.get_value()));
    // References stay equal while their data changes, so the children are made once.
    let parts = Memo::new(move |_| {
        issue.map(|issue| (issue.star_issue.clone(), issue.label_issue.clone()))
    });
    view! {
        <li class:selected=move || selected.get() == id.try_get_value()>
            {move || parts.get().map(|(issue, _)| view! { <Star issue /> })}
            <button class="title" on:click=move |_| selected.set(Some(id.get_value()))>
                {move || issue.map(|issue| issue.title.to_string())}
            </button>
            {move || parts.get().map(|(_, issue)| view! { <LabelChip issue /> })}
            <span class="number">{move || issue.map(|issue| format!("#{}", issue.number))}</span>
            <button class="delete" aria-label="Delete" on:click=on_delete>"×"</button>
        </li>
    }
}
