//! The index from a changed field to the nodes that read it.

use smallvec::SmallVec;
use tasuki_compiler::Name;
use tasuki_compiler::hash::{HashMap, HashSet};

use super::keys::NodeKey;

/// Up to this many nodes on one record, asking each is cheaper than an index by field.
const FEW: usize = 8;

/// The nodes that read one record.
pub(super) enum Watchers {
    Few(SmallVec<[NodeKey; 4]>),
    Many(Box<ByField>),
}

#[derive(Default)]
pub(super) struct ByField {
    all: HashSet<NodeKey>,
    by_key: HashMap<Name, HashSet<NodeKey>>,
}

impl Default for Watchers {
    fn default() -> Self {
        Self::Few(SmallVec::new())
    }
}

impl Watchers {
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Few(nodes) if nodes.is_empty())
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn add<'a>(&mut self, node: NodeKey, keys_of: impl Fn(NodeKey) -> &'a [Name]) {
        match self {
            Self::Few(nodes) if nodes.len() < FEW => nodes.push(node),
            _ => self.add_to_many(node, &keys_of),
        }
    }

    #[inline(never)]
    fn add_to_many<'a>(&mut self, node: NodeKey, keys_of: &dyn Fn(NodeKey) -> &'a [Name]) {
        if let Self::Few(nodes) = self {
            let mut many = Box::<ByField>::default();
            nodes
                .iter()
                .for_each(|node| many.add(*node, keys_of(*node)));
            *self = Self::Many(many);
        }
        if let Self::Many(many) = self {
            many.add(node, keys_of(node));
        }
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn remove<'a>(&mut self, node: NodeKey, keys: impl FnOnce() -> &'a [Name]) {
        match self {
            Self::Few(nodes) => {
                // Mostly the last to come is the first to go, and often the only one.
                if let Some(last) = nodes.pop().filter(|last| *last != node) {
                    match nodes.iter_mut().find(|held| **held == node) {
                        Some(place) => *place = last,
                        None => nodes.push(last),
                    }
                }
            }
            Self::Many(many) => {
                many.remove(node, keys());
                if many.all.is_empty() {
                    *self = Self::default();
                }
            }
        }
    }

    /// Calls `visit` on at least the nodes that read `key`, or with no key on all of them.
    #[inline]
    pub fn candidates(&self, key: Option<&Name>, visit: impl FnMut(NodeKey)) {
        match (self, key) {
            (Self::Few(nodes), _) => nodes.iter().copied().for_each(visit),
            (Self::Many(many), None) => many.all.iter().copied().for_each(visit),
            (Self::Many(many), Some(key)) => {
                many.by_key
                    .get(key)
                    .into_iter()
                    .flatten()
                    .copied()
                    .for_each(visit);
            }
        }
    }
}

impl ByField {
    fn add(&mut self, node: NodeKey, keys: &[Name]) {
        self.all.insert(node);
        for key in keys {
            self.by_key.entry(key.clone()).or_default().insert(node);
        }
    }

    #[inline(never)]
    fn remove(&mut self, node: NodeKey, keys: &[Name]) {
        self.all.remove(&node);
        for key in keys {
            if let Some(nodes) = self.by_key.get_mut(key) {
                nodes.remove(&node);
                if nodes.is_empty() {
                    self.by_key.remove(key);
                }
            }
        }
    }
}
