//! A custom scalar keeps all its digits.

use futures_executor::block_on;
use serde_json::json;
use tasuki::{Environment, RecordSource, graphql, network};

use crate::variables;

graphql! {
    fragment Figures on Account { wei price nearly rate extra history }
    query Whole($balance: BigInt) { account(balance: $balance) { ...Figures } }
    query InParts { account { id ...Figures @defer(label: "later") } }
}

const WEI: i128 = -123_456_789_012_345_678_901_234_567_890;
const FIGURES: &str = r#""wei": -123456789012345678901234567890, "price": 12345678901234567.89,
    "nearly": 0.10000000000000001, "rate": 0.10000000000000001,
    "extra": {"short": 1.5, "long": [18446744073709551616]}, "history": [1, 18446744073709551616]"#;

fn assert_exact(env: &Environment) {
    let figures = env.read(Figures::on("a1")).unwrap();
    assert_eq!(figures.wei, WEI);
    assert_eq!(figures.price.to_string(), "12345678901234567.89");
    assert_eq!((figures.nearly, figures.rate), (0.1, 0.1));
    assert_eq!(
        *figures.extra,
        json!({"short": 1.5, "long": ["18446744073709551616"]})
    );
    assert_eq!(figures.history, [1, 1 << 64]);
}

#[test]
fn through_the_store_an_export_and_a_typed_read() {
    let env = Environment::default();
    let response = format!(r#"{{"data": {{"account": {{"id": "a1", {FIGURES}}}}}}}"#);
    env.commit(Whole::new(), response).unwrap();
    assert_exact(&env);

    let saved = RecordSource::decode(env.export().unwrap().encode()).unwrap();
    let restored = Environment::default();
    let _kept = restored.restore(&saved).unwrap();
    assert_exact(&restored);
}

#[test]
fn through_a_deferred_part() {
    let first = r#"{"data": {"account": {"id": "a1"}}, "hasNext": true}"#.to_owned();
    let later = format!(
        r#"{{"incremental": [{{"path": ["account"], "data": {{{FIGURES}}}}}], "hasNext": false}}"#
    );
    let parts = [first, later].map(|part| Ok(part.into()));
    let server = network::from_stream_fn(move |_| futures_util::stream::iter(parts.clone()));
    let env = Environment::builder().network(server).build();
    let _data = block_on(env.fetch(InParts)).unwrap();
    assert_exact(&env);
}

#[test]
fn through_a_draft_and_a_variable() {
    let env = Environment::default();
    let response = format!(r#"{{"data": {{"account": {{"id": "a1", {FIGURES}}}}}}}"#);
    env.commit(Whole::new(), response).unwrap();
    (env.update(|tx| tx.write(Figures::on("a1"), Figures::draft().wei(WEI + 1)))).unwrap();
    assert_eq!(env.read(Figures::on("a1")).unwrap().wei, WEI + 1);
    assert_eq!(
        variables(Whole::new().balance(WEI)),
        json!({"balance": WEI.to_string()})
    );
}
