//! Each mistake in a document: its message and its token.

use tasuki_compiler::{Schema, Source, compile};

use crate::{SCHEMA, SDL, assert_error, source, try_compile};

#[track_caller]
fn assert_errors(cases: &[(&str, &str)]) {
    for (marked, expected) in cases {
        assert_error(marked, expected);
    }
}

#[test]
fn unknown_names_get_the_nearest() {
    assert_errors(&[
        (
            "{ me { »nmae } }",
            "unknown field `nmae` on type `User`; did you mean `name`?",
        ),
        ("{ me { ... on »Usr { name } } }", "did you mean `User`?"),
        ("query($f: [»Filtr!]) { echo }", "did you mean `Filter`?"),
        (
            "{ search(»txt: \"a\") { __typename } }",
            "did you mean `text`?",
        ),
        (
            "query($text: String) { echo(text: »$txet) }",
            "did you mean `text`?",
        ),
        ("{ echo @»includ(if: true) }", "did you mean `include`?"),
        (
            "{ me { ...»Rwo } } fragment Row on User { age }",
            "did you mean `Row`?",
        ),
        ("{ echo(order: »newest) }", "did you mean `NEWEST`?"),
        ("{ echo(order: »\"NEWEST\") }", "did you mean `NEWEST`?"),
        (
            "{ search(text: \"\", filter: {»exakt: true}) { __typename } }",
            "did you mean `exact`?",
        ),
        ("{ echo @required(action: »THRO) }", "did you mean `THROW`?"),
        (
            "{ node(id: 1) { »title } }",
            "select it in `... on Post { }`",
        ),
        (
            "{ me { »__schema { description } } }",
            "unknown field `__schema`",
        ),
        (
            "{ ...F @arguments(»cuont: 1) } fragment F on Query @argumentDefinitions(count: {type: \"Int!\"}) { echo }",
            "did you mean `count`?",
        ),
        (
            "fragment F on Query @argumentDefinitions(a: {type: \"Int\", »defaultVale: 1}) { echo }",
            "did you mean `defaultValue`?",
        ),
    ]);
    let errors = try_compile("{ zzzzzz }").unwrap_err();
    assert_eq!(errors.iter().next().unwrap().suggestion(), None);
}

#[test]
fn arguments_and_values() {
    assert_errors(&[
        (
            "{ »node { id } }",
            "`Query.node` needs the argument `id` of type `ID!`",
        ),
        (
            "{ node(id: »null) { id } }",
            "expected a value of type `ID!`, found `null`",
        ),
        ("{ echo(id: 1, »id: 2) }", "`id` is given twice"),
        ("{ echo(json: {a: 1, »a: 2}) }", "`a` is given twice"),
        ("{ echo(id: »1.5) }", "type `ID`"),
        ("{ echo(text: »[\"a\"]) }", "type `String`"),
        ("{ echo(ids: [1, »null]) }", "type `ID!`"),
        (
            "{ me { avatar(size: »99999999999999999999) { url } } }",
            "type `Int`",
        ),
        (
            "{ search(text: \"\", filter: {near: »{lat: 1}}) { __typename } }",
            "needs the field `lon`",
        ),
        ("{ echo(by: »{id: 1, name: \"a\"}) }", "`@oneOf`"),
        ("{ echo @»skip }", "needs the argument `if`"),
        (
            "{ ...»F } fragment F on Query @argumentDefinitions(a: {type: \"ID!\"}) { echo }",
            "needs the argument `a`",
        ),
        (
            "{ ...F @arguments(a: »1) } fragment F on Query @argumentDefinitions(a: {type: \"Order\"}) { echo }",
            "type `Order`",
        ),
    ]);
}

