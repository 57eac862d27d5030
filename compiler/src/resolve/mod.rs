//! Checks each definition against the schema, and copies from it what the run time needs.
//!
//! After an error it goes on with what is left, so that one run finds them all.

mod computed;
mod connection;
mod definition;
mod directives;
mod field;
mod identity;
mod max_age;
mod paged;
mod refetch;
mod selections;
mod unsupported;
mod values;
mod warnings;

use hashbrown::HashMap;

use crate::Name;
use crate::diagnostics::Report;
use crate::hash::HashSet;
use crate::ir::{MaxAge, Selection, VariableDefinition, VariableUse};
use crate::schema::{Model, TypeDef};
use crate::syntax::ast::Ident;
use crate::type_ref;

pub(crate) use definition::Signature;

/// What a spread of a fragment that is not among the sources means.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum UnknownFragments {
    Error,
    /// It is defined elsewhere, and is checked when it is linked.
    External,
}

pub(crate) struct Resolver<'a, 'r> {
    model: &'a Model,
    pub report: &'a mut Report<'r>,
    pub fragments: HashMap<Name, std::rc::Rc<Signature>>,
    unknown_fragments: UnknownFragments,
    /// Whether this is the text of a request, where the arguments of computed fields are filled in.
    pub is_request: bool,
    /// The generated selections of each type.
    identities: HashMap<Name, Vec<Selection>>,
    current: Current,
}

/// What is gathered about the definition being resolved.
#[derive(Default)]
struct Current {
    /// A fragment's arguments. An operation's variables are checked when it is linked.
    arguments: HashMap<Name, VariableDefinition>,
    uses: Vec<VariableUse>,
    spreads: Vec<Name>,
    spread_index: HashMap<Name, usize>,
    max_ages: HashSet<MaxAge>,
    /// Whether what is being resolved is never sent, as it is inside a client field or directive.
    is_local: bool,
}

impl Current {
    /// The place of a fragment among those that are spread, where it is added if need be.
    fn index_of(&mut self, fragment: &Name) -> usize {
        let index = self.spread_index.entry(fragment.clone());
        *index.or_insert_with(|| {
            self.spreads.push(fragment.clone());
            self.spreads.len() - 1
        })
    }
}

impl<'a, 'r> Resolver<'a, 'r> {
    pub fn new(
        model: &'a Model,
        report: &'a mut Report<'r>,
        unknown_fragments: UnknownFragments,
    ) -> Self {
        Self {
            model,
            report,
            fragments: HashMap::new(),
            unknown_fragments,
            is_request: false,
            identities: HashMap::new(),
            current: Current::default(),
        }
    }

    /// Resolves something that, if `is_local`, is never sent.
    fn local_if<T>(&mut self, is_local: bool, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let was_local = self.current.is_local;
        self.current.is_local |= is_local;
        let resolved = resolve(self);
        self.current.is_local = was_local;
        resolved
    }

    /// The type that a document names, if it is `wanted`; if not, it is reported as not being `what`.
    fn named_type(
        &mut self,
        ty: &Ident,
        wanted: fn(&TypeDef) -> bool,
        what: &str,
    ) -> Option<&'a TypeDef> {
        let name = type_ref::named(&ty.name);
        match self.model.get(name) {
            Some(found) if wanted(found) => return Some(found),
            Some(_) => self
                .report
                .error(ty.span, format!("`{name}` is not {what}")),
            None => {
                let known = self.model.types().iter().filter(|ty| wanted(ty));
                let (message, known) = (format!("unknown type `{name}`"), known.map(|t| &*t.name));
                self.report.unknown(ty.span, message, name, known);
            }
        }
        None
    }
}
