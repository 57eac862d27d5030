//! What stands between the store and the `compute` that an app writes for a fragment.

use std::fmt::Display;
use std::marker::PhantomData;

use serde_json::Value;
use tasuki_store::data_of;

use super::decode::Decode;
use super::encode::Encode;
use crate::{Output, Snapshot};

/// A value as JSON, or the message of the field's error.
pub type Computed = Result<Value, String>;

/// The function of a fragment, from its data and its field's arguments.
pub type Function = fn(&Snapshot, &Value) -> Computed;

/// The data of the fragment.
pub fn inputs<T: Output>(snapshot: &Snapshot) -> Result<T, String> {
    T::from_snapshot(snapshot).map_err(|error| error.to_string())
}

/// One argument of the field.
pub fn argument<C: Decode>(arguments: &Value, name: &str) -> Result<C::Value, String> {
    let decoded = C::decode(&data_of(&arguments[name]), None);
    decoded.map_err(|fault| fault.at(name).into_error("the arguments").to_string())
}

/// The codec of a scalar or an enum, which may be returned as anything that converts into its type.
#[derive(Debug)]
pub struct Leaf<C>(PhantomData<C>);

/// A value of the field whose codec is `C`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the type that the client schema gives this computed field",
    note = "a nullable field needs an `Option`, and a list a `Vec`"
)]
pub trait Fits<C> {
    /// The value as JSON.
    fn into_json(self) -> Computed;
}

impl<C: Encode, T: Into<C::Value>> Fits<Leaf<C>> for T {
    fn into_json(self) -> Computed {
        C::encode(&self.into()).map(Option::unwrap_or_default)
    }
}

impl<C, T: Fits<C>> Fits<Option<C>> for Option<T> {
    fn into_json(self) -> Computed {
        self.map_or(Ok(Value::Null), T::into_json)
    }
}

impl<C, T: Fits<C>> Fits<Vec<C>> for Vec<T> {
    fn into_json(self) -> Computed {
        self.into_iter().map(T::into_json).collect()
    }
}

/// What `compute` may return: such a value, or a `Result` of one. `FAILS` only keeps the two apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the type that the client schema gives this computed field",
    label = "`compute` must return that type, or a `Result` of it",
    note = "a nullable field needs an `Option`, and a list a `Vec`"
)]
pub trait Returned<C, const FAILS: bool> {
    /// The value as JSON.
    fn finish(self) -> Computed;
}

impl<C, T: Fits<C>> Returned<C, false> for T {
    fn finish(self) -> Computed {
        self.into_json()
    }
}

impl<C, T: Fits<C>, E: Display> Returned<C, true> for Result<T, E> {
    fn finish(self) -> Computed {
        self.map_err(|error| error.to_string())?.into_json()
    }
}
