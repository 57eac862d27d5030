//! A selection set's flattened forms, one per concrete type, built on first use.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use crate::Name;
use crate::ir::{CompositeType, ObjectType};

/// Room for types that the schema does not know. Past it they are flattened anew each time,
/// so a server cannot make the cache grow without bound.
const UNKNOWN_TYPES: usize = 8;

/// The type of one object.
#[derive(Clone, Copy)]
pub(super) struct Concrete<'a> {
    pub name: &'a str,
    /// The interfaces and unions that the server's markers put a type in that the schema lacks.
    pub markers: &'a [Name],
}

impl Concrete<'_> {
    pub fn matches(&self, condition: &CompositeType) -> bool {
        condition.find(self.name).is_some() || self.markers.contains(&condition.name)
    }
}

impl CompositeType {
    /// The object type of this name, if it is one of the possible ones.
    pub fn find(&self, name: &str) -> Option<&ObjectType> {
        let found = self
            .possible
            .binary_search_by(|ty| ty.name.as_str().cmp(name));
        self.possible.get(found.ok()?)
    }
}

struct Entry<V> {
    type_name: Name,
    markers: Vec<Name>,
    known: bool,
    variant: Arc<V>,
}

/// An append-only cache that is read without a lock.
///
/// Nothing shares the `Arc`s. A `Box` would be two steps in rustc's proof that a snapshot is `Send`,
/// which comes by here twice and must leave an app most of the recursion limit.
pub(super) struct ByType<V>(Arc<[OnceLock<Arc<Entry<V>>>]>);

impl<V> ByType<V> {
    pub fn new(ty: &CompositeType) -> Self {
        let spare = if ty.is_abstract { UNKNOWN_TYPES } else { 0 };
        let size = ty.possible.len() + spare;
        Self((0..size).map(|_| OnceLock::new()).collect())
    }

    /// The variant of a type that is known to the schema and was seen before.
    #[inline]
    pub fn known(&self, is_wanted: impl Fn(&Name) -> bool) -> Option<&Arc<V>> {
        for cell in self.0.iter() {
            let entry = cell.get()?;
            if entry.known && is_wanted(&entry.type_name) {
                return Some(&entry.variant);
            }
        }
        None
    }

    pub fn get_or_build(
        &self,
        position: &CompositeType,
        concrete: Concrete<'_>,
        build: impl Fn(Concrete<'_>) -> V,
    ) -> Cow<'_, Arc<V>> {
        let known = position.find(concrete.name).is_some();
        // For a type that the schema knows, the schema decides.
        let markers = if known { &[] } else { concrete.markers };
        let build = || {
            Arc::new(build(Concrete {
                markers,
                ..concrete
            }))
        };
        for cell in self.0.iter() {
            let entry = cell.get_or_init(|| {
                Arc::new(Entry {
                    type_name: Name::new(concrete.name),
                    markers: markers.to_vec(),
                    known,
                    variant: build(),
                })
            });
            if *entry.type_name == *concrete.name && entry.markers == markers {
                return Cow::Borrowed(&entry.variant);
            }
        }
        Cow::Owned(build())
    }
}
