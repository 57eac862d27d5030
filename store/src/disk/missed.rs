//! The stored lists that an edit cannot reach, as memory does not hold them. They become stale.

use serde::{Deserialize, Serialize};

use super::{Place, Row};
use crate::{DataId, Str};

/// The lists of one record under one `@connection` key, which an updater has asked for.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct ListFamily {
    /// The record.
    pub parent: DataId,
    /// The storage key of the one that has no filters.
    pub(crate) key: Str,
    /// Those that the updater was given.
    pub(crate) held: Vec<DataId>,
}

impl ListFamily {
    /// If they are the root's: how the names of the rows start that lead to them.
    pub fn root_fields(&self) -> Option<String> {
        (self.parent == DataId::ROOT).then(|| Place::RootField(&self.key).name())
    }

    /// The lists that a row of the parent has, and the updater was not given.
    pub fn missed_in(&self, row: &Row<'_>) -> Vec<DataId> {
        self.missed_among(row.fields.iter().map(|field| field.key()))
    }

    /// The same for the keys of the parent's fields.
    pub(crate) fn missed_among<'k>(&self, keys: impl Iterator<Item = &'k str>) -> Vec<DataId> {
        let keys = keys.filter(|key| is_variant_of(key, &self.key));
        let lists = keys.map(|key| self.parent.child(key));
        lists.filter(|list| !self.held.contains(list)).collect()
    }

    /// Whether the row `name` may be one of them, a part of one, or lead to one.
    pub(super) fn touches(&self, name: &str) -> bool {
        let is_owner = match self.root_fields() {
            Some(start) => name.starts_with(&start),
            None => self.parent == name,
        };
        is_owner || name.starts_with(self.parent.child(&self.key).as_str())
    }
}

/// The fields that may lead to a list: the name of a row, and a key.
pub fn fields_of_list(list: &str) -> impl Iterator<Item = (String, &str)> {
    DataId::list_fields(list).map(|(owner, key)| (Place::of_field(owner, key).name(), key))
}

/// Whether `key` is `unfiltered`, with any filters.
pub(crate) fn is_variant_of(key: &str, unfiltered: &str) -> bool {
    (key.strip_prefix(unfiltered)).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
}
