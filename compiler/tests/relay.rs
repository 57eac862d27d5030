//! Each of relay-compiler 21's directives either works, or is refused with what to do instead.

use tasuki_compiler::Schema;

use crate::{SDL, assert_error, sent, sent_on, try_compile};

fn on_post(selection: &str) -> String {
    format!("{{ node(id: 1) {{ ... on Post {{ {selection} }} }} }}")
}

#[test]
fn what_only_steers_relays_files_is_accepted_and_not_sent() {
    let document = |on_query: &str, on_fragment: &str| {
        sent(&format!(
            "query Q {on_query} {{ me {{ ...F }} }} fragment F on User {on_fragment} {{ age }}"
        ))
    };
    for (on_query, on_fragment) in [
        ("@relay_test_operation", "@inline"),
        (
            "@relay_test_operation(emitRawText: true)",
            "@no_inline(raw_response_type: true)",
        ),
        ("@preloadable @raw_response_type @__debug", "@__debug"),
        (
            "@DEPRECATED__relay_ignore_unused_variables_error",
            r#"@refetchable(queryName: "R", preferFetchable: false)"#,
        ),
        (
            "",
            "@argumentDefinitions(a: {type: Int, unusedLocalVariable_DEPRECATED: true})",
        ),
    ] {
        let text = document(on_query, on_fragment).replace("{ age id }", "{ age }");
        assert_eq!(text, document("", ""));
    }
    try_compile("{ echo @required(action: DANGEROUSLY_THROW_ON_SEMANTICALLY_NULLABLE_FIELD) }")
        .unwrap();
}

#[test]
fn a_schema_that_declares_one_of_them_keeps_its_meaning() {
    let schema = Schema::parse(&format!(
        "{SDL} directive @inline(deep: Boolean) on FIELD directive @match on FIELD"
    ))
    .unwrap();
    let text = "query { echo @inline(deep: true) @match }";
    assert_eq!(sent_on(&schema, text), text);
}

#[test]
fn a_type_in_argument_definitions_needs_no_quotes() {
    for (ty, default) in [
        ("ID", "1"),
        ("ID!", "1"),
        ("[ID!]", "[1]"),
        ("[ ID ! ]!", "[1]"),
    ] {
        let argument = if ty.contains('[') { "ids" } else { "id" };
        let text = sent(&format!(
            "{{ ...F }} fragment F on Query @argumentDefinitions(type: {{type: {ty}, defaultValue: {default}}}) {{ echo({argument}: $type) }}"
        ));
        assert!(
            text.contains(&format!("echo({argument}: {default})")),
            "{text}"
        );
    }
    let text = sent(
        "{ ...F } fragment F on Query @argumentDefinitions(a: {type: JSON, defaultValue: {type: A}}) { echo(json: $a) }",
    );
    assert!(text.contains("{type: A}"), "{text}");
    let declaring =
        |ty| format!("fragment F on Query @argumentDefinitions(a: {{type: »{ty}}}) {{ echo }}");
    assert_error(&declaring("Itn"), "did you mean `Int`");
    assert_error(&declaring("[Int"), "needs a type");
    assert_error(&declaring("Int!!"), "needs a type");
}

#[test]
fn a_stream_connection_is_a_connection_whose_edges_stream() {
    let head = "query($n: Int!, $on: Boolean)";
    let short = on_post(
        r#"comments(first: 9) @stream_connection(key: "k", initial_count: $n, if: $on, label: "l") { edges { cursor } }"#,
    );
    let long = on_post(
        r#"comments(first: 9) @connection(key: "k") { edges @stream(initialCount: $n, if: $on, label: "l") { cursor } }"#,
    );
    let [short, long] = [short, long].map(|body| {
        let text = format!("{head} {body}");
        let compiled = try_compile(&text).unwrap();
        tasuki_compiler::encode(&compiled.operations[0].root.definition)
    });
    // Only the order of the variables' uses differs.
    let selections = |bytes: &[u8]| tasuki_compiler::decode(bytes).unwrap().selections;
    assert_eq!(selections(&short), selections(&long));
    assert_error(
        &on_post(
            r#"comments(first: 9) @»stream_connection(key: "k", initial_count: 1) { edges @stream { cursor } }"#,
        ),
        "no `@stream` of its own",
    );
    assert_error(
        r#"{ me @»stream_connection(key: "k", initial_count: 1) { age } }"#,
        "`@stream_connection` needs a type with",
    );
}

#[test]
fn the_rest_is_refused_with_what_to_do() {
    let connection = |directive: &str| {
        on_post(&format!(
            "comments(first: 1) {directive} {{ edges {{ cursor }} }}"
        ))
    };
    let fragment = |directive: &str| format!("fragment F on User {directive} {{ age }}");
    for (document, advice) in [
        ("{ me @»match { age } }".into(), "a plain spread"),
        (
            r#"{ me { ...F @»module(name: "a") } } fragment F on User { age }"#.into(),
            "a plain spread",
        ),
        (
            "{ me { ...F @»uncheckedArguments_DEPRECATED(a: 1) } } fragment F on User { age }"
                .into(),
            "use `@arguments`",
        ),
        ("query @»updatable { echo }".into(), "`Transaction::write`"),
        ("query @»exec_time_resolvers { echo }".into(), "`@computed`"),
        (
            "query @»live_query(polling_interval: 1) { echo }".into(),
            "subscription",
        ),
        ("{ echo @»waterfall }".into(), "`@computed`"),
        ("{ echo @»semanticNonNull }".into(), "in a schema"),
        (
            r#"{ echo @»__clientField(handle: "h") }"#.into(),
            "an updater",
        ),
        (fragment("@»assignable"), "`Transaction::write`"),
        (
            fragment(r#"@refetchable(queryName: "R", »directives: ["@a"])"#),
            "by hand",
        ),
        (
            fragment(r#"@refetchable(queryName: "R", »preferFetchable: true)"#),
            "`node(id:)`",
        ),
        (
            fragment(r#"@argumentDefinitions(a: {type: Int, »provider: "p"})"#),
            "a variable of the operation",
        ),
        (
            connection(r#"@connection(key: "k", »handler: "h")"#),
            "an updater",
        ),
        (
            connection(r#"@connection(key: "k", »dynamicKey_UNSTABLE: $k)"#),
            "`filters`",
        ),
        (
            connection(r#"@connection(key: "k", »prefetchable_pagination: true)"#),
            "`load_next`",
        ),
        (
            connection(
                r#"@stream_connection(key: "k", initial_count: 1, »use_customized_batch: true)"#,
            ),
            "remove it",
        ),
    ] {
        assert_error(&document, advice);
    }
}
