//! The keys by which nodes, readings and subscribers refer to one another.

use slotmap::new_key_type;

new_key_type! {
    pub(super) struct NodeKey;
    pub(super) struct ReadingKey;
    /// One subscriber or observer of a store.
    pub struct SubscriberKey;
}
