//! What the edges of a connection say of their rows.

use super::View;
use super::keys::KEYS;
use super::{Body, Slot, Value};

impl<'a> View<'a> {
    #[inline]
    pub fn field(&self, slot: Slot, key: &tasuki_compiler::Name) -> &'a Value {
        let record = self.record(slot);
        record.map_or(Value::MISSING, |record| record.get(key))
    }

    pub fn node_of(&self, edge: Slot) -> Option<Slot> {
        self.field(edge, &KEYS.node).link()
    }

    /// What `nodes` has for an edge.
    pub fn item_of(&self, edge: Slot) -> &'a Value {
        match self.field(edge, &KEYS.item) {
            Value::Missing => self.field(edge, &KEYS.node),
            item => item,
        }
    }

    pub fn cursor_of(&self, edge: Slot) -> Option<&'a Value> {
        Some(self.field(edge, &KEYS.cursor)).filter(|cursor| cursor.is_something())
    }

    /// The cursor of an edge that a page has placed. An appended row may stand after row 20 and
    /// have the cursor of row 500, so no page is fetched or placed from its cursor.
    pub fn paged_cursor(&self, edge: Slot) -> Option<&'a Value> {
        self.cursor_of(edge).filter(|_| !self.is_inserted(edge))
    }

    pub fn is_inserted(&self, edge: Slot) -> bool {
        !self.field(edge, &KEYS.inserted).is_missing()
    }

    /// The doubt about an inserted row is about that row alone, and ends when it is deleted.
    #[inline]
    pub fn is_unconfirmed(&self, edge: Slot) -> bool {
        !(self.field(edge, &KEYS.unconfirmed).is_missing()
            || (self.is_inserted(edge) && self.leads_to_deleted_node(edge)))
    }

    pub fn leads_to_deleted_node(&self, edge: Slot) -> bool {
        (self.node_of(edge)).is_some_and(|node| matches!(self.body(node), Body::Deleted))
    }
}