#[test]
fn variables() {
    assert_errors(&[
        (
            "query($a: ID) { node(id: »$a) { id } }",
            "has type `ID`, but `ID!` is expected",
        ),
        (
            "query($a: ID = null) { node(id: »$a) { id } }",
            "but `ID!` is expected",
        ),
        (
            "query($a: ID!) { echo(ids: »$a) }",
            "but `[ID!]` is expected",
        ),
        (
            "query($a: [ID]) { echo(ids: »$a) }",
            "but `[ID!]` is expected",
        ),
        ("query($a: ID, $»a: ID) { echo }", "`$a` is defined twice"),
        ("query($a: »User) { echo }", "`User` is not an input type"),
        ("query($a: Int = »\"a\") { echo }", "type `Int`"),
        (
            "query($a: Int, $b: Int = »$a) { echo }",
            "expected a constant",
        ),
        ("{ echo(json: {a: [»$a]}) }", "`$a` is not defined"),
        (
            "query Q { ...F } fragment F on Query { echo(id: »$a) }",
            "`$a` in fragment `F` is not defined by query `Q`",
        ),
        (
            "query($a: Int) { ...F } fragment F on Query { echo(text: »$a) }",
            "has type `Int`",
        ),
        (
            "fragment F on Query @argumentDefinitions(a: {type: \"Int\"}) { echo(text: »$a) }",
            "has type `Int`",
        ),
        (
            "fragment F on Query @argumentDefinitions(a: {type: »\"[Int\"}) { echo }",
            "needs a type",
        ),
        (
            "fragment F on Query @argumentDefinitions(a: »1) { echo }",
            "needs a type",
        ),
    ]);
}

#[test]
fn null_cannot_reach_a_non_null_place_through_a_default() {
    let fragment = "fragment F on Query @argumentDefinitions(on: {type: \"Boolean\", defaultValue: true}) { echo @skip(if: »$on) }";
    assert_error(
        &format!("{{ ...F @arguments(on: null) }} {fragment}"),
        "is given null",
    );
    assert_error(
        &format!("query($b: Boolean) {{ ...F @arguments(on: $b) }} {fragment}"),
        "but `Boolean!` is expected",
    );
}

#[test]
fn definitions_and_selections() {
    assert_errors(&[
        (
            "query A { echo } query »A { echo }",
            "already defined at doc:1:7",
        ),
        ("{ echo } »{ echo }", "anonymous"),
        (
            "fragment F on User { age } fragment »F on User { age }",
            "already defined at doc:1:10",
        ),
        ("fragment F on User { friend { ...»F } }", "cycle: F -> F"),
        (
            "fragment A on User { ...B } fragment B on User { ...»A }",
            "cycle: A -> B -> A",
        ),
        ("{ me { ... on »Post { title } } }", "no `User` is a `Post`"),
        (
            "{ me { ...»P } } fragment P on Post { title }",
            "no `User` is a `Post`",
        ),
        (
            "fragment F on »Order { a }",
            "not an object type, interface or union",
        ),
        ("{ »me }", "needs a selection"),
        ("{ me { »age { a } } }", "no fields to select"),
        ("{ me { »id: name } }", "`id` cannot be an alias"),
        ("{ me { »__typename: name } }", "cannot be an alias"),
        ("{ me { »__isNode: name } }", "cannot be an alias"),
        (
            "subscription { changed { age } ...F } fragment F on Subscription { »joined { age } }",
            "only one root field",
        ),
    ]);
}

#[test]
fn directives() {
    assert_errors(&[
        ("{ echo @»defer }", "cannot go on FIELD"),
        ("query @»skip(if: true) { echo }", "cannot go on QUERY"),
        ("{ echo @catch @»catch }", "given twice"),
        ("{ echo @»stream }", "a list"),
        (
            "{ echo @required(action: LOG) @»catch }",
            "without `@required`",
        ),
        ("{ me @»deleteRecord { age } }", "holds ids"),
        ("{ echo @»appendEdge(connections: []) }", "holds objects"),
        (
            "{ me @appendNode(connections: [], edgeTypeName: »\"Egde\") { age } }",
            "did you mean `Edge`?",
        ),
        (
            "{ me @»connection(key: \"k\") { age } }",
            "`edges { node }`",
        ),
        (
            "fragment F on Post { comments @»connection(key: \"k\") { __id } }",
            "`first` or `last`",
        ),
        (
            "fragment F on Post { comments(last: 1) @connection(key: »$k) { __id } }",
            "expected a constant",
        ),
        ("{ ... @»alias { echo } }", "needs `as`"),
        ("{ ... @alias(as: »\"a b\") { echo } }", "GraphQL name"),
        (
            "{ echo ... on »Query @alias(as: \"echo\") { echo } }",
            "both an `@alias`",
        ),
        ("{ ... @»catch { echo } }", "needs `@alias`"),
        (
            "fragment F on Address @»refetchable(queryName: \"Q\") { city }",
            "`node(id: ID!)`",
        ),
        (
            "fragment F on User @»refetchable(queryName: \"Q { x }\") { age }",
            "GraphQL name",
        ),
        (
            "query Q { echo } fragment »F on User @refetchable(queryName: \"Q\") { age }",
            "already defined",
        ),
    ]);
}

