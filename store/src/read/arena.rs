//! Where nodes are kept.
//!
//! A node leaves its parent and the index as it goes, so no key outlives it and none needs a
//! version. A vacant node stays in place, blank: a slot map would move a hundred bytes in and out
//! for each object of each row that is mounted.

use std::ops::{Index, IndexMut};

use super::data::Data;
use super::findings::Findings;
use super::keys::NodeKey;
use super::nodes::{Children, Node, Origin, Parent, Place};

#[derive(Default)]
pub(super) struct Arena {
    all: Vec<Node>,
    vacant: Vec<NodeKey>,
}

impl Arena {
    /// A node that has yet to be read.
    #[inline]
    pub fn insert(&mut self, parent: Parent, place: Place) -> NodeKey {
        let key = self.vacant.pop().unwrap_or_else(|| self.grow());
        let node = &mut self[key];
        node.parent = parent;
        node.place = place;
        node.dirty = true;
        node.part = 0;
        key
    }

    #[inline(never)]
    fn grow(&mut self) -> NodeKey {
        let key = NodeKey(self.all.len() as u32);
        self.all.resize_with(self.all.len() + 1, || Node {
            parent: Parent::Node(key),
            place: (0, None),
            dirty: true,
            part: 0,
            origin: Origin::New,
            children: Children::new(),
            data: Data::default(),
            findings: Findings::default(),
        });
        key
    }

    /// Blanks a node whose children are gone.
    #[inline]
    pub fn vacate(&mut self, key: NodeKey) {
        let node = &mut self[key];
        debug_assert!(node.children.is_empty());
        if node.children.spilled() {
            node.children = Children::new();
        }
        node.origin = Origin::New;
        node.data = Data::default();
        node.findings = Findings::default();
        self.vacant.push(key);
    }

    /// The vacant ones too.
    pub fn all_mut(&mut self) -> &mut [Node] {
        &mut self.all
    }

    pub fn in_use(&self) -> impl Iterator<Item = (NodeKey, &Node)> {
        let vacant: hashbrown::HashSet<_> = self.vacant.iter().collect();
        let all = (0..).map(NodeKey).zip(&self.all);
        all.filter(move |(key, _)| !vacant.contains(key))
    }
}

impl Index<NodeKey> for Arena {
    type Output = Node;

    #[inline]
    fn index(&self, key: NodeKey) -> &Node {
        &self.all[key.0 as usize]
    }
}

impl IndexMut<NodeKey> for Arena {
    #[inline]
    fn index_mut(&mut self, key: NodeKey) -> &mut Node {
        &mut self.all[key.0 as usize]
    }
}
