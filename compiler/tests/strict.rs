//! Warnings: of text that graphql-js 17 rejects, and of what the schema deprecates.

use tasuki_compiler::{Compiled, Diagnostics, Schema, compile};

use crate::{one_line, source};

const SDL: &str = include_str!("strict.graphql");
const CLIENT: &str =
    "enum Tab { ALL }  extend enum Glaze { DRAFT }  extend input Range { local: Int }
    extend union Piece = Potter  extend type Kiln { notes(first: Int, by: By): [String] }";

fn compile_on(sdl: &str, marked: &str) -> Result<Compiled, Diagnostics> {
    let builder = Schema::builder()
        .source("schema", sdl)
        .client_source("client", CLIENT);
    compile(
        &builder.build().unwrap(),
        &[source(&marked.replace('»', ""))],
    )
}

/// Asserts that the document compiles with one warning, at the token after `»`, that says `expected`.
#[track_caller]
fn assert_warning(sdl: &str, marked: &str, expected: &str) {
    let warnings = compile_on(sdl, marked).unwrap().warnings;
    let [warning] = warnings.as_slice() else {
        panic!("not one warning for {marked}: {warnings:#?}");
    };
    assert!(warning.message().contains(expected), "{warning}");
    assert_eq!(Some(warning.span().start), marked.find('»'), "{warning}");
}

#[test]
fn what_a_strict_server_rejects_compiles_with_a_warning() {
    for (marked, expected) in [
        ("{ kiln { pots(first: »2147483648) } }", "32 bits"),
        (
            "query($n: Int = »-2147483649) { kiln { pots(first: $n) } }",
            "32 bits",
        ),
        (
            "query($c: String) { kiln(by: {code: »$c}) { id } }",
            "`@oneOf`",
        ),
        (
            r#"query($c: String = "a") { ...F } fragment F on Query { kiln(by: {code: »$c}) { id } }"#,
            "`@oneOf`",
        ),
        (
            "{ ...F } fragment F on Query @argumentDefinitions(c: {type: String}) { kiln(by: {code: »$c}) { id } }",
            "`@oneOf`",
        ),
        (
            "query($v: String) { ...F @arguments(c: $v) } fragment F on Query @argumentDefinitions(c: {type: String}) { kiln(by: {code: »$c}) { id } }",
            "`@oneOf`",
        ),
        (
            "query($»tab: Tab) { echo(json: {tab: $tab}) }",
            "client schema",
        ),
        (
            "subscription »S { ... on Gauge { ... on Kiln { heat } } }",
            "on another type",
        ),
        ("subscription { »__typename }", "as the root field"),
        (
            "subscription($on: Boolean!) { »heat @include(if: $on) }",
            "`@include` at the root",
        ),
        (
            "subscription { ...F } fragment F on Gauge { »heat @skip(if: false) }",
            "`@skip` at the root",
        ),
        (
            "mutation { ... on »Mutation @defer { fire { id } } }",
            "`@defer` at the root",
        ),
        (
            "mutation { ...F } fragment F on Mutation { »stack @stream(if: false) { id } }",
            "`@stream` at the root",
        ),
        (
            "subscription($on: Boolean!) { »kilns @stream(if: $on) { id } }",
            "`@stream` at the root",
        ),
        (
            "subscription { kiln { ...»F @defer } } fragment F on Kiln { heat }",
            "give it an `if`",
        ),
        (
            "subscription { kiln { ...F } } fragment F on Kiln { »pots @stream(if: true) }",
            "give it an `if`",
        ),
        (
            "{ kiln { pots ...F } } fragment F on Kiln { »pots @stream }",
            "selected twice",
        ),
        (
            "{ kiln { »pots @stream } kiln { pots @stream } }",
            "selected twice",
        ),
        (
            "{ __schema { types { fields { type { interfaces { »fields { name } } } } } } }",
            "nests 3 lists",
        ),
        ("{ kiln(glaze: »DRAFT) { id } }", "only the client schema"),
        (
            "{ kiln(range: {»local: 1}) { id } }",
            "only the client schema",
        ),
        (
            "{ piece { ... on »Potter { name } } }",
            "only the client schema",
        ),
        (
            "{ piece { ...»F } } fragment F on Potter { name }",
            "only the client schema",
        ),
    ] {
        assert_warning(SDL, marked, expected);
    }
}

