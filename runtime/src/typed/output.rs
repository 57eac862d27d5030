//! Typed values as the output of a read.

use parking_lot::Mutex;
use tasuki_store::{Selector, Store};

use super::decode::{Caught, Decode};
use super::fault::Decoded;
use super::object::{DIRECT_READS, Object, Reader};
use crate::{Data, Error, Output, Paginated, Refetchable, Snapshot, Writable};

impl<T: Object> Output for T {
    #[inline]
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error> {
        build::<T>(snapshot, snapshot.complete()?)
    }

    #[inline]
    fn from_store(store: &Store, selector: &Selector) -> Option<Self> {
        DIRECT_READS.note();
        store.read_direct(selector, |root| T::read(Reader::of_record(root)).ok())
    }
}

/// What a definition under `@catch(to: NULL)` reads as.
impl<T: Object> Output for Option<T> {
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error> {
        if snapshot.is_null() && !snapshot.has_missing_data() {
            return Ok(None);
        }
        T::from_snapshot(snapshot).map(Some)
    }
}

/// What a definition under `@catch` reads as.
impl<T: Object> Output for Caught<T> {
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error> {
        build::<Self>(snapshot, snapshot.complete()?)
    }
}

macro_rules! forward_abilities {
    ($($wrapped:ty),*) => {$(
        impl<T: Object + Writable> Writable for $wrapped {
            type Input = T::Input;
        }

        #[diagnostic::do_not_recommend]
        impl<T: Object + Refetchable> Refetchable for $wrapped {
            type Overrides = T::Overrides;
        }

        #[diagnostic::do_not_recommend]
        impl<T: Object + Paginated> Paginated for $wrapped {}
    )*};
}

forward_abilities!(Option<T>, Caught<T>);

/// The last value of a reading, and the data that it was built from.
type Memo<T> = Mutex<Option<(Data, T)>>;

#[inline]
fn build<C: Decode<Value: Send + 'static>>(
    snapshot: &Snapshot,
    data: &Data,
) -> Result<C::Value, Error> {
    let memo = if C::FLAT {
        None
    } else {
        snapshot.memo::<Memo<C::Value>>()
    };
    let outcome = match memo {
        Some(memo) => rebuild::<C>(data, memo),
        None => C::decode(data, None),
    };
    outcome.map_err(|fault| fault.into_error(snapshot.name()))
}

fn rebuild<C: Decode>(data: &Data, memo: &Memo<C::Value>) -> Decoded<C::Value> {
    // The lock is held throughout, so that readers on two threads get values that share their lists.
    let mut memo = memo.lock();
    let value = match &*memo {
        Some((before, value)) if before.ptr_eq(data) => return Ok(value.clone()),
        last => C::decode(data, last.as_ref().map(|(before, value)| (before, value)))?,
    };
    *memo = Some((data.clone(), value.clone()));
    Ok(value)
}
