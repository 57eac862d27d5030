//! How the model reads, and what a target reaches.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::catalog::Target;
use super::computed::{Call, compute};
use super::records::{Records, Stored};
use super::selections::{Field, Selection, fields_for};

/// All that a snapshot shows.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    pub data: Value,
    pub missing: BTreeSet<String>,
}

pub fn read(records: &Records, target: Target) -> (Reading, Reach) {
    let mut reader = Reader {
        records,
        path: Vec::new(),
        missing: BTreeSet::new(),
        failures: 0,
        reach: Reach::default(),
    };
    let (id, selections) = target.start();
    let data = reader.object(id, selections).unwrap_or_default();
    (
        Reading {
            data,
            missing: reader.missing,
        },
        reader.reach,
    )
}

struct Reader<'a> {
    records: &'a Records,
    path: Vec<String>,
    missing: BTreeSet<String>,
    /// How many fields have read as null for an error.
    failures: usize,
    reach: Reach,
}

impl Reader<'_> {
    fn miss(&mut self) -> Option<Value> {
        self.missing.insert(self.path.join("."));
        None
    }

    fn object(&mut self, id: &str, selections: &[Selection]) -> Option<Value> {
        match self.reach.record(self.records, id) {
            None if self.records.is_deleted(id) => Some(Value::Null),
            None => self.miss(),
            Some(ty) => {
                let mut object = json!({});
                self.fill(&mut object, id, ty, selections);
                Some(object)
            }
        }
    }

    fn fill(&mut self, object: &mut Value, id: &str, ty: &str, selections: &[Selection]) {
        for selection in selections {
            match selection {
                Selection::On(condition, inner) if *condition == ty => {
                    self.fill(object, id, ty, inner)
                }
                Selection::Spread(name, _) => {
                    object["__id"] = id.into();
                    object["__fragments"][name] = json!({});
                }
                Selection::Computed(name, inputs) => {
                    self.path.push((*name).into());
                    if let Some(value) = self.computed(id, name, inputs) {
                        object[name] = value;
                    }
                    self.path.pop();
                }
                Selection::Field(field) if field.name == "__typename" => {
                    object[field.name] = ty.into()
                }
                Selection::Field(field) if !field.is_generated => {
                    self.path.push(field.name.into());
                    if let Some(value) = self.field(id, field) {
                        object[field.name] = value;
                    }
                    self.path.pop();
                }
                _ => {}
            }
        }
    }

    fn computed(&mut self, id: &str, name: &'static str, inputs: &[Selection]) -> Option<Value> {
        let (missing, failures) = (std::mem::take(&mut self.missing), self.failures);
        let call = (name, self.object(id, inputs)?);
        if !std::mem::replace(&mut self.missing, missing).is_empty() {
            return self.miss();
        }
        if self.failures > failures {
            return self.fail();
        }
        let value = compute(&call);
        self.reach.calls.push(call);
        value.or_else(|| self.fail())
    }

    fn fail(&mut self) -> Option<Value> {
        self.failures += 1;
        Some(Value::Null)
    }

    fn field(&mut self, id: &str, field: &Field) -> Option<Value> {
        let key = field
            .connection_key()
            .unwrap_or_else(|| field.storage_key());
        let items = match self.reach.field(self.records, id, key) {
            None => return self.miss(),
            Some(Stored::Failed) => return self.fail(),
            Some(Stored::Scalar(value)) => return Some(value.clone()),
            Some(Stored::Link(target)) => return self.object(target, &field.selections),
            Some(Stored::Links(items)) => items,
        };
        let mut list = Vec::new();
        for item in items {
            if item.link().is_some_and(|id| self.drops_out(id, field)) {
                continue;
            }
            self.path.push(list.len().to_string());
            list.push(
                item.link()
                    .and_then(|id| self.object(id, &field.selections)),
            );
            self.path.pop();
        }
        Some(json!(list))
    }

    fn drops_out(&mut self, item: &str, list: &Field) -> bool {
        let node = self
            .records
            .link(item, "node")
            .filter(|_| list.name == "edges");
        [Some(item), node].into_iter().flatten().any(|id| {
            self.reach.record(self.records, id);
            self.records.is_deleted(id)
        })
    }
}

/// The records and fields that were looked at, and what they held.
#[derive(Debug, Default, PartialEq)]
pub struct Reach {
    /// The type of each record, or `None` for a deleted one.
    pub records: BTreeMap<String, Option<String>>,
    pub fields: BTreeMap<(String, String), Stored>,
    pub has_gap: bool,
    /// The functions that a read has needed.
    pub calls: Vec<Call>,
}

impl Reach {
    /// All that the server is asked for: through spreads, with generated fields and single pages.
    pub fn of(records: &Records, target: Target) -> Self {
        let (mut reach, (id, selections)) = (Self::default(), target.start());
        reach.walk(records, id, selections);
        reach
    }

    fn record<'a>(&mut self, records: &'a Records, id: &str) -> Option<&'a str> {
        match records.by_id.get(id) {
            Some(record) => _ = self.records.insert(id.into(), record.ty.clone()),
            None => self.has_gap = true,
        }
        records.type_of(id)
    }

    fn field<'a>(&mut self, records: &'a Records, id: &str, key: String) -> Option<&'a Stored> {
        let value = records.get(id, &key);
        self.has_gap |= value.is_none_or(|value| value.items().contains(&Stored::Failed));
        self.fields
            .extend(value.map(|value| ((id.into(), key), value.clone())));
        value
    }

    fn walk(&mut self, records: &Records, id: &str, selections: &[Selection]) {
        let Some(ty) = self.record(records, id) else {
            return;
        };
        for field in fields_for(selections, ty) {
            let keys = [Some(field.storage_key()), field.connection_key()];
            for key in keys.into_iter().flatten().filter(|key| key != "__typename") {
                let items = self.field(records, id, key).map_or(&[][..], Stored::items);
                for target in items.iter().filter_map(Stored::link) {
                    self.walk(records, target, &field.selections);
                }
            }
        }
    }
}
