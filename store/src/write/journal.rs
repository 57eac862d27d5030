//! What a write did. It serves to undo a write that fails, and to tell the rest of the store of one
//! that succeeds.

use std::cell::RefCell;
use std::sync::Arc;

use tasuki_compiler::Name;
use tasuki_compiler::OnDemand;
use tasuki_compiler::bind::Layout;
use tasuki_compiler::hash::HashMap;

use super::connection::OpenList;
use super::numbered::Rows;
use crate::DataId;
use crate::disk::JournalNotes;
use crate::freshness::{Dating, Invalidation};
use crate::ranks::{ListEdit, Stamped};
use crate::records::{Body, LayerId, OwnedBody, Slot, Table, Value};

/// Layouts up to this size are worth sharing between records that gain the same key.
const SHARED_LAYOUT_KEYS: usize = 32;
const REMEMBERED_LAYOUTS: usize = 16;

/// One change, with what it replaced.
pub(crate) enum Change {
    Field {
        slot: Slot,
        key: Name,
        old: Value,
    },
    /// The record was created, deleted or given another type.
    Whole {
        slot: Slot,
        /// `None` if there was nothing, as for most.
        old: Option<Box<OwnedBody>>,
    },
}

impl Change {
    #[inline]
    pub fn slot(&self) -> Slot {
        match self {
            Self::Field { slot, .. } | Self::Whole { slot, .. } => *slot,
        }
    }

    /// The field that changed; `None` for all of them.
    #[inline]
    pub fn key(&self) -> Option<&Name> {
        match self {
            Self::Field { key, .. } => Some(key),
            Self::Whole { .. } => None,
        }
    }

    fn undo(self, table: &mut Table, layer: LayerId) {
        match self {
            Self::Whole { slot, old } => {
                table.set(slot, layer, old.map_or(Body::Unknown, |old| *old));
            }
            Self::Field { slot, key, old } => {
                let add_key = |layout: &mut _| _ = Arc::<Layout>::make_mut(layout).add(&key);
                if let Some(value) = table.field_mut((slot, layer), &key, add_key) {
                    *value = old;
                }
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Journal {
    pub changes: Vec<Change>,
    /// What it wrote, changed or not. Kept only while an older query is in flight.
    pub stamps: Vec<(Slot, Stamped)>,
    /// Likewise, by the id of the connection.
    pub list_edits: Vec<(DataId, ListEdit)>,
    /// Kept only for records that are older than some invalidation, or can expire.
    pub datings: Vec<(Slot, Dating)>,
    /// The fields that a payload added or changed, and (with no key) the records that it made.
    pub from_payload: Vec<(Slot, Option<Name>)>,
    /// The fields of payloads that a query or an edit wrote too.
    pub disclosed: Vec<(Slot, Name)>,
    pub invalidations: Vec<Invalidation>,
    /// For a layer: the records that it looked at or links to.
    pub seen: RefCell<Vec<Slot>>,
    /// For a layer: the ids that it looked for in vain.
    pub sought: RefCell<Vec<DataId>>,
    /// The connections whose insertions and removals are not in their records yet.
    pub(super) open_lists: OnDemand<HashMap<Slot, OpenList>>,
    /// The same for `@paged` lists.
    pub(super) open_rows: OnDemand<Vec<Rows>>,
    pub for_storage: OnDemand<JournalNotes>,
    /// Recent results of adding a key to a layout.
    extended: Vec<(Arc<Layout>, Arc<Layout>)>,
}

/// How long the lists of a journal were at some point.
pub(super) struct Savepoint {
    changes: usize,
    stamps: usize,
    list_edits: usize,
    datings: usize,
    from_payload: usize,
    disclosed: usize,
}

impl Journal {
    #[inline]
    pub(super) fn savepoint(&self) -> Savepoint {
        Savepoint {
            changes: self.changes.len(),
            stamps: self.stamps.len(),
            list_edits: self.list_edits.len(),
            datings: self.datings.len(),
            from_payload: self.from_payload.len(),
            disclosed: self.disclosed.len(),
        }
    }

    #[cold]
    pub(super) fn roll_back(&mut self, to: Savepoint, table: &mut Table, layer: LayerId) {
        self.open_lists = OnDemand::default();
        self.open_rows = OnDemand::default();
        self.stamps.truncate(to.stamps);
        self.list_edits.truncate(to.list_edits);
        self.datings.truncate(to.datings);
        self.from_payload.truncate(to.from_payload);
        self.disclosed.truncate(to.disclosed);
        for change in self.changes.drain(to.changes..).rev() {
            change.undo(table, layer);
        }
    }

    /// Adds `key` to the layout of a record. Records that gain it together keep sharing a layout.
    pub(super) fn extend(&mut self, layout: &mut Arc<Layout>, key: &Name) {
        let known = (self.extended.iter().rev())
            .find(|(from, to)| Arc::ptr_eq(from, layout) && to.keys().last() == Some(key));
        if let Some((_, to)) = known {
            *layout = to.clone();
            return;
        }
        let is_shared = Arc::strong_count(layout) > 1;
        let from = (is_shared && layout.keys().len() < SHARED_LAYOUT_KEYS).then(|| layout.clone());
        Arc::make_mut(layout).add(key);
        if let Some(from) = from {
            if self.extended.len() == REMEMBERED_LAYOUTS {
                self.extended.remove(0);
            }
            self.extended.push((from, layout.clone()));
        }
    }
}
