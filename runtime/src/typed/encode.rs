//! Codecs that turn variables, drafts and data into JSON.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;

use super::decode::{Caught, Id, Lenient, Opaque, Serde, Text};
use super::{Deferred, List, Maybe};
use crate::Str;

/// JSON, or `None` for a value that is left out, or why the value has no JSON form.
pub type Encoded = Result<Option<Value>, String>;

/// A way to turn a value into JSON. Codecs are put together as those of `Decode` are.
pub trait Encode {
    /// What is turned into JSON.
    type Value;

    /// Does it.
    fn encode(value: &Self::Value) -> Encoded;
}

/// The codec of an `Option` whose `None` is left out, and not null.
#[derive(Debug)]
pub struct Omissible<C>(PhantomData<C>);

macro_rules! leaves {
    ($($codec:ty => $value:ty, $to_json:expr;)*) => {$(
        impl Encode for $codec {
            type Value = $value;

            fn encode(value: &$value) -> Encoded {
                let to_json: fn(&$value) -> Value = $to_json;
                Ok(Some(to_json(value)))
            }
        }
    )*};
}

leaves! {
    bool => bool, |value| (*value).into();
    i32 => i32, |value| (*value).into();
    Str => Str, |text| text.as_str().into();
    Id => Str, |text| text.as_str().into();
    Opaque => Arc<Value>, |json| Value::clone(json);
}

impl Encode for f64 {
    type Value = f64;

    /// serde_json would write null, which asks a server to clear the value.
    fn encode(value: &f64) -> Encoded {
        // Printing it would bring all of float formatting into the app.
        let name = match *value {
            value if value.is_finite() => return Ok(Some(value.into())),
            f64::INFINITY => "inf",
            f64::NEG_INFINITY => "-inf",
            _ => "NaN",
        };
        Err(format!("{name} is not a GraphQL `Float`"))
    }
}

impl<T: ToString> Encode for Text<T> {
    type Value = T;

    fn encode(value: &T) -> Encoded {
        Ok(Some(value.to_string().into()))
    }
}

impl<T: Serialize> Encode for Serde<T> {
    type Value = T;

    fn encode(value: &T) -> Encoded {
        // A `Value` refuses a `u128` past 64 bits, which then goes as a string of its digits.
        let as_digits = || tasuki_normalizer::json::parse(&serde_json::to_vec(value).ok()?);
        let json = serde_json::to_value(value).or_else(|cause| as_digits().ok_or(cause));
        json.map(Some).map_err(|cause| cause.to_string())
    }
}

impl<C: Encode> Encode for Box<C> {
    type Value = Box<C::Value>;

    fn encode(value: &Self::Value) -> Encoded {
        C::encode(value)
    }
}

impl<C: Encode> Encode for Vec<C> {
    type Value = Vec<C::Value>;

    fn encode(items: &Self::Value) -> Encoded {
        let items = items
            .iter()
            .map(|item| C::encode(item).map(Option::unwrap_or_default));
        items.collect::<Result<_, _>>().map(Some)
    }
}

impl<C: Encode> Encode for Option<C> {
    type Value = Option<C::Value>;

    fn encode(value: &Self::Value) -> Encoded {
        value.as_ref().map_or(Ok(Some(Value::Null)), C::encode)
    }
}

impl<C: Encode> Encode for Omissible<C> {
    type Value = Option<C::Value>;

    fn encode(value: &Self::Value) -> Encoded {
        value.as_ref().map_or(Ok(None), C::encode)
    }
}

impl<C: Encode> Encode for Maybe<C> {
    type Value = Maybe<C::Value>;

    fn encode(value: &Maybe<C::Value>) -> Encoded {
        match value {
            Maybe::Absent => Ok(None),
            Maybe::Null => Ok(Some(Value::Null)),
            Maybe::Value(value) => C::encode(value),
        }
    }
}

impl<C: Encode> Encode for List<C> {
    type Value = List<C::Value>;

    fn encode(items: &Self::Value) -> Encoded {
        let hidden =
            || "an item that `@required` may have made null cannot be written back".to_owned();
        let items = items.iter().map(|item| C::encode(item)?.ok_or_else(hidden));
        items.collect::<Result<_, _>>().map(Some)
    }
}

/// `None` may stand for a value that was not read, so it is left out.
impl<C: Encode> Encode for Lenient<C> {
    type Value = Option<C::Value>;

    fn encode(value: &Self::Value) -> Encoded {
        Omissible::<C>::encode(value)
    }
}

impl<C: Encode> Encode for Deferred<C> {
    type Value = Deferred<C::Value>;

    fn encode(value: &Self::Value) -> Encoded {
        value.ready().map_or(Ok(None), C::encode)
    }
}

impl<C: Encode> Encode for Caught<C> {
    type Value = Caught<C::Value>;

    fn encode(value: &Self::Value) -> Encoded {
        value.as_ref().map_or(Ok(None), C::encode)
    }
}
