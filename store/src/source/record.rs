//! Records and field values as users see them.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::Value as Json;
use tasuki_compiler::bind::{is_too_deep, storage_key};

use crate::{DataId, GraphqlError, Str};

/// One object's type and fields, keyed by storage key.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    pub(crate) type_name: Str,
    pub(crate) fields: BTreeMap<FieldKey, FieldValue>,
}

impl Record {
    /// A record of this `__typename` with no fields.
    pub fn new(type_name: impl Into<Str>) -> Self {
        Self {
            type_name: type_name.into(),
            fields: BTreeMap::new(),
        }
    }

    /// The record with one more field.
    #[must_use]
    pub fn with(mut self, key: impl Into<FieldKey>, value: impl Into<FieldValue>) -> Self {
        self.set(key, value);
        self
    }

    /// Sets a field.
    pub fn set(&mut self, key: impl Into<FieldKey>, value: impl Into<FieldValue>) {
        self.fields.insert(key.into(), value.into());
    }

    /// Its `__typename`.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// The value of a field; `None` if it is missing.
    pub fn get(&self, key: impl Into<FieldKey>) -> Option<&FieldValue> {
        self.fields.get(&key.into())
    }

    /// Its fields, sorted by key.
    pub fn fields(&self) -> impl Iterator<Item = (&FieldKey, &FieldValue)> {
        self.fields.iter()
    }
}

/// Where a field is stored: its name and its arguments, such as `avatar(size:32)`.
///
/// A string converts to the key that it spells.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldKey(Str);

impl FieldKey {
    /// The key of a field with the arguments in a JSON object. Null arguments leave no trace.
    ///
    /// # Errors
    /// If `arguments` is neither an object nor null, nests too deeply, or has a key that is no
    /// GraphQL name.
    pub fn with_arguments(name: &str, arguments: &Json) -> Result<Self, crate::Error> {
        Ok(Self(
            storage_key(name, checked_arguments(arguments)?).into(),
        ))
    }

    /// The key as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The entries of an object of arguments, once it is sure that they print as one unambiguous key.
pub(crate) fn checked_arguments(arguments: &Json) -> Result<Vec<(&str, &Json)>, crate::Error> {
    let refuse = |message: String| Err(crate::Error::new(crate::ErrorKind::Document, message));
    if is_too_deep(arguments) {
        return Err(crate::too_deep("an argument"));
    }
    let entries: Vec<_> = match arguments {
        Json::Null => Vec::new(),
        Json::Object(map) => map.iter().map(|(k, v)| (k.as_str(), v)).collect(),
        _ => return refuse("arguments must be a JSON object".into()),
    };
    let is_name = |name: &str| name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
    match entries.iter().find(|(name, _)| !is_name(name)) {
        Some((name, _)) => refuse(format!("{name:?} is not the name of an argument")),
        None => Ok(entries),
    }
}

impl From<&str> for FieldKey {
    fn from(key: &str) -> Self {
        Self(key.into())
    }
}

impl From<String> for FieldKey {
    fn from(key: String) -> Self {
        Self(key.into())
    }
}

impl From<&FieldKey> for FieldKey {
    fn from(key: &FieldKey) -> Self {
        key.clone()
    }
}

impl fmt::Debug for FieldKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}

impl fmt::Display for FieldKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The value of a field of a record.
///
/// JSON values, strings, numbers and Booleans convert to scalars; vectors and JSON arrays to lists;
/// `None` to null.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum FieldValue {
    /// A leaf, or null.
    Scalar(Json),
    /// Another record.
    Link(DataId),
    /// A list of leaves, or of such lists.
    List(Vec<FieldValue>),
    /// A list of links and nulls, or of such lists.
    Links(Vec<FieldValue>),
    /// A null that stands for these errors.
    Failed(Vec<GraphqlError>),
}

impl FieldValue {
    /// Null.
    pub const NULL: Self = Self::Scalar(Json::Null);

    /// A link to the record `id`.
    pub fn link(id: impl Into<DataId>) -> Self {
        Self::Link(id.into())
    }

    /// A list of links.
    pub fn links(ids: impl IntoIterator<Item = impl Into<DataId>>) -> Self {
        Self::Links(ids.into_iter().map(Self::link).collect())
    }

    /// The JSON of a scalar.
    pub fn as_scalar(&self) -> Option<&Json> {
        match self {
            Self::Scalar(json) => Some(json),
            _ => None,
        }
    }

    /// The id that a link leads to.
    pub fn as_link(&self) -> Option<&DataId> {
        match self {
            Self::Link(id) => Some(id),
            _ => None,
        }
    }

    /// The items of a list of either kind.
    pub fn as_list(&self) -> Option<&[FieldValue]> {
        match self {
            Self::List(items) | Self::Links(items) => Some(items),
            _ => None,
        }
    }
}

impl From<Json> for FieldValue {
    fn from(json: Json) -> Self {
        fn convert(json: Json) -> FieldValue {
            match json {
                Json::Array(items) => FieldValue::List(items.into_iter().map(convert).collect()),
                scalar => FieldValue::Scalar(scalar),
            }
        }
        // A store refuses a value that is too deep; it must get that far without recursion.
        if is_too_deep(&json) {
            Self::Scalar(json)
        } else {
            convert(json)
        }
    }
}

impl<T: Into<FieldValue>> From<Option<T>> for FieldValue {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::NULL, Into::into)
    }
}

impl<T: Into<FieldValue>> From<Vec<T>> for FieldValue {
    fn from(items: Vec<T>) -> Self {
        let items: Vec<_> = items.into_iter().map(Into::into).collect();
        let is_link = |item: &Self| matches!(item, Self::Link(_) | Self::Links(_));
        if items.iter().any(is_link) {
            Self::Links(items)
        } else {
            Self::List(items)
        }
    }
}

impl From<Str> for FieldValue {
    fn from(text: Str) -> Self {
        text.as_str().into()
    }
}

macro_rules! scalar_from {
    ($($ty:ty),*) => {$(
        impl From<$ty> for FieldValue {
            fn from(value: $ty) -> Self {
                Self::Scalar(value.into())
            }
        }
    )*};
}

scalar_from!(&str, String, bool, i32, i64, u32, u64, f64);
