//! Takes documents from text to plans: parse, resolve, join the fragments, link.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::diagnostics::{Report, size};
use crate::graph::Graph;
use crate::ir::{Definition, Linked, Span};
use crate::link::{self, LinkError, Place};
use crate::resolve::{Resolver, UnknownFragments};
use crate::schema::Model;
use crate::syntax::ast::{self, DefinitionKind};
use crate::{Diagnostics, Name, Plan, Schema, Source, syntax};

/// The operations and fragments of some documents, in the order written.
#[derive(Debug, Default)]
pub struct Compiled {
    /// The operations, followed by the queries that `@refetchable` asks for.
    pub operations: Vec<Arc<Plan>>,
    /// The fragments.
    pub fragments: Vec<Arc<Linked>>,
}

impl Compiled {
    /// The operation of this name.
    pub fn operation(&self, name: &str) -> Option<&Arc<Plan>> {
        let mut operations = self.operations.iter();
        operations.find(|plan| plan.root.definition.name.as_deref() == Some(name))
    }

    /// The fragment of this name.
    pub fn fragment(&self, name: &str) -> Option<&Arc<Linked>> {
        let mut fragments = self.fragments.iter();
        fragments.find(|fragment| fragment.definition.name.as_deref() == Some(name))
    }
}

/// Compiles documents that together define every fragment that they spread.
pub fn compile(schema: &Schema, sources: &[Source<'_>]) -> Result<Compiled, Diagnostics> {
    let mut report = Report::new(sources);
    let (compiled, _) = run(schema, sources, UnknownFragments::Error, &mut report);
    report.finish(compiled)
}

/// Resolves the definitions of one text, in order, for `graphql!`.
///
/// A spread of a fragment that the text does not define is left for linking to check: its
/// [`Spread::checked`](crate::ir::Spread::checked) is false. All else is checked as by [`compile`].
pub fn resolve(schema: &Schema, source: Source<'_>) -> Result<Vec<Definition>, Diagnostics> {
    let mut report = Report::new(&[source]);
    let (_, linked) = run(schema, &[source], UnknownFragments::External, &mut report);
    report.finish(linked.iter().map(|l| l.definition.clone()).collect())
}

fn run(
    schema: &Schema,
    sources: &[Source<'_>],
    unknown: UnknownFragments,
    report: &mut Report<'_>,
) -> (Compiled, Vec<Arc<Linked>>) {
    let model = Model::of(schema);
    let written = parse(model, sources, report);
    // The fragments of a text that did not parse are unknown, and that is no second error.
    let unknown = if report.is_empty() {
        unknown
    } else {
        UnknownFragments::External
    };
    let resolved = resolve_all(Resolver::new(model, report, unknown), &written);
    drop(written);
    check_operation_names(&resolved, report);
    let graph = Graph::join(resolved, report);
    let compiled = Linker {
        model,
        graph: &graph,
        report,
    }
    .link();
    (
        compiled,
        graph.nodes.into_iter().map(|n| n.linked).collect(),
    )
}

/// Each definition, with the index of its source.
fn parse(
    model: &Model,
    sources: &[Source<'_>],
    report: &mut Report<'_>,
) -> Vec<(usize, ast::Definition)> {
    let limit = model.limits().document_bytes;
    let mut written = Vec::new();
    for (file, source) in sources.iter().enumerate() {
        report.file = file;
        if source.text.len() > limit {
            let message = format!("the document is larger than the limit of {}", size(limit));
            report.error(Span::default(), message);
            continue;
        }
        match syntax::parse_document(source.text, model.limits().selections) {
            Ok(definitions) => written.extend(definitions.into_iter().map(|d| (file, d))),
            Err(error) => report.error(error.span, error.message),
        }
    }
    written
}

fn resolve_all(
    mut resolver: Resolver<'_, '_>,
    written: &[(usize, ast::Definition)],
) -> Vec<(usize, Definition)> {
    let mut signatures = Vec::new();
    let mut places = HashMap::new();
    for (file, definition) in written {
        resolver.report.file = *file;
        let signature = Rc::new(resolver.signature(definition));
        let mut is_repeat = false;
        if let (DefinitionKind::Fragment(_), Some(name)) = (&definition.kind, &definition.name) {
            let here = (*file, name.span);
            let first = *places.entry(&name.name).or_insert(here);
            is_repeat = first != here;
            if is_repeat {
                defined_twice(resolver.report, "fragment", &name.name, first, name.span);
            } else {
                let name = name.name.clone();
                resolver.fragments.insert(name, signature.clone());
            }
        }
        signatures.push((signature, is_repeat));
    }
    let mut resolved = Vec::new();
    for ((file, definition), (signature, is_repeat)) in written.iter().zip(signatures) {
        resolver.report.file = *file;
        let definition = resolver.definition(definition, &signature);
        resolved.extend(definition.filter(|_| !is_repeat).map(|d| (*file, d)));
    }
    resolved
}

fn check_operation_names(resolved: &[(usize, Definition)], report: &mut Report<'_>) {
    let mut places = HashMap::new();
    for (file, definition) in resolved {
        report.file = *file;
        let name = match (&definition.refetch, definition.operation) {
            (Some(refetch), _) => Some(&refetch.query_name),
            (_, Some(_)) => definition.name.as_ref(),
            _ => continue,
        };
        // Each file may have an operation with no name.
        let key = name.ok_or(*file);
        let here = (*file, definition.span);
        let first = *places.entry(key).or_insert(here);
        match name {
            _ if first == here => {}
            Some(name) => defined_twice(report, "operation", name, first, definition.span),
            None => report.error(definition.span, "only one operation can be anonymous"),
        }
    }
}

fn defined_twice(report: &mut Report<'_>, noun: &str, name: &Name, first: (usize, Span), at: Span) {
    if !report.is_full() {
        let first = report.place(first.0, first.1);
        report.error(at, format!("{noun} `{name}` is already defined at {first}"));
    }
}

struct Linker<'a, 'r> {
    model: &'a Model,
    graph: &'a Graph,
    report: &'a mut Report<'r>,
}

impl Linker<'_, '_> {
    fn link(mut self) -> Compiled {
        let limits = self.model.limits();
        let mut compiled = Compiled::default();
        let mut refetches = Vec::new();
        for node in &self.graph.nodes {
            let (linked, definition) = (&node.linked, &node.linked.definition);
            let mut errors = Vec::new();
            let mut plan = |root| link::plan(root, limits, &mut errors).map(Arc::new);
            let outcome = if definition.operation.is_some() {
                plan(linked.clone()).map(|plan| compiled.operations.push(plan))
            } else if definition.refetch.is_some() && node.is_whole {
                let query = link::refetch_query(linked, limits);
                query.and_then(plan).map(|plan| refetches.push(plan))
            } else if node.is_spread {
                // It is checked as a part of what spreads it.
                Ok(())
            } else {
                link::check(linked, limits, &mut errors).map(drop)
            };
            if definition.operation.is_none() {
                compiled.fragments.push(linked.clone());
            }
            for error in errors.into_iter().chain(outcome.err()) {
                self.report_error(error, node.file, definition);
            }
            if self.report.is_full() {
                break;
            }
        }
        compiled.operations.append(&mut refetches);
        compiled
    }

    fn report_error(&mut self, error: LinkError, root_file: usize, root: &Definition) {
        let file = |place: &Place| {
            let fragment = place.fragment.as_ref();
            let node = fragment.and_then(|name| self.graph.fragment(name));
            node.map_or(root_file, |node| node.file)
        };
        let mut error = *error.0;
        if let Some(other) = &error.other {
            let other = self.report.place(file(other), other.span);
            error.message += &format!(" (the other is at {other})");
        }
        self.report.file = file(&error.place);
        let span = error.place.span;
        let Some(name) = &error.undefined else {
            return self.report.error(span, error.message);
        };
        let owner = error
            .place
            .fragment
            .and_then(|name| self.graph.fragment(&name));
        let arguments = owner
            .into_iter()
            .flat_map(|n| &n.linked.definition.variables);
        let known = root.variables.iter().chain(arguments).map(|v| &*v.name);
        self.report.unknown(span, error.message, name, known);
    }
}
