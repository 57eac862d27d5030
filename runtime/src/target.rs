//! The traits through which one set of methods serves typed and untyped documents alike.

use std::borrow::Cow;

use serde::Serialize;
use serde_json::Value;
use tasuki_compiler::usage::Usage;
use tasuki_normalizer::Limits;
use tasuki_store::{DirectObject, Selector, Store, dismantle};

use crate::{Error, ErrorKind, Operation, Ref, Snapshot};

/// What a read gives: a [`Snapshot`], a type made by `graphql!`, or a vector of either.
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
pub trait Output: Clone + Send + Sync + 'static {
    /// Whether it tells a `Due { amount }` from a `Paid { amount }` when `__typename` is not selected.
    #[doc(hidden)]
    const SHOWS_TYPES: bool = true;

    /// Present for a type that is built anew as cheaply as it is cloned.
    #[doc(hidden)]
    const FLAT_OUTPUT: Option<Flat<Self>> = None;

    #[doc(hidden)]
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error>;

    /// The same value by a quicker way, where there is one and nothing is amiss.
    #[doc(hidden)]
    #[inline]
    fn from_store(_: &Store, _: &Selector) -> Option<Self> {
        None
    }

    /// The value of a target with one snapshot for each of its selectors.
    #[doc(hidden)]
    fn from_snapshots(snapshots: &[Snapshot]) -> Result<Self, Error> {
        let nothing = || Error::new(ErrorKind::Missing, "there is no record to read");
        Self::from_snapshot(snapshots.first().ok_or_else(nothing)?)
    }
}

/// How a watch builds a value with no snapshot, and tells whether it is the one that it has.
#[doc(hidden)]
#[derive(Debug)]
pub struct Flat<T> {
    pub(crate) from_record: fn(&DirectObject<'_>) -> Option<T>,
    pub(crate) are_equal: fn(&T, &T) -> bool,
}

impl Output for Snapshot {
    const SHOWS_TYPES: bool = false;

    #[inline]
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error> {
        Ok(snapshot.clone())
    }

    #[inline]
    fn from_store(store: &Store, selector: &Selector) -> Option<Self> {
        store.read_held(selector)
    }
}

/// Deleted records drop out, as they do from every list.
impl<T: Output> Output for Vec<T> {
    const SHOWS_TYPES: bool = T::SHOWS_TYPES;

    fn from_snapshot(snapshot: &Snapshot) -> Result<Self, Error> {
        Self::from_snapshots(std::slice::from_ref(snapshot))
    }

    fn from_snapshots(snapshots: &[Snapshot]) -> Result<Self, Error> {
        let is_kept =
            |s: &&Snapshot| !s.is_null() || s.has_missing_data() || !s.thrown_errors().is_empty();
        snapshots
            .iter()
            .filter(is_kept)
            .map(T::from_snapshot)
            .collect()
    }
}

/// The selectors of a target.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub enum Selectors<'a> {
    One(Cow<'a, Selector>),
    Many(Vec<Selector>),
}

impl Selectors<'_> {
    /// The selectors of an operation that is bound only for this call.
    pub fn of_operation<T>(operation: Operation<T>) -> Self {
        Self::One(Cow::Owned(operation.root))
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[Selector] {
        match self {
            Self::One(selector) => std::slice::from_ref(selector),
            Self::Many(selectors) => selectors,
        }
    }
}

/// Something to read: an operation with its variables, a fragment [`Ref`], or a list of references.
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
pub trait Target {
    /// What reading it gives.
    type Output: Output;

    #[doc(hidden)]
    fn selectors(&self) -> Result<Selectors<'_>, Error>;
}

impl<T: Output> Target for Ref<T> {
    type Output = T;

    #[inline]
    fn selectors(&self) -> Result<Selectors<'_>, Error> {
        Ok(Selectors::One(Cow::Borrowed(self.selector())))
    }
}

pub(crate) static PLURAL_TARGETS: Usage = Usage::new();

impl<T: Output> Target for [Ref<T>] {
    type Output = Vec<T>;

    fn selectors(&self) -> Result<Selectors<'_>, Error> {
        PLURAL_TARGETS.note();
        Ok(Selectors::Many(
            self.iter().map(|r| r.selector().clone()).collect(),
        ))
    }
}

impl<T: Output> Target for Vec<Ref<T>> {
    type Output = Vec<T>;

    fn selectors(&self) -> Result<Selectors<'_>, Error> {
        self.as_slice().selectors()
    }
}

impl<T: Target + ?Sized> Target for &T {
    type Output = T::Output;

    #[inline]
    fn selectors(&self) -> Result<Selectors<'_>, Error> {
        (**self).selectors()
    }
}

/// An operation with its variables: an [`Operation`], or a struct made by `graphql!`.
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
pub trait ToOperation: Target {
    /// Works out the operation's storage keys, which is worth doing once if it is used many times.
    ///
    /// # Errors
    /// If a variable cannot be turned into JSON, or the operation and its fragments do not fit together.
    fn to_operation(&self) -> Result<Operation<Self::Output>, Error>;
}

impl<T: ToOperation + ?Sized> ToOperation for &T {
    #[inline]
    fn to_operation(&self) -> Result<Operation<Self::Output>, Error> {
        (**self).to_operation()
    }
}

/// Data that can also be written, by an updater or as an optimistic response.
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
pub trait Writable: Output {
    /// The `data` that a server would send: fragments inlined, with each `id`, and the `__typename`
    /// of an object of an interface or union that the store does not hold. Fields that it leaves out stay as they are.
    type Input: Serialize;

    #[doc(hidden)]
    fn input_to_json(input: Self::Input) -> Result<Value, Error> {
        serde_json::to_value(input).map_err(|error| Error::wrap(ErrorKind::Update, error))
    }
}

/// Data to write, as the normalizer takes it.
pub(crate) fn input_bytes<T: Writable>(input: T::Input, limits: Limits) -> Result<Vec<u8>, Error> {
    let json = T::input_to_json(input)?;
    limits.to_bytes(&json).inspect_err(|_| dismantle(json))
}

impl Writable for Snapshot {
    type Input = Value;

    fn input_to_json(input: Value) -> Result<Value, Error> {
        Ok(input)
    }
}

/// The data of a `@refetchable` fragment. See [`Watch::refetch_with`](crate::Watch::refetch_with).
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be refetched with other variables",
    label = "this needs a `@refetchable` fragment",
    note = "add `@refetchable(queryName: \"..\")` after the fragment's type; for a query, watch it with the new variables"
)]
pub trait Refetchable: Output {
    /// The arguments and variables to change. Those that it leaves out keep their values.
    type Overrides: Serialize;
}

#[diagnostic::do_not_recommend]
impl Refetchable for Snapshot {
    type Overrides = Value;
}

/// The data of a `@refetchable` fragment with a `@connection` or a `@paged` list.
/// See [`Watch::load_next`](crate::Watch::load_next).
///
/// Only tasuki and `graphql!` implement this trait. It may gain items in any release.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be paged",
    label = "this needs a `@refetchable` fragment with a `@connection`",
    note = "add `@refetchable(queryName: \"..\")` after the fragment's type, and `@connection(key: \"..\")` to exactly one field that is not inside a list",
    note = "that field must take `first` and `after`, or `last` and `before`, as variables",
    note = "for offsets or page numbers, use `@paged` in place of `@connection`"
)]
pub trait Paginated: Refetchable {}

#[diagnostic::do_not_recommend]
impl Paginated for Snapshot {}
