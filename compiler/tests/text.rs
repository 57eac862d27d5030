//! The text that is sent.

use crate::{SDL, sent, sent_on, try_compile};
use tasuki_compiler::Schema;

#[test]
fn is_indented_and_asks_for_ids() {
    let compiled = try_compile("query Q { me { name address { city } } }").unwrap();
    assert_eq!(
        compiled.operations[0].text,
        "query Q {\n  me {\n    id\n    name\n    address {\n      city\n    }\n  }\n}\n"
    );
}

#[test]
fn abstract_types_get_a_type_name_ids_and_markers() {
    assert_eq!(
        sent(r#"{ search(text: "a") { ... on Named { name } __typename } }"#),
        "query { search(text: \"a\") { __typename ... on Node { __isNode: __typename id } \
         ... on Tag { id } ... on Named { __isNamed: __typename name } } }"
    );
}

#[test]
fn a_condition_that_always_holds_has_no_marker() {
    assert_eq!(
        sent("{ me { ... on Named { name } } node(id: 1) { ... on Node { id } } }"),
        "query { me { id ... on Named { name } } node(id: 1) { __typename id ... on Node { id } } }"
    );
}

#[test]
fn ids_of_different_types_are_aliased_apart() {
    assert_eq!(
        sent("{ mixed { ... on Ticket { id } } }"),
        "query { mixed { __typename ... on Node { __isNode: __typename __Node_id: id } \
         ... on Ticket { __Ticket_id: id } ... on Ticket { id } } }"
    );
}

#[test]
fn key_fields_are_asked_for() {
    let builder = Schema::builder().source("schema", SDL);
    let schema = builder
        .key_fields("Address", ["city", "street"])
        .build()
        .unwrap();
    assert_eq!(
        sent_on(&schema, "{ me { address { street } } }"),
        "query { me { id address { city street } } }"
    );
    let text = sent_on(&schema, r#"{ search(text: "") { __typename } }"#);
    assert!(text.contains("... on Address { city street }"), "{text}");
}

#[test]
fn a_fragment_is_printed_once_for_each_set_of_arguments() {
    let text = sent(
        r#"query Q($size: Int) {
          a: me { ...Pic } b: me { ...Pic @arguments(px: 64) } c: me { ...Pic @arguments(px: $size) }
          d: me { ...Pic_2 }
        }
        fragment Pic on User @argumentDefinitions(px: {type: "Int", defaultValue: 64}) { avatar(size: $px) { url } }
        fragment Pic_2 on User { age }"#,
    );
    assert_eq!(
        text,
        "query Q($size: Int) { a: me { id ...Pic } b: me { id ...Pic } c: me { id ...Pic_3 } \
         d: me { id ...Pic_2 } } \
         fragment Pic on User { avatar(size: 64) { url } } \
         fragment Pic_3 on User { avatar(size: $size) { url } } \
         fragment Pic_2 on User { age }"
    );
}

#[test]
fn an_unset_argument_is_left_out() {
    let text = sent(
        r#"{ ...F } fragment F on Query @argumentDefinitions(x: {type: "String"}) {
          echo(text: $x, json: {a: $x, b: [$x]})
        }"#,
    );
    assert!(text.contains("echo(json: {b: [null]})"), "{text}");
}

#[test]
fn an_argument_hides_a_variable_only_in_its_own_fragment() {
    let text = sent(
        r#"query($x: String) { ...Outer @arguments(x: "local") }
        fragment Outer on Query @argumentDefinitions(x: {type: "String"}) { a: echo(text: $x) ...Inner }
        fragment Inner on Query { b: echo(text: $x) }"#,
    );
    assert!(text.starts_with("query($x: String)"), "{text}");
    assert!(text.contains(r#"a: echo(text: "local")"#), "{text}");
    assert!(text.contains("b: echo(text: $x)"), "{text}");
}

#[test]
fn nothing_of_the_client_is_sent() {
    let compiled = try_compile(
        r#"query Q($lang: String, $unused: Int, $text: String!) @throwOnFieldError {
          theme
          me { __id name @required(action: LOG) @local note(lang: $lang) ...Local address { __id } }
          search(text: $text) { ... on Draft { text } ... on User @alias { draft { text } } }
        }
        fragment Local on User { draft { text } }"#,
    );
    let plan = &compiled.unwrap().operations[0];
    assert_eq!(
        crate::one_line(&plan.text),
        "query Q($text: String!) { me { id name address { __typename } } search(text: $text) { \
         __typename ... on Node { __isNode: __typename id } ... on Tag { id } } }"
    );
    assert_eq!(plan.variables, ["text".into()]);
    assert!(!plan.incremental);
}

#[test]
fn an_operation_with_only_client_fields_has_no_text() {
    assert_eq!(sent("{ theme ...F } fragment F on Query { __id }"), "");
}

#[test]
fn the_variable_of_a_store_directive_is_not_sent() {
    assert_eq!(
        sent(
            r#"mutation($c: [ID!]!) { comment(body: "") { edge @appendEdge(connections: $c) { cursor } } }"#
        ),
        r#"mutation { comment(body: "") { edge { cursor } } }"#
    );
}

#[test]
fn the_schemas_directives_pass_through() {
    assert_eq!(
        sent(
            r#"query Q($t: String = "a" @trace) @trace(tag: $t) { ...F }
            fragment F on Query @trace { echo @trace @trace(tag: "b") }"#
        ),
        r#"query Q($t: String = "a" @trace) @trace(tag: $t) { ...F } fragment F on Query @trace { echo @trace @trace(tag: "b") }"#
    );
}

#[test]
fn defer_and_stream_are_kept_and_a_label_is_sent_once() {
    let document = r#"query($on: Boolean!) { a: me { ...F } b: me { ...F @arguments(n: 2) @defer(if: $on) } }
        fragment F on User @argumentDefinitions(n: {type: "Int"}) {
          friends @stream(label: "l", initialCount: $n) { age }
        }"#;
    let text = sent(document);
    assert!(text.contains("...F_2 @defer(if: $on)"), "{text}");
    assert!(text.contains(r#"@stream(label: "l") {"#), "{text}");
    assert!(text.contains("@stream(initialCount: 2) {"), "{text}");
    assert!(try_compile(document).unwrap().operations[0].incremental);
}

#[test]
fn a_connection_asks_for_what_paging_needs() {
    let text = |arguments| {
        sent(&format!(
            r#"{{ node(id: 1) {{ ... on Post {{
              comments({arguments}) @connection(key: "k") {{ edges {{ node {{ body }} }} }}
            }} }} }}"#
        ))
    };
    let edges = "edges { node { id body __typename } cursor }";
    let forward = format!("{edges} pageInfo {{ endCursor hasNextPage }}");
    let backward = format!("{edges} pageInfo {{ hasPreviousPage startCursor }}");
    assert!(text("first: 1").contains(&forward));
    assert!(text("last: 1").contains(&backward));
}

#[test]
fn loose_literals_stay_as_written() {
    assert_eq!(
        sent("{ echo(float: 1, id: 7, ids: 7, by: {id: 1}) }"),
        "query { echo(float: 1, id: 7, ids: 7, by: {id: 1}) }"
    );
}

#[test]
fn introspection_can_be_asked_for() {
    assert_eq!(
        sent(r#"{ __type(name: "User") { kind } }"#),
        r#"query { __type(name: "User") { kind } }"#
    );
    assert!(sent(tasuki_compiler::INTROSPECTION_QUERY).contains("__schema"));
}
