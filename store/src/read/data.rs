//! The tree that a read gives.

use std::fmt;
use std::ops::Index;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::ser::{SerializeMap, SerializeSeq};
use serde::{Serialize, Serializer};
use serde_json::Value as Json;
use tasuki_compiler::bind::{ReadField, ReadKind, ReadVariant};
use tasuki_compiler::json;
use triomphe::ThinArc;

use super::cursor::Fields;
use super::list::{ListParts, LongList};
use crate::records::{Scalar, Slot};
use crate::shared::{Shared, fill};
use crate::{
    Error, ErrorKind, GraphqlError, Ref, Selector, Str, deserialize_as_numbers, is_long_number,
};

/// A value in a [`Snapshot`](crate::Snapshot): missing, null, a scalar, a list or an object.
///
/// It is immutable and cloned in constant time. Walk it as you would a `serde_json::Value`:
/// `data["me"]["friends"][0]["name"].as_str()`. Indexing never panics; what is not there is missing.
#[derive(Clone, Default)]
pub struct Data(pub(super) Repr);

#[derive(Clone, Default)]
pub(super) enum Repr {
    #[default]
    Missing,
    Scalar(Scalar),
    List(Shared<Data>),
    LongList(Arc<LongList>),
    /// One value for each field of its shape. The value of a spread is the record's id.
    Object(ThinArc<Shape, Data>),
    /// Only while reading: a record that is null in a field, and left out of a list.
    Deleted,
    Caught(Arc<Result<Data, Vec<GraphqlError>>>),
}

const _: () = assert!(size_of::<Data>() <= 16);

pub(super) struct Shape {
    pub variant: Arc<ReadVariant>,
    /// The slot that the record had, which spares its references a search.
    pub slot: Slot,
}

/// A spread in an object.
#[doc(hidden)]
#[derive(Debug)]
pub struct Spread {
    pub selector: Selector,
    /// Whether the record meets the fragment's type condition.
    pub matches: bool,
}

impl Data {
    pub(super) const MISSING: &Self = &Self(Repr::Missing);
    pub(super) const NULL: Self = Self(Repr::Scalar(Scalar::Null));

    #[inline]
    pub(super) fn text(text: Str) -> Self {
        Self(Repr::Scalar(Scalar::Text(text)))
    }

