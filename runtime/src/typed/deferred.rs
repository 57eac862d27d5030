//! What `@defer` makes of a type.

use serde::{Deserialize, Serialize};

/// Something under `@defer`, which the server may send after the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Deferred<T> {
    /// It has not arrived yet.
    Pending,
    /// It has arrived.
    Ready(T),
}

impl<T> Deferred<T> {
    /// The value, once it has arrived.
    pub fn ready(&self) -> Option<&T> {
        match self {
            Self::Pending => None,
            Self::Ready(value) => Some(value),
        }
    }

    /// Whether it has yet to arrive.
    pub fn is_pending(&self) -> bool {
        matches!(self, Self::Pending)
    }
}
