//! Keeping the nodes of a *bare* reading, which has no snapshot.
//!
//! The watch of a small typed fragment builds its value [straight from the records](super::direct),
//! and needs only to hear that they have changed. As there, anything but whole, fresh data with no
//! lists is left to the reader.

use tasuki_compiler::bind::{Absence, ReadField, ReadKind, ReadSet};

use super::direct::plain_variant;
use super::frame::Frame;
use super::keys::NodeKey;
use super::nodes::Nodes;
use super::reader::stale_since;
use crate::freshness::Freshness;
use crate::records::{Scalar, Slot, StoredRecord, Value, View};

pub(super) struct Tracker<'a> {
    pub view: View<'a>,
    pub nodes: &'a mut Nodes,
    pub freshness: &'a Freshness,
    /// How many objects it has visited.
    pub objects: u64,
}

impl Tracker<'_> {
    /// Gives `node` the children that the reader would. Gives false, and leaves it dirty, if the
    /// record needs a snapshot.
    pub fn track(&mut self, set: &ReadSet, slot: Slot, node: NodeKey) -> bool {
        self.objects += 1;
        let Some(record) = self.view.record(slot) else {
            return false;
        };
        let Some(variant) = plain_variant(set, record).filter(|it| it.edge_node.is_none()) else {
            return false;
        };
        if self.freshness.is_active()
            && stale_since(self.freshness, self.view.table, slot, variant).is_some()
        {
            return false;
        }
        self.nodes.watch(node, slot, Some(variant));
        let (mut frame, mut fields) = (Frame::new(node), (0..).zip(&variant.fields));
        let is_whole = fields.all(|field| self.field(&mut frame, record, field));
        frame.close(self.nodes);
        self.nodes.nodes[node].dirty = !is_whole;
        is_whole
    }

    #[inline]
    fn field(
        &mut self,
        frame: &mut Frame,
        record: StoredRecord<'_>,
        (index, field): (u32, &ReadField),
    ) -> bool {
        let set = match &field.kind {
            ReadKind::Leaf => None,
            ReadKind::Link(set) => Some(set),
            ReadKind::TypeName(_) | ReadKind::Id | ReadKind::Spread { .. } => return true,
            ReadKind::Paging | ReadKind::Computed(_) | ReadKind::Alias(_) => return false,
        };
        match (record.get(&field.storage_key), set) {
            (Value::Scalar(_), None) | (Value::Scalar(Scalar::Null), _) => true,
            (Value::Link(slot), Some(set)) => {
                let child = frame.child(self.nodes, (index, Some(*slot)));
                !self.nodes.nodes[child].dirty || self.track(set, *slot, child)
            }
            (Value::Missing, _) => field.absence == Absence::Unset,
            _ => false,
        }
    }
}
