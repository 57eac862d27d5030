//! Keeps the machinery that an app never uses out of its wasm.
//!
//! Such machinery runs behind [`Usage::is_possible`], and whatever can give it work calls
//! [`Usage::note`] first. If no such call is linked, the flag is never written, so link-time
//! optimization takes it for a constant and drops all that is behind it.
//!
//! A flag must never change what happens: it only stands before a test that would fail anyway.
//! An `await` behind a flag stays in its state machine, so box that future in a plain function.
//! Test a flag in the caller of what is to go, and never note one behind another: the optimizer
//! makes only one pass. A function that only tests a flag is `#[inline(always)]` for that reason.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[cfg(feature = "parser")]
use crate::ir::{
    CompositeType, Content, Definition, Directive, Effect, Identity, Selection, SelectionKind,
    VariableDefinition,
};

/// Size matters little outside the browser, and a document that is parsed may use anything.
const IS_TRACKED: bool = cfg!(all(target_arch = "wasm32", not(feature = "parser")));

/// Whether some part of tasuki has been called for.
#[derive(Debug, Default)]
pub struct Usage(AtomicBool);

impl Usage {
    /// Not yet.
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    /// Call it before making anything that needs that part. Whatever hands that thing to another
    /// thread hands this on too.
    #[inline(always)]
    pub fn note(&self) {
        if IS_TRACKED {
            self.0.store(true, Relaxed);
        }
    }

    /// False only if nothing can need that part.
    #[inline(always)]
    pub fn is_possible(&self) -> bool {
        !IS_TRACKED || self.0.load(Relaxed)
    }

    /// `thing`, which is `None` anyway unless this was noted.
    #[inline(always)]
    pub fn filter<T>(&self, thing: Option<T>) -> Option<T> {
        debug_assert!(self.is_possible() || thing.is_none());
        if self.is_possible() { thing } else { None }
    }
}

// `graphql!` notes these, as `needed_by` says.

/// `@connection`.
pub static CONNECTIONS: Usage = Usage::new();
/// `@paged`.
pub static NUMBERED_PAGES: Usage = Usage::new();
/// `@appendEdge`, `@deleteEdge` and their kin, and the same edits by hand.
pub static LIST_EDITS: Usage = Usage::new();
/// `@deleteRecord`.
pub static DELETIONS: Usage = Usage::new();
/// `@defer` and `@stream`.
pub static INCREMENTAL: Usage = Usage::new();
/// `@refetchable`.
pub static REFETCHING: Usage = Usage::new();
/// `@required`, `@catch` and `@throwOnFieldError`.
pub static FIELD_GUARDS: Usage = Usage::new();
/// `@argumentDefinitions` and `@arguments`.
pub static FRAGMENT_ARGUMENTS: Usage = Usage::new();
/// Ids per type, key fields and interchangeable types.
pub static IDENTITY_OPTIONS: Usage = Usage::new();
/// `@alias`.
pub static ALIASES: Usage = Usage::new();
/// `@include`, `@skip`, and the directives that are for the server.
pub static SENT_DIRECTIVES: Usage = Usage::new();
/// `@computed`.
pub static COMPUTED_FIELDS: Usage = Usage::new();
/// `@cacheControl`, and the ages that an environment is given.
pub static MAX_AGES: Usage = Usage::new();

/// Notes all of the above, for documents that come from a storage.
pub fn note_all_that_documents_need() {
    let all = [
        &CONNECTIONS,
        &NUMBERED_PAGES,
        &LIST_EDITS,
        &DELETIONS,
        &INCREMENTAL,
        &REFETCHING,
        &FIELD_GUARDS,
        &FRAGMENT_ARGUMENTS,
        &IDENTITY_OPTIONS,
        &ALIASES,
        &SENT_DIRECTIVES,
        &COMPUTED_FIELDS,
        &MAX_AGES,
    ];
    all.into_iter().for_each(Usage::note);
}

// Calls note these. A flag that only one crate knows of is declared there.

/// Fetching only what is missing.
pub static PRUNING: Usage = Usage::new();
/// Redirects of missing fields.
pub static REDIRECTS: Usage = Usage::new();
/// Resetting a store.
pub static RESETS: Usage = Usage::new();
/// A storage, which keeps records between runs.
pub static STORAGE: Usage = Usage::new();
/// Data that the app writes through a document, such as an optimistic response.
pub static WRITTEN_DATA: Usage = Usage::new();

/// Whether the text that is sent can have a directive.
#[inline(always)]
pub fn has_directives() -> bool {
    SENT_DIRECTIVES.is_possible() || INCREMENTAL.is_possible()
}

/// Whether a field can be a page of a list.
#[inline(always)]
pub fn has_pages() -> bool {
    CONNECTIONS.is_possible() || NUMBERED_PAGES.is_possible()
}

