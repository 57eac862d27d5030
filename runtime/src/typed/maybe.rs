//! Inputs that tell absent from null.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{DataId, Str};

/// A nullable variable or input field. Servers treat "leave it as it is" and "clear it" differently.
///
/// ```
/// use tasuki::{Maybe, Str};
///
/// assert_eq!(Maybe::<i32>::default(), Maybe::Absent);
/// assert_eq!(Maybe::<i32>::from(None), Maybe::Null);
/// assert_eq!(Maybe::<Str>::from("Ada"), Maybe::Value("Ada".into()));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Maybe<T> {
    /// Not sent, so its default applies.
    #[default]
    Absent,
    /// Sent as `null`.
    Null,
    /// Sent.
    Value(T),
}

impl<T> Maybe<T> {
    /// Makes `None` absent, where [`From`] makes it null.
    pub fn or_absent(value: Option<T>) -> Self {
        value.map_or(Self::Absent, Self::Value)
    }

    /// The value, unless it is absent or null.
    pub fn value(&self) -> Option<&T> {
        match self {
            Self::Value(value) => Some(value),
            Self::Absent | Self::Null => None,
        }
    }
}

impl<T> From<T> for Maybe<T> {
    fn from(value: T) -> Self {
        Self::Value(value)
    }
}

/// `None` is null.
impl<T> From<Option<T>> for Maybe<T> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Self::Value)
    }
}

/// An input object that holds its own type does so in a box.
impl<T> From<T> for Maybe<Box<T>> {
    fn from(value: T) -> Self {
        Self::Value(Box::new(value))
    }
}

impl From<&str> for Maybe<Str> {
    fn from(text: &str) -> Self {
        Self::Value(text.into())
    }
}

impl From<String> for Maybe<Str> {
    fn from(text: String) -> Self {
        Self::Value(text.into())
    }
}

impl From<&String> for Maybe<Str> {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<&Str> for Maybe<Str> {
    fn from(text: &Str) -> Self {
        Self::Value(text.clone())
    }
}

impl From<DataId> for Maybe<Str> {
    fn from(id: DataId) -> Self {
        Self::Value(id.into())
    }
}

impl From<&DataId> for Maybe<Str> {
    fn from(id: &DataId) -> Self {
        Self::Value(id.into())
    }
}

impl<T, U: Into<T>, const N: usize> From<[U; N]> for Maybe<Vec<T>> {
    fn from(items: [U; N]) -> Self {
        Self::Value(items.into_iter().map(U::into).collect())
    }
}

impl<T, U: Into<T> + Clone> From<&[U]> for Maybe<Vec<T>> {
    fn from(items: &[U]) -> Self {
        Self::Value(items.iter().cloned().map(U::into).collect())
    }
}

/// For a custom scalar that has been given no Rust type.
impl From<&str> for Maybe<serde_json::Value> {
    fn from(text: &str) -> Self {
        Self::Value(text.into())
    }
}

/// As an `Option`. Only what holds it can leave it out, so here `Absent` is null too.
impl<T: Serialize> Serialize for Maybe<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.value().serialize(serializer)
    }
}

/// As an `Option`. A field with `#[serde(default)]` is `Absent` when it is left out.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Maybe<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Option::<T>::deserialize(deserializer).map(Self::from)
    }
}

/// An input that may be left out.
pub trait Absent {
    /// Whether it is.
    fn is_absent(&self) -> bool;
}

impl<T> Absent for Maybe<T> {
    fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }
}

impl<T> Absent for Option<T> {
    fn is_absent(&self) -> bool {
        self.is_none()
    }
}
