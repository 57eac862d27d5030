//! A paginated list with optimistic stars. Each component names the data that it shows.

use std::time::Duration;

use dioxus::prelude::*;
use tasuki_dioxus::tasuki::{Environment, Nodes, Ref, Str};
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
            header {
                h1 { "Planets" }
                "Outwards from the Sun"
            }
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
            totalCount
            edges { node { id ...PlanetDisc ...PlanetRow } }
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
        figure {
            for planet in data.planets.nodes() {
                Disc { key: "{planet.id}", planet: planet.planet_disc.clone() }
            }
        }
        section {
            ul {
                for planet in data.planets.nodes() {
                    Row { key: "{planet.id}", planet: planet.planet_row.clone() }
                }
            }
            footer {
                "{data.planets.edges.len()} of {data.planets.total_count}"
                if state.has_next() {
                    button { disabled: state.is_loading_next(), onclick: move |_| list.load_next(5), "Load more" }
                }
            }
        }
    }
}

graphql! { fragment PlanetDisc on Planet { name color radius starred } }

/// A planet in the sky. It reads the same record as its row, so their stars always agree.
#[component]
fn Disc(planet: Ref<PlanetDisc>) -> Element {
    let Some(planet) = use_fragment(&planet).data() else {
        return VNode::empty();
    };
    let diameter = 14.0 * planet.radius.sqrt();
    rsx! {
        div { title: "{planet.name}", style: "--color: {planet.color}; --diameter: {diameter}px",
            if planet.starred { span { "★" } }
        }
    }
}

graphql! {
    fragment PlanetRow on Planet { id name kind distance starred }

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
            b { "{planet.name}" }
            if let Some(error) = star.error() {
                span { role: "alert", "{error}" }
            }
            small { "{planet.kind}" }
            data { "{planet.distance:.2} au" }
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
