//! Whether a stored field is out of date.
//!
//! Invalidating a record marks its rows. A type or the whole store has too many, so the storage
//! notes when that happened, and each field is compared with that as it is loaded.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tasuki_compiler::bind::WriteField;

use super::{Field, Tick};

/// When everything, and each type, was last invalidated.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Invalidated {
    /// That of everything.
    pub all: Tick,
    /// By the name of the type.
    pub types: BTreeMap<String, Tick>,
}

/// What stored fields are judged by.
#[derive(Default)]
pub struct Staleness {
    /// The storage's invalidations.
    pub invalidated: Invalidated,
    /// If queries expire: the times at which what has not expired was stored.
    pub recent: Option<RangeInclusive<Duration>>,
}

impl Staleness {
    /// The latest invalidation of a record of this type, whose owners were invalidated at `inherited`.
    pub(crate) fn of_record(&self, type_name: &str, inherited: Tick) -> Tick {
        let own = self.invalidated.types.get(type_name).copied();
        (self.invalidated.all).max(inherited.max(own.unwrap_or_default()))
    }

    /// A list is as stale as any type that it could hold. With no `selection`, that may be any.
    #[inline]
    pub(crate) fn is_stale(
        &self,
        field: &Field<'_>,
        selection: Option<&WriteField>,
        of_record: Tick,
    ) -> bool {
        let could_hold = |name: &str| {
            selection.is_none_or(|selection| {
                (selection.item_types()).any(|ty| *ty.name == *name || ty.find(name).is_some())
            })
        };
        let tick = field.stamp.tick;
        let types = &self.invalidated.types;
        let has_expired = |recent: &RangeInclusive<_>| !recent.contains(&field.stamp.time());
        tick == Tick::STALE
            || tick < of_record
            || (!types.is_empty()
                && types
                    .iter()
                    .any(|(name, at)| tick < *at && could_hold(name)))
            || (!field.is_local && self.recent.as_ref().is_some_and(has_expired))
    }
}
