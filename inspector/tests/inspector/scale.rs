//! No question costs more for a large store. These count the store's visits to records.

use serde_json::json;

use crate::support::*;

const RECORDS: usize = 1_000_000;
/// A step looks at 8,192 records, some of them twice.
const MOST_VISITS: u64 = 20_000;

/// Only a build with debug assertions counts.
fn visits<R>(work: impl FnOnce() -> R) -> (u64, R) {
    let before = tasuki_store::visits().unwrap_or_default();
    let result = work();
    (tasuki_store::visits().unwrap_or_default() - before, result)
}

/// All that a scan finds, once none of its steps has cost too much.
fn in_small_steps<T>(mut steps: impl Iterator<Item = Vec<T>>) -> Vec<T> {
    let mut all = Vec::new();
    while let (cost, Some(found)) = visits(|| steps.next()) {
        assert!(cost <= MOST_VISITS, "a step made {cost} visits");
        all.extend(found);
    }
    all
}

#[test]
fn a_million_records_are_looked_at_a_little_at_a_time() {
    let app = Observed::with(|builder| builder.automatic_collection(false));
    let _kept = app.env.retain(query("Friends")).unwrap();
    app.env.commit(query("Friends"), friends(RECORDS)).unwrap();
    assert_eq!(app.writes()[0].changes.len(), RECORDS + 2);

    let found = in_small_steps(app.probe.search("user 999999"));
    assert_eq!(
        Vec::from_iter(found.iter().map(|found| &found.id)),
        ["u999999"]
    );
    let keepers = in_small_steps(app.probe.keepers("u999999"));
    assert!(format!("{keepers:?}").contains("me.friends.999999"));
    let (cost, first) = visits(|| app.probe.search("").next().unwrap());
    assert!(cost < 1000 && first.len() == 100, "{cost}");

    let (cost, me) = visits(|| app.probe.record("me", 0..100, 500_000..500_020).unwrap());
    let list = me.fields.iter().find(|field| field.length == Some(RECORDS));
    assert_eq!(
        list.unwrap()
            .value
            .as_ref()
            .unwrap()
            .as_list()
            .unwrap()
            .len(),
        20
    );
    assert!(cost < 20, "{cost}");
    assert_eq!(visits(|| app.probe.id_count()), (0, RECORDS + 2));

    let (cost, ()) = visits(|| set(&app.env, "u7", "name", "Bo"));
    assert!(cost < 20, "{cost}");
    // To see whether a query reaches what a payload has made takes one step at most.
    let answer = json!({"data": renamed("new", "Cy")});
    let (cost, _) = visits(|| app.env.commit(rename("new", "Cy"), answer).unwrap());
    assert!(cost <= MOST_VISITS, "{cost}");
}

#[test]
fn no_answer_grows_with_the_store_or_its_watches() {
    let app = Inspected::new();
    let _rows = watch_rows(&app.env, 20_000);
    app.env
        .commit(query("Friends"), friends(20_000).replace("User", "Person"))
        .unwrap();
    let news = app.news();
    assert_eq!(news["counts"]["watches"], 20_000);
    assert_eq!(news["writes"][1]["change_count"], 20_000);
    assert_eq!(news["writes"][1]["woke_count"], 20_000);
    for question in [
        json!({"ask": "news", "seen": 0}),
        json!({"ask": "watches", "filter": ""}),
        json!({"ask": "search", "text": ""}),
        json!({"ask": "record", "id": "me", "from": 0}),
    ] {
        let bytes = app.ask(question.clone()).to_string().len();
        assert!(bytes < 30_000, "{bytes} bytes for {question}");
    }
}
