//! `cargo run --release -p tasuki-inspector --example million`
//!
//! The inspector on a store of a million records, one of which keeps changing.

use std::error::Error;
use std::time::Duration;

use tasuki::{Documents, Environment, Schema};
use tasuki_inspector::Inspector;

fn main() -> Result<(), Box<dyn Error>> {
    let schema = "type Query { stars: [Star] }  type Star { id: ID!  name: String  pulses: Int }";
    let documents = Documents::parse(&Schema::parse(schema)?, "query Sky { stars { name } }")?;
    let sky = documents.operation("Sky", ())?;
    let stars = (0..1_000_000).map(|n| format!(r#"{{"id": "s{n}", "name": "Star {n}"}}"#));
    let response = format!(
        r#"{{"data": {{"stars": [{}]}}}}"#,
        Vec::from_iter(stars).join(",")
    );

    let env = Environment::builder().observer(Inspector::new()).build();
    let _retained = env.retain(&sky)?;
    env.commit(&sky, response)?;
    for pulses in 0.. {
        env.update(|tx| tx.set("s0", "pulses", pulses))?;
        std::thread::sleep(Duration::from_millis(200));
    }
    Ok(())
}
