//! Matching what a node reads now with the children that it had.

use std::ops::Range;

use tasuki_compiler::hash::HashMap;

use super::keys::NodeKey;
use super::nodes::{Children, Nodes, Parent, Place};

/// A node while it is read. Children that come in the same order as before stay where they are.
#[derive(Default)]
pub(super) struct Frame {
    pub node: NodeKey,
    /// How many children this reading has had so far.
    reached: usize,
    /// The other old children, from the first time that the order differs.
    displaced: Option<Box<HashMap<Place, Children>>>,
}

impl Frame {
    #[inline]
    pub fn new(node: NodeKey) -> Self {
        Self {
            node,
            reached: 0,
            displaced: None,
        }
    }

    /// The child at `place`: the one from before, or else a new one.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn child(&mut self, nodes: &mut Nodes, place: Place) -> NodeKey {
        let next = nodes.nodes[self.node].children.get(self.reached).copied();
        let child = match next {
            Some(next) if nodes.nodes[next].place == place => next,
            _ => self.add_child(nodes, place, next.is_some()),
        };
        self.reached += 1;
        child
    }

    /// With `displaces`, an old child stands where this one is to go.
    #[inline(never)]
    fn add_child(&mut self, nodes: &mut Nodes, place: Place, displaces: bool) -> NodeKey {
        let old = if displaces || self.displaced.is_some() {
            self.find_displaced(nodes, place)
        } else {
            None
        };
        let child = old.unwrap_or_else(|| nodes.insert(Parent::Node(self.node), place));
        nodes.nodes[self.node].children.push(child);
        child
    }

    /// How many children this reading has had so far.
    pub fn reached(&self) -> usize {
        self.reached
    }

    /// Takes over a run of old children unread, if they are the ones that come next.
    pub fn skip(&mut self, children: &Range<usize>) -> bool {
        let are_next = self.displaced.is_none() && self.reached == children.start;
        if are_next {
            self.reached = children.end;
        }
        are_next
    }

    /// Sets aside the old children that are yet to be reached, and takes the one for `place`.
    #[inline(never)]
    fn find_displaced(&mut self, nodes: &mut Nodes, place: Place) -> Option<NodeKey> {
        let rest = Vec::from_iter(nodes.nodes[self.node].children.drain(self.reached..));
        let displaced = self.displaced.get_or_insert_default();
        for old in rest.into_iter().rev() {
            let twins = displaced.entry(nodes.nodes[old].place).or_default();
            twins.push(old);
        }
        displaced.get_mut(&place)?.pop()
    }

    /// Removes the old children that this reading did not reach.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn close(self, nodes: &mut Nodes) {
        if self.displaced.is_some() || nodes.nodes[self.node].children.len() > self.reached {
            self.remove_rest(nodes);
        }
    }

    #[inline(never)]
    fn remove_rest(self, nodes: &mut Nodes) {
        nodes.truncate(self.node, self.reached);
        if let Some(displaced) = self.displaced {
            displaced
                .into_values()
                .flatten()
                .for_each(|old| nodes.remove(old));
        }
    }
}
