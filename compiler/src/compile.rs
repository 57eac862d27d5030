//! Takes documents from text to plans: parse, resolve, join the fragments, link.

use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::diagnostics::{Report, size};
use crate::graph::Graph;
use crate::ir::{Definition, Linked, Span};
use crate::link::{self, Findings, LinkError, Place};
use crate::resolve::{Resolver, UnknownFragments};
use crate::schema::Model;
use crate::scopes::{self, Scopes};
use crate::syntax::ast::{self, DefinitionKind};
use crate::{Diagnostic, Diagnostics, Name, Plan, Schema, Source, syntax};

/// The operations and fragments of some documents, in the order written.
#[derive(Debug, Default)]
pub struct Compiled {
    /// The operations, followed by the queries that `@refetchable` asks for.
    pub operations: Vec<Arc<Plan>>,
    /// The fragments.
    pub fragments: Vec<Arc<Linked>>,
    /// Uses of what is deprecated, and text that a strict server rejects, in the order of the text.
    pub warnings: Vec<Diagnostic>,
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

/// The definitions of one `graphql!` call.
#[derive(Debug)]
pub struct Resolved {
    /// In the order written.
    pub definitions: Vec<Definition>,
    /// As [`Compiled::warnings`].
    pub warnings: Vec<Diagnostic>,
}

/// Compiles documents that together define every fragment that they spread.
pub fn compile(schema: &Schema, sources: &[Source<'_>]) -> Result<Compiled, Diagnostics> {
    compile_as(schema, sources, false)
}

/// Compiles the text of a request as its server would, to which no fragment is a computed field's.
pub fn compile_request(schema: &Schema, source: Source<'_>) -> Result<Compiled, Diagnostics> {
    compile_as(schema, &[source], true)
}

fn compile_as(
    schema: &Schema,
    sources: &[Source<'_>],
    is_request: bool,
) -> Result<Compiled, Diagnostics> {
    let (model, mut report) = (Model::of(schema), Report::new(sources));
    let written = parse(model, sources, &mut report);
    // The fragments of a text that did not parse are unknown, and that is no second error.
    let unknown = if report.is_empty() {
        UnknownFragments::Error
    } else {
        UnknownFragments::External
    };
    let mut resolver = Resolver::new(model, &mut report, unknown);
    resolver.is_request = is_request;
    let resolved = resolve_all(resolver, written);
    check_operation_names(&resolved, &mut report);
    let (compiled, _) = link_all(model, resolved, &mut report);
    report.finish(compiled)
}

/// Resolves the definitions of one text, in order, for `graphql!`.
///
/// A spread of a fragment that the text does not define is left for linking to check: its
/// [`Spread::checked`](crate::ir::Spread::checked) is false. All else is checked as by [`compile`].
pub fn resolve(schema: &Schema, source: Source<'_>) -> Result<Resolved, Diagnostics> {
    let (model, mut report) = (Model::of(schema), Report::new(&[source]));
    let written = parse(model, &[source], &mut report);
    let resolver = Resolver::new(model, &mut report, UnknownFragments::External);
    let resolved = resolve_all(resolver, written);
    check_operation_names(&resolved, &mut report);
    let (compiled, graph) = link_all(model, resolved, &mut report);
    let definitions = graph
        .nodes
        .iter()
        .map(|node| node.linked.definition.clone());
    report.finish(Resolved {
        definitions: definitions.collect(),
        warnings: compiled.warnings,
    })
}

/// Compiles the `graphql!` calls of a crate together, each as a source, to find what no one call shows.
///
/// Two calls may use one name. A spread that `scopes` cannot trace draws a warning.
pub fn compile_calls(
    schema: &Schema,
    sources: &[Source<'_>],
    scopes: &dyn Scopes,
) -> Result<Compiled, Diagnostics> {
    let (model, mut report) = (Model::of(schema), Report::new(sources));
    let mut written = parse(model, sources, &mut report);
    scopes::make_names_unique(&mut written, scopes, &mut report);
    let resolver = Resolver::new(model, &mut report, UnknownFragments::External);
    let resolved = resolve_all(resolver, written);
    let (compiled, _) = link_all(model, resolved, &mut report);
    report.finish(compiled)
}

fn link_all(
    model: &Model,
    resolved: Vec<(usize, Definition)>,
    report: &mut Report<'_>,
) -> (Compiled, Graph) {
    let graph = Graph::join(resolved, report);
    let linker = Linker {
        model,
        graph: &graph,
        report,
    };
    (linker.link(), graph)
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
    written: Vec<(usize, ast::Definition)>,
) -> Vec<(usize, Definition)> {
    let mut signatures = Vec::new();
    let mut places = HashMap::new();
    for (file, definition) in &written {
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
            let mut findings = Findings::default();
            if definition.operation.is_some() {
                let plan = findings.link(linked, limits);
                if let Some(plan) = plan {
                    self.warn_of_client_variables(&plan, node.file);
                    compiled.operations.push(Arc::new(plan));
                }
            } else if definition.refetch.is_some() && node.is_whole {
                match link::refetch_query(linked, limits) {
                    Ok(query) => refetches.extend(findings.link(&query, limits).map(Arc::new)),
                    Err(error) => findings.errors.push(error),
                }
            } else if !node.is_spread {
                // One that is spread is checked as a part of what spreads it.
                findings.link(linked, limits);
            }
            if definition.operation.is_none() {
                compiled.fragments.push(linked.clone());
            }
            for error in findings.errors {
                self.report_error(error, node.file, definition);
            }
            for mut warning in findings.warnings {
                self.locate(&mut warning, node.file);
                self.report.warn(warning.0.place.span, warning.0.message);
            }
            if self.report.is_full() {
                break;
            }
        }
        compiled.operations.append(&mut refetches);
        compiled.warnings = self.report.take_warnings();
        compiled
    }

    /// A custom scalar takes a variable of any type, even one that the server has not heard of.
    fn warn_of_client_variables(&mut self, plan: &Plan, file: usize) {
        self.report.file = file;
        for variable in &plan.root.definition.variables {
            let is_client = self.model.get(&variable.ty).is_some_and(|ty| ty.client);
            if is_client && plan.variables.contains(&variable.name) {
                let message = format!(
                    "a strict server rejects `{}`, a type of the client schema",
                    variable.ty
                );
                self.report.warn(variable.span, message);
            }
        }
    }

    /// Turns the report to the finding's file, and adds its second place to its message.
    fn locate(&mut self, LinkError(finding): &mut LinkError, root_file: usize) {
        let file = |place: &Place| {
            let fragment = place.fragment.as_ref();
            let node = fragment.and_then(|name| self.graph.fragment(name));
            node.map_or(root_file, |node| node.file)
        };
        if let Some(other) = &finding.other {
            let other = self.report.place(file(other), other.span);
            finding.message += &format!(" (the other is at {other})");
        }
        self.report.file = file(&finding.place);
    }

    fn report_error(&mut self, mut error: LinkError, root_file: usize, root: &Definition) {
        self.locate(&mut error, root_file);
        let error = *error.0;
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
