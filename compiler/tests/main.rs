//! The compiler, through its public API.

mod codec;
mod diagnostics;
mod encodings;
mod limits;
mod linking;
mod mutations;
mod relay;
mod resolving;
mod schemas;
mod strict;
mod syntax;
mod text;

use std::sync::{Arc, LazyLock};

use tasuki_compiler::ir::Linked;
use tasuki_compiler::{Compiled, Diagnostics, Schema, Source, compile, decode, encode, resolve};

const SDL: &str = include_str!("schema.graphql");
const CLIENT: &str = "extend type User { note(lang: String): String  draft: Draft }
    extend type Query { theme: String }
    type Draft { id: ID!  text: String }
    extend union Result = Draft
    directive @local on FIELD";

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let builder = Schema::builder().source("schema", SDL);
    builder.client_source("client", CLIENT).build().unwrap()
});

fn source(text: &str) -> Source<'_> {
    Source { name: "doc", text }
}

fn try_compile(text: &str) -> Result<Compiled, Diagnostics> {
    compile(&SCHEMA, &[source(text)])
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The text of the first operation, on one line.
fn sent_on(schema: &Schema, text: &str) -> String {
    one_line(&compile(schema, &[source(text)]).unwrap().operations[0].text)
}

fn sent(text: &str) -> String {
    sent_on(&SCHEMA, text)
}

/// Asserts that the document has one error, at the token after `»`, that says `expected`.
#[track_caller]
fn assert_error(marked: &str, expected: &str) {
    let errors = try_compile(&marked.replace('»', "")).expect_err(marked);
    let [error] = errors.iter().as_slice() else {
        panic!("not one error:\n{errors}");
    };
    assert!(error.message().contains(expected), "{error}");
    assert_eq!(Some(error.span().start), marked.find('»'), "{error}");
}

/// What `graphql!` does: resolves one definition alone, embeds it, and joins it at run time.
fn embedded(text: &str, fragments: &[&Arc<Linked>]) -> Arc<Linked> {
    let definitions = resolve(&SCHEMA, source(text)).unwrap().definitions;
    Linked::new(
        decode(&encode(&definitions[0])).unwrap(),
        fragments.iter().copied().cloned().collect(),
    )
}

/// A document with one of nearly everything.
const EVERYTHING: &str = r#"
query Q($id: ID! @trace, $on: Boolean = true, $n: Int = -3) @trace(tag: "q") @throwOnFieldError {
  echo(json: {a: [1, 2.5e-7, null, true, "\u00e9", X, 123456789012345678901234567890]}, order: NEWEST)
  node(id: $id) { ...Feed @arguments(count: $n) @alias @defer(label: "f", if: $on) }
  me @catch { name @required(action: LOG) @skip(if: $on) profile note friends @stream(initialCount: 1) { age } }
  search(text: """a""") { ... on Named @alias(as: "named") @catch(to: NULL) { name } }
}
fragment Feed on Post @refetchable(queryName: "More")
  @argumentDefinitions(count: {type: "Int", defaultValue: 2}, after: {type: "String"}) {
  comments(first: $count, after: $after) @connection(key: "F_comments") { edges { node { body } } }
}
mutation M($c: [ID!]!) {
  comment(body: "x") {
    edge @appendEdge(connections: $c) { cursor }
    comment @prependNode(connections: $c, edgeTypeName: "Edge") { body }
    removedId @deleteRecord @deleteEdge(connections: $c)
  }
}"#;
