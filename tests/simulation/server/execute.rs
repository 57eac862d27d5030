//! Executes a request, with `@defer` and `@stream`. All its parts show the data of one moment.

use std::mem;

use graphql_parser::query::{Selection, TypeCondition};
use serde_json::{Map, Value, json};
use tasuki::network::Request;

use super::document::{Directive, Document, Field, Selections, Variables};
use super::fact::Fact;
use super::page::Page;
use super::resolve::{Object, Resolved, Resolver};
use super::{Change, Server};

/// The deferred and streamed entries of an answer are spread over at most this many parts.
const LATER_PARTS: usize = 3;

/// One message of an answer, and what it says.
#[derive(Clone, Default)]
pub struct Part {
    pub body: Value,
    pub facts: Vec<Fact>,
}

pub struct Answer {
    pub parts: Vec<Part>,
    /// What a mutation did.
    pub change: Option<Change>,
}

/// Answers a query or a mutation, or gives a subscription's message about `event`.
pub fn execute(server: &mut Server, request: &Request, event: Option<Change>) -> Answer {
    let document = Document::of(request.text());
    let mut execution = Execution {
        document: &document,
        variables: document.variables(request.variables()),
        resolver: Resolver {
            server,
            change: event,
            facts: Vec::new(),
        },
        path: Vec::new(),
        entries: Vec::new(),
        streamed: Vec::new(),
    };
    let mut body = json!({});
    body["data"] = execution.object(&Object::Root, &[&document.selections]);

    let Resolver { change, facts, .. } = execution.resolver;
    let mut parts = vec![Part { body, facts }];
    let size = execution.entries.len().div_ceil(LATER_PARTS).max(1);
    parts.extend(execution.entries.chunks(size).map(incremental));
    let count = parts.len();
    // Nothing tells a client that a stream is over but the end of the answer.
    parts[count - 1].facts.extend(execution.streamed);
    if count > 1 {
        for (index, part) in parts.iter_mut().enumerate() {
            part.body["hasNext"] = json!(index + 1 < count);
        }
    }
    Answer { parts, change }
}

fn incremental(entries: &[Part]) -> Part {
    let bodies = Vec::from_iter(entries.iter().map(|entry| &entry.body));
    Part {
        body: json!({ "incremental": bodies }),
        facts: entries
            .iter()
            .flat_map(|entry| entry.facts.clone())
            .collect(),
    }
}

struct Execution<'a> {
    document: &'a Document,
    variables: Variables,
    resolver: Resolver<'a>,
    path: Vec<Value>,
    /// The items of `incremental`, each after the one that holds its parent.
    entries: Vec<Part>,
    /// The whole of each page that is streamed.
    streamed: Vec<Fact>,
}

/// The selections that apply to one object.
#[derive(Default)]
struct Collected<'a> {
    /// The fields under each response key.
    fields: Vec<(&'a str, Vec<&'a Field>)>,
    /// Each deferred fragment, with the arguments of its directive.
    deferred: Vec<(Value, &'a Selections)>,
}

impl<'a> Execution<'a> {
    fn object(&mut self, object: &Object, selections: &[&'a Selections]) -> Value {
        let mut collected = Collected::default();
        for selections in selections {
            self.collect(object, selections, &mut collected);
        }
        let mut data = Map::new();
        for (key, fields) in collected.fields {
            self.path.push(key.into());
            data.insert(key.into(), self.field(object, &fields));
            self.path.pop();
        }
        for (defer, selections) in collected.deferred {
            self.later(&defer, "data", |this| this.object(object, &[selections]));
        }
        data.into()
    }

    fn collect(&self, object: &Object, selections: &'a Selections, into: &mut Collected<'a>) {
        for selection in &selections.items {
            let (directives, condition, inner): (&[Directive], _, _) = match selection {
                Selection::Field(field) => {
                    if self.variables.includes(&field.directives) {
                        into.add(field);
                    }
                    continue;
                }
                Selection::InlineFragment(it) => (
                    &it.directives,
                    it.type_condition.as_ref(),
                    &it.selection_set,
                ),
                Selection::FragmentSpread(spread) => {
                    let it = &self.document.fragments[&spread.fragment_name];
                    (
                        &spread.directives,
                        Some(&it.type_condition),
                        &it.selection_set,
                    )
                }
            };
            let applies = condition.is_none_or(|TypeCondition::On(name)| object.is_a(name));
            if !applies || !self.variables.includes(directives) {
                continue;
            }
            match self.variables.directive(directives, "defer") {
                Some(defer) => into.deferred.push((defer, inner)),
                None => self.collect(object, inner, into),
            }
        }
    }

    fn field(&mut self, parent: &Object, fields: &[&'a Field]) -> Value {
        let field = fields[0];
        let arguments = self.variables.arguments(&field.arguments);
        let selections = Vec::from_iter(fields.iter().map(|field| &field.selection_set));
        match self.resolver.field(parent, &field.name, &arguments) {
            Resolved::Scalar(value) => value,
            Resolved::Object(object) => self.object(&object, &selections),
            Resolved::List(items) => {
                let stream = self.variables.directive(&field.directives, "stream");
                self.list(parent, &items, &selections, &stream.unwrap_or_default())
            }
        }
    }

    /// `stream` holds the arguments of `@stream`, and is null for a list that comes whole.
    fn list(
        &mut self,
        parent: &Object,
        items: &[Object],
        selections: &[&'a Selections],
        stream: &Value,
    ) -> Value {
        let initial_count = stream["initialCount"].as_u64();
        if let Object::Connection(page) = parent {
            let whole = Fact::Page(Page::clone(page));
            match initial_count {
                Some(count) => {
                    self.say_page(parent, count as usize);
                    self.streamed.push(whole);
                }
                None => self.resolver.facts.push(whole),
            }
        }
        let initial_count = initial_count.map_or(items.len(), |count| count as usize);
        let mut initial = Vec::new();
        for (index, item) in items.iter().enumerate() {
            self.path.push(index.into());
            if index < initial_count {
                initial.push(self.object(item, selections));
            } else {
                self.later(stream, "items", |this| {
                    this.say_page(parent, index + 1);
                    json!([this.object(item, selections)])
                });
            }
            self.path.pop();
        }
        initial.into()
    }

    fn say_page(&mut self, parent: &Object, rows_sent: usize) {
        if let Object::Connection(page) = parent {
            let page = page.start(self.resolver.server, rows_sent);
            self.resolver.facts.push(Fact::Page(page));
        }
    }

    /// Puts what `build` gives, and the facts that it states, into an entry of its own.
    fn later(&mut self, directive: &Value, key: &str, build: impl FnOnce(&mut Self) -> Value) {
        let place = self.entries.len();
        self.entries.push(Part::default());
        let outer_facts = mem::take(&mut self.resolver.facts);

        let mut body = json!({ "path": self.path });
        body[key] = build(self);
        if let Some(label) = directive.get("label") {
            body["label"] = label.clone();
        }
        let facts = mem::replace(&mut self.resolver.facts, outer_facts);
        self.entries[place] = Part { body, facts };
    }
}

impl<'a> Collected<'a> {
    fn add(&mut self, field: &'a Field) {
        let key = field.alias.as_ref().unwrap_or(&field.name);
        match self.fields.iter_mut().find(|(other, _)| other == key) {
            Some((_, fields)) => fields.push(field),
            None => self.fields.push((key, vec![field])),
        }
    }
}
