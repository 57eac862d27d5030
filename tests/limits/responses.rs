//! Large responses and stores, and small responses that would grow large.

use futures_executor::block_on;
use serde_json::{Value, json};
use tasuki::{DataId, Environment, FieldValue, RecordSource, network};
use tasuki_tests::operation;

use crate::{MIB, assert_past_limit, capped};

#[test]
fn a_response_has_256_mib() {
    capped(260, || {
        let response = vec![0; 256 * MIB + 1];
        assert_past_limit(
            Environment::default().commit(operation("{ version }"), response),
            "268435456",
        );
    });
}

#[test]
fn the_size_is_an_option_that_holds_for_every_way_in() {
    capped(16, || {
        let response = |bytes: usize| json!({"data": {"version": "1".repeat(bytes - 23)}});
        let server = network::from_fn(move |_| async move { Ok(response(1001).into()) });
        let env = Environment::builder()
            .max_response_bytes(1000)
            .network(server)
            .build();
        let query = operation("{ version }");
        assert_past_limit(block_on(env.fetch(&query)), "1000");
        assert_past_limit(env.commit(&query, response(1001)), "1000");
        assert_past_limit(
            env.begin(&query)
                .unwrap()
                .commit(response(1001).to_string()),
            "1000",
        );
        env.commit(&query, response(1000)).unwrap();
    });
}

/// A path id starts with its parent's, so these would come to 25 GB.
#[test]
#[ignore = "slow; CI runs it"]
fn a_long_id_or_argument_above_many_objects_without_ids() {
    capped(128, || {
        let env = Environment::builder().max_response_bytes(MIB).build();
        let (long, many) = (
            "x".repeat(MIB / 2),
            vec![json!({"__typename": "Ad"}); 50_000],
        );
        let response =
            json!({"data": {"me": {"id": long, "pastAddresses": vec![json!({}); 50_000]}}});
        assert_past_limit(
            env.commit(operation("{ me { pastAddresses { city } } }"), response),
            "ids",
        );

        let search = operation(&format!("{{ search(text: {long:?}) {{ __typename }} }}"));
        assert_past_limit(env.commit(search, json!({"data": {"search": many}})), "ids");
    });
}

#[test]
fn many_errors_for_many_nulls() {
    capped(256, || {
        let (env, query) = (
            Environment::default(),
            operation("{ me { friends { name } } }"),
        );
        let friends = Value::from_iter((0..30_000).map(|id| json!({"id": id, "name": null})));
        let errors = (0..30_000)
            .map(|index| json!({"message": "no", "path": ["me", "friends", index, "name"]}));
        let response =
            json!({"data": {"me": {"friends": friends}}, "errors": Value::from_iter(errors)});
        assert_eq!(env.commit(&query, response).unwrap().errors().len(), 30_000);
    });
}

#[test]
fn an_error_with_a_very_long_path() {
    capped(64, || {
        let error = json!({"message": "no", "path": vec!["me"; 100_000]});
        let response = json!({"data": {"me": null}, "errors": [error]});
        let committed = Environment::default().commit(operation("{ me { name } }"), response);
        assert_eq!(committed.unwrap().errors().len(), 1);
    });
}

#[test]
#[ignore = "slow; CI runs it"]
fn a_chain_of_200_000_records_is_exported_collected_and_dropped() {
    capped(768, || {
        let store = || Environment::builder().automatic_collection(false).build();
        let (env, copy) = (store(), store());
        let chain = env.update(|tx| {
            (0..200_000).try_for_each(|n| {
                tx.create(n.to_string(), "User")?;
                tx.set(
                    n.to_string(),
                    "bestFriend",
                    FieldValue::link((n + 1).to_string()),
                )
            })?;
            tx.set(DataId::ROOT, "me", FieldValue::link("0"))
        });
        chain.unwrap();
        let export = env.export().unwrap().encode();
        copy.publish(&RecordSource::decode(export).unwrap())
            .unwrap();
        assert_eq!(copy.stats().unwrap().records, 200_001);
        drop(copy);

        let _retained = env
            .retain(operation("{ me { bestFriend { name } } }"))
            .unwrap();
        env.collect().unwrap();
        assert_eq!(env.stats().unwrap().records, 3);
    });
}