    /// Gives a value to a place that is still missing.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub(super) fn fill(&mut self, value: Self) {
        debug_assert!(self.is_missing());
        fill(self, value);
    }

    /// The same with a clone, which is mostly of an object.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub(super) fn fill_from(&mut self, value: &Self) {
        match &value.0 {
            Repr::Object(object) => self.fill(Self(Repr::Object(object.clone()))),
            _ => self.clone_from(value),
        }
    }

    #[inline]
    pub(super) fn object(&self) -> Option<(&Arc<ReadVariant>, &[Data])> {
        match &self.0 {
            Repr::Object(object) => Some((&object.header.header.variant, &object.slice)),
            _ => None,
        }
    }

    #[inline]
    fn scalar(&self) -> Option<&Scalar> {
        match &self.0 {
            Repr::Scalar(scalar) => Some(scalar),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn fields_and_values(&self) -> (&[ReadField], &[Data]) {
        match self.object() {
            Some((shape, values)) => (&shape.fields, values),
            None => Default::default(),
        }
    }

    /// Every property of an object, spreads and missing ones included.
    #[inline]
    pub(super) fn properties(&self) -> impl Iterator<Item = (&ReadField, &Data)> + Clone {
        let (fields, values) = self.fields_and_values();
        fields.iter().zip(values)
    }

    /// The value of the property that stands for `field` here, whatever this object's shape.
    pub(super) fn counterpart(&self, field: &ReadField) -> &Data {
        let identity = |field: &ReadField| field.fragment().map(|f| f.identity.clone());
        let mut properties = self.properties();
        let found =
            properties.find(|(f, _)| f.label == field.label && identity(f) == identity(field));
        found.map_or(Self::MISSING, |(_, value)| value)
    }

    /// Whether the store does not have this value, or the selection does not ask for it.
    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self.0, Repr::Missing)
    }

    /// Whether it is null.
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self.0, Repr::Scalar(Scalar::Null))
    }

    /// Whether it is an object with selections, as opposed to a custom scalar.
    #[inline]
    pub fn is_object(&self) -> bool {
        matches!(self.0, Repr::Object(_))
    }

    /// The value of a Boolean.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        match self.scalar()? {
            Scalar::Bool(value) => Some(*value),
            _ => None,
        }
    }

    /// The value of a whole number.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self.scalar()? {
            Scalar::Int(value) => Some(*value),
            float @ Scalar::Float(value) => {
                Some(*value as i64).filter(|i| Scalar::Int(*i) == *float)
            }
            _ => None,
        }
    }

    /// The value of any number, or the nearest to one that is kept as its digits.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self.scalar()? {
            Scalar::Int(value) => Some(*value as f64),
            Scalar::Float(value) => Some(*value),
            Scalar::Json(json) => json.as_f64(),
            Scalar::Text(digits) if is_long_number(digits) => tasuki_compiler::float::parse(digits),
            _ => None,
        }
    }

    /// The text of a string or an enum value.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        self.as_shared_str().map(Str::as_str)
    }

    /// The same as [`as_str`](Self::as_str), in a form that is cloned without copying.
    #[inline]
    pub fn as_shared_str(&self) -> Option<&Str> {
        match self.scalar()? {
            Scalar::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The items of a list.
    #[inline]
    pub fn as_list(&self) -> Option<&[Data]> {
        match &self.0 {
            Repr::List(items) => Some(items),
            Repr::LongList(list) => Some(list.as_slice()),
            _ => None,
        }
    }

    /// The value or the errors of a field under `@catch`.
    pub fn as_result(&self) -> Option<Result<&Data, &[GraphqlError]>> {
        match &self.0 {
            Repr::Caught(result) => Some(result.as_ref().as_ref().map_err(Vec::as_slice)),
            _ => None,
        }
    }

    /// The fields of an object that are not missing, by response key, in the order of the selections.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Data)> {
        let is_field =
            |f: &ReadField| !matches!(f.kind, ReadKind::Spread { .. } | ReadKind::Paging);
        let present = (self.properties()).filter(move |(f, v)| is_field(f) && !v.is_missing());
        present.map(|(field, value)| (field.label.as_str(), value))
    }

    /// The reference that spreading the fragment `name` left in this object.
    ///
    /// `None` if it is not spread here, if the object is not of the fragment's type, or while the
    /// spread is deferred and its data has not arrived.
    pub fn fragment(&self, name: &str) -> Option<Ref> {
        let spread = self.spread(name).filter(|spread| spread.matches)?;
        Some(Ref::new(spread.selector))
    }

    #[doc(hidden)]
    #[inline]
    pub fn spread(&self, name: &str) -> Option<Spread> {
        let Repr::Object(object) = &self.0 else {
            return None;
        };
        let Shape { variant, slot } = &object.header.header;
        let (index, fragment, matches) = variant.spread(name)?;
        let selector = Selector {
            id: object.slice.get(index)?.as_shared_str()?.into(),
            bound: fragment.clone(),
            likely_slot: *slot,
        };
        Some(Spread { selector, matches })
    }

    /// The concrete type of an object.
    #[doc(hidden)]
    pub fn type_name(&self) -> Option<&str> {
        Some(&self.object()?.0.layout.type_name)
    }

    /// Where an object is in memory, so that those that are `ptr_eq` can be found by hashing.
    #[doc(hidden)]
    pub fn address(&self) -> Option<usize> {
        Some(self.object()?.1.as_ptr().addr())
    }

    /// Whether a type condition in the object's selections applied to it.
    #[doc(hidden)]
    pub fn matches(&self, condition: &str) -> bool {
        (self.object()).is_some_and(|(shape, _)| shape.matches(condition))
    }

    /// Whether both are one and the same list or object, or equal scalars. It takes constant time.
    ///
    /// Successive snapshots share every subtree that did not change, so this tells a view whether
    /// it can skip its work.
    #[cfg_attr(optimize_for_size, inline(never))]
    #[cfg_attr(not(optimize_for_size), inline)]
    pub fn ptr_eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Object(a), Repr::Object(b)) => a.ptr() == b.ptr(),
            (Repr::List(a), Repr::List(b)) => a.is(b),
            (Repr::LongList(a), Repr::LongList(b)) => Arc::ptr_eq(a, b),
            (Repr::Scalar(a), Repr::Scalar(b)) => a == b,
            (Repr::Caught(a), Repr::Caught(b)) => Arc::ptr_eq(a, b),
            (Repr::Missing, Repr::Missing) => true,
            _ => false,
        }
    }

    /// The value as JSON, in Relay's form.
    ///
    /// A missing field has no key, and any other missing value is null. A spread is `"__id": id`
    /// with `"__fragments": {name: arguments}`. `@catch` gives `{"ok": true, "value": ..}` or
    /// `{"ok": false, "errors": [..]}`.
    pub fn to_json(&self) -> Json {
        serde_json::to_value(self).unwrap_or_default()
    }

    /// The value as one of your own types, by way of [`to_json`](Self::to_json).
    ///
    /// # Errors
    /// [`ErrorKind::Decode`], with the path of the value that does not fit.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        serde_path_to_error::deserialize(self.to_json()).or_else(|error| {
            deserialize_as_numbers(&self.to_json())
                .ok_or_else(|| Error::wrap(ErrorKind::Decode, error))
        })
    }

    /// A null cursor as an empty one. Only an edge that the client has inserted has no cursor where
    /// the schema promises one, and that must not make a typed list unreadable.
    #[doc(hidden)]
    pub fn blank_cursor(&self, key: &str) -> Option<Self> {
        let mut properties = self.properties();
        let (field, value) =
            properties.find(|(f, _)| *f.label == *key && f.fragment().is_none())?;
        (*field.storage_key == *"cursor" && value.is_null()).then(|| Self::text(Str::default()))
    }

    /// `hint` if this is the same in every way, so that the two share their memory.
    #[inline]
    pub(super) fn or_recycled(self, hint: &Self) -> Self {
        if self.equals::<true>(hint) {
            hint.clone()
        } else {
            self
        }
    }

    /// With `TYPES`, objects must be of one type too. JSON does not show that a `Due { amount }`
    /// has become a `Paid { amount }`, but a typed value does.
    #[inline]
    pub(super) fn equals<const TYPES: bool>(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Scalar(Scalar::Text(this)), Repr::Scalar(Scalar::Text(that))) => this == that,
            (Repr::Scalar(Scalar::Int(this)), Repr::Scalar(Scalar::Int(that))) => this == that,
            (Repr::Object(this), Repr::Object(that)) => {
                this.ptr() == that.ptr() || self.equals_object::<TYPES>(other)
            }
            _ => self.equals_rare::<TYPES>(other),
        }
    }

    #[inline(never)]
    fn equals_rare<const TYPES: bool>(&self, other: &Self) -> bool {
        self.ptr_eq(other)
            || match (&self.0, &other.0) {
                (Repr::List(these), Repr::List(those)) => all_equal::<TYPES>(these, those),
                (Repr::List(_) | Repr::LongList(_), _) => self.equals_list::<TYPES>(other),
                (Repr::Caught(this), Repr::Caught(that)) => match (&**this, &**that) {
                    (Ok(this), Ok(that)) => this.equals::<TYPES>(that),
                    (Err(this), Err(that)) => this == that,
                    _ => false,
                },
                _ => false,
            }
    }

    fn equals_object<const TYPES: bool>(&self, other: &Self) -> bool {
        let (Some((this, these)), Some((that, those))) = (self.object(), other.object()) else {
            return false;
        };
        if Arc::ptr_eq(this, that) {
            return all_equal::<TYPES>(these, those);
        }
        let is_same_type =
            || this.layout.type_name == that.layout.type_name && this.matched == that.matched;
        (!TYPES || is_same_type()) && self.equals_other_shape::<TYPES>(other)
    }

    #[inline(never)]
    fn equals_other_shape<const TYPES: bool>(&self, other: &Self) -> bool {
        let mut these = self.properties().filter(|(_, value)| !value.is_missing());
        let those = other.properties().filter(|(_, value)| !value.is_missing());
        let applies = |data: &Self, name: &str| data.spread(name).map(|spread| spread.matches);
        these.clone().count() == those.count()
            && these.all(|(field, value)| {
                other.counterpart(field).equals::<TYPES>(value)
                    && applies(self, &field.label) == applies(other, &field.label)
            })
    }
}

