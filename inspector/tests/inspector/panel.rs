//! What the panel is sent, and the edits that it can make.

use serde_json::{Value, json};
use tasuki::Availability;

use crate::support::*;

fn length(list: &Value) -> usize {
    list.as_array().unwrap().len()
}

#[test]
fn only_what_has_changed_is_sent() {
    let app = Inspected::new();
    app.env.commit(query("Friends"), friends(100)).unwrap();
    let since = json!({"ask": "news", "seen": app.news()["revision"]});
    assert_eq!(length(&app.ask(since.clone())["writes"]), 0);
    set(&app.env, "u5", "name", "Bo");
    let writes = &app.ask(since)["writes"];
    assert_eq!(length(writes), 1);
    assert_eq!(
        writes[0]["changes"],
        json!([{"did": "set", "record": "u5", "field": "name"}])
    );
}

#[test]
fn the_buffer_keeps_the_latest_and_what_is_in_flight() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let _open = app.env.listen(query("Changed")).spawn(|_| {});
    for n in 0..1200 {
        set(&app.env, "me", "age", n);
        drop(app.env.fetch(query("Friends")));
        app.env.collect().unwrap();
        app.network.settle();
    }
    let news = app.news();
    let kept = ["writes", "requests", "collections"].map(|rows| length(&news[rows]));
    assert_eq!(kept, [500; 3]);
    assert_eq!(news["writes"][499]["id"], 1201);
    assert_eq!(news["requests"][0]["name"], "Changed");
}

#[test]
fn a_request_has_its_sizes_and_its_times_in_order() {
    let app = Inspected::new();
    let _fetch = app.env.fetch(query("Me"));
    let call = app.network.call("Me");
    call.respond(ann());
    let request = &app.news()["requests"][0];
    assert_eq!(
        request["sent_bytes"],
        json!(call.request()).to_string().len()
    );
    assert_eq!(request["received_bytes"], ann().to_string().len());
    assert_eq!(request["outcome"], "done");
    let times = ["at", "first_response_at", "ended_at"].map(|at| request[at].as_f64().unwrap());
    assert!(times.is_sorted());
}

#[test]
fn an_edit_reaches_the_watch_which_then_names_it() {
    let app = Inspected::new();
    let rows = watch_rows(&app.env, 2);
    app.ask(json!({"ask": "set", "id": "u1", "key": "name", "json": "\"Bo\""}));
    assert_eq!(rows[1].state().data().unwrap()["name"].as_str(), Some("Bo"));

    let answer = app.ask(json!({"ask": "watches", "filter": "U1", "chosen": 2}));
    assert_eq!(length(&answer["watches"]), 1);
    let wake = &answer["chosen"]["updates"][0]["wakes"][0];
    assert_eq!(
        (&wake["write"]["origin"], &wake["change"]["field"]),
        (&json!("Edit"), &json!("name"))
    );
    drop(rows);
    assert_eq!(app.news()["counts"]["watches"], 0);
}

#[test]
fn a_search_gives_the_record_of_that_very_id_first_and_once() {
    let app = Inspected::new();
    app.env.commit(query("Friends"), friends(20_000)).unwrap();
    let search = json!({"ask": "search", "text": "u19999"});
    assert_eq!(app.ask(search.clone())["found"][0]["id"], "u19999");
    assert_eq!(app.scan(search).len(), 1);
}

#[test]
fn a_record_can_be_invalidated() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    app.ask(json!({"ask": "invalidate", "id": "me"}));
    assert_eq!(app.env.check(query("Me")).unwrap(), Availability::Stale);
    let me = app.ask(json!({"ask": "record", "id": "me", "from": 0}));
    assert_eq!(me["record"]["fields"][0]["is_stale"], true);
}

#[test]
fn a_list_that_is_cut_short_cannot_be_edited() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let last_field = |count: i32| {
        set(&app.env, "me", "scores", Vec::from_iter(0..count));
        let me = app.ask(json!({"ask": "record", "id": "me", "from": 2}));
        me["record"]["fields"][0]["editable"].clone()
    };
    assert_eq!(
        (last_field(2), last_field(21)),
        (json!("[0,1]"), Value::Null)
    );
}

#[test]
fn a_bad_question_gets_an_error_and_changes_nothing() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let before = app.env.records().unwrap();
    for question in [
        json!("news"),
        json!({"ask": "everything"}),
        json!({"ask": "news", "seen": -1}),
        json!({"ask": "step", "scan": 77}),
        json!({"ask": "invalidate", "id": "client:local:0:17"}),
        json!({"ask": "set", "id": "me", "key": "name", "json": "Bo"}),
        json!({"ask": "set", "id": "me", "key": "name", "json": "[".repeat(9999)}),
        json!({"ask": "set", "id": "me", "key": "__typename", "json": "1"}),
        json!({"ask": "set", "id": "nobody", "key": "name", "json": "1"}),
    ] {
        assert!(app.ask(question.clone())["error"].is_string(), "{question}");
    }
    for question in [
        json!({"ask": "news", "seen": u64::MAX}),
        json!({"ask": "record", "id": "client:local:0:99999999999", "from": u64::MAX}),
        json!({"ask": "items", "id": "me", "field": u64::MAX, "from": u64::MAX}),
    ] {
        assert!(app.ask(question.clone())["error"].is_null(), "{question}");
    }
    assert_eq!(app.env.records().unwrap(), before);
}
