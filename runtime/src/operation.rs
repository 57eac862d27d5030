//! Operations and fragments, bound to their variables.

use std::borrow::Cow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Map, Value};
use tasuki_compiler::Plan;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::ir::Linked;
use tasuki_normalizer::{Limits, Root};
use tasuki_store::Selector;

use crate::network::OperationKind;
use crate::target::Selectors;
use crate::variables::{to_variables, within_depth};
use crate::{
    DataId, Error, ErrorKind, Output, RecordSource, Ref, ResponseBody, Snapshot, Target,
    ToOperation,
};

pub(crate) fn kind_of(bound: &Bound) -> OperationKind {
    bound.definition().operation.unwrap_or(OperationKind::Query)
}

/// Refuses an operation of another kind, saying which method takes it.
pub(crate) fn expect_kind(bound: &Bound, expected: OperationKind) -> Result<(), Error> {
    let (kind, method) = match kind_of(bound) {
        kind if kind == expected => return Ok(()),
        OperationKind::Mutation => ("mutation", "`mutate`"),
        OperationKind::Subscription => ("subscription", "`listen`"),
        OperationKind::Query => ("query", "`fetch` or `watch`"),
    };
    let message = format!("{} is a {kind}; pass it to {method}", bound.name());
    Err(Error::new(ErrorKind::Document, message))
}

pub(crate) fn root_selector(bound: &Arc<Bound>) -> Selector {
    Selector::new(bound.clone(), DataId::ROOT)
}

/// A query, mutation or subscription with values for its variables, whose data reads as a `T`.
///
/// It is cheap to clone. Two are equal when they come from one definition and have equal variables.
pub struct Operation<T = Snapshot> {
    pub(crate) root: Selector,
    output: PhantomData<fn() -> T>,
}

impl<T> Operation<T> {
    #[doc(hidden)]
    pub fn bind(plan: &Arc<Plan>, variables: Map<String, Value>) -> Result<Self, Error> {
        Ok(Self::new(Bound::operation(plan, within_depth(variables)?)))
    }

    fn new(bound: Arc<Bound>) -> Self {
        let (root, output) = (Selector::new(bound, DataId::ROOT), PhantomData);
        Self { root, output }
    }

    /// Its name; `None` if it is anonymous.
    pub fn name(&self) -> Option<&str> {
        self.root.bound.definition().name.as_deref()
    }

    /// Whether it is a query, a mutation or a subscription.
    pub fn kind(&self) -> OperationKind {
        kind_of(&self.root.bound)
    }

    /// The GraphQL that is sent; empty if it selects only client fields.
    pub fn text(&self) -> &str {
        let plan = self.root.bound.owner.plan.as_ref();
        plan.map_or("", |plan| &plan.text)
    }

    /// The GraphQL that a query is sent as under [`FetchPolicy::missing_only`](crate::FetchPolicy::missing_only),
    /// whichever of its parts are asked for. This is the text to register as a persisted query.
    pub fn guarded_text(&self) -> String {
        tasuki_compiler::usage::SENT_DIRECTIVES.note();
        let is_query = self.kind() == OperationKind::Query;
        let guarded = is_query.then(|| crate::requests::guarded(&self.root.bound));
        let guarded = guarded.flatten();
        guarded
            .as_ref()
            .map_or(self.text(), |it| it.text())
            .to_owned()
    }

    /// The variables that were given or have a default.
    pub fn variables(&self) -> &Map<String, Value> {
        &self.root.bound.owner.variables
    }

    /// The same operation, read as a [`Snapshot`], which can also show incomplete data.
    pub fn untyped(&self) -> Operation {
        Operation::new(self.root.bound.clone())
    }

    /// The same operation, read as a [`Snapshot`] with the data of every fragment in place of its
    /// reference.
    pub fn unmasked(&self) -> Operation {
        Operation::new(self.root.bound.unmasked())
    }

    /// The records of a response, without a store. Pages are not merged into connections, and
    /// directives such as `@deleteRecord` are not carried out.
    ///
    /// # Errors
    /// If the response has no data, is of the wrong shape, or gives one id to two types.
    pub fn normalize(&self, response: impl ResponseBody) -> Result<RecordSource, Error> {
        let id = match self.kind() {
            OperationKind::Query => DataId::ROOT,
            _ => DataId::local_root(0),
        };
        let (limits, set) = (Limits::default(), self.root.bound.writer());
        let root = Root {
            set,
            id: &id,
            type_name: None,
        };
        let normalized =
            tasuki_normalizer::response(root, &response.response_bytes(limits)?, limits)?;
        normalized.source.to_records()
    }

    pub(crate) fn expect_kind(self, expected: OperationKind) -> Result<Self, Error> {
        expect_kind(&self.root.bound, expected).map(|()| self)
    }
}

impl<T: Output> Target for Operation<T> {
    type Output = T;

    #[inline]
    fn selectors(&self) -> Result<Selectors<'_>, Error> {
        Ok(Selectors::One(Cow::Borrowed(&self.root)))
    }
}

impl<T: Output> ToOperation for Operation<T> {
    #[inline]
    fn to_operation(&self) -> Result<Self, Error> {
        Ok(self.clone())
    }
}

impl<T> Clone for Operation<T> {
    fn clone(&self) -> Self {
        Self::new(self.root.bound.clone())
    }
}

impl<T> PartialEq for Operation<T> {
    fn eq(&self, other: &Self) -> bool {
        self.root.bound.identity == other.root.bound.identity
    }
}

impl<T> Eq for Operation<T> {}

impl<T> Hash for Operation<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.root.bound.identity.hash(state);
    }
}

impl<T> fmt::Debug for Operation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Operation({})", self.root.bound.name())
    }
}

/// A fragment that can be put on any record, where no spread gives you a [`Ref`].
pub struct Fragment<T = Snapshot> {
    bound: Arc<Bound>,
    output: PhantomData<fn() -> T>,
}

impl<T> Fragment<T> {
    #[doc(hidden)]
    pub fn new(linked: &Arc<Linked>) -> Self {
        Self::bind(linked, Map::new(), Map::new())
    }

    fn bind(
        linked: &Arc<Linked>,
        arguments: Map<String, Value>,
        variables: Map<String, Value>,
    ) -> Self {
        Self {
            bound: Bound::fragment(linked, arguments, variables),
            output: PhantomData,
        }
    }

    /// The fragment with these values for its `@argumentDefinitions`.
    ///
    /// # Errors
    /// If `arguments` does not serialize to a JSON object.
    pub fn with_arguments(&self, arguments: impl Serialize) -> Result<Self, Error> {
        let variables = self.bound.owner.variables.clone();
        Ok(Self::bind(
            &self.bound.linked,
            to_variables(arguments)?,
            variables,
        ))
    }

    /// The fragment with these values for the operation variables that it uses.
    ///
    /// # Errors
    /// If `variables` does not serialize to a JSON object.
    pub fn with_variables(&self, variables: impl Serialize) -> Result<Self, Error> {
        let arguments = self.bound.arguments.clone();
        Ok(Self::bind(
            &self.bound.linked,
            arguments,
            to_variables(variables)?,
        ))
    }

    /// A reference to the fragment on the record `id`.
    pub fn on(&self, id: impl Into<DataId>) -> Ref<T> {
        Ref::new(Selector::new(self.bound.clone(), id.into()))
    }
}

impl<T> Clone for Fragment<T> {
    fn clone(&self) -> Self {
        Self {
            bound: self.bound.clone(),
            output: PhantomData,
        }
    }
}

impl<T> fmt::Debug for Fragment<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Fragment({})", self.bound.name())
    }
}
