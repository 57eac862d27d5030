//! Data that is being put together to be written.

use serde::ser::Error as _;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};
use tasuki_compiler::json;

use super::encode::{Encode, Encoded};

/// A builder over [`Json`].
pub trait Draft: Sized {
    /// Starts from what other selections of the same object or list have set.
    fn from_json(json: Json) -> Self;

    /// What has been set.
    fn into_json(self) -> Json;
}

/// JSON under construction, or the first reason why it cannot be made.
#[derive(Debug, Clone)]
pub struct Json(Result<Value, String>);

impl Default for Json {
    fn default() -> Self {
        Self(Ok(Value::Object(Map::new())))
    }
}

/// Sets a field, or takes it out. That is rare, and the map's own `remove` would add 4 KB to an app.
fn put(mut fields: Map<String, Value>, key: &str, value: Encoded) -> Result<Value, String> {
    match value.map_err(|cause| format!("`{key}`: {cause}"))? {
        Some(value) => _ = fields.insert(key.to_owned(), value),
        None if fields.contains_key(key) => {
            fields = json::object(fields.into_iter().filter(|field| field.0 != key));
        }
        None => {}
    }
    Ok(fields.into())
}

impl Json {
    /// `null`.
    pub const NULL: Self = Self(Ok(Value::Null));

    /// Replaces the value at `key` with what `change` makes of it.
    fn change(self, key: &str, change: impl FnOnce(Option<Value>) -> Encoded) -> Self {
        Self(self.0.and_then(|value| {
            let mut fields = match value {
                Value::Object(fields) => fields,
                _ => Map::new(),
            };
            let earlier = fields.get_mut(key).map(Value::take);
            let value = change(earlier);
            put(fields, key, value)
        }))
    }

    /// Sets a field to a value.
    #[must_use]
    pub fn set<C: Encode>(self, key: &str, value: &C::Value) -> Self {
        self.change(key, |_| C::encode(value))
    }

    /// Sets a field to an object or a list of objects.
    #[must_use]
    pub fn nest<D: Draft>(self, key: &str, build: impl FnOnce(D) -> D) -> Self {
        self.change(key, |earlier| Self::resume(earlier).merge(build).finish())
    }

    /// Sets more fields of the same object.
    #[must_use]
    pub fn merge<D: Draft>(self, build: impl FnOnce(D) -> D) -> Self {
        if self.0.is_err() {
            return self;
        }
        // `build` may give another draft altogether, such as that of data that was read.
        let earlier = self.clone();
        let mut built = build(D::from_json(self)).into_json();
        if let (Ok(Value::Object(earlier)), Ok(Value::Object(fields))) = (earlier.0, &mut built.0) {
            for (key, value) in earlier {
                fields.entry(key).or_insert(value);
            }
        }
        built
    }

    /// Sets the fields of data that was read from the same object.
    #[must_use]
    pub fn absorb<C: Encode>(self, value: &C::Value) -> Self {
        Self(self.0.and_then(|mut held| {
            if let Some(more @ Value::Object(_)) = C::encode(value)? {
                unite(&mut held, more);
            }
            Ok(held)
        }))
    }

    /// Names the object's type.
    #[must_use]
    pub fn of_type(self, name: &str) -> Self {
        self.change("__typename", |_| Ok(Some(name.into())))
    }

    /// The outcome.
    pub fn finish(self) -> Encoded {
        self.0.map(Some)
    }

    fn resume(earlier: Option<Value>) -> Self {
        earlier
            .filter(|value| !value.is_null())
            .map_or_else(Self::default, |value| Self(Ok(value)))
    }
}

/// Two selections may each have read a part of one object, or of each item of one list.
fn unite(held: &mut Value, more: Value) {
    match (held, more) {
        (Value::Object(held), Value::Object(more)) => {
            for (key, value) in more {
                unite(held.entry(key).or_insert(Value::Null), value);
            }
        }
        (Value::Array(held), Value::Array(more)) if held.len() == more.len() => {
            held.iter_mut()
                .zip(more)
                .for_each(|(held, more)| unite(held, more));
        }
        (held, more) => *held = more,
    }
}

impl From<Encoded> for Json {
    fn from(encoded: Encoded) -> Self {
        Self(encoded.map(Option::unwrap_or_default))
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0
            .as_ref()
            .map_err(S::Error::custom)?
            .serialize(serializer)
    }
}

/// A list of objects in a draft from [`graphql!`](crate::graphql). It replaces the stored list.
///
/// It comes as the argument of a closure: `user.friends(|list| list.item(|friend| friend.id("u2")))`.
#[derive(Debug)]
#[must_use]
pub struct ListDraft<D> {
    /// What another fragment has set in the same list; items are merged by position.
    earlier: std::vec::IntoIter<Value>,
    items: Option<Vec<D>>,
}

impl<D: Draft> ListDraft<D> {
    /// Adds an item.
    pub fn item(mut self, build: impl FnOnce(D) -> D) -> Self {
        let item = build(D::from_json(Json::resume(self.earlier.next())));
        self.items.get_or_insert_default().push(item);
        self
    }

    /// Adds an item for each of `sources`.
    pub fn items<S>(
        self,
        sources: impl IntoIterator<Item = S>,
        mut build: impl FnMut(D, S) -> D,
    ) -> Self {
        sources
            .into_iter()
            .fold(self, |list, source| list.item(|item| build(item, source)))
    }

    /// Null, in place of the list.
    pub fn null(mut self) -> Self {
        self.items = None;
        self
    }
}

impl<D: Draft> Draft for ListDraft<D> {
    fn from_json(json: Json) -> Self {
        let earlier = match json.0 {
            Ok(Value::Array(items)) => items,
            _ => Vec::new(),
        };
        Self {
            earlier: earlier.into_iter(),
            items: Some(Vec::new()),
        }
    }

    fn into_json(self) -> Json {
        let items =
            |items: Vec<D>| Json(items.into_iter().map(|item| item.into_json().0).collect());
        self.items.map_or(Json::NULL, items)
    }
}
