//! The bar at the top: the counts, the switch that makes the server refuse stars, and logging out.

use leptos::prelude::*;
use tasuki_leptos::tasuki::Ref;
use tasuki_leptos::{graphql, use_environment, use_fragment, use_mutation};

use super::changes::{Changes, Waiting};

graphql! { fragment HeaderProject on Project { issueCount starCount refusesStars } }

graphql! {
    mutation SetRefusing($refuses: Boolean!) {
        setRefusesStars(refuses: $refuses) { project { refusesStars } }
    }
}

#[component]
pub fn Header(project: Ref<HeaderProject>) -> impl IntoView {
    let changes = Changes::nearest();
    let project = use_fragment(project);
    let refuses = move || project.map(|project| project.refuses_stars) == Some(true);
    let set_refusing = use_mutation(|env, refuses| env.mutate(SetRefusing { refuses }));
    let toggle = move |_| {
        changes.on_failure(
            "The switch was not changed",
            set_refusing.dispatch(!refuses()),
        )
    };
    let env = use_environment();
    // The tracker has no accounts, so this only forgets what the browser holds, as a logout must.
    let log_out = move |_| {
        let env = env.clone();
        changes.on_failure("The stored data was not removed", async move {
            env.reset()?;
            env.flush().await
        });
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
            <Waiting />
            <button class="switch" role="switch" aria-checked=move || refuses().to_string() on:click=toggle>
                "Server refuses stars"
            </button>
            <button class="log-out" on:click=log_out>"Log out"</button>
        </header>
    }
}
