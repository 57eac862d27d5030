//! Records as plain maps, in which every field and deletion remembers its rank for good.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::connections::ListHistory;

pub const ROOT: &str = "client:root";

pub type Moment = u64;

/// The two moments of a write. They differ for a mutation, which wins over all that came before
/// its response, but may have been carried out right after it was sent.
#[derive(Clone, Copy, Default)]
pub struct When {
    /// Decides between two writes.
    pub rank: Moment,
    /// Decides between a write and an invalidation.
    pub date: Moment,
}

impl When {
    pub const OPTIMISTIC: Self = Self::at(Moment::MAX);

    pub const fn at(moment: Moment) -> Self {
        Self {
            rank: moment,
            date: moment,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Stored {
    Scalar(Value),
    Link(String),
    /// Each item is a link, null or failed.
    Links(Vec<Stored>),
    Failed,
}

pub const NULL: Stored = Stored::Scalar(Value::Null);

impl Stored {
    pub fn link(&self) -> Option<&str> {
        match self {
            Self::Link(target) => Some(target),
            _ => None,
        }
    }

    /// The items of a list, or else the value itself.
    pub fn items(&self) -> &[Stored] {
        match self {
            Self::Links(items) => items,
            single => std::slice::from_ref(single),
        }
    }
}

#[derive(Clone, Default)]
pub struct Record {
    /// `None` while it is deleted.
    pub ty: Option<String>,
    pub fields: BTreeMap<String, (Stored, When)>,
}

#[derive(Clone)]
pub struct Records {
    pub by_id: BTreeMap<String, Record>,
    /// By the id of the connection, which need not exist.
    pub lists: BTreeMap<String, ListHistory>,
    /// The rank at which a record was last deleted or replaced.
    ended: BTreeMap<String, Moment>,
    /// The highest rank of any write that concerned a record.
    touched: BTreeMap<String, Moment>,
}

impl Default for Records {
    fn default() -> Self {
        let mut records = Self {
            by_id: BTreeMap::new(),
            lists: BTreeMap::new(),
            ended: BTreeMap::new(),
            touched: BTreeMap::new(),
        };
        records.create(ROOT, "__Root");
        records
    }
}

/// The id of an id-less object.
pub fn child_id(parent: &str, key: &str) -> String {
    format!("client:{}:{key}", parent.trim_start_matches("client:"))
}

pub fn is_beneath(id: &str, owner: &str) -> bool {
    id.starts_with(&child_id(owner, ""))
}

impl Records {
    pub fn type_of(&self, id: &str) -> Option<&str> {
        self.by_id.get(id)?.ty.as_deref()
    }

    pub fn is_live(&self, id: &str) -> bool {
        self.type_of(id).is_some()
    }

    pub fn is_deleted(&self, id: &str) -> bool {
        self.by_id.contains_key(id) && !self.is_live(id)
    }

    pub fn get(&self, id: &str, key: &str) -> Option<&Stored> {
        self.by_id.get(id)?.fields.get(key).map(|field| &field.0)
    }

    pub fn link(&self, id: &str, key: &str) -> Option<&str> {
        self.get(id, key)?.link()
    }

    pub fn scalar(&self, id: &str, key: &str) -> Value {
        match self.get(id, key) {
            Some(Stored::Scalar(value)) => value.clone(),
            _ => Value::Null,
        }
    }

    pub fn written(&self, id: &str, key: &str) -> Option<When> {
        self.by_id.get(id)?.fields.get(key).map(|field| field.1)
    }

    pub fn was_set_after(&self, id: &str, key: &str, rank: Moment) -> bool {
        self.written(id, key).is_some_and(|held| held.rank > rank)
    }

    pub fn has_field_set_after(&self, id: &str, rank: Moment) -> bool {
        let mut fields = self.by_id.get(id).into_iter().flat_map(|r| &r.fields);
        fields.any(|(_, (_, held))| held.rank > rank)
    }

    pub fn was_ended_after(&self, id: &str, rank: Moment) -> bool {
        self.ended.get(id).is_some_and(|ended| *ended > rank)
    }

    pub fn was_touched_after(&self, id: &str, rank: Moment) -> bool {
        self.touched.get(id).is_some_and(|touched| *touched > rank)
    }

    pub fn touch(&mut self, id: &str, rank: Moment) {
        let touched = self.touched.entry(id.into()).or_default();
        *touched = rank.max(*touched);
    }

    pub fn create(&mut self, id: &str, ty: &str) {
        self.by_id.entry(id.into()).or_default().ty = Some(ty.into());
    }

    /// Sets a field of a live record, unless a write of higher rank has set it.
    pub fn set(&mut self, id: &str, key: &str, value: Stored, when: When) {
        if self.is_live(id) && !self.was_set_after(id, key, when.rank) {
            self.overwrite(id, key, value, when);
        }
    }

    /// Sets a field whatever its rank, which never falls.
    pub fn overwrite(&mut self, id: &str, key: &str, value: Stored, mut when: When) {
        self.touch(id, when.rank);
        let held = self.written(id, key).unwrap_or_default();
        when.rank = match value {
            // An error gives way to a value whichever of them arrives first.
            Stored::Failed => held.rank,
            _ => when.rank.max(held.rank),
        };
        if self.get(id, key) == Some(&value) {
            when.date = when.date.max(held.date);
        }
        self.put(id, key, value, when);
    }

    /// Sets a field and both its moments just as they are given.
    pub fn put(&mut self, id: &str, key: &str, value: Stored, when: When) {
        let record = self.by_id.get_mut(id).unwrap();
        record.fields.insert(key.into(), (value, when));
    }

    pub fn delete(&mut self, id: &str, rank: Moment) {
        self.end(id, rank);
        self.by_id.insert(id.into(), Record::default());
    }

    /// Forgets an id-less record and the id-less records that it leads to.
    pub fn forget(&mut self, id: &str, rank: Moment) {
        self.end(id, rank);
        let fields = self.by_id.remove(id).unwrap_or_default().fields;
        let items = fields.values().flat_map(|(value, _)| value.items());
        for part in items.filter_map(Stored::link) {
            if is_beneath(part, id) {
                self.forget(part, rank);
            }
        }
    }

    fn end(&mut self, id: &str, rank: Moment) {
        self.touch(id, rank);
        let ended = self.ended.entry(id.into()).or_default();
        *ended = rank.max(*ended);
    }

    pub fn to_relay_json(&self) -> Value {
        let records = self.by_id.iter().map(|(id, record)| {
            let mut json = record
                .ty
                .as_ref()
                .map_or(Value::Null, |ty| json!({"__id": id, "__typename": ty}));
            for (key, (value, _)) in &record.fields {
                json[key] = match value {
                    Stored::Scalar(scalar) => scalar.clone(),
                    Stored::Link(id) => json!({"__ref": id}),
                    Stored::Links(items) => {
                        json!({"__refs": Vec::from_iter(items.iter().map(Stored::link))})
                    }
                    Stored::Failed => Value::Null,
                };
                if *value == Stored::Failed {
                    json["__errors"][key] = true.into();
                }
            }
            (id, json)
        });
        records.collect()
    }
}
