//! How generated structs and enums read themselves.

use tasuki_compiler::usage::Usage;
use tasuki_store::{DirectObject, DirectValue, Fields, Spread};

use super::Deferred;
use super::decode::{Decode, Last, narrow, reuse, unless_missing};
use super::fault::{Decoded, Fault};
use super::item::{FragmentItem, RefTo};
use crate::{Data, Ref};

pub(super) static DIRECT_READS: Usage = Usage::new();

/// The type of a selection set.
pub trait Object: Clone + PartialEq + Send + Sync + 'static {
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
        T::read(Reader::of_data(data, last))
    }

    #[inline]
    fn direct(stored: DirectValue<'_>) -> Option<T> {
        T::read(Reader::of_record(&stored.object()?)).ok()
    }
}

/// An object's data, and the last `T` that was built in its position; or else its record.
pub struct Reader<'a, T> {
    data: &'a Data,
    last: Last<'a, T>,
    fields: Fields<'a>,
    record: Option<&'a DirectObject<'a>>,
}

impl<'a, T> Reader<'a, T> {
    #[inline]
    fn of_data(data: &'a Data, last: Last<'a, T>) -> Self {
        Self {
            data,
            last,
            fields: Fields::of(data),
            record: None,
        }
    }

    #[inline]
    pub(super) fn of_record(record: &'a DirectObject<'a>) -> Self {
        Self {
            record: Some(record),
            ..Self::of_data(Fields::NO_DATA, None)
        }
    }

    #[inline(always)]
    fn record(&self) -> Option<&'a DirectObject<'a>> {
        DIRECT_READS.filter(self.record)
    }

    /// A field that has nothing to gain from its last value.
    #[inline]
    pub fn flat<C: Decode>(&self, key: &str) -> Decoded<C::Value> {
        if let Some(record) = self.record() {
            return C::direct(record.field(key)).ok_or_else(Fault::needs_snapshot);
        }
        C::decode(self.fields.get(key), None).or_else(|fault| recover::<C>(self.data, key, fault))
    }

    /// A field, whose last value is in `part`.
    #[inline]
    pub fn field<C: Decode>(&self, key: &str, part: fn(&T) -> &C::Value) -> Decoded<C::Value> {
        match self.last {
            None => self.flat::<C>(key),
            Some((data, value)) => {
                reuse::<C>(self.fields.get(key), Some((&data[key], part(value))))
                    .or_else(|fault| recover::<C>(self.data, key, fault))
            }
        }
    }

    /// More selections on the same object.
    #[inline]
    pub fn same<U: Object>(&self, part: fn(&T) -> Option<&U>) -> Decoded<U> {
        match self.record() {
            Some(record) => U::read(Reader::of_record(record)),
            None => U::decode(self.data, narrow(self.last, part)),
        }
    }

    fn matches(&self, condition: &str) -> bool {
        match self.record() {
            Some(record) => record.matches(condition),
            None => self.data.matches(condition),
        }
    }

    /// The selections under a type condition, if it applies.
    pub fn on<U: Object>(&self, condition: &str, part: fn(&T) -> Option<&U>) -> Decoded<Option<U>> {
        self.matches(condition).then(|| self.same(part)).transpose()
    }

    /// The object's own type.
    #[inline]
    pub fn type_name(&self) -> &'a str {
        match self.record() {
            Some(record) => record.type_name(),
            None => self.data.type_name().unwrap_or_default(),
        }
    }

    /// The reader for what is under `@alias`. A record is read directly only if that is skipped.
    pub fn under(&self, alias: &str) -> Self {
        let last = self.last.map(|(data, value)| (&data[alias], value));
        Self::of_data(&self.data[alias], last)
    }

    #[inline]
    fn spread_of(&self, name: &str) -> Option<Spread> {
        match self.record() {
            Some(record) => record.spread(name),
            None => self.data.spread(name),
        }
    }

    /// The reference to `F`, unless it is skipped, pending or for another type.
    #[inline]
    pub fn spread<F: FragmentItem>(&self) -> Option<RefTo<F>> {
        let spread = self.spread_of(const { F::SIGNATURE.name })?;
        spread.matches.then(|| Ref::new(spread.selector))
    }

    /// The reference to a deferred `F`, unless it is for another type.
    pub fn deferred<F: FragmentItem>(&self) -> Option<Deferred<RefTo<F>>> {
        match self.spread_of(const { F::SIGNATURE.name }) {
            Some(spread) => spread
                .matches
                .then(|| Deferred::Ready(Ref::new(spread.selector))),
            None => (!self.data.is_null()).then_some(Deferred::Pending),
        }
    }

    /// The data of `F` under `@relay(mask: false)`, unless it is skipped or for another type.
    pub fn unmasked<F: FragmentItem>(&self, part: fn(&T) -> Option<&F>) -> Decoded<Option<F>> {
        if self.matches(const { F::SIGNATURE.on.name }) {
            unless_missing(self.same(part))
        } else {
            Ok(None)
        }
    }
}

#[cold]
fn recover<C: Decode>(object: &Data, key: &str, fault: Fault) -> Decoded<C::Value> {
    let cursor = (object.blank_cursor(key)).and_then(|blank| C::decode(&blank, None).ok());
    cursor.ok_or_else(|| fault.at(key))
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
