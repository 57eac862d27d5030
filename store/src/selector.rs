//! What to read, and where.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use tasuki_compiler::bind::Bound;

use crate::records::{Slot, Table};
use crate::{DataId, Snapshot};

/// Selections on one record.
#[derive(Debug, Clone)]
pub struct Selector {
    /// The operation or fragment, with its variables.
    pub bound: Arc<Bound>,
    /// The record.
    pub id: DataId,
    /// Where the record may be. It is checked before use, as it may be old or from another store.
    pub(crate) likely_slot: Slot,
}

impl Selector {
    /// `bound` on the record `id`.
    #[inline]
    pub fn new(bound: Arc<Bound>, id: DataId) -> Self {
        Self {
            bound,
            id,
            likely_slot: Slot::ROOT,
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub(crate) fn find(&self, table: &Table) -> Option<Slot> {
        match table.has_id(self.likely_slot, &self.id) {
            true => Some(self.likely_slot),
            false => table.find(&self.id),
        }
    }
}

impl PartialEq for Selector {
    fn eq(&self, other: &Self) -> bool {
        self.bound.identity == other.bound.identity && self.id == other.id
    }
}

impl Eq for Selector {}

impl Hash for Selector {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.bound.identity, &self.id).hash(state);
    }
}

/// A fragment on one record: what a spread gives its parent in place of the fragment's data.
///
/// Hand it to the environment to read, watch or write the fragment as a `T`. A reference holds no
/// data and keeps none from being collected. Two are equal when they read the same thing.
pub struct Ref<T = Snapshot> {
    selector: Selector,
    output: PhantomData<fn() -> T>,
}

impl<T> Ref<T> {
    #[doc(hidden)]
    #[inline]
    pub fn new(selector: Selector) -> Self {
        Self {
            selector,
            output: PhantomData,
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn selector(&self) -> &Selector {
        &self.selector
    }

    /// The id of the record, which also makes a good key for a row in a list. If the row may have
    /// a temporary id, pass this through `Environment::stable_key`.
    pub fn id(&self) -> &DataId {
        &self.selector.id
    }

    /// The same reference, read as a [`Snapshot`], which can also show incomplete data.
    pub fn untyped(&self) -> Ref {
        Ref::new(self.selector.clone())
    }
}

impl<T> Clone for Ref<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self::new(self.selector.clone())
    }
}

impl<T> PartialEq for Ref<T> {
    fn eq(&self, other: &Self) -> bool {
        self.selector == other.selector
    }
}

impl<T> Eq for Ref<T> {}

impl<T> Hash for Ref<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.selector.hash(state);
    }
}

impl<T> fmt::Debug for Ref<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ref({} on {:?})", self.selector.bound.name(), self.id())
    }
}
