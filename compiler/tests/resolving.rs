//! What the resolved form tells the run time and the macro.

use tasuki_compiler::ir::{
    CatchTo, Content, Effect, Field, Identity, Input, RequiredAction, Selection, SelectionKind,
};
use tasuki_compiler::{Schema, compile, resolve};

use crate::{EVERYTHING, SCHEMA, SDL, source, try_compile};

/// The last field at this path of response keys.
fn field<'a>(selections: &'a [Selection], path: &str) -> &'a Field {
    let (key, rest) = path.split_once('.').unwrap_or((path, ""));
    let found = selections.iter().rev().find_map(|s| match &s.kind {
        SelectionKind::Field(field) if &*field.response_key == key => Some(field),
        _ => None,
    });
    match (found.expect(key), rest) {
        (field, "") => field,
        (outer, _) => match &outer.content {
            Content::Object(_, inner) => field(inner, rest),
            _ => panic!("`{key}` is a leaf"),
        },
    }
}

#[test]
fn directives_become_data() {
    let [query, feed, mutation] = &resolve(&SCHEMA, source(EVERYTHING)).unwrap().definitions[..]
    else {
        panic!("three definitions");
    };
    assert!(query.throw_on_field_error);
    let at = |path| field(&query.selections, path);
    assert_eq!(at("me").catch, Some(CatchTo::Result));
    assert_eq!(at("me.name").required, Some(RequiredAction::Log));
    assert_eq!(at("me.profile").content, Content::Opaque);
    assert_eq!(at("me.name").content, Content::Primitive);
    assert!(at("me.note").client);
    assert_eq!(at("me.friends").list_depth, 1);

    assert!(field(&feed.selections, "comments.pageInfo.endCursor").implied);
    assert!(!field(&feed.selections, "comments.edges.node").implied);
    assert!(field(&feed.selections, "id").implied);
    let paging = feed.refetch.as_ref().unwrap().paging.as_ref().unwrap();
    assert_eq!(paging.path, ["comments".into()]);
    assert_eq!(&*paging.forward.as_ref().unwrap().count, "count");
    assert_eq!(paging.backward, None);

    let connections = Input::Variable("c".into());
    let insert = Effect::Insert {
        connections: connections.clone(),
        append: false,
        edge_type: Some("Edge".into()),
    };
    assert_eq!(
        field(&mutation.selections, "comment.comment").effects,
        [insert]
    );
    assert_eq!(
        field(&mutation.selections, "comment.removedId").effects,
        [Effect::DeleteRecord, Effect::DeleteEdge { connections }]
    );
}

#[test]
fn filters_default_to_all_but_the_paging_arguments() {
    let filters = |more: &str| {
        let text = format!(
            "fragment F on Post {{ comments(first: 1, order: NEWEST) @connection(key: \"k\"{more}) {{ __id }} }}"
        );
        let fragment = &try_compile(&text).unwrap().fragments[0];
        let connection = field(&fragment.definition.selections, "comments")
            .connection
            .clone();
        connection.unwrap().filters
    };
    assert_eq!(filters(""), ["order".into()]);
    assert_eq!(filters(", filters: []"), []);
    assert_eq!(filters(", filters: \"first\""), ["first".into()]);
}

#[test]
fn the_options_decide_identity() {
    let identities = |schema: &Schema| {
        let compiled = compile(schema, &[source("fragment F on Result { __typename }")]).unwrap();
        let ty = &compiled.fragments[0].definition.ty;
        let possible = ty.possible.iter().map(|ty| ty.identity.clone());
        possible
            .chain([ty.unknown_identity.clone()])
            .collect::<Vec<_>>()
    };
    use Identity::{Fields, Id, Path, TypeAndId};
    // Address, Post, Tag, User, and a type that the schema lacks.
    assert_eq!(
        identities(&Schema::parse(SDL).unwrap()),
        [Path, Id, Id, Id, Id]
    );
    let builder = Schema::builder().source("schema", SDL).ids_per_type(true);
    let builder = builder
        .key_fields("Address", ["city"])
        .key_fields("Tag", [""; 0]);
    assert_eq!(
        identities(&builder.build().unwrap()),
        [
            Fields(vec!["city".into()]),
            TypeAndId,
            Path,
            TypeAndId,
            TypeAndId
        ]
    );
}

#[test]
fn an_id_that_is_not_one_plain_value_does_not_identify() {
    let schema = Schema::parse(
        "type Query { a: A  b: B  c: C } type A { id: [ID]  x: Int }
         type B { id(as: Int!): ID  x: Int } type C { id: A  x: Int }",
    );
    let document = "query { a { x } b { x } c { x } }";
    assert_eq!(crate::sent_on(&schema.unwrap(), document), document);
}

#[test]
fn an_external_spread_is_left_unchecked_with_its_spans() {
    let text = "fragment F on User { avatar(size: $s) { url } ...Row @arguments(px: [1]) }";
    let definition = &resolve(&SCHEMA, source(text)).unwrap().definitions[0];
    let SelectionKind::Spread(spread) = &definition.selections[1].kind else {
        panic!("a spread");
    };
    assert!(!spread.checked);
    let (name, value) = spread.argument_spans[0];
    let spans = [
        definition.span,
        spread.span,
        name,
        value,
        definition.uses[0].span,
    ];
    assert_eq!(
        spans.map(|s| &text[s.start..s.end]),
        ["F", "Row", "px", "[1]", "$s"]
    );
    assert_eq!(definition.uses[0].ty.as_deref(), Some("Int"));
}

#[test]
fn a_definition_alone_is_still_checked_as_far_as_it_goes() {
    let errors = resolve(
        &SCHEMA,
        source("{ ...Far a: echo a: theme x: echo(id: $x) }"),
    );
    assert_eq!(errors.unwrap_err().iter().count(), 2);
}
