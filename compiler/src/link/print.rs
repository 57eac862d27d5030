//! Writes the text that is sent.

use super::expand::{Expansion, FieldNode, Node, NodeKind};
use crate::hash::{HashMap, HashSet};
use crate::ir::{CompositeType, Content, Directive, Input, OperationKind};
use crate::{Name, usage};

#[derive(Default)]
pub(super) struct Printed {
    pub text: String,
    pub variables: Vec<Name>,
    pub incremental: bool,
}

struct Printer<'a> {
    expansion: &'a Expansion<'a>,
    out: String,
    incremental: bool,
    variables: HashSet<&'a Name>,
    labels: HashSet<&'a str>,
    /// The instances that have been spread, in the order in which they are printed.
    queue: Vec<usize>,
    /// By the index of the instance; empty until it has been spread.
    names: Vec<String>,
    /// How many instances have been named after each fragment name.
    namesakes: HashMap<&'a str, usize>,
}

pub(super) fn operation<'a>(kind: OperationKind, expansion: &'a Expansion<'a>) -> Printed {
    let root = &expansion.root;
    if !root.is_sent() {
        return Printed::default();
    }
    let fragments = expansion.fragments.iter();
    let names = fragments.filter_map(|fragment| fragment.definition.name.as_deref());
    let mut printer = Printer {
        expansion,
        out: String::new(),
        incremental: false,
        variables: HashSet::default(),
        labels: HashSet::default(),
        queue: Vec::new(),
        names: vec![String::new(); expansion.fragments.len()],
        namesakes: names.map(|name| (name, 0)).collect(),
    };
    printer.directives(&root.directives);
    printer.set(&root.nodes, None, 0);
    let mut printed = 0;
    while let Some(&index) = printer.queue.get(printed) {
        printer.fragment(index);
        printed += 1;
    }
    // The head comes last, when it is known which variables are used.
    let body = std::mem::take(&mut printer.out);
    let variables = printer.head(kind);
    Printed {
        text: printer.out + &body + "\n",
        variables,
        incremental: printer.incremental,
    }
}

impl<'a> Printer<'a> {
    fn head(&mut self, kind: OperationKind) -> Vec<Name> {
        let definition = self.expansion.root.definition;
        self.write(&[kind.keyword()]);
        if let Some(name) = &definition.name {
            self.write(&[" ", name]);
        }
        let mut declared = Vec::new();
        for variable in &definition.variables {
            if !self.variables.contains(&variable.name) {
                continue;
            }
            let before = if declared.is_empty() { "($" } else { ", $" };
            declared.push(variable.name.clone());
            self.write(&[before, &variable.name, ": ", &variable.ty]);
            if let Some(default) = &variable.default {
                self.write(&[" = ", &default.to_string()]);
            }
            self.directives(&variable.directives);
        }
        if !declared.is_empty() {
            self.out.push(')');
        }
        declared
    }

    fn fragment(&mut self, index: usize) {
        let fragment = &self.expansion.fragments[index];
        let (name, ty) = (self.name(index), &*fragment.definition.ty);
        self.write(&["\n\nfragment ", &name, " on ", &ty.name]);
        self.directives(&fragment.directives);
        self.set(&fragment.nodes, fragment.marked.then_some(ty), 0);
    }

    /// The first instance of a fragment has its name, and the others `Name_2` and so on.
    fn name(&mut self, index: usize) -> String {
        if !self.names[index].is_empty() {
            return self.names[index].clone();
        }
        let definition = self.expansion.fragments[index].definition;
        let base = definition.name.as_deref().unwrap_or_default();
        let name = loop {
            let count = self.namesakes.entry(base).or_default();
            *count += 1;
            if *count == 1 {
                break base.to_owned();
            }
            let numbered = format!("{base}_{count}");
            if !self.namesakes.contains_key(numbered.as_str()) {
                break numbered;
            }
        };
        self.names[index] = name.clone();
        self.queue.push(index);
        name
    }

    fn set(&mut self, nodes: &'a [Node<'a>], marker: Option<&CompositeType>, level: usize) {
        self.out.push_str(" {");
        let start = self.out.len();
        if let Some(ty) = marker {
            self.line(level + 1);
            self.write(&["__is", &ty.name, ": __typename"]);
        }
        let mut leaves = HashSet::default();
        for node in nodes.iter().filter(|node| node.sent) {
            if let NodeKind::Field(FieldNode { field, key, .. }) = &node.kind
                && !matches!(field.content, Content::Object(..))
                && node.directives.is_empty()
                && !leaves.insert(key)
            {
                continue;
            }
            self.line(level + 1);
            self.node(node, level + 1);
        }
        if self.out.len() == start {
            self.line(level + 1);
            self.out.push_str("__typename");
        }
        self.line(level);
        self.out.push('}');
    }

    fn node(&mut self, node: &'a Node<'a>, level: usize) {
        match &node.kind {
            NodeKind::Field(selected) => {
                let field = selected.field;
                if selected.key != field.name {
                    self.write(&[&selected.key, ": "]);
                }
                self.write(&[&field.name]);
                self.arguments(&selected.arguments, None);
                self.directives(&node.directives);
                if let Content::Object(..) = field.content {
                    self.set(&selected.nodes, None, level);
                }
            }
            NodeKind::Inline { on, marked, nodes } => {
                self.out.push_str("...");
                if let Some(ty) = on {
                    self.write(&[" on ", &ty.name]);
                }
                self.directives(&node.directives);
                self.set(nodes, on.filter(|_| *marked), level);
            }
            NodeKind::Spread(index) => {
                let name = self.name(*index);
                self.write(&["...", &name]);
                self.directives(&node.directives);
            }
        }
    }

    fn directives(&mut self, directives: &'a [Directive]) {
        if !usage::has_directives() {
            return;
        }
        for Directive { name, arguments } in directives {
            self.write(&[" @", name]);
            let incremental =
                usage::INCREMENTAL.is_possible() && matches!(&**name, "defer" | "stream");
            self.incremental |= incremental;
            // A label must be unique in the document, and a fragment can be printed twice.
            let is_repeated_label = |(argument, value): &'a (Name, Input)| {
                incremental
                    && &**argument == "label"
                    && matches!(value, Input::Scalar(serde_json::Value::String(label))
                        if !self.labels.insert(label))
            };
            let repeated = arguments.iter().position(is_repeated_label);
            self.arguments(arguments, repeated);
        }
    }

    fn arguments(&mut self, arguments: &'a [(Name, Input)], without: Option<usize>) {
        let kept = arguments
            .iter()
            .enumerate()
            .filter(|(index, _)| Some(*index) != without);
        let mut is_empty = true;
        for (_, (name, value)) in kept {
            self.write(&[
                if is_empty { "(" } else { ", " },
                name,
                ": ",
                &value.to_string(),
            ]);
            is_empty = false;
        }
        if !is_empty {
            self.out.push(')');
        }
        for (_, value) in arguments {
            self.note_variables(value);
        }
    }

    fn note_variables(&mut self, value: &'a Input) {
        match value {
            Input::Variable(name) => drop(self.variables.insert(name)),
            Input::List(items) => items.iter().for_each(|item| self.note_variables(item)),
            Input::Object(fields) => fields.iter().for_each(|pair| self.note_variables(&pair.1)),
            _ => {}
        }
    }

    fn line(&mut self, level: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", level));
    }

    fn write(&mut self, parts: &[&str]) {
        self.out.extend(parts.iter().copied());
    }
}
