//! Definitions that were resolved apart, as `graphql!` does, and linked later.

use std::sync::Arc;

use tasuki_compiler::ir::Linked;
use tasuki_compiler::{Limits, Plan, link};

use crate::{embedded, one_line, try_compile};

const PIC: &str = r#"fragment Pic on User @argumentDefinitions(px: {type: "Int!"}) { avatar(size: $px) { url } }"#;

fn plan(operation: &str, fragment: &str) -> Result<Plan, String> {
    let root = embedded(operation, &[&embedded(fragment, &[])]);
    Plan::new(root, &Limits::default()).map_err(|error| error.to_string())
}

fn refetch(fragment: &Arc<Linked>) -> String {
    one_line(&Plan::refetch(fragment, &Limits::default()).unwrap().text)
}

#[test]
fn the_text_is_the_same_as_for_a_whole_document() {
    let query = "query Q($n: Int!) { me { ...Pic @arguments(px: $n) friend { ...Pic @arguments(px: 1) } } }";
    let whole = try_compile(&format!("{query} {PIC}")).unwrap();
    assert_eq!(plan(query, PIC).unwrap().text, whole.operations[0].text);
}

#[test]
fn mistakes_between_definitions_are_found() {
    for (operation, expected) in [
        ("{ me { ...Pic } }", "needs the argument `px`"),
        (
            "{ me { ...Pic @arguments(px: 1, x: 1) } }",
            "has no argument `x`",
        ),
        (
            "{ me { ...Pic @arguments(px: \"1\") } }",
            "expects `Int!` for `px`",
        ),
        ("{ me { ...Pic @arguments(px: null) } }", "not `null`"),
        (
            "query($n: Int) { me { ...Pic @arguments(px: $n) } }",
            "`Int!` is expected",
        ),
        ("{ ...Pic @arguments(px: 1) }", "no `Query` is a `User`"),
        (
            "{ me { avatar { url } ...Pic @arguments(px: 1) } }",
            "cannot merge",
        ),
    ] {
        let error = plan(operation, PIC).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
    assert_eq!(
        plan("query Q { ...F }", "fragment F on Query { echo(id: $id) }").unwrap_err(),
        "variable `$id` in fragment `F` is not defined by query `Q`"
    );
}

#[test]
fn two_fragments_of_one_name_stay_apart() {
    let [a, b] = ["age", "name"].map(|f| embedded(&format!("fragment F on User {{ {f} }}"), &[]));
    let plan = Plan::new(
        embedded("{ me { ...A ...B } }", &[&a, &b]),
        &Limits::default(),
    );
    assert_eq!(
        one_line(&plan.unwrap().text),
        "query { me { id ...F ...F_2 } } fragment F on User { age } fragment F_2 on User { name }"
    );
}

#[test]
fn what_cannot_be_a_plan_is_an_error() {
    let limits = Limits::default();
    let fragment = embedded(PIC, &[]);
    assert!(link::check_fragment(&fragment, &limits).is_ok());
    assert!(Plan::refetch(&fragment, &limits).is_err());
    assert!(Plan::new(fragment, &limits).is_err());
    assert!(Plan::new(embedded("{ ...Absent }", &[]), &limits).is_err());
}

#[test]
fn a_refetch_query_declares_arguments_variables_and_the_id() {
    let outer = r#"fragment Card on User @refetchable(queryName: "Again")
        @argumentDefinitions(size: {type: "Int", defaultValue: 8}) {
          a: avatar(size: $size) { url } b: avatar(size: $px) { url } ...Pic @arguments(px: $px) @skip(if: $off)
        }"#;
    let text = refetch(&embedded(outer, &[&embedded(PIC, &[])]));
    let head = "query Again($size: Int = 8, $px: Int!, $off: Boolean!, $id: ID!) \
                { node(id: $id) { __typename id ...Card } }";
    assert!(text.starts_with(head), "{text}");
    let whole = try_compile(&format!("{outer} {PIC}")).unwrap();
    assert_eq!(one_line(&whole.operation("Again").unwrap().text), text);
}

#[test]
fn the_query_type_and_the_viewer_are_refetched_with_no_id() {
    let on = |rest| refetch(&embedded(&format!("fragment F on {rest}"), &[]));
    assert_eq!(
        on(r#"Query @refetchable(queryName: "R") { echo }"#),
        "query R { ...F } fragment F on Query { echo }"
    );
    assert_eq!(
        on(r#"Viewer @refetchable(queryName: "R") { unread }"#),
        "query R { viewer { ...F } } fragment F on Viewer { unread }"
    );
}
