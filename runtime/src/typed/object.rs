//! How generated structs and enums read themselves.

use std::cell::Cell;

use super::Deferred;
use super::decode::{Decode, Last, narrow, reuse, unless_missing};
use super::fault::{Decoded, Fault};
use super::item::{FragmentItem, RefTo};
use crate::{Data, Ref};

/// The type of a selection set.
pub trait Object: Clone + Send + Sync + 'static {
    /// Whether building it again is as cheap as cloning it.
    const FLAT: bool = true;

    /// Builds it.
    fn read(from: Reader<'_, Self>) -> Decoded<Self>;
}

impl<T: Object> Decode for T {
    type Value = T;

    const FLAT: bool = <T as Object>::FLAT;
    const SHARED: bool = true;

    #[inline]
    fn decode(data: &Data, last: Last<'_, T>) -> Decoded<T> {
        if !data.is_object() {
            return Err(Fault::unexpected(data, "an object"));
        }
        T::read(Reader {
            data,
            last,
            next: Cell::new(0),
        })
    }
}

/// An object's data, and the last `T` that was built in its position.
#[derive(Debug)]
pub struct Reader<'a, T> {
    data: &'a Data,
    last: Last<'a, T>,
    /// The property that is likely to be asked for next.
    next: Cell<usize>,
}

impl<'a, T> Reader<'a, T> {
    /// A field that has nothing to gain from its last value.
    #[inline]
    pub fn flat<C: Decode>(&self, key: &str) -> Decoded<C::Value> {
        C::decode(self.data.field_from(&self.next, key), None)
            .or_else(|fault| self.recover::<C>(key, fault))
    }

    /// A field, whose last value is in `part`.
    #[inline]
    pub fn field<C: Decode>(&self, key: &str, part: fn(&T) -> &C::Value) -> Decoded<C::Value> {
        let last = self.last.map(|(data, value)| (&data[key], part(value)));
        reuse::<C>(self.data.field_from(&self.next, key), last)
            .or_else(|fault| self.recover::<C>(key, fault))
    }

    #[cold]
    fn recover<C: Decode>(&self, key: &str, fault: Fault) -> Decoded<C::Value> {
        let blank = self.data.blank_cursor(key);
        let cursor = blank.and_then(|blank| C::decode(&blank, None).ok());
        cursor.ok_or_else(|| fault.at(key))
    }

    /// More selections on the same object.
    #[inline]
    pub fn same<U: Object>(&self, part: fn(&T) -> Option<&U>) -> Decoded<U> {
        U::decode(self.data, narrow(self.last, part))
    }

    /// The selections under a type condition, if it applies.
    pub fn on<U: Object>(&self, condition: &str, part: fn(&T) -> Option<&U>) -> Decoded<Option<U>> {
        self.data
            .matches(condition)
            .then(|| self.same(part))
            .transpose()
    }

    /// The object's own type.
    #[inline]
    pub fn type_name(&self) -> &'a str {
        self.data.type_name().unwrap_or_default()
    }

    /// The reader for what is under `@alias`.
    pub fn under(&self, alias: &str) -> Self {
        let last = self.last.map(|(data, value)| (&data[alias], value));
        Self {
            data: &self.data[alias],
            last,
            next: Cell::new(0),
        }
    }

    /// The reference to `F`, unless it is skipped, pending or for another type.
    #[inline]
    pub fn spread<F: FragmentItem>(&self) -> Option<RefTo<F>> {
        let spread = self.data.spread(const { F::SIGNATURE.name })?;
        spread.matches.then(|| Ref::new(spread.selector))
    }

    /// The reference to a deferred `F`, unless it is for another type.
    pub fn deferred<F: FragmentItem>(&self) -> Option<Deferred<RefTo<F>>> {
        match self.data.spread(const { F::SIGNATURE.name }) {
            Some(spread) => spread
                .matches
                .then(|| Deferred::Ready(Ref::new(spread.selector))),
            None => (!self.data.is_null()).then_some(Deferred::Pending),
        }
    }

    /// The data of `F` under `@relay(mask: false)`, unless it is skipped or for another type.
    pub fn unmasked<F: FragmentItem>(&self, part: fn(&T) -> Option<&F>) -> Decoded<Option<F>> {
        let applies = self.data.is_object() && self.data.matches(const { F::SIGNATURE.on.name });
        if applies {
            unless_missing(self.same(part))
        } else {
            Ok(None)
        }
    }
}

/// `T` if a spread is sure to apply, and `Option<T>` if not.
pub type OptionUnless<const SURE: bool, T> = <Sureness<SURE> as Wrap>::Of<T>;

/// Whether a spread is sure to apply.
#[derive(Debug)]
pub enum Sureness<const SURE: bool> {}

/// Chooses the type of a spread.
pub trait Wrap {
    /// The type.
    type Of<T>;
}

impl Wrap for Sureness<true> {
    type Of<T> = T;
}

impl Wrap for Sureness<false> {
    type Of<T> = Option<T>;
}

/// Either form of an [`OptionUnless`].
pub trait Slot<T>: Sized {
    /// Makes it from what was read for the field `name`.
    fn fill(value: Option<T>, name: &str) -> Decoded<Self>;

    /// What it holds.
    fn held(&self) -> Option<&T>;
}

impl<T> Slot<T> for T {
    #[inline]
    fn fill(value: Option<T>, name: &str) -> Decoded<T> {
        value.ok_or_else(|| Fault::missing().at(name))
    }

    fn held(&self) -> Option<&T> {
        Some(self)
    }
}

impl<T> Slot<T> for Option<T> {
    #[inline]
    fn fill(value: Self, _: &str) -> Decoded<Self> {
        Ok(value)
    }

    fn held(&self) -> Option<&T> {
        self.as_ref()
    }
}
