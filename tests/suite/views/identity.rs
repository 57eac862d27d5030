//! Objects that change their type, and ids that resemble others.

use serde_json::{Value, json};
use tasuki::{ErrorKind, Schema, SchemaBuilder};
use tasuki_testkit::Recorder;

use super::app::{App, data};
use super::shed::{SHED, shed};
use crate::support::response;

#[test]
fn spreads_follow_the_type_of_an_object_without_an_id() {
    let app = App::new(
        "query Invoice { invoice { payment { ...Due ...Paid } } }
        fragment Due on Due { amount } fragment Paid on Paid { amount }",
    );
    let invoice =
        |kind| json!({"invoice": {"id": "i", "payment": {"__typename": kind, "amount": 5}}});
    app.commit("Invoice", invoice("Due"));
    let told = Recorder::subscribe(&app.env, app.operation("Invoice")).unwrap();
    app.commit("Invoice", invoice("Paid"));
    let now = told.take_one();
    let spreads = ["Due", "Paid"].map(|name| now["invoice"]["payment"].fragment(name).is_some());
    assert_eq!(spreads, [false, true]);
}

#[test]
fn a_record_called_root_has_children_of_its_own() {
    let app = App::new(
        r#"query All { stats { files } } query One { folder(id: "root") { stats { files } } }"#,
    );
    app.commit("All", json!({"stats": {"files": 1000}}));
    app.commit(
        "One",
        json!({"folder": {"id": "root", "stats": {"files": 3}}}),
    );
    assert_eq!(app.read("All"), json!({"stats": {"files": 1000}}));
}

const PERMITS: &str = r#"
    query Permit { shed { permit { __typename title ... on GrantedPermit { granted: id } } } }
    query Node { node(id: "7") { __typename } }
    mutation Grant { grant { __typename } }"#;

/// An app that watches a draft, whose schema has these options.
fn drafted(options: impl FnOnce(SchemaBuilder) -> SchemaBuilder) -> (App, tasuki::Watch) {
    let schema = options(Schema::builder().source("shed.graphql", SHED));
    let app = App::on(&schema.build().unwrap(), PERMITS, |builder| builder);
    let watch = app.watch("Permit");
    app.answer("Permit", draft());
    (app, watch)
}

fn draft() -> Value {
    shed(json!({"permit": {"__typename": "DraftPermit", "id": "7", "title": "Roof"}}))
}

fn granted() -> Value {
    json!({"grant": {"__typename": "GrantedPermit", "id": "7"}})
}

fn permit(watch: &tasuki::Watch) -> Value {
    data(watch)["shed"]["permit"].take()
}

#[test]
fn one_id_on_two_types_is_an_error_that_names_the_option() {
    let (app, _watch) = drafted(|schema| schema);
    let error = app
        .env
        .commit(app.operation("Grant"), response(granted()))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::IdConflict);
    for word in ["DraftPermit", "GrantedPermit", "interchangeable"] {
        assert!(error.to_string().contains(word), "{error}");
    }
}

#[test]
fn an_interchangeable_record_changes_its_type_and_keeps_its_fields() {
    for per_type in [false, true] {
        let (app, watch) =
            drafted(|schema| schema.interchangeable("Permit").ids_per_type(per_type));
        app.commit("Grant", granted());
        let expected = json!({"__typename": "GrantedPermit", "title": "Roof", "granted": "7"});
        assert_eq!(permit(&watch), expected, "ids per type: {per_type}");
        app.assert_at_rest();
    }
}

#[test]
fn a_type_outside_the_interface_still_conflicts_or_has_its_own_record() {
    let tool = || response(json!({"node": {"__typename": "Tool", "id": "7"}}));
    let (app, _watch) = drafted(|schema| schema.interchangeable("Permit"));
    let error = app.env.commit(app.operation("Node"), tool()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::IdConflict);

    let (app, watch) = drafted(|schema| schema.interchangeable("Permit").ids_per_type(true));
    app.env.commit(app.operation("Node"), tool()).unwrap();
    assert_eq!(permit(&watch)["__typename"], "DraftPermit");
}

#[test]
fn an_optimistic_change_of_type_is_rolled_back() {
    let (app, watch) = drafted(|schema| schema.interchangeable("Permit"));
    let pending = app
        .env
        .mutate(app.operation("Grant"))
        .optimistic(granted())
        .apply()
        .unwrap();
    assert_eq!(permit(&watch)["__typename"], "GrantedPermit");
    drop(pending);
    assert_eq!(
        permit(&watch),
        json!({"__typename": "DraftPermit", "title": "Roof"})
    );
}

#[test]
fn a_late_response_does_not_change_the_type_back() {
    let (app, watch) = drafted(|schema| schema.interchangeable("Permit"));
    let late = app.env.begin(app.operation("Permit")).unwrap();
    app.commit("Grant", granted());
    late.commit(response(draft())).unwrap();
    assert_eq!(permit(&watch)["__typename"], "GrantedPermit");
}

#[test]
fn only_an_interface_or_a_union_can_be_interchangeable() {
    for name in ["Tool", "Nothing"] {
        let schema = Schema::builder()
            .source("shed.graphql", SHED)
            .interchangeable(name);
        let errors = schema.build().unwrap_err().to_string();
        assert!(errors.contains(name), "{errors}");
    }
}
