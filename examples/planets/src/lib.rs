//! A stand-in for a server of `schema.graphql`. An app would use `tasuki::network::Http` in its place.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_timer::Delay;
use serde_json::{Map, Value, json};
use tasuki::network::{self, Network, OperationKind};

/// Name, kind, color, radius and distance.
const PLANETS: [(&str, &str, &str, f64, f64); 9] = [
    ("Mercury", "rocky", "#a39e98", 0.38, 0.39),
    ("Venus", "rocky", "#e3c48f", 0.95, 0.72),
    ("Earth", "rocky", "#4f8fdd", 1.0, 1.0),
    ("Mars", "rocky", "#d2603f", 0.53, 1.52),
    ("Jupiter", "gas giant", "#cf9d72", 10.97, 5.2),
    ("Saturn", "gas giant", "#dcc794", 9.14, 9.58),
    ("Uranus", "ice giant", "#93d3dc", 3.98, 19.2),
    ("Neptune", "ice giant", "#4c6ad6", 3.86, 30.1),
    ("Pluto", "dwarf", "#bda591", 0.19, 39.5),
];

/// A network that answers after `latency`. It refuses to star Pluto, which shows a rollback.
pub fn network(latency: Duration) -> Arc<dyn Network> {
    let server = Server::default();
    network::from_fn(move |request| {
        let response = match request.kind() {
            OperationKind::Mutation => server.set_starred(request.variables()),
            _ => server.page(request.variables()),
        };
        async move {
            Delay::new(latency).await;
            Ok(response.into())
        }
    })
}

/// A planet's name is also its id and its cursor.
#[derive(Default)]
struct Server {
    starred: [AtomicBool; PLANETS.len()],
}

impl Server {
    fn planet(&self, index: usize) -> Value {
        let (name, kind, color, radius, distance) = PLANETS[index];
        json!({
            "__typename": "Planet",
            "id": name,
            "name": name,
            "kind": kind,
            "color": color,
            "radius": radius,
            "distance": distance,
            "starred": self.starred[index].load(Ordering::Relaxed),
        })
    }

    fn page(&self, variables: &Map<String, Value>) -> Value {
        let start = position(variables.get("after")).map_or(0, |index| index + 1);
        let count = variables.get("first").and_then(Value::as_u64).unwrap_or(5);
        let page = start..PLANETS.len().min(start + count as usize);
        let edge = |index: usize| json!({"cursor": PLANETS[index].0, "node": self.planet(index)});
        let info = json!({
            "endCursor": page.clone().last().map(|index| PLANETS[index].0),
            "hasNextPage": page.end < PLANETS.len(),
        });
        let edges = Value::from_iter(page.map(edge));
        json!({"data": {"planets": {"edges": edges, "pageInfo": info, "totalCount": PLANETS.len()}}})
    }

    fn set_starred(&self, variables: &Map<String, Value>) -> Value {
        let Some(index) =
            position(variables.get("id")).filter(|&index| PLANETS[index].0 != "Pluto")
        else {
            return json!({"errors": [{"message": "Pluto is not a planet"}]});
        };
        self.starred[index].store(
            variables.get("starred") == Some(&json!(true)),
            Ordering::Relaxed,
        );
        json!({"data": {"setStarred": self.planet(index)}})
    }
}

fn position(name: Option<&Value>) -> Option<usize> {
    let name = name?.as_str()?;
    PLANETS.iter().position(|planet| planet.0 == name)
}
