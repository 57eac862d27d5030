//! An invalidation still counts after its record has been collected.

use serde_json::{Value, json};
use tasuki::{Availability, Environment};
use tasuki_tests::{documents, operation};

use crate::support::{manual, response};

const RENAME: &str = r#"mutation { rename(input: {id: "u1", name: "Ann"}) { user { name } } }"#;

fn renamed() -> Value {
    response(json!({"rename": {"user": {"id": "u1", "name": "Ann"}}}))
}

fn invalidate(env: &Environment, id: &str) {
    let invalidated = env.update(|tx| {
        tx.invalidate(id);
        Ok(())
    });
    invalidated.unwrap();
}

/// Whether the name of `u1` is fresh, once a query that does not ask for it has led to the user.
fn availability_of_name(env: &Environment) -> Availability {
    let me = response(json!({"me": {"id": "u1"}}));
    env.commit(operation("{ me { id } }"), me).unwrap();
    env.check(operation("{ me { name } }")).unwrap()
}

#[test]
fn a_query_sent_before_an_invalidation_brings_stale_data_after_a_collection() {
    let env = manual();
    let query = operation(r#"{ user(id: "u1") { name } }"#);
    let pending = env.begin(query).unwrap();
    invalidate(&env, "u1");
    env.collect().unwrap();
    let user = json!({"user": {"id": "u1", "name": "Ann"}});
    pending.commit(response(user)).unwrap();
    assert_eq!(availability_of_name(&env), Availability::Stale);
}

#[test]
fn a_mutation_sent_before_an_invalidation_brings_stale_data_after_a_collection() {
    let env = manual();
    let pending = env.begin(operation(RENAME)).unwrap();
    invalidate(&env, "u1");
    env.collect().unwrap();
    pending.commit(renamed()).unwrap();
    assert_eq!(availability_of_name(&env), Availability::Stale);

    env.collect().unwrap();
    env.begin(operation(RENAME))
        .unwrap()
        .commit(renamed())
        .unwrap();
    assert_eq!(availability_of_name(&env), Availability::Available);
}

#[test]
fn a_mutation_sent_before_an_invalidation_adds_stale_fields_to_a_record_fetched_since() {
    let env = manual();
    let pending = env.begin(operation(RENAME)).unwrap();
    invalidate(&env, "u1");
    env.collect().unwrap();
    assert_eq!(availability_of_name(&env), Availability::Missing);
    pending.commit(renamed()).unwrap();
    assert_eq!(availability_of_name(&env), Availability::Stale);
}

#[test]
fn an_idless_object_stays_stale_when_its_invalidated_owner_is_collected() {
    let env = manual();
    let documents = documents(
        "query City { me { address { ...Place } } }
         query Geo { me { address { geo { lat } } } }
         fragment Place on Address { city }",
    );
    let query = |name| documents.operation(name, json!({})).unwrap();
    let me = |address| response(json!({"me": {"id": "u1", "address": address}}));
    env.commit(query("City"), me(json!({"city": "Oslo"})))
        .unwrap();
    let place = documents.fragment("Place").unwrap();
    let _retained = env.retain(place.on("client:u1:address")).unwrap();
    invalidate(&env, "u1");
    let logged_out = response(json!({"me": null}));
    env.commit(query("Geo"), logged_out).unwrap();
    env.collect().unwrap();

    env.commit(query("Geo"), me(json!({"geo": null}))).unwrap();
    assert_eq!(env.check(query("City")).unwrap(), Availability::Stale);
}
