//! The bar at the top: the counts, and the switch that makes the server refuse stars.

use leptos::prelude::*;
use tasuki_leptos::tasuki::Ref;
use tasuki_leptos::{graphql, use_fragment, use_mutation};

use super::notice::Notices;

graphql! { fragment HeaderProject on Project { issueCount starCount refusesStars } }

graphql! {
    mutation SetRefusing($refuses: Boolean!) {
        setRefusesStars(refuses: $refuses) { project { refusesStars } }
    }
}

#[component]
pub fn Header(project: Ref<HeaderProject>) -> impl IntoView {
    let notices = Notices::nearest();
    let project = use_fragment(project);
    let refuses = move || project.map(|project| project.refuses_stars) == Some(true);
    let set_refusing = use_mutation(|env, refuses| env.mutate(SetRefusing { refuses }));
    let toggle = move |_| {
        notices.on_failure(
            "The switch was not changed",
            set_refusing.dispatch(!refuses()),
        )
    };
    let counts = move || {
        project.map(|project| {
            format!(
                "{} open · {} starred",
                project.issue_count, project.star_count
            )
        })
    };
    view! {
        <header>
            <span class="logo"></span>
            <h1>"Issues"</h1>
            <span class="counts">{counts}</span>
            <button class="switch" role="switch" aria-checked=move || refuses().to_string() on:click=toggle>
                "Server refuses stars"
            </button>
        </header>
    }
}
