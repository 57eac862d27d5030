//! Telling that two selection sets use the same stored fields, though their variables differ.

use std::hash::{BuildHasher, Hash, Hasher};

use super::tree::{Body, Node, Nodes};
use super::{Bound, Handle};
use crate::hash::Seeded;

/// Names hash by their address, so two digests compare only while both sets are alive.
pub(super) fn digest(ty: &crate::Name, parts: &[Nodes]) -> u64 {
    let mut state = Seeded.build_hasher();
    ty.hash(&mut state);
    parts.iter().for_each(|nodes| add(nodes, &mut state));
    state.finish()
}

fn add(nodes: &[Node], state: &mut impl Hasher) {
    nodes.len().hash(state);
    for node in nodes {
        match node {
            Node::Field(field) => {
                (&field.response_key, &field.storage_key).hash(state);
                for handle in field.handles() {
                    if let Handle::Page(page) = handle {
                        page.key.hash(state);
                    }
                }
                field.object.as_ref().map(|(ty, _)| &ty.name).hash(state);
                field.object.iter().for_each(|(_, inner)| add(inner, state));
            }
            Node::Group(group) => {
                group.on.as_ref().map(|on| &on.name).hash(state);
                match &group.body {
                    Body::Inline(inner) => add(inner, state),
                    Body::Spread { fragment, .. } => fragment.digest().hash(state),
                }
            }
        }
    }
}

impl Bound {
    /// Kept, as many paths may lead to one fragment.
    fn digest(&self) -> u64 {
        let nodes = std::slice::from_ref(self.nodes());
        *self
            .digest
            .get_or_init(|| digest(&self.definition().ty.name, nodes))
    }
}
