//! Schemas as people really have them.

use serde_json::{Value, json};
use tasuki_compiler::schema::Model;
use tasuki_compiler::{Schema, compile};

use crate::{SCHEMA, SDL, one_line, sent_on, source};

fn sdl(text: &str) -> String {
    one_line(&Schema::parse(text).unwrap().to_sdl())
}

fn error(text: &str) -> String {
    let errors = Schema::parse(text).unwrap_err().to_string();
    errors.lines().next().unwrap().to_owned()
}

fn introspection() -> Value {
    let string = json!({"kind": "SCALAR", "name": "String"});
    json!({"__schema": {
        "queryType": {"name": "Root"}, "mutationType": null,
        "types": [
            {"kind": "OBJECT", "name": "Root", "description": "Top", "interfaces": [], "fields": [{
                "name": "old", "isDeprecated": true, "deprecationReason": "Gone",
                "args": [{"name": "a", "defaultValue": "\"x\"", "type": string}],
                "type": {"kind": "LIST", "name": null, "ofType": {"kind": "NON_NULL", "ofType": string}},
            }]},
            {"kind": "UNION", "name": "Any", "possibleTypes": [{"name": "Root"}]},
            {"kind": "ENUM", "name": "E", "enumValues": [{"name": "A"}]},
            {"kind": "INPUT_OBJECT", "name": "I", "inputFields": [{"name": "a", "type": string}]},
            string,
            {"kind": "OBJECT", "name": "__Schema", "fields": []},
        ],
        "directives": [{"name": "skip", "locations": ["FIELD"]}, {"name": "d", "locations": ["FIELD"]}],
    }})
}

#[test]
fn introspection_is_read_with_or_without_its_wrapper() {
    let expected = r#"schema { query: Root } directive @d on FIELD """Top""" type Root { old(a: String = "x"): [String!] @deprecated(reason: "Gone") } union Any = Root enum E { A } input I { a: String }"#;
    assert_eq!(sdl(&introspection().to_string()), expected);
    assert_eq!(
        sdl(&format!("\u{feff}\n{}", json!({"data": introspection()}))),
        expected
    );
    assert_eq!(sdl(expected), expected);
}

#[test]
fn a_default_that_is_not_one_value_is_printed_as_a_string() {
    let mut json = introspection();
    json["__schema"]["types"][0]["fields"][0]["args"][0]["defaultValue"] = "1, b: Int".into();
    let printed = sdl(&json.to_string());
    assert!(
        printed.contains(r#"old(a: String = "1, b: Int")"#),
        "{printed}"
    );
    assert_eq!(sdl(&printed), printed);
}

#[test]
fn json_that_is_no_schema_says_why() {
    assert!(error("{}").contains("no `__schema`"));
    assert!(error(r#"{"data":null,"errors":[{"message":"disabled"}]}"#).contains("disabled"));
    assert!(error("{\r\n\"data\": ]").starts_with("schema:2:9: invalid introspection JSON"));
    let injected = introspection().to_string().replace("Any", "A { x }");
    assert!(error(&injected).contains("is not a GraphQL name"));
}

#[test]
fn federation_and_old_spellings_are_read() {
    let text = r#"
        extend schema @link(url: "https://example.com/v2", import: ["@key", {name: "@a", as: "@b"}])
        directive @key(fields: FieldSet!) repeatable on OBJECT
        interface A { a: Int } interface B implements A { a: Int }
        type Empty implements A B
        type Braces {}
        type Both implements A, B @key(fields: "a") @undeclared(n: 99999999999999999999) { a: Int }
        extend type Query { both(n: Float = 1e9): Both @shareable }"#;
    assert_eq!(
        sdl(text),
        "directive @key(fields: FieldSet!) repeatable on OBJECT \
         interface A { a: Int } interface B implements A { a: Int } type Empty implements A & B \
         type Braces type Both implements A & B { a: Int } type Query { both(n: Float = 1000000000.0): Both }"
    );
}

#[test]
fn roots_come_from_the_schema_definition_and_its_extensions() {
    let types = "type Q { a: Int } type Query { b: Int } type Mutation { c: Int }";
    let listed = Schema::parse(&format!("\"About\" schema {{ query: Q }} {types}")).unwrap();
    assert_eq!(sent_on(&listed, "{ a }"), "query { a }");
    let errors = compile(&listed, &[source("mutation { c }")]).unwrap_err();
    assert!(errors.to_string().contains("no mutation type"));

    let extended =
        Schema::parse(&format!("extend schema @a {{ subscription: Q }} {types}")).unwrap();
    for document in ["query { b }", "mutation { c }", "subscription { a }"] {
        assert_eq!(sent_on(&extended, document), document);
    }
}

#[test]
fn files_merge_in_any_order() {
    let builder = Schema::builder()
        .source(
            "a",
            "scalar Date extend type Query { a: E } extend enum E { Y }",
        )
        .source(
            "b",
            "scalar Date scalar String type Query { b: Date  a: E } enum E { X }",
        )
        .source("c", "# empty");
    assert_eq!(
        one_line(&builder.build().unwrap().to_sdl()),
        "scalar Date type Query { a: E b: Date } enum E { Y X }"
    );
}

#[test]
fn printing_leaves_out_the_client_and_keeps_descriptions() {
    assert_eq!(SCHEMA.to_sdl(), Schema::parse(SDL).unwrap().to_sdl());
    for description in [
        "a",
        " a",
        "a\n  b\n\nc",
        "\"",
        "a\\",
        "\"\"\"",
        "\u{8}\r",
        "",
    ] {
        let quoted = Value::from(description);
        let text = format!("{quoted} type Query {{ {quoted} a({quoted} b: Int): Int }}");
        let schema = Schema::parse(&Schema::parse(&text).unwrap().to_sdl()).unwrap();
        let ty = Model::of(&schema).get("Query").unwrap();
        let field = &ty.fields[0];
        for found in [
            &ty.description,
            &field.description,
            &field.arguments[0].description,
        ] {
            assert_eq!(found.as_deref(), Some(description));
        }
    }
}

#[test]
fn mistakes_have_their_place() {
    assert_eq!(
        error("type Query {\r  a: [Strng!] }"),
        "schema:2:7: unknown type `Strng`; did you mean `String`?"
    );
    assert_eq!(
        error("type Query { a: Int  a: ID }"),
        "schema:1:22: `Query.a` is already declared, as `Int`"
    );
    assert_eq!(
        error("type A { a: Int } enum A { X }"),
        "schema:1:24: `enum A` is already declared as `type A`"
    );
    assert!(
        error("\"é\" type Query { a Int }")
            .starts_with("schema:1:20: syntax error: unexpected `Int`")
    );
    assert!(error("").contains("declares no types"));
}

#[test]
fn key_fields_must_be_leaves_of_an_object_type() {
    let error = |ty, field| {
        let builder = Schema::builder().source("schema", SDL);
        builder
            .key_fields(ty, [field])
            .build()
            .unwrap_err()
            .to_string()
    };
    assert!(error("Adress", "city").contains("did you mean `Address`?"));
    assert!(error("Address", "ctiy").contains("did you mean `city`?"));
    assert!(error("User", "friend").contains("must be one scalar or enum"));
}
