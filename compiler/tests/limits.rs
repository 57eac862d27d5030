//! Documents at and past the limits. Test threads have small stacks, which these rely on.

use std::fmt::Write;

use tasuki_compiler::{Limits, Plan, Schema, compile, link};

use crate::{SDL, embedded, source, try_compile};

#[track_caller]
fn assert_refused(text: &str, limit: &str) {
    let errors = try_compile(text).unwrap_err().to_string();
    assert!(errors.contains(limit), "{errors}");
}

fn nested(levels: usize, innermost: &str) -> String {
    let (open, close) = ("friend { ".repeat(levels - 2), "}".repeat(levels));
    format!("{{ me {{ {open}{innermost} {close}")
}

/// `count` fragments on `User`, in each of which `NEXT` is a spread of the next.
fn chain(count: usize, body: &str) -> String {
    let mut text = "{ me { ...F0 } }\n".to_owned();
    for index in 0..count {
        let body = body.replace("NEXT", &format!("...F{}", index + 1));
        writeln!(text, "fragment F{index} on User {body}").unwrap();
    }
    text + &format!("fragment F{count} on User {{ age }}")
}

#[test]
fn forty_eight_levels_are_accepted_and_no_more() {
    let value = format!("{}{}", "{and: [".repeat(24), "]}".repeat(24));
    try_compile(&format!(
        "{{ search(text: \"\", filter: {value}) {{ __typename }} }}"
    ))
    .unwrap();
    try_compile(&nested(48, "age @skip(if: false)")).unwrap();
    try_compile(&chain(46, "{ ... on User { friend { NEXT } } }")).unwrap();
    assert_refused(&nested(49, "age"), "depth limit of 48");
    assert_refused(&chain(47, "{ friend { NEXT } }"), "depth limit of 48");
}

#[test]
fn nesting_of_any_kind_is_refused_and_does_not_overflow() {
    let deep = 10_000;
    assert_refused(&nested(deep, "age"), "depth limit");
    assert_refused(
        &format!("{{ echo(json: {}", "[".repeat(deep)),
        "depth limit",
    );
    assert_refused(&format!("query($a: {}", "[".repeat(deep)), "depth limit");
    assert_refused(&chain(deep, "{ NEXT }"), "depth limit");
    assert_refused(
        &chain(deep, "{ NEXT }").replace("{ age }", "{ ...F0 }"),
        "cycle",
    );
    try_compile(&chain(189, "{ NEXT }")).unwrap();
    let schema = format!("type Query {{ a: {}", "[".repeat(deep));
    assert!(
        Schema::parse(&schema)
            .unwrap_err()
            .to_string()
            .contains("depth limit")
    );
    assert!(Schema::parse(&"{\"data\":".repeat(deep)).is_err());
}

#[test]
fn a_long_chain_that_was_linked_by_hand_is_refused_and_dropped() {
    let link = embedded("fragment F on User { ...G }", &[]);
    let mut last = embedded("fragment F on User { age }", &[]);
    for _ in 0..100_000 {
        last = tasuki_compiler::ir::Linked::new(link.definition.clone(), vec![last]);
    }
    assert!(link::check_fragment(&last, &Limits::default()).is_err());
    assert!(Plan::new(embedded("{ me { ...F } }", &[&last]), &Limits::default()).is_err());
}

#[test]
fn fragments_that_double_are_refused() {
    let doubling = "{ a: friend { NEXT } b: friend { NEXT } }";
    assert_refused(&chain(40, doubling), "limit of 100000 selections");
    let aliased = "{ NEXT @alias(as: \"a\") NEXT @alias(as: \"b\") }";
    assert_refused(&chain(40, aliased), "limit of 100000 selections");
    try_compile(&chain(14, doubling)).unwrap();
}

#[test]
fn the_limit_is_on_what_is_left_once_selections_merge() {
    try_compile(&chain(100, "{ NEXT NEXT }")).unwrap();
    try_compile(&chain(40, "{ friend { NEXT } friend { name NEXT } }")).unwrap();
    let limits = Limits::default().max_selections(3);
    let schema = Schema::builder().source("schema", SDL).limits(limits);
    let schema = schema.build().unwrap();
    // A million paths, to `me`, `name` and `age`.
    let three = chain(20, "{ name NEXT NEXT }");
    compile(&schema, &[source(&three)]).unwrap();
    let four = three.replace("{ age }", "{ age id }");
    let error = compile(&schema, &[source(&four)]).unwrap_err().to_string();
    assert!(error.contains("more than the limit of 3"), "{error}");
}

#[test]
fn arguments_that_double_or_deepen_are_refused() {
    let grow = |value: &str| {
        let declared = "@argumentDefinitions(x: {type: \"JSON\", defaultValue: \"some text\"})";
        let text = chain(
            100,
            &format!("{declared} {{ NEXT @arguments(x: {value}) }}"),
        );
        text.replace("User { age }", &format!("User {declared} {{ age }}"))
    };
    assert_refused(&grow("[$x, $x]"), "grows past the limit");
    assert_refused(&grow("[[$x]]"), "128 levels");
}

#[test]
fn the_sizes_are_options() {
    let build = |limits| {
        Schema::builder()
            .source("schema", SDL)
            .limits(limits)
            .build()
    };
    let error = build(Limits::default().max_schema_bytes(100)).unwrap_err();
    assert!(error.to_string().contains("limit of 100 bytes"));

    let schema = build(Limits::default().max_document_bytes(30).max_selections(3)).unwrap();
    let outcome = |text| compile(&schema, &[source(text)]).map_err(|e| e.to_string());
    outcome("{ me { age name } }").unwrap();
    outcome("{...on Query{a:echo b:echo}}").unwrap();
    assert!(
        outcome("{ me { age name id } }")
            .unwrap_err()
            .contains("limit of 3 selections")
    );
    assert!(
        outcome(&" ".repeat(31))
            .unwrap_err()
            .contains("limit of 30 bytes")
    );
    assert_refused(&" ".repeat((4 << 20) + 1), "limit of 4 MiB");
}

#[test]
fn errors_are_bounded_in_number_and_length() {
    let errors = try_compile(&format!("{{ {} }}", "nope ".repeat(2000))).unwrap_err();
    assert_eq!(errors.iter().count(), 1000);
    assert!(errors.iter().all(|error| error.to_string().len() < 400));
}
