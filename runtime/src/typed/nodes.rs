//! The rows of a connection, without its edges and nulls.

use super::{Deferred, List};

/// A connection in typed data: an object that selects `edges { node { .. } }` or `nodes { .. }`.
///
/// The `Option` around a nullable connection has it too, and gives no nodes for null.
///
/// ```
/// use tasuki::Nodes;
///
/// fn count(connection: &impl Nodes) -> usize {
///     connection.nodes().count()
/// }
/// ```
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
pub trait Nodes {
    /// What is selected on each node.
    type Node;

    /// The nodes in order, without any that is null, has failed under `@catch` or is still deferred.
    fn nodes(&self) -> impl DoubleEndedIterator<Item = &Self::Node> + Clone;
}

impl<T: Nodes> Nodes for Option<T> {
    type Node = T::Node;

    fn nodes(&self) -> impl DoubleEndedIterator<Item = &T::Node> + Clone {
        self.iter().flat_map(T::nodes)
    }
}

impl<T: Nodes, E> Nodes for Result<T, E> {
    type Node = T::Node;

    fn nodes(&self) -> impl DoubleEndedIterator<Item = &T::Node> + Clone {
        self.iter().flat_map(T::nodes)
    }
}

impl<T: Nodes> Nodes for List<T> {
    type Node = T::Node;

    fn nodes(&self) -> impl DoubleEndedIterator<Item = &T::Node> + Clone {
        self.iter().flat_map(T::nodes)
    }
}

impl<T: Nodes> Nodes for Deferred<T> {
    type Node = T::Node;

    fn nodes(&self) -> impl DoubleEndedIterator<Item = &T::Node> + Clone {
        self.ready().into_iter().flat_map(T::nodes)
    }
}
