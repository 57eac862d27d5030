//! The result of a read.

use std::any::Any;
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, OnceLock, Weak};

use serde::{Serialize, Serializer};
use serde_json::Value as Json;
use tasuki_compiler::bind::{Absence, Bound};
use tasuki_compiler::ir::RequiredAction;
use tasuki_compiler::join;
use tasuki_compiler::usage;

use super::data::Data;
use super::findings::{Findings, Reason};
use super::list::ListParts;
use crate::{Error, ErrorKind, GraphqlError};

type Memo = Arc<dyn Any + Send + Sync>;

/// What an operation or fragment read at one moment. It is immutable and cloned in constant time.
///
/// It dereferences to its [`Data`], so it can be indexed, turned into JSON or deserialized directly.
#[derive(Clone)]
pub struct Snapshot(Arc<Inner>);

pub(super) struct WeakSnapshot(Weak<Inner>);

struct Inner {
    bound: Arc<Bound>,
    data: Data,
    missing: bool,
    pending: bool,
    thrown: Box<[GraphqlError]>,
    findings: Findings,
    memo: OnceLock<Memo>,
    /// The address of the snapshot that it has replaced, and so differs from.
    follows: usize,
}

impl Snapshot {
    /// A snapshot of a root's data: `previous` itself if nothing differs.
    #[inline]
    pub(super) fn new(
        bound: &Arc<Bound>,
        mut data: Data,
        mut findings: Findings,
        expects_data: bool,
        previous: Option<&Snapshot>,
    ) -> Self {
        let definition = bound.definition();
        if let Some(to) = usage::FIELD_GUARDS.filter(definition.catch) {
            let hint = previous.map_or(Data::MISSING, Snapshot::data);
            data = findings.catch(to, data, String::new, hint);
        }
        let thrown = findings.problems().iter().filter(|problem| {
            !problem.caught
                && match problem.reason {
                    Reason::Field => definition.throw_on_field_error,
                    Reason::Required(action) => action == RequiredAction::Throw,
                    Reason::Missing => false,
                }
        });
        let inner = Inner {
            bound: bound.clone(),
            data,
            missing: expects_data && findings.is_missing(),
            pending: findings.is_pending(),
            thrown: match findings.problems() {
                [] => Box::default(),
                _ if !usage::FIELD_GUARDS.is_possible() => Box::default(),
                _ => thrown.map(|problem| problem.error.clone()).collect(),
            },
            follows: previous.map_or(0, Self::address),
            memo: previous.map_or_else(OnceLock::new, |p| p.0.memo.clone()),
            findings,
        };
        // The reader has given back the old data wherever it is equal.
        match previous.filter(|p| {
            p.0.data.ptr_eq(&inner.data)
                && p.0.same_state(&inner)
                && (!usage::FIELD_GUARDS.is_possible()
                    || p.0.explanations().eq(inner.explanations()))
        }) {
            Some(same) => same.clone(),
            None => Self(Arc::new(inner)),
        }
    }

    /// The data to recycle in the next read: what the root gave before any `@catch` on it.
    pub(super) fn hint(&self) -> &Data {
        match self.data().as_result() {
            Some(result) => result.unwrap_or(Data::MISSING),
            None => self.data(),
        }
    }

    fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(super) fn downgrade(&self) -> WeakSnapshot {
        WeakSnapshot(Arc::downgrade(&self.0))
    }

    /// The data: null if the record was deleted, missing if it was never fetched.
    #[inline]
    pub fn data(&self) -> &Data {
        &self.0.data
    }

    /// Whether the store lacks any of the data, other than deferred and client-only fields.
    #[inline]
    pub fn has_missing_data(&self) -> bool {
        self.0.missing
    }

    /// Whether deferred parts have yet to arrive.
    #[inline]
    pub fn has_pending_data(&self) -> bool {
        self.0.pending
    }

    /// The errors that `@throwOnFieldError` or `@required(action: THROW)` raised and no `@catch` took.
    #[inline]
    pub fn thrown_errors(&self) -> &[GraphqlError] {
        &self.0.thrown
    }

    /// Where data is missing, as dotted paths such as `me.friends.2.name`.
    /// The empty path stands for the record itself.
    pub fn missing_paths(&self) -> Vec<String> {
        let mut paths = Vec::new();
        if self.0.missing {
            find_missing(self.hint(), &mut Vec::new(), &mut paths);
            let problems = self.0.findings.problems().iter();
            for problem in problems.filter(|problem| problem.reason == Reason::Missing) {
                let steps = problem.error.path().iter().filter_map(Json::as_str);
                paths.push(join(steps, "."));
            }
        }
        paths
    }

