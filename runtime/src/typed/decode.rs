//! Codecs that build typed values from data, keeping what has not changed since the last time.
//!
//! A codec has the wrappers of its value around a marker, so `Option<List<Id>>` builds an
//! `Option<List<Str>>`. That lets one Rust type be read in several ways, and a user's be read by serde.

use std::any::{Any, type_name};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;
use tasuki_store::{DirectValue, ListParts, deserialize_as_numbers};

use super::fault::{Decoded, Fault};
use super::rebuild::rebuild;
use super::{Deferred, List};
use crate::{Data, DataId, GraphqlError, Str};

/// The last value that was built in some position, and the data that it was built from.
pub type Last<'a, T> = Option<(&'a Data, &'a T)>;

/// A way to build a value from data.
pub trait Decode {
    /// What is built.
    type Value: Clone;

    /// Whether building it again is as cheap as cloning it.
    const FLAT: bool = true;

    /// Whether a list shares such items with the list before it.
    const SHARED: bool = false;

    /// Builds the value, taking from `last` what it can.
    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value>;

    /// Builds the same value straight from the store, or gives `None` to ask for a snapshot.
    #[inline]
    fn direct(stored: DirectValue<'_>) -> Option<Self::Value> {
        from_leaf::<Self>(stored)
    }
}

fn from_leaf<C: Decode + ?Sized>(stored: DirectValue<'_>) -> Option<C::Value> {
    C::decode(&stored.leaf()?, None).ok()
}

#[inline]
pub(super) fn reuse<C: Decode>(data: &Data, last: Last<'_, C::Value>) -> Decoded<C::Value> {
    match last {
        Some((before, value)) if before.ptr_eq(data) => Ok(value.clone()),
        _ => C::decode(data, last),
    }
}

#[inline]
pub(super) fn narrow<'a, T, U>(
    last: Last<'a, T>,
    part: impl FnOnce(&'a T) -> Option<&'a U>,
) -> Last<'a, U> {
    last.and_then(|(data, value)| Some((data, part(value)?)))
}

/// `None` where the value is not all there.
pub(super) fn unless_missing<T>(outcome: Decoded<T>) -> Decoded<Option<T>> {
    match outcome {
        Err(fault) if fault.is_missing() => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The codec of `ID`, which some servers send as an integer.
#[derive(Debug)]
pub enum Id {}

/// The codec of a custom scalar that has been given no type.
#[derive(Debug)]
pub enum Opaque {}

/// The codec of an enum.
#[derive(Debug)]
pub struct Text<T>(PhantomData<T>);

/// The codec of a scalar that has been given a type.
#[derive(Debug)]
pub struct Serde<T>(PhantomData<T>);

/// The codec of an `Option` that is also `None` when the value is skipped or unset.
#[derive(Debug)]
pub struct Lenient<C>(PhantomData<C>);

/// The value of a field under `@catch`.
pub type Caught<T> = Result<T, List<GraphqlError>>;

macro_rules! leaves {
    ($($codec:ty => $value:ty, $expected:literal, $get:expr;)*) => {$(
        impl Decode for $codec {
            type Value = $value;

            #[inline]
            fn decode(data: &Data, _: Last<'_, $value>) -> Decoded<$value> {
                let get: fn(&Data) -> Option<$value> = $get;
                get(data).ok_or_else(|| Fault::unexpected(data, $expected))
            }
        }
    )*};
}

leaves! {
    bool => bool, "a Boolean", Data::as_bool;
    i32 => i32, "a 32-bit integer", |data| data.as_i64()?.try_into().ok();
    f64 => f64, "a number", Data::as_f64;
    DataId => DataId, "an id", |data| data.as_shared_str().map(DataId::from);
    Id => Str, "a string or an integer", |data| data.as_shared_str().cloned().or_else(|| digits(data));
}

impl Decode for Str {
    type Value = Str;

    #[inline]
    fn decode(data: &Data, _: Last<'_, Str>) -> Decoded<Str> {
        let text = data.as_shared_str().cloned();
        text.ok_or_else(|| Fault::unexpected(data, "a string"))
    }

    #[inline(always)]
    fn direct(stored: DirectValue<'_>) -> Option<Str> {
        match stored.text() {
            Some(text) => Some(text.clone()),
            None => from_leaf::<Self>(stored),
        }
    }
}

fn digits(data: &Data) -> Option<Str> {
    let digits = data.as_i64().map(|number| number.to_string());
    digits
        .or_else(|| Some(data.to_json().as_u64()?.to_string()))
        .map(Str::from)
}

impl<T: Clone + for<'a> From<&'a str>> Decode for Text<T> {
    type Value = T;

    #[inline]
    fn decode(data: &Data, _: Last<'_, T>) -> Decoded<T> {
        data.as_str()
            .map(T::from)
            .ok_or_else(|| Fault::unexpected(data, "an enum value"))
    }
}

fn present(data: &Data) -> Decoded<()> {
    match data.is_missing() || data.is_null() {
        true => Err(Fault::unexpected(data, "a value")),
        false => Ok(()),
    }
}

impl Decode for Opaque {
    type Value = Arc<Value>;

    const FLAT: bool = false;

    fn decode(data: &Data, _: Last<'_, Self::Value>) -> Decoded<Self::Value> {
        present(data).map(|()| Arc::new(data.to_json()))
    }
}

impl<T: Clone + DeserializeOwned + 'static> Decode for Serde<T> {
    type Value = T;

    const FLAT: bool = false;

    fn decode(data: &Data, _: Last<'_, T>) -> Decoded<T> {
        if let Some(text) = shared_text(data.as_shared_str()) {
            return Ok(text);
        }
        present(data)?;
        let unfit =
            |cause| Fault::unexpected(data, format_args!("a `{}`: {cause}", type_name::<T>()));
        let json = data.to_json();
        T::deserialize(&json)
            .or_else(|cause| deserialize_as_numbers(&json).ok_or_else(|| unfit(cause)))
    }

    #[inline(always)]
    fn direct(stored: DirectValue<'_>) -> Option<T> {
        shared_text(stored.text()).or_else(|| from_leaf::<Self>(stored))
    }
}

/// A scalar that is mapped to `Str` shares the store's text, as a `String` does.
#[inline]
fn shared_text<T: Clone + 'static>(text: Option<&Str>) -> Option<T> {
    (text? as &dyn Any).downcast_ref().cloned()
}

