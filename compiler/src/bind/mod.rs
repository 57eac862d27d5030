//! Binding: a linked definition plus the values of its variables.
//!
//! Once the values are known, conditions fold away and every storage key is a constant. What
//! remains is flattened per concrete type, on first use, into a [`WriteSet`] for the normalizer,
//! `check` and collection, and a [`ReadSet`] for the reader.

mod by_type;
mod computed;
mod digest;
mod key;
mod key_order;
mod layout;
mod numbered;
mod page;
mod read;
mod tree;
mod write;

use std::any::Any;
use std::fmt::{self, Write};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;
use serde_json::{Map, Value};

pub use computed::Computation;
pub use key::{MAX_VALUE_DEPTH, connection_key, is_too_deep, print_json, storage_key};
pub use key_order::KeyOrder;
pub use layout::Layout;
pub use numbered::{Numbers, PAGING_LABEL, paging_note, position_of};
pub use page::{Direction, Page, Pager};
pub use read::{ANY_FIELD, Absence, ReadField, ReadKind, ReadSet, ReadVariant, UNCONFIRMED};
pub use tree::Arguments;
pub use write::{Handle, Primitive, WriteContent, WriteField, WriteSet, WriteVariant};

use crate::hash::HashMap;
use crate::ir::{Definition, Linked, Site};
use crate::{Name, Plan, json, usage};
use tree::Nodes;

/// The `__typename` of root records.
pub const ROOT_TYPE: &str = "__Root";

/// The operation that a fragment was reached from, and the variables in force there.
#[derive(Debug)]
pub struct Owner {
    /// `None` for a fragment that was put on a record by hand.
    pub plan: Option<Arc<Plan>>,
    /// The variables that were given or have a default.
    pub variables: Map<String, Value>,
    /// Equal for equal plans and variables.
    pub identity: Name,
    /// The fragments bound under it, by identity, so that all paths to one lead to one value.
    /// They hold their owner, so it must not hold them.
    ///
    /// Each is a [`Bound`]. Naming that type would make rustc's proof that an environment is `Send`
    /// so deep that a view which captures one runs into the recursion limit.
    fragments: Mutex<HashMap<Name, Weak<dyn Any + Send + Sync>>>,
}

impl Owner {
    fn new(plan: Option<Arc<Plan>>, variables: Map<String, Value>) -> Arc<Self> {
        let mut identity = String::new();
        if let Some(plan) = &plan {
            // The owner keeps the plan alive, so no other plan can take its address.
            let _ = write!(identity, "{:p}", Arc::as_ptr(plan));
        }
        key::print_object(&variables, &mut identity);
        Arc::new(Self {
            plan,
            variables,
            identity: Name::new(&identity),
            fragments: Mutex::default(),
        })
    }
}

/// An operation or fragment with values for all its variables.
pub struct Bound {
    /// The definition and its fragments.
    pub linked: Arc<Linked>,
    /// Where its operation variables come from.
    pub owner: Arc<Owner>,
    /// The arguments that a fragment was given explicitly.
    pub arguments: Map<String, Value>,
    /// Equal for two values that read the same thing.
    pub identity: Name,
    unmasked: bool,
    site: Option<Site>,
    nodes: OnceLock<Nodes>,
    digest: OnceLock<u64>,
    reader: OnceLock<ReadSet>,
    writer: OnceLock<Arc<WriteSet>>,
}

impl Bound {
    /// Binds an operation. Variables that it does not declare are dropped.
    pub fn operation(plan: &Arc<Plan>, mut given: Map<String, Value>) -> Arc<Self> {
        let declared = plan.root.definition.variables.iter();
        let variables = declared.filter_map(|variable| {
            let default = || variable.default.as_ref().map(tree::constant);
            let value = given
                .get_mut(variable.name.as_str())
                .map(Value::take)
                .or_else(default)?;
            Some((variable.name.to_string(), value))
        });
        let owner = Owner::new(Some(plan.clone()), json::object(variables));
        let identity = owner.identity.clone();
        Self::new(plan.root.clone(), owner, Map::new(), identity, false, None)
    }

    /// Binds a fragment that no operation led to.
    pub fn fragment(
        linked: &Arc<Linked>,
        arguments: Map<String, Value>,
        variables: Map<String, Value>,
    ) -> Arc<Self> {
        Self::spread(linked, Owner::new(None, variables), arguments, None)
    }

    /// The same selections, read with every spread inlined.
    pub fn unmasked(&self) -> Arc<Self> {
        let identity = Name::new(&format!("unmasked {}", self.identity));
        let (linked, owner) = (self.linked.clone(), self.owner.clone());
        Self::new(
            linked,
            owner,
            self.arguments.clone(),
            identity,
            true,
            self.site,
        )
    }

    /// The same selections, with its variables and its arguments as `change` gives them.
    pub fn with_values(
        &self,
        change: impl Fn(&Map<String, Value>) -> Map<String, Value>,
    ) -> Arc<Self> {
        let variables = change(&self.owner.variables);
        let bound = match &self.owner.plan {
            Some(plan) if Arc::ptr_eq(&plan.root, &self.linked) => Self::operation(plan, variables),
            plan => {
                let owner = Owner::new(plan.clone(), variables);
                Self::spread(&self.linked, owner, change(&self.arguments), self.site)
            }
        };
        if self.unmasked {
            bound.unmasked()
        } else {
            bound
        }
    }

    fn spread(
        linked: &Arc<Linked>,
        owner: Arc<Owner>,
        arguments: Map<String, Value>,
        site: Option<Site>,
    ) -> Arc<Self> {
        let mut identity = format!("{} {:p}", owner.identity, Arc::as_ptr(linked));
        key::print_object(&arguments, &mut identity);
        if let Some(site) = usage::COMPUTED_FIELDS.filter(site) {
            identity += &site.digest.to_string();
        }
        let identity = Name::new(&identity);
        let mut fragments = owner.fragments.lock();
        let known = fragments.get(&identity).and_then(Weak::upgrade);
        let known = known.and_then(|bound| bound.downcast().ok());
        known.unwrap_or_else(|| {
            let bound = Self::new(
                linked.clone(),
                owner.clone(),
                arguments,
                identity,
                false,
                site,
            );
            fragments.insert(bound.identity.clone(), Arc::<Self>::downgrade(&bound));
            bound
        })
    }

    fn new(
        linked: Arc<Linked>,
        owner: Arc<Owner>,
        arguments: Map<String, Value>,
        identity: Name,
        unmasked: bool,
        site: Option<Site>,
    ) -> Arc<Self> {
        Arc::new(Self {
            linked,
            owner,
            arguments,
            identity,
            unmasked,
            site,
            nodes: OnceLock::new(),
            digest: OnceLock::new(),
            reader: OnceLock::new(),
            writer: OnceLock::new(),
        })
    }

    /// The definition.
    pub fn definition(&self) -> &Definition {
        &self.linked.definition
    }

    /// The definition's name, for messages.
    pub fn name(&self) -> &str {
        self.definition().name.as_deref().unwrap_or("(anonymous)")
    }

    /// What a read sees.
    pub fn reader(&self) -> &ReadSet {
        self.reader.get_or_init(|| ReadSet::root(self))
    }

    /// What a response holds.
    pub fn writer(&self) -> &Arc<WriteSet> {
        self.writer.get_or_init(|| WriteSet::root(self))
    }

    fn nodes(&self) -> &Nodes {
        self.nodes
            .get_or_init(|| self.bind(&self.definition().selections, 0))
    }
}

impl fmt::Debug for Bound {
    // Variables may hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
