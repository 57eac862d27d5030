//! What graphql-parser would get wrong alone.

use serde_json::Value;
use tasuki_compiler::ir::{Input, SelectionKind};

use crate::{assert_error, sent, try_compile};

fn literal(text: &str) -> Input {
    let compiled = try_compile(&format!("{{ echo(json: {text}) }}")).unwrap();
    match &compiled.operations[0].root.definition.selections[0].kind {
        SelectionKind::Field(field) => field.arguments[0].1.clone(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn strings_are_decoded_and_printed_without_loss() {
    for (written, meant) in [
        (r#""\ud83d\ude00 \u{1F600} 😀""#, "😀 😀 😀"),
        (r#""\b\f\n\r\t\/\\\"\u0000""#, "\u{8}\u{c}\n\r\t/\\\"\0"),
        (r#""""#, ""),
        (r#""""""""#, ""),
        (r#""\") { x } #""#, "\") { x } #"),
        (
            "\"\"\"\r\n    a \\n\r      b\n\n    \\\"\"\"\n  \"\"\"",
            "a \\n\n  b\n\n\"\"\"",
        ),
        ("\"\"\"a\n\u{a0}b\n c\"\"\"", "a\n\u{a0}b\n c"),
    ] {
        let value = literal(written);
        assert_eq!(value, Input::Scalar(Value::from(meant)), "{written}");
        assert_eq!(literal(&value.to_string()), value);
    }
}

#[test]
fn numbers_keep_their_value_and_kind() {
    for number in ["1e21", "1e9", "1E0", "-1.5e-7", "1.0", "0.1"] {
        let value = literal(number);
        assert_eq!(value, Input::Scalar(number.parse::<f64>().unwrap().into()));
        assert_eq!(literal(&value.to_string()), value);
    }
    for integer in [
        "-9223372036854775808",
        "18446744073709551615",
        "-123456789012345678901234567890",
    ] {
        let document =
            format!("query {{ echo(json: {integer}, id: {integer}, float: {integer}) }}");
        assert_eq!(sent(&document), document);
    }
}

#[test]
fn descriptions_and_directives_on_variables_are_accepted() {
    assert_eq!(
        sent(
            r#""Says it back" query Q("What to say" $t: String @trace) { ...F } """d""" fragment F on Query { echo(text: $t) }"#
        ),
        "query Q($t: String @trace) { ...F } fragment F on Query { echo(text: $t) }"
    );
}

#[test]
fn keywords_are_names_too() {
    assert_eq!(
        sent("query query($on: ID) { true: echo(id: $on) fragment: echo }"),
        "query query($on: ID) { true: echo(id: $on) fragment: echo }"
    );
}

#[test]
fn positions_hold_with_any_line_ending_and_wide_characters() {
    for ending in ["\n", "\r\n", "\r"] {
        let text = "\u{feff}# é\n{\n\techo(text: \"\"\"\n😀\"\"\", id: \"\\u{1F600}\") nope\n}";
        let errors = try_compile(&text.replace('\n', ending)).unwrap_err();
        let error = errors.iter().next().unwrap();
        assert_eq!((error.line(), error.column()), (4, 24), "{error}");
    }
    let errors = try_compile("\u{feff}{ nope }").unwrap_err();
    assert_eq!(errors.iter().next().unwrap().column(), 3);
}

#[test]
fn a_document_may_be_empty() {
    assert!(try_compile("# nothing yet").unwrap().operations.is_empty());
}

#[test]
fn syntax_errors_point_at_their_token() {
    for (marked, expected) in [
        ("{ me { name }»", "unexpected end of input"),
        ("{ me { »} }", "unexpected `}`"),
        ("{ me { name } } »}", "unexpected `}`"),
        ("{ me { name } } »quer { a }", "unexpected `quer`"),
        (
            "fragment F »User { name }",
            "unexpected `User`, expected `on`",
        ),
        (
            "{ echo } query B { me { a: »} }",
            "unexpected `}`, expected a name",
        ),
        ("query($a »Int) { echo }", "unexpected `Int`"),
        ("{ echo(text »\"a\") }", "unexpected string, expected `:`"),
        ("{ echo(text: ») }", "expected a value"),
        ("{ echo(») }", "expected a name"),
        ("{ echo(id: 1)»(id: 2) }", "unexpected `(`"),
        ("{ ...F(»a: 1) }", "@arguments"),
        ("{ a(»id: 1): echo }", "arguments cannot go here"),
        ("query($a: Int = 1»!) { echo }", "unexpected `!`"),
        ("query($a: [Int] = ») { echo }", "expected a value"),
        ("{ echo = »1 }", "a default cannot go here"),
        ("{ »\"text\" echo }", "unexpected string"),
        ("{ »1 }", "unexpected `1`"),
        ("{ »é }", "unexpected character 'é'"),
        ("{ echo(text: »\"a\n\") }", "unterminated string"),
        ("{ echo(text: »\"\"\"a\") }", "unterminated string"),
        ("{ echo(text: \"é»\\q\") }", "invalid escape"),
        ("{ echo(text: \"»\\ud83d\") }", "invalid escape"),
        ("{ echo(text: \"»\\u{110000}\") }", "invalid escape"),
        ("{ echo(id: »01) }", "not a valid number"),
        ("{ echo(id: »1x) }", "not a valid number"),
        ("{ echo(float: »1.) }", "not a valid number"),
        ("{ echo(float: »1e999) }", "too large"),
    ] {
        assert_error(marked, expected);
    }
}
