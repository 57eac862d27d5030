//! The operations and fragments that `graphql!` embeds, linked on first use.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde_json::{Map, Value};
use tasuki_compiler::ir::{Linked, OperationKind};
use tasuki_compiler::usage::{COMPUTED_FIELDS, Usage};
use tasuki_compiler::{Limits, Plan};
use tasuki_store::Compute;

use super::computed::Function;
use super::draft::Draft;
use super::encode::Encoded;
use super::object::Object;
use super::signature::Signature;
use crate::{DataId, Error, ErrorKind, Fragment, Operation, Output, Ref};

/// The item of a fragment.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a GraphQL fragment",
    label = "only a fragment from `graphql!` can be spread"
)]
pub trait FragmentItem: Object {
    /// What a spread is checked against. If rustc finds a cycle here, fragments spread each other.
    ///
    /// Only constants may name it. Code that did would bring it into the binary with the signatures
    /// of all its fragments.
    const SIGNATURE: &'static Signature;

    /// What reading it gives: itself, unless it is under `@catch`.
    type Output: Output;

    /// What is written through it.
    type Draft: Draft;

    /// Its definition.
    fn source() -> &'static FragmentSource<Self::Output>;

    /// Its definition, with those of the fragments that it spreads.
    fn linked() -> &'static Arc<Linked> {
        Self::source().embedded.linked()
    }
}

/// A reference to the fragment `F`.
pub type RefTo<F> = Ref<<F as FragmentItem>::Output>;

/// The draft of the fragment `F`.
pub type DraftOf<F> = <F as FragmentItem>::Draft;

/// Carries a type that is named at a macro call into the module that the call makes.
pub trait Link<const INDEX: usize> {
    /// The type.
    type Type;
}

type Fragments = &'static [fn() -> &'static Arc<Linked>];
type Needs = &'static [&'static Usage];

#[derive(Debug)]
struct Embedded {
    encoded: &'static [u8],
    fragments: Fragments,
    needs: Needs,
    function: Option<Function>,
    linked: OnceLock<Arc<Linked>>,
}

impl Embedded {
    const fn new(encoded: &'static [u8], fragments: Fragments, needs: Needs) -> Self {
        Self {
            encoded,
            fragments,
            needs,
            function: None,
            linked: OnceLock::new(),
        }
    }

    /// This cannot wait on itself: a cycle of fragments does not compile.
    fn linked(&self) -> &Arc<Linked> {
        self.linked.get_or_init(|| {
            self.needs.iter().for_each(|usage| usage.note());
            let definition = tasuki_compiler::decode(self.encoded);
            let linked = Linked::new(
                definition.expect("the macro and the runtime are pinned to one release"),
                self.fragments.iter().map(|get| get().clone()).collect(),
            );
            if let Some(function) = COMPUTED_FIELDS.filter(self.function) {
                (linked.function).get_or_init(|| Box::new(Box::new(function) as Compute));
            }
            linked
        })
    }

    fn variables(&self, encoded: Encoded) -> Result<Map<String, Value>, Error> {
        match encoded {
            Ok(Some(Value::Object(variables))) => Ok(variables),
            Ok(_) => Ok(Map::new()),
            Err(cause) => {
                let name = self
                    .linked()
                    .definition
                    .name
                    .as_deref()
                    .unwrap_or("the operation");
                Err(Error::new(
                    ErrorKind::Document,
                    format!("a variable of {name} cannot be sent: {cause}"),
                ))
            }
        }
    }
}

/// The variables that an operation was last given, and what came of them.
type Recent<T> = Option<(Map<String, Value>, Operation<T>)>;

/// An embedded operation.
#[derive(Debug)]
pub struct OperationSource<T> {
    embedded: Embedded,
    plan: OnceLock<Result<Arc<Plan>, Error>>,
    recent: Mutex<Recent<T>>,
}

impl<T> OperationSource<T> {
    /// An encoded definition, the fragments that it spreads, and the machinery that it needs.
    pub const fn new(encoded: &'static [u8], fragments: Fragments, needs: Needs) -> Self {
        Self {
            embedded: Embedded::new(encoded, fragments, needs),
            plan: OnceLock::new(),
            recent: Mutex::new(None),
        }
    }

    /// The operation with these variables.
    pub fn bind(&self, variables: Encoded) -> Result<Operation<T>, Error> {
        let variables = self.embedded.variables(variables)?;
        let link = || {
            Ok(Arc::new(Plan::new(
                self.embedded.linked().clone(),
                &Limits::default(),
            )?))
        };
        let plan = self.plan.get_or_init(link).as_ref().map_err(Error::clone)?;
        // A query is read again and again. A mutation is not, and its variables may be secrets.
        if plan.root.definition.operation == Some(OperationKind::Mutation) && !variables.is_empty()
        {
            return Operation::bind(plan, variables);
        }
        let mut recent = self.recent.lock();
        if let Some((_, operation)) = recent.as_ref().filter(|(given, _)| *given == variables) {
            return Ok(operation.clone());
        }
        let operation = Operation::bind(plan, variables.clone())?;
        *recent = Some((variables, operation.clone()));
        Ok(operation)
    }
}

/// An embedded fragment.
#[derive(Debug)]
pub struct FragmentSource<T> {
    embedded: Embedded,
    plain: OnceLock<Fragment<T>>,
}

impl<T> FragmentSource<T> {
    /// An encoded definition, the fragments that it spreads, and the machinery that it needs.
    pub const fn new(encoded: &'static [u8], fragments: Fragments, needs: Needs) -> Self {
        Self {
            embedded: Embedded::new(encoded, fragments, needs),
            plain: OnceLock::new(),
        }
    }

    /// The same, for a fragment that a field is computed from.
    #[must_use]
    pub const fn computing(mut self, function: Function) -> Self {
        self.embedded.function = Some(function);
        self
    }

    fn plain(&self) -> &Fragment<T> {
        self.plain
            .get_or_init(|| Fragment::new(self.embedded.linked()))
    }

    /// The fragment on a record, with its defaults.
    pub fn on(&self, id: DataId) -> Ref<T> {
        self.plain().on(id)
    }

    /// The fragment on a record. Of `given`, what is not its own argument is an operation variable.
    pub fn on_with(&self, id: DataId, given: Encoded) -> Result<Ref<T>, Error> {
        let declared = &self.embedded.linked().definition.variables;
        let is_argument =
            |(name, _): &(String, Value)| declared.iter().any(|known| *known.name == **name);
        let (arguments, variables): (Map<_, _>, _) = self
            .embedded
            .variables(given)?
            .into_iter()
            .partition(is_argument);
        Ok(self
            .plain()
            .with_variables(variables)?
            .with_arguments(arguments)?
            .on(id))
    }
}