#[test]
fn what_it_takes_draws_none() {
    for document in [
        "{ kiln { a: pots(first: 2147483647) b: pots(first: -2147483648) } }",
        "query($c: String) { kiln { notes(first: 2147483648, by: {code: $c}) } }",
        "query($c: String!) { kiln(by: {code: $c}) { id } }",
        r#"{ ...F } fragment F on Query @argumentDefinitions(c: {type: String, defaultValue: "a"}) { kiln(by: {code: $c}) { id } }"#,
        "mutation { fire { ... @defer { heat } pots @stream } }",
        "subscription($on: Boolean!) { kiln { ... @defer(if: $on) { heat } pots @stream(if: false) } }",
        "subscription($on: Boolean!) { kiln { ... @include(if: $on) { pots @stream } } }",
        "{ kiln { ...F ...G } kiln { ...F } } fragment G on Kiln { ...F } fragment F on Kiln { pots @stream }",
        "{ piece { __typename } }",
        tasuki_compiler::INTROSPECTION_QUERY,
    ] {
        assert_eq!(
            compile_on(SDL, document).unwrap().warnings,
            [],
            "{document}"
        );
    }
}

#[test]
fn defer_and_stream_are_held_to_the_servers_declarations() {
    let undeclared = SDL.replace("directive @", "# ");
    assert_warning(
        &undeclared,
        "{ ... @»defer { kiln { id } } }",
        "does not declare",
    );
    assert_warning(
        &undeclared,
        "{ kiln { pots @»stream } }",
        "does not declare",
    );
    let older = SDL.replace("initialCount: Int! = 0", "initial_count: Int");
    assert_warning(
        &older,
        "{ kiln { pots @stream(»initialCount: 1) } }",
        "does not take",
    );
    let stricter = SDL.replace("Int! = 0", "Int!");
    assert_warning(
        &stricter,
        "{ kiln { pots @»stream } }",
        "without `initialCount`",
    );
}

#[test]
fn what_is_deprecated_draws_a_warning_with_the_reason() {
    for (marked, expected) in [
        (
            "{ kiln { a: »code } }",
            "`Kiln.code` is deprecated: No longer supported",
        ),
        (
            "{ kiln(»old: 1) { id } }",
            "the argument `old` of `Query.kiln` is deprecated: Use `by`.",
        ),
        (
            "{ kiln(glaze: »LEAD) { id } }",
            "`Glaze.LEAD` is deprecated: It is poison.",
        ),
        (
            "{ kiln(range: {»upto: 1}) { id } }",
            "the field `upto` of input `Range` is deprecated",
        ),
    ] {
        assert_warning(SDL, marked, expected);
    }
}

#[test]
fn nothing_that_the_compiler_adds_is_rejected() {
    let sent = |text| one_line(&compile_on(SDL, text).unwrap().operations[0].text);
    assert_eq!(
        sent("subscription { ...F } fragment F on Gauge { ... on Dial { heat } }"),
        "subscription { ...F } fragment F on Gauge { ... on Dial { heat } }"
    );
    assert_eq!(
        sent("subscription { ...F gauge { ...F } } fragment F on Gauge { __id }"),
        "subscription { gauge { __typename ... on Kiln { id } ...F } } fragment F on Gauge { __isGauge: __typename }"
    );
    assert_eq!(
        sent("{ piece { __typename } }"),
        "query { piece { __typename } }"
    );
}

#[test]
fn added_ids_that_cannot_merge_are_an_error_at_their_field() {
    let marked = "{ piece { ... on Vase { maker: potter { name } } ... on Tile { »maker: works { name } } } }";
    let errors = compile_on(SDL, marked).unwrap_err();
    let [error] = errors.iter().as_slice() else {
        panic!("not one error:\n{errors}");
    };
    assert_eq!(Some(error.span().start), marked.find('»'));
    assert!(
        error
            .message()
            .ends_with("a different alias (the other is at doc:1:25)"),
        "{error}"
    );
}
