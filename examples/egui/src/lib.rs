//! A paginated list with optimistic stars. Each widget names the data that it draws.

use egui::Ui;
use tasuki_egui::tasuki::Ref;
use tasuki_egui::{Client, graphql};

graphql! { query Home { ...PlanetList } }

/// Draws the whole app.
pub fn page(ui: &mut Ui, client: &Client) {
    ui.heading("Planets");
    match client.query(&Home).result() {
        None => drop(ui.spinner()),
        Some(Err(error)) => drop(ui.label(error.to_string())),
        Some(Ok(home)) => list(ui, client, &home.planet_list),
    }
}

graphql! {
    fragment PlanetList on Query @refetchable(queryName: "PlanetPage")
    @argumentDefinitions(first: {type: "Int", defaultValue: 5}, after: {type: "String"}) {
        planets(first: $first, after: $after) @connection(key: "PlanetList_planets") {
            edges { node { ...PlanetRow } }
        }
    }
}

fn list(ui: &mut Ui, client: &Client, list: &Ref<PlanetList>) {
    let list = client.fragment(list);
    let Some(data) = list.data() else { return };
    egui::Grid::new("planets").striped(true).show(ui, |ui| {
        for edge in &data.planets.edges {
            row(ui, client, &edge.node.planet_row);
        }
    });
    if list.is_loading_next() {
        ui.spinner();
    } else if list.has_next() && ui.button("Load more").clicked() {
        list.watch().load_next(5);
    }
}

graphql! {
    fragment PlanetRow on Planet { id name distance starred }

    mutation SetStarred($id: ID!, $starred: Boolean!) {
        setStarred(id: $id, starred: $starred) { id starred }
    }
}

fn row(ui: &mut Ui, client: &Client, planet: &Ref<PlanetRow>) {
    let planet = client.fragment(planet);
    let Some(planet) = planet.data() else { return };
    let (star, mut starred) = (client.mutation(&planet.id), planet.starred);
    if ui
        .toggle_value(&mut starred, if planet.starred { "★" } else { "☆" })
        .changed()
    {
        let id = planet.id.clone();
        let guess =
            SetStarred::draft().set_starred(|planet| planet.id(id.clone()).starred(starred));
        star.send(
            client
                .environment()
                .mutate(SetStarred { id, starred })
                .optimistic(guess),
        );
    }
    ui.label(planet.name.as_str());
    ui.weak(format!("{} au", planet.distance));
    if let Some(error) = star.error() {
        ui.colored_label(ui.visuals().error_fg_color, error.to_string());
    }
    ui.end_row();
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use egui::{Context, RawInput, Shape};
    use tasuki_egui::tasuki::Environment;

    use super::*;

    #[test]
    fn the_first_page_is_drawn() {
        let env = Environment::builder()
            .network(tasuki_example_planets::network(Duration::ZERO))
            .build();
        let _home = futures_executor::block_on(env.fetch(Home)).unwrap();
        let context = Context::default();
        let client = Client::new(&context, env);
        let output = context.run_ui(RawInput::default(), |ui| page(ui, &client));
        let drawn = |wanted| {
            output.shapes.iter().any(|clipped| matches!(&clipped.shape, Shape::Text(text) if text.galley.text() == wanted))
        };
        let found = ["Mercury", "Jupiter", "Saturn", "Load more"].map(drawn);
        output.drop_without_applying_deltas();
        assert_eq!(found, [true, true, false, true]);
    }
}
