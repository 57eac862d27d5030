//! Variables and input objects.

use std::net::Ipv6Addr;

use serde_json::json;
use tasuki::{ErrorKind, Maybe, ToOperation, graphql};
use tasuki_typed_tests::Awkward;
use tasuki_typed_tests::awkward::{Kind, Lookup, Where};

use crate::variables;

graphql! {
    query Find($text: String!, $filter: Filter, $limit: Int = 5) {
        search(text: $text, filter: $filter, limit: $limit) { __typename }
    }
}

#[test]
fn absent_is_not_null() {
    assert_eq!(variables(Find::new("a")), json!({"text": "a", "limit": 5}));
    assert_eq!(
        variables(Find::new("a").limit(None)),
        json!({"text": "a", "limit": null})
    );
    let filter = find::Filter {
        exact: Maybe::Null,
        min_score: 0.5.into(),
        ..Default::default()
    };
    let find = Find {
        filter: filter.into(),
        ..Find::new("a")
    };
    assert_eq!(
        variables(find)["filter"],
        json!({"exact": null, "minScore": 0.5})
    );
}

#[test]
fn recursive_inputs_one_of_enums_and_custom_scalars() {
    let condition = Where::new()
        .not(Where::new().r#in(vec![Some(Kind::_1), None]))
        .and(vec![Where::new().new_(2)]);
    let query = Awkward::new()
        .r#where(condition)
        .by(Lookup::Name("n".into()))
        .host(Ipv6Addr::LOCALHOST)
        .page(2);
    let condition = json!({"not": {"in": ["_1", null]}, "and": [{"new": 2}]});
    assert_eq!(
        variables(query),
        json!({"where": condition, "by": {"name": "n"}, "host": "::1", "page": 2})
    );
    assert_eq!(variables(Awkward::new()), json!({"page": 1}));
}

#[test]
fn a_float_that_json_lacks_is_refused_and_not_sent_as_null() {
    let error = Find::new("a")
        .filter(find::Filter::new().min_score(f64::NAN))
        .to_operation()
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Document);
    assert!(
        error.to_string().contains("`filter`: `minScore`: NaN"),
        "{error}"
    );
}

#[test]
fn an_imported_enum_or_input_is_shared() {
    graphql! { query Kinds { things { type } } }
    graphql! {
        use kinds::Kind;
        query ByKind($where: Where) { things(where: $where) { type } }
    }
    graphql! {
        use crate::inputs::find::Filter;
        query Again($filter: Filter) { search(text: "b", filter: $filter) { __typename } }
    }
    let kind = crate::read(Kinds, json!({"things": [{"id": "t", "type": "SELF"}]})).things[0]
        .r#type
        .clone();
    let query = ByKind::new().r#where(by_kind::Where::new().r#in(vec![Some(kind)]));
    assert_eq!(variables(query), json!({"where": {"in": ["SELF"]}}));
    assert_eq!(
        variables(Again::new().filter(find::Filter::new())),
        json!({"filter": {}})
    );
}

#[test]
fn setters_take_arrays_slices_and_ids_and_still_infer_the_rest() {
    let kinds =
        |filter: find::Filter| variables(Find::new("").filter(filter))["filter"]["kinds"].take();
    let (filter, owned) = (find::Filter::new, vec![String::from("bug")]);
    assert_eq!(kinds(filter().kinds(["bug"])), json!(["bug"]));
    assert_eq!(kinds(filter().kinds(owned.as_slice())), json!(["bug"]));
    assert_eq!(kinds(filter().kinds(vec!["bug".into()])), json!(["bug"]));
    assert_eq!(kinds(filter().kinds(Some(vec![]))), json!([]));
    assert_eq!(kinds(filter().kinds(None)), json!(null));

    graphql! { query After($id: String) { me { pinned { comments(after: $id) { totalCount } } } } }
    let id = tasuki::DataId::from("c1");
    assert_eq!(After::new().id(&id), After::new().id(Some("c1".into())));
    assert_eq!(After::new().id(id), After::new().id("c1"));
}
