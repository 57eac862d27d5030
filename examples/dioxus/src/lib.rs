//! A paginated list with optimistic stars. Each component names the data that it shows.

use std::time::Duration;

use dioxus::prelude::*;
use tasuki_dioxus::tasuki::{Environment, Ref, Str};
use tasuki_dioxus::{
    graphql, use_environment_provider, use_fragment, use_mutation, use_pagination, use_query,
};

/// The whole app, for any renderer.
pub fn app() -> Element {
    use_environment_provider(|| {
        let network = tasuki_example_planets::network(Duration::from_millis(600));
        Environment::builder().network(network).build()
    });
    rsx! {
        style { {include_str!("style.css")} }
        main {
            h1 { "Planets" }
            ErrorBoundary { handle_error: |_| rsx! { p { role: "alert", "The planets did not load." } },
                SuspenseBoundary { fallback: |_| rsx! { p { "Loading…" } }, Page {} }
            }
        }
    }
}

graphql! { query Home { ...PlanetList } }

#[component]
fn Page() -> Element {
    let home = use_query(Home).suspend()?;
    rsx! { List { list: home.planet_list } }
}

graphql! {
    fragment PlanetList on Query @refetchable(queryName: "PlanetPage")
    @argumentDefinitions(first: {type: "Int", defaultValue: 5}, after: {type: "String"}) {
        planets(first: $first, after: $after) @connection(key: "PlanetList_planets") {
            edges { node { id ...PlanetRow } }
        }
    }
}

#[component]
fn List(list: Ref<PlanetList>) -> Element {
    let list = use_pagination(&list);
    let Some(data) = list.suspend()? else {
        return VNode::empty();
    };
    let state = list.state();
    rsx! {
        ul {
            for edge in data.planets.edges {
                Row { key: "{edge.node.id}", planet: edge.node.planet_row }
            }
        }
        if state.has_next() {
            button { disabled: state.is_loading_next(), onclick: move |_| list.load_next(5), "Load more" }
        }
    }
}

graphql! {
    fragment PlanetRow on Planet { id name distance starred }

    mutation SetStarred($id: ID!, $starred: Boolean!) {
        setStarred(id: $id, starred: $starred) { id starred }
    }
}

#[component]
fn Row(planet: Ref<PlanetRow>) -> Element {
    let star = use_mutation(|env, (id, starred): (Str, bool)| {
        let guess =
            SetStarred::draft().set_starred(|planet| planet.id(id.clone()).starred(starred));
        env.mutate(SetStarred { id, starred }).optimistic(guess)
    });
    let Some(planet) = use_fragment(&planet).data() else {
        return VNode::empty();
    };
    rsx! {
        li {
            button {
                aria_label: "Star {planet.name}",
                aria_pressed: planet.starred,
                onclick: move |_| star.call((planet.id.clone(), !planet.starred)),
                if planet.starred { "★" } else { "☆" }
            }
            span { "{planet.name}" }
            small { "{planet.distance} au" }
            if let Some(error) = star.error() {
                span { role: "alert", "{error}" }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_page_follows_the_fallback() {
        let mut dom = VirtualDom::new(app);
        dom.rebuild_in_place();
        assert!(dioxus_ssr::render(&dom).contains("Loading…"));

        futures_executor::block_on(dom.wait_for_suspense());
        let html = dioxus_ssr::render(&dom);
        let found = ["Mercury", "Jupiter", "Saturn", "Load more"].map(|text| html.contains(text));
        assert_eq!(found, [true, true, false, true], "{html}");
    }
}