impl<C: Decode> Decode for Option<C> {
    type Value = Option<C::Value>;

    const FLAT: bool = C::FLAT;
    const SHARED: bool = C::SHARED;

    #[inline]
    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value> {
        if data.is_null() {
            return Ok(None);
        }
        C::decode(data, narrow(last, Option::as_ref)).map(Some)
    }

    #[inline]
    fn direct(stored: DirectValue<'_>) -> Option<Self::Value> {
        if stored.is_null() {
            return Some(None);
        }
        C::direct(stored).map(Some)
    }
}

impl<C: Decode> Decode for Lenient<C> {
    type Value = Option<C::Value>;

    #[inline]
    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value> {
        if data.is_missing() {
            return Ok(None);
        }
        unless_missing(Option::<C>::decode(data, last)).map(Option::flatten)
    }

    #[inline]
    fn direct(stored: DirectValue<'_>) -> Option<Self::Value> {
        if stored.is_absent() {
            return Some(None);
        }
        Option::<C>::direct(stored)
    }
}

impl<C: Decode> Decode for Deferred<C> {
    type Value = Deferred<C::Value>;

    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value> {
        let arrived = unless_missing(C::decode(data, narrow(last, Deferred::ready)))?;
        Ok(arrived.map_or(Deferred::Pending, Deferred::Ready))
    }
}

impl<C: Decode> Decode for Caught<C> {
    type Value = Caught<C::Value>;

    const FLAT: bool = C::FLAT;

    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value> {
        // The `@catch` may have been on a selection that is skipped, where another is not.
        match data.as_result().unwrap_or(Ok(data)) {
            Err(errors) => Ok(Err(errors.iter().cloned().collect())),
            Ok(data) => {
                let last = last.and_then(|(data, value)| {
                    Some((data.as_result()?.ok()?, value.as_ref().ok()?))
                });
                reuse::<C>(data, last).map(Ok)
            }
        }
    }
}

impl<C: Decode> Decode for List<C> {
    type Value = List<C::Value>;

    const FLAT: bool = false;

    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value> {
        if data.list_length().is_none() {
            return Err(Fault::unexpected(data, "a list"));
        }
        let build = |index: usize, item: &Data| {
            let last = last.and_then(|(data, list)| Some((&data[index], list.get(index)?)));
            reuse::<C>(item, last).map_err(|fault| fault.at(index))
        };
        if C::SHARED {
            return rebuild(data, last, build);
        }
        (data.items().enumerate())
            .map(|(index, item)| build(index, item))
            .collect()
    }

    fn direct(stored: DirectValue<'_>) -> Option<Self::Value> {
        let items = stored.items()?;
        let mut all = Vec::with_capacity(items.len());
        for item in items {
            all.push(C::direct(item)?);
        }
        Some(all.into())
    }
}
