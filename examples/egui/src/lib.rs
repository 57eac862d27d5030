//! A paginated list with optimistic stars. Each widget names the data that it draws.

mod look;

use egui::{Align, Align2, Button, Color32, FontId, Layout, Painter, Pos2, RichText, Ui, vec2};
use tasuki_egui::tasuki::{Nodes, Ref};
use tasuki_egui::{Client, graphql};

pub use look::install_style;

graphql! { query Home { ...PlanetList } }

/// Draws the whole app.
pub fn page(ui: &mut Ui, client: &Client) {
    look::page(ui, |ui| {
        look::header(ui, "Planets", "Outwards from the Sun");
        match client.query(&Home).result() {
            None => drop(ui.spinner()),
            Some(Err(error)) => drop(ui.label(error.to_string())),
            Some(Ok(home)) => list(ui, client, &home.planet_list),
        }
    });
}

graphql! {
    fragment PlanetList on Query @refetchable(queryName: "PlanetPage")
    @argumentDefinitions(first: {type: "Int", defaultValue: 5}, after: {type: "String"}) {
        planets(first: $first, after: $after) @connection(key: "PlanetList_planets") {
            totalCount
            edges { node { ...PlanetDisc ...PlanetRow } }
        }
    }
}

fn list(ui: &mut Ui, client: &Client, list: &Ref<PlanetList>) {
    let list = client.fragment(list);
    let Some(data) = list.data() else { return };
    let (shown, total) = (data.planets.edges.len(), data.planets.total_count);

    let (sky, places) = look::sky(ui, shown);
    for (planet, center) in data.planets.nodes().zip(places) {
        disc(&sky, center, client, &planet.planet_disc);
    }
    look::card(ui, |ui| {
        for planet in data.planets.nodes() {
            look::line(ui, |ui| row(ui, client, &planet.planet_row));
            look::rule(ui);
        }
        look::line(ui, |ui| {
            ui.weak(format!("{shown} of {total}"));
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if list.is_loading_next() {
                    ui.spinner();
                } else if list.has_next() && ui.add(look::primary("Load more")).clicked() {
                    list.watch().load_next(5);
                }
            });
        });
    });
}

graphql! { fragment PlanetDisc on Planet { color radius starred } }

/// A planet in the sky. It reads the same record as its row, so their stars always agree.
fn disc(sky: &Painter, center: Pos2, client: &Client, planet: &Ref<PlanetDisc>) {
    let planet = client.fragment(planet);
    let Some(planet) = planet.data() else { return };
    let radius = 7.0 * planet.radius.sqrt() as f32;
    let color = Color32::from_hex(&planet.color).unwrap_or(Color32::GRAY);
    sky.circle_filled(center, radius, color);
    if planet.starred {
        let (above, font) = (center - vec2(0.0, radius + 3.0), FontId::proportional(14.0));
        sky.text(above, Align2::CENTER_BOTTOM, "★", font, look::GOLD);
    }
}

graphql! {
    fragment PlanetRow on Planet { id name kind distance starred }

    mutation SetStarred($id: ID!, $starred: Boolean!) {
        setStarred(id: $id, starred: $starred) { id starred }
    }
}

fn row(ui: &mut Ui, client: &Client, planet: &Ref<PlanetRow>) {
    let planet = client.fragment(planet);
    let Some(planet) = planet.data() else { return };
    let star = client.mutation(&planet.id);
    let icon = if planet.starred {
        RichText::new("★").color(look::GOLD)
    } else {
        RichText::new("☆").weak()
    };
    if ui.add(Button::new(icon.size(20.0)).frame(false)).clicked() {
        let (id, starred) = (planet.id.clone(), !planet.starred);
        let guess =
            SetStarred::draft().set_starred(|planet| planet.id(id.clone()).starred(starred));
        let mutation = client.environment().mutate(SetStarred { id, starred });
        star.send(mutation.optimistic(guess));
    }
    ui.strong(planet.name.as_str());
    if let Some(error) = star.error() {
        ui.label(RichText::new(error.to_string()).small().color(look::ERROR));
    }
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        look::number(ui, format!("{:.2} au", planet.distance));
        look::tag(ui, &planet.kind);
    });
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
