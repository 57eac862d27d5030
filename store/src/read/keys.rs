//! The keys by which nodes, readings and subscribers refer to one another.

use slotmap::new_key_type;

/// A node's place in the [`Arena`](super::arena::Arena).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct NodeKey(pub u32);

new_key_type! {
    pub(super) struct ReadingKey;
    /// One subscriber or observer of a store.
    pub struct SubscriberKey;
}
