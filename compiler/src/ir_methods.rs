//! Behaviour of the resolved types, kept apart so that `ir` reads as a plain description.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::ir::{
    CompositeType, Content, Definition, Field, Input, Linked, OperationKind, Refetch, Selection,
    SelectionKind, Span,
};
use crate::{Name, usage};

impl Linked {
    /// Joins a definition to its fragments.
    pub fn new(definition: Definition, fragments: Vec<Arc<Self>>) -> Arc<Self> {
        Arc::new(Self {
            has_max_ages: usage::MAX_AGES.is_possible()
                && (!definition.max_ages.is_empty() || fragments.iter().any(|f| f.has_max_ages)),
            definition,
            fragments,
            function: OnceLock::new(),
        })
    }
}

impl fmt::Debug for Linked {
    // The fragments are left out: written as a tree, a small graph can be endless.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linked")
            .field("definition", &self.definition)
            .finish_non_exhaustive()
    }
}

impl Drop for Linked {
    // A loop, because a chain of fragments can be longer than the stack is deep.
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.fragments);
        while let Some(fragment) = pending.pop() {
            if let Some(mut last) = Arc::into_inner(fragment) {
                pending.append(&mut last.fragments);
            }
        }
    }
}

impl CompositeType {
    /// Whether it stands for the object type of this name.
    pub fn includes(&self, object: &Name) -> bool {
        let found = self.possible.binary_search_by(|ty| ty.name.cmp(object));
        found.is_ok()
    }

    /// Whether an object can be of both types.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.name == other.name || self.possible.iter().any(|ty| other.includes(&ty.name))
    }
}

impl OperationKind {
    /// `query`, `mutation` or `subscription`.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Mutation => "mutation",
            Self::Subscription => "subscription",
        }
    }
}

impl Definition {
    /// Its [`refetch`](Self::refetch), in a way that lets an app with none drop all that follows.
    #[inline(always)]
    pub fn refetchable(&self) -> Option<&Refetch> {
        usage::REFETCHING.filter(self.refetch.as_ref())
    }

    pub(crate) fn empty(operation: Option<OperationKind>, ty: Arc<CompositeType>) -> Self {
        Self {
            name: None,
            operation,
            ty,
            variables: Vec::new(),
            selections: Vec::new(),
            spreads: Vec::new(),
            throw_on_field_error: false,
            catch: None,
            plural: false,
            refetch: None,
            uses: Vec::new(),
            directives: Vec::new(),
            max_ages: Vec::new(),
            computes: false,
            span: Span::default(),
        }
    }
}

impl Selection {
    /// A selection with no directives.
    pub(crate) fn written(kind: SelectionKind) -> Self {
        Self {
            conditions: Vec::new(),
            generated: false,
            kind,
            directives: Vec::new(),
        }
    }

    /// Whether it was added to identify records.
    pub fn only_identifies(&self) -> bool {
        self.generated && !matches!(self.kind, SelectionKind::Spread(_))
    }
}

impl Field {
    /// What it selects; nothing for a leaf.
    pub fn selections(&self) -> &[Selection] {
        match &self.content {
            Content::Object(_, selections) => selections,
            Content::Primitive | Content::Opaque => &[],
        }
    }

    /// An argument, or with a longer path a field of an input object that is written out.
    pub(crate) fn argument_at(&self, path: &[Name]) -> Option<&Input> {
        let (name, parents) = path.split_last()?;
        let mut fields = &self.arguments;
        for parent in parents {
            match fields.iter().find(|field| field.0 == *parent)? {
                (_, Input::Object(inner)) => fields = inner,
                _ => return None,
            }
        }
        Some(&fields.iter().find(|field| field.0 == *name)?.1)
    }
}
