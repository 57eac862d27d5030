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
    #[inline]
    pub fn child(&mut self, nodes: &mut Nodes, place: Place) -> NodeKey {
        let next = nodes.nodes[self.node].children.get(self.reached).copied();
        let child = match next {
            Some(next) if nodes.nodes[next].place == place => next,
            _ => self.find_or_add(nodes, place, next.is_some()),
        };
        self.reached += 1;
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

    fn find_or_add(&mut self, nodes: &mut Nodes, place: Place, order_differs: bool) -> NodeKey {
        if order_differs {
            let rest: Vec<_> = nodes.nodes[self.node]
                .children
                .drain(self.reached..)
                .collect();
            let displaced = self.displaced.get_or_insert_default();
            for old in rest.into_iter().rev() {
                displaced
                    .entry(nodes.nodes[old].place)
                    .or_default()
                    .push(old);
            }
        }
        let old = (self.displaced.as_mut()).and_then(|all| all.get_mut(&place)?.pop());
        let child = old.unwrap_or_else(|| nodes.insert(Parent::Node(self.node), place));
        nodes.nodes[self.node].children.push(child);
        child
    }

    /// Removes the old children that this reading did not reach.
    #[inline]
    pub fn close(self, nodes: &mut Nodes) {
        nodes.truncate(self.node, self.reached);
        if let Some(displaced) = self.displaced {
            displaced
                .into_values()
                .flatten()
                .for_each(|old| nodes.remove(old));
        }
    }
}
