//! Codecs that build typed values from data, keeping what has not changed since the last time.
//!
//! A codec has the wrappers of its value around a marker, so `Option<List<Id>>` builds an
//! `Option<List<Str>>`. That lets one Rust type be read in several ways, and a user's be read by serde.

use std::any::type_name;
use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;
use tasuki_store::deserialize_as_numbers;

use super::fault::{Decoded, Fault};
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

    /// Whether a list keeps such items behind pointers of their own.
    const SHARED: bool = false;

    /// Builds the value, taking from `last` what it can.
    fn decode(data: &Data, last: Last<'_, Self::Value>) -> Decoded<Self::Value>;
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
    Str => Str, "a string", |data| data.as_shared_str().cloned();
    DataId => DataId, "an id", |data| data.as_shared_str().map(DataId::from);
    Id => Str, "a string or an integer", |data| data.as_shared_str().cloned().or_else(|| digits(data));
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

impl<T: Clone + DeserializeOwned> Decode for Serde<T> {
    type Value = T;

    const FLAT: bool = false;

    fn decode(data: &Data, _: Last<'_, T>) -> Decoded<T> {
        present(data)?;
        let unfit =
            |cause| Fault::unexpected(data, format_args!("a `{}`: {cause}", type_name::<T>()));
        serde_json::from_value(data.to_json())
            .or_else(|cause| deserialize_as_numbers(&data.to_json()).ok_or_else(|| unfit(cause)))
    }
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
        let items = data
            .as_list()
            .ok_or_else(|| Fault::unexpected(data, "a list"))?;
        let before = last
            .and_then(|(data, _)| data.as_list())
            .unwrap_or_default();
        let last_at = |index: usize| Some((before.get(index)?, last?.1.get(index)?));
        let build = |index: usize| {
            reuse::<C>(&items[index], last_at(index)).map_err(|fault| fault.at(index))
        };
        if !C::SHARED {
            return (0..items.len()).map(build).collect();
        }
        let kept = last.map_or(&[][..], |(_, list)| list.shared());
        let mut origins = Origins {
            before,
            now: items,
            moved: None,
        };
        let mut shared = Vec::with_capacity(items.len());
        for index in 0..items.len() {
            shared.push(
                match origins.find(index).and_then(|origin| kept.get(origin)) {
                    Some(same) => same.clone(),
                    None => Arc::new(build(index)?),
                },
            );
        }
        Ok(List::from_shared(shared))
    }
}

/// Finds where the objects of a list were in the list before it.
struct Origins<'a> {
    before: &'a [Data],
    now: &'a [Data],
    /// By address, the objects that kept their distance from neither end.
    moved: Option<HashMap<usize, usize>>,
}

impl Origins<'_> {
    #[inline]
    fn find(&mut self, index: usize) -> Option<usize> {
        let Self { before, now, moved } = self;
        in_place(now, index, before).or_else(|| {
            let moved = moved.get_or_insert_with(|| {
                let strays =
                    (0..before.len()).filter(|&origin| in_place(before, origin, now).is_none());
                strays
                    .filter_map(|origin| Some((before[origin].address()?, origin)))
                    .collect()
            });
            moved.get(&now[index].address()?).copied()
        })
    }
}

/// Where `other` has `list[index]`, if that is as far from its start or from its end.
#[inline]
fn in_place(list: &[Data], index: usize, other: &[Data]) -> Option<usize> {
    let is_there = |&at: &usize| other.get(at).is_some_and(|item| item.ptr_eq(&list[index]));
    Some(index).filter(is_there).or_else(|| {
        (index + other.len())
            .checked_sub(list.len())
            .filter(is_there)
    })
}
