//! Splits a whole answer as `@defer` and `@stream` ask: a first part, and one with the rest.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::{Map, Value, json};
use tasuki_compiler::Name;
use tasuki_compiler::bind::{Bound, Handle, WriteContent, WriteSet};
use tasuki_compiler::ir::{Content, Input, Selection, SelectionKind};

pub(super) fn split(bound: &Bound, mut data: Value) -> Vec<Value> {
    let mut rest = Rest {
        initial_counts: initial_counts(bound),
        ..Rest::default()
    };
    rest.take_from(&mut data, bound.writer());
    if rest.pending.is_empty() {
        return vec![json!({"data": data})];
    }
    let completed = Vec::from_iter(rest.pending.iter().map(|part| json!({"id": part["id"]})));
    vec![
        json!({"data": data, "pending": rest.pending, "hasNext": true}),
        json!({"incremental": rest.entries, "completed": completed, "hasNext": false}),
    ]
}

#[derive(Default)]
struct Rest {
    initial_counts: HashMap<Name, usize>,
    path: Vec<Value>,
    pending: Vec<Value>,
    entries: Vec<Value>,
}

impl Rest {
    fn take_from(&mut self, data: &mut Value, set: &WriteSet) {
        match data {
            Value::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    self.path.push(index.into());
                    self.take_from(item, set);
                    self.path.pop();
                }
            }
            Value::Object(fields) => self.take_from_object(fields, set),
            _ => {}
        }
    }

    fn take_from_object(&mut self, fields: &mut Map<String, Value>, set: &WriteSet) {
        let ty = fields.get("__typename").and_then(Value::as_str);
        let variant = set.variant(ty.unwrap_or(&set.ty.name), &[]);
        let mut deferred = Map::new();
        for field in &variant.fields {
            let key = field.response_key.as_str();
            if field.deferred {
                deferred.extend(fields.remove_entry(key));
                continue;
            }
            let Some(value) = fields.get_mut(key) else {
                continue;
            };
            self.path.push(key.into());
            let initial = self.initial_counts.get(&field.response_key).copied();
            if let (Value::Array(items), Some(initial)) = (&mut *value, initial)
                && field.handles.contains(&Handle::Stream)
                && items.len() > initial
            {
                self.put_off("items", items.split_off(initial).into());
            }
            if let WriteContent::Object(set) = &field.content {
                self.take_from(value, set);
            }
            self.path.pop();
        }
        if !deferred.is_empty() {
            self.put_off("data", deferred.into());
        }
    }

    fn put_off(&mut self, key: &str, value: Value) {
        let id = self.pending.len().to_string();
        self.pending.push(json!({"id": id, "path": self.path}));
        self.entries.push(json!({"id": id, key: value}));
    }
}

/// By response key. Of two streams under one key it takes the larger count, as a server may send
/// more than was asked at first, but not less.
fn initial_counts(bound: &Bound) -> HashMap<Name, usize> {
    let (mut fragments, mut seen) = (vec![&bound.linked], HashSet::new());
    let mut selections: Vec<&Selection> = Vec::new();
    while let Some(linked) = fragments.pop() {
        if seen.insert(Arc::as_ptr(linked)) {
            selections.extend(&linked.definition.selections);
            fragments.extend(&linked.fragments);
        }
    }
    let mut counts = HashMap::new();
    while let Some(selection) = selections.pop() {
        let field = match &selection.kind {
            SelectionKind::Field(field) => field,
            SelectionKind::Inline(inline) => {
                selections.extend(&inline.selections);
                continue;
            }
            SelectionKind::Spread(_) => continue,
        };
        if let Content::Object(_, inner) = &field.content {
            selections.extend(inner);
        }
        let Some(stream) = &field.stream else {
            continue;
        };
        let count = match &stream.initial_count {
            Some(Input::Scalar(count)) => count.as_u64(),
            Some(Input::Variable(name)) => {
                bound.owner.variables.get(&**name).and_then(Value::as_u64)
            }
            _ => None,
        };
        let count = count.map_or(0, |count| count.try_into().unwrap_or(usize::MAX));
        let held = counts.entry(field.response_key.clone()).or_default();
        *held = count.max(*held);
    }
    counts
}
