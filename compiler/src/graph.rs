//! Joins resolved definitions to the fragments that they spread, and finds the cycles.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::Name;
use crate::diagnostics::Report;
use crate::ir::{Definition, Linked, OperationKind, Selection, SelectionKind, Span};

pub(crate) struct Graph {
    /// In the order written.
    pub nodes: Vec<Node>,
    fragments: HashMap<Name, usize>,
}

pub(crate) struct Node {
    pub file: usize,
    pub linked: Arc<Linked>,
    /// Whether another definition spreads it.
    pub is_spread: bool,
    /// Whether every fragment that it reaches is known.
    pub is_whole: bool,
}

impl Graph {
    /// A depth-first walk with a stack of its own, since a chain of fragments can be of any length.
    pub fn join(resolved: Vec<(usize, Definition)>, report: &mut Report<'_>) -> Self {
        let names = resolved.iter().enumerate();
        let fragments: HashMap<Name, usize> = names
            .filter(|(_, (_, definition))| definition.operation.is_none())
            .filter_map(|(index, (_, definition))| Some((definition.name.clone()?, index)))
            .collect();
        // A definition is waiting, or on the path, or done.
        let mut waiting: Vec<_> = resolved.into_iter().map(Some).collect();
        let mut done: Vec<Option<Node>> = waiting.iter().map(|_| None).collect();
        let mut path: Vec<Step> = Vec::new();
        for start in 0..waiting.len() {
            path.extend(waiting[start].take().map(|d| Step::new(start, d)));
            while let Some(mut step) = path.pop() {
                let Some(name) = step.definition.spreads.get(step.fragments.len()) else {
                    let index = step.index;
                    done[index] = Some(step.finish());
                    continue;
                };
                let target = fragments.get(name).copied();
                if let Some(next) = target.and_then(|t| Some(Step::new(t, waiting[t].take()?))) {
                    path.extend([step, next]);
                    continue;
                }
                match target.map(|target| (target, &mut done[target])) {
                    Some((_, Some(node))) => step.add(node),
                    Some((target, None)) => {
                        report_cycle(&path, &step, target, report);
                        step.add_stand_in();
                    }
                    None => step.add_stand_in(),
                }
                path.push(step);
            }
        }
        let nodes = done.into_iter().flatten().collect();
        Self { nodes, fragments }
    }

    pub fn fragment(&self, name: &Name) -> Option<&Node> {
        self.nodes.get(*self.fragments.get(name)?)
    }
}

/// A definition whose fragments are being joined.
struct Step {
    index: usize,
    file: usize,
    definition: Definition,
    fragments: Vec<Arc<Linked>>,
    is_whole: bool,
}

impl Step {
    fn new(index: usize, (file, definition): (usize, Definition)) -> Self {
        Self {
            index,
            file,
            definition,
            fragments: Vec::new(),
            is_whole: true,
        }
    }

    fn add(&mut self, fragment: &mut Node) {
        fragment.is_spread = true;
        self.is_whole &= fragment.is_whole;
        self.fragments.push(fragment.linked.clone());
    }

    /// Linking passes over an operation where a fragment should be, so the rest can be checked.
    fn add_stand_in(&mut self) {
        self.is_whole = false;
        let operation = Definition::empty(Some(OperationKind::Query), self.definition.ty.clone());
        self.fragments.push(Linked::new(operation, Vec::new()));
    }

    fn finish(self) -> Node {
        Node {
            file: self.file,
            linked: Linked::new(self.definition, self.fragments),
            is_spread: false,
            is_whole: self.is_whole,
        }
    }
}

/// The next spread of `last` leads back to `target`, which is itself or on the path to it.
fn report_cycle(path: &[Step], last: &Step, target: usize, report: &mut Report<'_>) {
    if report.is_full() {
        return;
    }
    let start = path.iter().rposition(|step| step.index == target);
    let cycle = path[start.unwrap_or(path.len())..].iter().chain([last]);
    let mut names: Vec<_> = cycle.filter_map(|s| s.definition.name.as_deref()).collect();
    names.extend(names.first().copied());
    if names.len() > 10 {
        names.splice(5..names.len() - 4, ["..."]);
    }
    let span = find_spread(&last.definition.selections, last.fragments.len());
    report.file = last.file;
    report.error(
        span.unwrap_or(last.definition.span),
        format!("these fragments form a cycle: {}", names.join(" -> ")),
    );
}

fn find_spread(selections: &[Selection], fragment: usize) -> Option<Span> {
    selections
        .iter()
        .find_map(|selection| match &selection.kind {
            SelectionKind::Spread(spread) => (spread.fragment == fragment).then_some(spread.span),
            SelectionKind::Inline(inline) => find_spread(&inline.selections, fragment),
            SelectionKind::Field(field) => find_spread(field.selections(), fragment),
        })
}
