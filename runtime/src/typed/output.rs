//! Typed values as the output of a read.

use parking_lot::Mutex;
use tasuki_store::{DirectObject, FAVOURS_SPEED, Selector, Store};

use super::decode::{Caught, Decode};
use super::fault::Decoded;
use super::object::{DIRECT_READS, Object, Reader};
use crate::target::Flat;
use crate::{Data, Error, Output, Paginated, Refetchable, Snapshot, Writable};

impl<T: Object> Output for T {
    const FLAT_OUTPUT: Option<Flat<Self>> = match <T as Object>::FLAT && FAVOURS_SPEED {
        true => Some(Flat {
            from_record,
            are_equal: T::eq,
        }),
        false => None,
    };

    #[inline]
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error> {
        build::<T>(snapshot, snapshot.complete()?)
    }

    #[inline]
    fn from_store(store: &Store, selector: &Selector) -> Option<Self> {
        store.read_direct(selector, from_record)
    }
}

#[inline]
fn from_record<T: Object>(root: &DirectObject<'_>) -> Option<T> {
    DIRECT_READS.note();
    T::read(Reader::of_record(root)).ok()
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
