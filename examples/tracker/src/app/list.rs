//! The paginated list, beside the issue that is selected in it.

use leptos::prelude::*;
use tasuki_leptos::tasuki::{DataId, Ref};
use tasuki_leptos::{graphql, use_environment, use_pagination};

use super::detail::Detail;
use super::live::LiveUpdates;
use super::new_issue::NewIssue;
use super::row::{Row, RowIssue};

const PAGE_SIZE: u32 = 8;

graphql! {
    fragment ListProject on Project
        @refetchable(queryName: "ListPage")
        @argumentDefinitions(count: {type: "Int!", defaultValue: 8}, cursor: {type: "String"})
    {
        issues(first: $count, after: $cursor) @connection(key: "List_issues") {
            __id
            edges { node { ...RowIssue } }
        }
    }
}

#[component]
pub fn Issues(project: Ref<ListProject>) -> impl IntoView {
    let (env, project) = (use_environment(), use_pagination(project));
    let rows = move || {
        let edges = project
            .map(|project| project.issues.edges.clone())
            .unwrap_or_default();
        edges.into_iter().map(|edge| edge.node.row_issue)
    };
    // The id by which mutations and the subscription say which list a new issue joins.
    let connection = Memo::new(move |_| {
        Vec::from_iter(project.map(|project| project.issues.data_id.clone().into()))
    });
    let selected =
        RwSignal::<Option<DataId>>::new(untrack(rows).next().map(|row| row.id().clone()));
    let more = move || match (project.is_loading_next(), project.error()) {
        (true, _) => "Loading…",
        (false, Some(_)) => "Try again",
        (false, None) => "Load more",
    };
    view! {
        <main>
            <section class="list">
                <NewIssue connections=connection />
                <ul>
                    <For each=rows key=move |issue| env.stable_key(issue.id()) let:issue>
                        <Row issue selected />
                    </For>
                </ul>
                <footer>
                    <LiveUpdates connections=connection />
                    <button hidden=move || !project.has_next() on:click=move |_| project.load_next(PAGE_SIZE)>
                        {more}
                    </button>
                </footer>
            </section>
            <Detail selected=selected.read_only() />
        </main>
    }
}