#[test]
fn fields_that_cannot_merge() {
    assert_errors(&[
        (
            "{ me { a: name »a: age } }",
            "`name` and `age` are different fields",
        ),
        ("{ echo(id: 1) »echo(id: 2) }", "(the other is at doc:1:3)"),
        (
            "{ me { a: name } me { ...F } } fragment F on User { »a: profile }",
            "in the query and fragment `F`",
        ),
        (
            "{ node(id: 1) { ... on User { a: age } ... on Post { »a: likes } } }",
            "`Int` and `Int!`",
        ),
        (
            "{ node(id: 1) { ... on Named { a: name } ... on User { »a: __typename } } }",
            "different fields",
        ),
        (
            "{ ...F ...F @arguments(a: 1) } fragment F on Query @argumentDefinitions(a: {type: \"ID\"}) { »echo(id: $a) }",
            "their arguments differ, `()` and `(id: 1)`",
        ),
        (
            "fragment Unused on User { a: name »a: age }",
            "cannot merge",
        ),
    ]);
}

#[test]
fn what_is_loose_but_sound_is_accepted() {
    for document in [
        "query($unused: Int) { echo } fragment Unused on User { avatar(size: $size) { url } }",
        "query($a: ID = 1, $n: Int) { node(id: $a) { id } search(text: \"\", limit: $n) { __typename } }",
        "{ echo(id: 1, json: {a: 1, b: 2}) echo(json: {b: 2, a: 1}, id: 1) }",
        "{ node(id: 1) { ... on User { a: name } ... on Post { a: title } } }",
        "{ me { id: id __isNode: __typename } }",
        "query F { me { ...F } } fragment F on User { age }",
        "{ echo(id: 1) ...F } fragment F on Query @argumentDefinitions(a: {type: \" ID ! \", defaultValue: 1}) { echo(id: $a) }",
    ] {
        try_compile(document).unwrap();
    }
}

#[test]
fn a_key_field_cannot_be_an_alias() {
    let builder = Schema::builder().source("schema", SDL);
    let schema = builder.key_fields("Address", ["city"]).build().unwrap();
    let errors = compile(&schema, &[source("{ me { address { city: street } } }")]).unwrap_err();
    assert!(errors.to_string().contains("`city` cannot be an alias"));
}

#[test]
fn every_error_of_every_file_is_shown_in_order() {
    let sources = [
        Source {
            name: "a.graphql",
            text: "query Q {\n\tme { nmae ...F a: name }\n  echo(id: $x)\n}",
        },
        Source {
            name: "b.graphql",
            text: "fragment F on User { a: age }",
        },
    ];
    let expected = "\
a.graphql:2:7: unknown field `nmae` on type `User`; did you mean `name`?
 2 |  me { nmae ...F a: name }
   |       ^^^^
a.graphql:2:17: two fields `a` in fragment `F` and query `Q` cannot merge: `age` and `name` are \
different fields; give one of them an alias (the other is at b.graphql:1:22)
 2 |  me { nmae ...F a: name }
   |                 ^
a.graphql:3:12: variable `$x` is not defined by query `Q`
 3 |   echo(id: $x)
   |            ^^";
    assert_eq!(
        compile(&SCHEMA, &sources).unwrap_err().to_string(),
        expected
    );
}

#[test]
fn a_file_that_does_not_parse_causes_no_errors_in_the_others() {
    let sources = [source("{ me { ...F } }"), source("fragment F on User {")];
    assert_eq!(compile(&SCHEMA, &sources).unwrap_err().iter().count(), 1);
}
