//! An issue's label.

use leptos::prelude::*;
use tasuki_leptos::tasuki::Ref;
use tasuki_leptos::{graphql, use_fragment};

pub use label_issue::Label;

graphql! { fragment LabelIssue on Issue { label } }

/// The labels that this version of the app knows, with their names.
pub const LABELS: [(Label, &str); 4] = [
    (Label::Bug, "bug"),
    (Label::Feature, "feature"),
    (Label::Performance, "performance"),
    (Label::Docs, "docs"),
];

#[component]
pub fn LabelChip(issue: Ref<LabelIssue>) -> impl IntoView {
    let issue = use_fragment(issue);
    let name = move || {
        let label = issue.get()?.label;
        LABELS
            .into_iter()
            .find_map(|(known, name)| (known == label).then_some(name))
    };
    view! { <span class="label" data-label=name>{name}</span> }
}