pub(super) fn all_equal<const TYPES: bool>(these: &[Data], those: &[Data]) -> bool {
    these.len() == those.len() && these.iter().zip(those).all(|(a, b)| a.equals::<TYPES>(b))
}

impl PartialEq for Data {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.equals::<false>(other)
    }
}

impl Index<&str> for Data {
    type Output = Data;

    #[inline]
    fn index(&self, key: &str) -> &Data {
        Fields::of(self).get(key)
    }
}

impl Index<usize> for Data {
    type Output = Data;

    #[inline]
    fn index(&self, index: usize) -> &Data {
        let item = match &self.0 {
            Repr::List(items) => items.get(index),
            Repr::LongList(list) => list.get(index),
            _ => None,
        };
        item.unwrap_or(Self::MISSING)
    }
}

impl Serialize for Data {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Repr::Missing | Repr::Deleted => serializer.serialize_unit(),
            Repr::Scalar(scalar) => scalar.serialize(serializer),
            Repr::List(_) | Repr::LongList(_) => {
                let mut items = serializer.serialize_seq(self.list_length())?;
                self.items()
                    .try_for_each(|item| items.serialize_element(item))?;
                items.end()
            }
            Repr::Caught(result) => {
                let mut map = serializer.serialize_map(Some(2))?;
                map.serialize_entry("ok", &result.is_ok())?;
                match &**result {
                    Ok(value) if value.is_missing() => {}
                    Ok(value) => map.serialize_entry("value", value)?,
                    Err(errors) => map.serialize_entry("errors", errors)?,
                }
                map.end()
            }
            Repr::Object(_) => {
                let mut map = serializer.serialize_map(None)?;
                (self.fields()).try_for_each(|(key, value)| map.serialize_entry(key, value))?;
                let spreads = self.properties().filter(|(_, id)| !id.is_missing());
                let spreads = spreads.filter_map(|(field, id)| Some((field.fragment()?, id)));
                if let Some((_, id)) = spreads.clone().next() {
                    if self["__id"].is_missing() {
                        map.serialize_entry("__id", id)?;
                    }
                    let arguments =
                        spreads.map(|(f, _)| (f.name().into(), f.arguments.clone().into()));
                    map.serialize_entry("__fragments", &json::object(arguments))?;
                }
                map.end()
            }
        }
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_missing() {
            true => f.write_str("missing"),
            false => fmt::Display::fmt(&json::Compact(&self.to_json()), f),
        }
    }
}
