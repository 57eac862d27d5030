//! Building the value of a watch, with its type erased.

use std::sync::Arc;

use tasuki_store::DirectObject;

use super::state::Value;
use crate::{Error, Output, Snapshot};

/// Each function is given the last value if the store cannot say whether the data has changed since,
/// and gives that back in place of an equal one.
pub(super) struct Codec {
    pub from_snapshots: fn(&[Snapshot], Option<&Value>) -> Result<Value, Error>,
    /// Present for a type that needs no snapshot.
    pub from_record: Option<FromRecord>,
}

type FromRecord = fn(&DirectObject<'_>, Option<&Value>) -> Option<Value>;

impl Codec {
    pub fn of<T: Output>() -> &'static Self {
        &const {
            Self {
                from_snapshots: |all, last| Ok(share(T::from_snapshots(all)?, last)),
                from_record: match T::FLAT_OUTPUT {
                    Some(_) => Some(from_record::<T>),
                    None => None,
                },
            }
        }
    }
}

fn from_record<T: Output>(root: &DirectObject<'_>, last: Option<&Value>) -> Option<Value> {
    Some(share((T::FLAT_OUTPUT?.from_record)(root)?, last))
}

#[inline]
fn share<T: Output>(value: T, last: Option<&Value>) -> Value {
    if let (Some(flat), Some(last)) = (T::FLAT_OUTPUT, last)
        && (last.0.downcast_ref()).is_some_and(|last| (flat.are_equal)(last, &value))
    {
        return last.clone();
    }
    Value(Arc::new(value))
}
