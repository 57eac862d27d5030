//! Records as plain maps, in which every field and deletion remembers its rank for good.

use std::collections::BTreeMap;

use serde_json::{Value, json};

pub const ROOT: &str = "client:root";

pub type Rank = u64;

#[derive(Debug, Clone, PartialEq)]
pub enum Stored {
    Scalar(Value),
    Link(String),
    Links(Vec<Option<String>>),
    Failed,
}

pub const NULL: Stored = Stored::Scalar(Value::Null);

#[derive(Clone, Default)]
pub struct Record {
    /// `None` while it is deleted.
    pub ty: Option<String>,
    pub fields: BTreeMap<String, (Stored, Rank)>,
    pub deleted_at: Rank,
}

#[derive(Clone)]
pub struct Records(pub BTreeMap<String, Record>);

impl Default for Records {
    fn default() -> Self {
        let mut records = Self(BTreeMap::new());
        records.create(ROOT, "__Root", 0);
        records
    }
}

impl Records {
    pub fn type_of(&self, id: &str) -> Option<&str> {
        self.0.get(id)?.ty.as_deref()
    }

    pub fn is_live(&self, id: &str) -> bool {
        self.type_of(id).is_some()
    }

    pub fn is_deleted(&self, id: &str) -> bool {
        self.0.contains_key(id) && !self.is_live(id)
    }

    pub fn get(&self, id: &str, key: &str) -> Option<&Stored> {
        self.0.get(id)?.fields.get(key).map(|field| &field.0)
    }

    pub fn link(&self, id: &str, key: &str) -> Option<&str> {
        match self.get(id, key)? {
            Stored::Link(target) => Some(target),
            _ => None,
        }
    }

    pub fn rank(&self, id: &str, key: &str) -> Rank {
        let field = self.0.get(id).and_then(|record| record.fields.get(key));
        field.map_or(0, |field| field.1)
    }

    /// Makes the record if it is not there, unless that would undo a deletion of higher rank.
    pub fn create(&mut self, id: &str, ty: &str, rank: Rank) {
        let record = self.0.entry(id.into()).or_default();
        if record.deleted_at <= rank {
            record.ty = Some(ty.into());
        }
    }

    /// Sets a field of a live record, unless a write of higher rank has set it or deleted the record.
    pub fn set(&mut self, id: &str, key: &str, value: Stored, rank: Rank) {
        if self.is_live(id) && self.rank(id, key).max(self.0[id].deleted_at) <= rank {
            let record = self.0.get_mut(id).unwrap();
            // An error gives way to a value whichever of them arrives first.
            let rank = if value == Stored::Failed { 0 } else { rank };
            record.fields.insert(key.into(), (value, rank));
        }
    }

    pub fn delete(&mut self, id: &str, deleted_at: Rank) {
        self.0.insert(
            id.into(),
            Record {
                deleted_at,
                ..Record::default()
            },
        );
    }

    pub fn to_relay_json(&self) -> Value {
        let records = self.0.iter().map(|(id, record)| {
            let mut json = record
                .ty
                .as_ref()
                .map_or(Value::Null, |ty| json!({"__id": id, "__typename": ty}));
            for (key, (value, _)) in &record.fields {
                json[key] = match value {
                    Stored::Scalar(scalar) => scalar.clone(),
                    Stored::Link(id) => json!({"__ref": id}),
                    Stored::Links(ids) => json!({"__refs": ids}),
                    Stored::Failed => {
                        json["__errors"][key] = true.into();
                        Value::Null
                    }
                };
            }
            (id, json)
        });
        records.collect()
    }
}