/// Whether a field can have an effect, such as `@appendEdge`.
#[inline(always)]
pub fn has_effects() -> bool {
    LIST_EDITS.is_possible() || DELETIONS.is_possible()
}

/// Whether a field can have a [`Handle`](crate::bind::Handle).
#[inline(always)]
pub fn has_handles() -> bool {
    has_pages() || has_effects() || INCREMENTAL.is_possible()
}

/// The names of the flags that `graphql!` must have noted before `definition` is used.
#[cfg(feature = "parser")]
pub fn needed_by(definition: &Definition) -> Vec<&'static str> {
    let mut names = Vec::new();
    let mut need = |name, is_needed| {
        if is_needed && !names.contains(&name) {
            names.push(name);
        }
    };
    let is_fragment = definition.operation.is_none();
    let has_guard = definition.throw_on_field_error || definition.catch.is_some();
    need("REFETCHING", definition.refetch.is_some());
    need("FIELD_GUARDS", has_guard);
    need("MAX_AGES", !definition.max_ages.is_empty());
    // A failed input is known by the errors that only guards otherwise ask for.
    for name in ["COMPUTED_FIELDS", "FIELD_GUARDS"] {
        need(name, definition.computes);
    }
    need(
        "FRAGMENT_ARGUMENTS",
        is_fragment && !definition.variables.is_empty(),
    );
    need(
        "INCREMENTAL",
        definition.directives.iter().any(is_incremental),
    );
    let has_directives = |variable: &VariableDefinition| !variable.directives.is_empty();
    need(
        "SENT_DIRECTIVES",
        !definition.directives.is_empty() || definition.variables.iter().any(has_directives),
    );
    let query_type = definition
        .refetch
        .as_ref()
        .map(|refetch| &refetch.query_type);
    need(
        "IDENTITY_OPTIONS",
        query_type
            .into_iter()
            .chain([&definition.ty])
            .any(|ty| has_identity_options(ty)),
    );
    visit(&definition.selections, &mut need);
    if let Some(via) = definition
        .refetch
        .as_ref()
        .and_then(|refetch| refetch.via.clone())
    {
        visit(&[Selection::written(SelectionKind::Field(via))], &mut need);
    }
    names
}

#[cfg(feature = "parser")]
fn visit(selections: &[Selection], need: &mut dyn FnMut(&'static str, bool)) {
    for selection in selections {
        need(
            "INCREMENTAL",
            selection.directives.iter().any(is_incremental),
        );
        need(
            "SENT_DIRECTIVES",
            !selection.directives.is_empty() || !selection.conditions.is_empty(),
        );
        match &selection.kind {
            SelectionKind::Field(field) => {
                if let Some(connection) = &field.connection {
                    need("CONNECTIONS", connection.numbering.is_none());
                    need("NUMBERED_PAGES", connection.numbering.is_some());
                }
                need("INCREMENTAL", field.stream.is_some());
                need("COMPUTED_FIELDS", field.computed.is_some());
                need(
                    "FIELD_GUARDS",
                    field.required.is_some() || field.catch.is_some(),
                );
                for effect in &field.effects {
                    match effect {
                        Effect::Insert { .. } | Effect::DeleteEdge { .. } => {
                            need("LIST_EDITS", true)
                        }
                        Effect::DeleteRecord => need("DELETIONS", true),
                    }
                }
                if let Content::Object(ty, selections) = &field.content {
                    need("IDENTITY_OPTIONS", has_identity_options(ty));
                    visit(selections, need);
                }
            }
            SelectionKind::Inline(inline) => {
                need("INCREMENTAL", inline.defer.is_some());
                need("FIELD_GUARDS", inline.catch.is_some());
                need("ALIASES", inline.alias.is_some());
                need(
                    "IDENTITY_OPTIONS",
                    inline.on.as_deref().is_some_and(has_identity_options),
                );
                visit(&inline.selections, need);
            }
            SelectionKind::Spread(spread) => {
                need("INCREMENTAL", spread.defer.is_some());
                need("ALIASES", spread.alias.is_some());
                need("FRAGMENT_ARGUMENTS", !spread.arguments.is_empty());
            }
        }
    }
}

#[cfg(feature = "parser")]
fn is_incremental(directive: &Directive) -> bool {
    matches!(&*directive.name, "defer" | "stream")
}

#[cfg(feature = "parser")]
fn has_identity_options(ty: &CompositeType) -> bool {
    let is_chosen = |identity: &Identity| !matches!(identity, Identity::Path | Identity::Id);
    is_chosen(&ty.unknown_identity)
        || (ty.possible.iter()).any(|ty| ty.family.is_some() || is_chosen(&ty.identity))
}
