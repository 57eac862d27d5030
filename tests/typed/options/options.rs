//! The options in this package's `Cargo.toml`.

#![deny(unused_qualifications)]

use serde_json::{Value, json, to_value};
use tasuki::{DataId, Environment, ErrorKind, List, Maybe, Str, ToOperation, graphql};

use model::{Filter, State};

mod model {
    tasuki::graphql! { enum State; }
    tasuki::graphql! { input Filter; }
}

graphql! {
    query Issues($ids: [ID!]!, $filter: Filter, $after: String, $first: Int, $home: URI) {
        issues(ids: $ids, filter: $filter, after: $after, first: $first, home: $home) { state }
    }
}
graphql! { fragment Plain on Issue { state title labels } }

fn variables(query: &Issues) -> Value {
    query.to_operation().unwrap().variables().clone().into()
}

#[test]
fn every_definition_uses_the_crates_enum_and_input() {
    let query = Issues::new(["i1"]).filter(Filter::new().state(State::Open));
    let env = Environment::default();
    let issue = json!({"id": "i1", "state": "OPEN", "title": null, "labels": null});
    env.commit(&query, json!({"data": {"issues": [issue]}}))
        .unwrap();
    let listed = env.read(&query).unwrap().issues.unwrap()[0]
        .clone()
        .unwrap();
    assert_eq!(listed.state, State::Open);
    let draft = Plain::draft().state(listed.state);
    assert_eq!(to_value(draft).unwrap(), json!({"state": "OPEN"}));
}

#[test]
fn setters_take_text_in_any_type() {
    let (id, owned) = (DataId::from("a"), vec![String::from("a")]);
    let expected = Issues::new([Str::from("a")]);
    for query in [
        Issues::new(["a"]),
        Issues::new([&id]),
        Issues::new(vec![id.clone()]),
        Issues::new(&owned),
        Issues::new(&owned[..]),
        Issues::new(List::from(owned.clone())),
    ] {
        assert_eq!(query, expected);
    }
    let (cursor, nothing) = (Some(String::from("a")), None::<&str>);
    let after = || expected.clone();
    for query in [
        after().after(cursor.as_deref()),
        after().after(&cursor),
        after().after(cursor),
        after().after(id),
    ] {
        assert_eq!(query.after, Maybe::Value("a".into()));
    }
    let filter = Filter::new().labels(Some(owned)).tags([Some("a"), None]);
    let query = after()
        .filter(filter)
        .after(nothing)
        .home(Some("h"))
        .first(None);
    let filter = json!({"labels": ["a"], "tags": ["a", null]});
    assert_eq!(
        variables(&query),
        json!({"ids": ["a"], "filter": filter, "after": null, "home": "h", "first": null})
    );
    let draft = Plain::draft().title(Maybe::Null).labels(["bug"]);
    assert_eq!(
        to_value(draft).unwrap(),
        json!({"title": null, "labels": ["bug"]})
    );
}

graphql! {
    query Strict @throwOnFieldError { issue { title body labels links ...Plain } }
    query Careful { issue { title @catch labels } caught: issue @catch(to: NULL) { title } }
}

#[test]
fn semantic_non_null_holds_only_where_errors_are_handled() {
    let env = Environment::default();
    let issue = json!({"id": "i1", "state": "OPEN", "title": "t", "body": null, "labels": ["a"], "links": ["l"]});
    env.commit(Strict, json!({"data": {"issue": issue}}))
        .unwrap();

    let issue = env.read(Strict).unwrap().issue;
    let (title, body): (Str, Option<Str>) = (issue.title, issue.body);
    let (labels, links): (List<Str>, Option<List<Str>>) = (issue.labels, issue.links);
    assert!(title == "t" && body.is_none() && labels == ["a"] && links.unwrap() == ["l"]);
    assert_eq!(env.read(issue.plain).unwrap().title, Some(title.clone()));

    let careful = env.read(Careful).unwrap();
    let issue = careful.issue.unwrap();
    assert_eq!(
        (issue.title, careful.caught.unwrap().title),
        (Ok(title.clone()), title)
    );
    assert_eq!(issue.labels.unwrap()[0], Some("a".into()));
}

#[test]
fn a_null_there_is_an_error() {
    let kind = |errors: Value| {
        let env = Environment::default();
        env.commit(Strict, json!({"data": {"issue": null}, "errors": errors}))
            .unwrap();
        env.read(Strict).unwrap_err().kind()
    };
    assert_eq!(
        kind(json!([{"message": "down", "path": ["issue"]}])),
        ErrorKind::Field
    );
    assert_eq!(kind(json!([])), ErrorKind::Null);
}