    /// The data, if it is all there, not null, and nothing was thrown.
    #[doc(hidden)]
    #[inline]
    pub fn complete(&self) -> Result<&Data, Error> {
        let is_complete = !self.0.missing && self.0.thrown.is_empty() && !self.is_null();
        if is_complete {
            Ok(self.data())
        } else {
            Err(self.shortfall())
        }
    }

    #[cold]
    fn shortfall(&self) -> Error {
        let name = self.name();
        if self.0.missing {
            let paths = self.missing_paths();
            let message = match paths.as_slice() {
                [only] if !only.is_empty() => format!("the store lacks {only} of {name}"),
                [first, rest @ ..] if !first.is_empty() => {
                    format!(
                        "the store lacks {first} and {} more fields of {name}",
                        rest.len()
                    )
                }
                _ => format!("the store lacks the record of {name}"),
            };
            Error::new(ErrorKind::Missing, message)
        } else if !usage::FIELD_GUARDS.is_possible() || self.0.thrown.is_empty() {
            let message =
                format!("{name} is null: its record was deleted, or a @required field is null");
            Error::new(ErrorKind::Null, message)
        } else {
            let explanations = self.0.explanations().filter(|e| !self.0.thrown.contains(e));
            let errors = explanations.chain(&self.0.thrown).cloned().collect();
            Error::from_graphql(ErrorKind::Field, &format!("{name} failed"), errors)
        }
    }

    /// The operation or fragment.
    #[doc(hidden)]
    #[inline]
    pub fn bound(&self) -> &Arc<Bound> {
        &self.0.bound
    }

    /// Whether it differs from an `earlier` snapshot of the same reading, if only in the type of an object.
    #[doc(hidden)]
    #[inline]
    pub fn differs_from(&self, earlier: &Self) -> bool {
        // Reads during a batch can lead back to what an older snapshot had.
        let is_equal =
            || self.0.same_state(&earlier.0) && self.0.data.equals::<true>(&earlier.0.data);
        !self.is(earlier) && (self.0.follows == earlier.address() || !is_equal())
    }

    /// The name of the operation or fragment.
    #[doc(hidden)]
    pub fn name(&self) -> &str {
        self.0.bound.name()
    }

    /// A value that this snapshot shares with those that follow it in the same reading.
    #[doc(hidden)]
    #[inline]
    pub fn memo<M: Any + Send + Sync + Default>(&self) -> Option<&M> {
        let memo = self.0.memo.get_or_init(|| Arc::new(M::default()));
        memo.downcast_ref()
    }

    /// Whether both are one snapshot.
    #[doc(hidden)]
    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

fn find_missing(data: &Data, path: &mut Vec<String>, found: &mut Vec<String>) {
    if data.is_missing() {
        return found.push(join(path, "."));
    }
    let mut descend = |step: String, child: &Data| {
        path.push(step);
        find_missing(child, path, found);
        path.pop();
    };
    (data.items().enumerate()).for_each(|(index, item)| descend(index.to_string(), item));
    for (field, value) in data.properties() {
        if field.absence == Absence::Missing && field.fragment().is_none() {
            descend(field.label.to_string(), value);
        }
    }
}

impl Inner {
    /// The server's errors that made `@required` fields throw.
    fn explanations(&self) -> impl Iterator<Item = &GraphqlError> {
        let problems = self.findings.problems().iter();
        let explaining = problems.filter(|problem| problem.explains_throw && !problem.caught);
        explaining.map(|problem| &problem.error)
    }

    fn same_state(&self, other: &Self) -> bool {
        (self.missing, self.pending, &self.thrown) == (other.missing, other.pending, &other.thrown)
    }
}

impl WeakSnapshot {
    pub fn upgrade(&self) -> Option<Snapshot> {
        self.0.upgrade().map(Snapshot)
    }

    pub fn is_held(&self) -> bool {
        self.0.strong_count() > 0
    }
}

impl Deref for Snapshot {
    type Target = Data;

    #[inline]
    fn deref(&self) -> &Data {
        self.data()
    }
}

impl PartialEq for Snapshot {
    fn eq(&self, other: &Self) -> bool {
        self.is(other) || (self.0.same_state(&other.0) && self.0.data == other.0.data)
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.data().serialize(serializer)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("data", self.data())
            .field("missing", &self.0.missing)
            .field("pending", &self.0.pending)
            .field("errors", &self.0.thrown)
            .finish()
    }
}
