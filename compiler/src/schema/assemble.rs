//! Merges the files of a schema into one model.
//!
//! A type may be declared or extended any number of times, in any order, as schemas that are
//! split over files or federated need.

use std::mem::take;
use std::sync::LazyLock;

use hashbrown::hash_map::Entry;

use super::{DirectiveDef, Model, SchemaFile, TypeDef, TypeKind};
use crate::diagnostics::Report;
use crate::ir::{OperationKind, Span};
use crate::{Name, syntax, type_ref};

static PRELUDE: LazyLock<SchemaFile> =
    LazyLock::new(|| syntax::parse_sdl(include_str!("prelude.graphql")).unwrap_or_default());

static DEFAULTS: LazyLock<SchemaFile> =
    LazyLock::new(|| syntax::parse_sdl(include_str!("defaults.graphql")).unwrap_or_default());

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    BuiltIn,
    Server,
    Client,
}

/// Each file comes with its index among the report's sources.
pub(super) fn assemble(
    mut files: Vec<(usize, Origin, SchemaFile)>,
    report: &mut Report<'_>,
) -> Model {
    files.push((0, Origin::BuiltIn, PRELUDE.clone()));
    files.sort_by_key(|(_, origin, _)| *origin);
    let mut model = Model::default();
    for (index, origin, file) in &mut files {
        report.file = *index;
        for ty in take(&mut file.types) {
            model.add_type(ty, *origin, report);
        }
        for directive in take(&mut file.directives) {
            model.add_directive(directive, *origin);
        }
        model.roots.extend(take(&mut file.roots));
    }
    for directive in &DEFAULTS.directives {
        if model.directive(&directive.name).is_none() {
            model.add_directive(directive.clone(), Origin::BuiltIn);
        }
    }
    if !files.iter().any(|(_, _, file)| file.lists_all_roots) {
        model.add_default_roots();
    }
    for (index, _, file) in &files {
        report.file = *index;
        for reference in file
            .references
            .iter()
            .filter(|r| model.get(&r.name).is_none())
        {
            let name = type_ref::named(&reference.name);
            let known = model.types.iter().map(|ty| &*ty.name);
            report.unknown(
                reference.span,
                format!("unknown type `{name}`"),
                name,
                known,
            );
        }
    }
    if model.types.iter().all(|ty| ty.built_in) {
        report.file = 0;
        report.error(Span::default(), "the schema declares no types");
    }
    for ty in &mut model.types {
        for names in [&mut ty.interfaces, &mut ty.members] {
            let mut seen = hashbrown::HashSet::new();
            names.retain(|name| seen.insert(name.clone()));
        }
    }
    model.settle_computed_fields(report);
    model.inherit_max_ages();
    model
}

impl Model {
    fn add_type(&mut self, part: TypeDef, origin: Origin, report: &mut Report<'_>) {
        let index = *self.type_index.entry(part.name.clone()).or_insert_with(|| {
            self.types.push(TypeDef {
                client: origin == Origin::Client,
                built_in: origin == Origin::BuiltIn,
                ..TypeDef::new(part.name.clone(), part.kind)
            });
            self.types.len() - 1
        });
        let ty = &mut self.types[index];
        // Introspection lists the built-in types too, and some SDL does.
        if ty.built_in && origin != Origin::BuiltIn {
            return;
        }
        let name = &part.name;
        if ty.kind != part.kind {
            let (now, before) = (part.kind.keyword(), ty.kind.keyword());
            let message = format!("`{now} {name}` is already declared as `{before} {name}`");
            return report.error(part.span, message);
        }
        if origin == Origin::Client && !ty.client {
            let added = members(&part).filter(|new| !members(ty).any(|old| old == *new));
            let added = added.map(|member| (name.clone(), member.clone()));
            self.client_members.extend(added);
        }
        ty.description = ty.description.take().or(part.description);
        ty.one_of |= part.one_of;
        ty.max_age = part.max_age.or(ty.max_age);
        ty.interfaces.extend(part.interfaces);
        ty.members.extend(part.members);
        // Where a member is if it was declared before; if not, it is noted as being at `next`.
        let mut earlier = |member: &Name, next: usize| {
            let position = self.member_index.entry((name.clone(), member.clone()));
            Some(*position.or_insert(next)).filter(|position| *position != next)
        };
        for mut field in part.fields {
            field.client = origin == Origin::Client || &*field.name == "__id";
            // A server may have a directive of this name for its own ends.
            field.computed.take_if(|_| origin != Origin::Client);
            if let Some(computed) = &mut field.computed {
                computed.file = report.file;
            }
            match earlier(&field.name, ty.fields.len()).map(|at| &mut ty.fields[at]) {
                None => ty.fields.push(field),
                // This is how a client schema gives an age to a field of the server's.
                Some(first) if first.ty == field.ty && field.max_age.is_some() => {
                    first.max_age = field.max_age;
                }
                Some(first) if first.ty == field.ty && first.client == field.client => {}
                Some(first) => {
                    let (member, ty) = (&field.name, &first.ty);
                    let message = format!("`{name}.{member}` is already declared, as `{ty}`");
                    report.error(field.span, message);
                }
            }
        }
        for field in part.input_fields {
            match earlier(&field.name, ty.input_fields.len()).map(|at| &ty.input_fields[at]) {
                None => ty.input_fields.push(field),
                Some(first) if first.ty == field.ty => {}
                Some(first) => {
                    let (member, ty) = (&field.name, &first.ty);
                    let message = format!("`{name}.{member}` is already declared, as `{ty}`");
                    report.error(part.span, message);
                }
            }
        }
        for value in part.values {
            if earlier(&value.name, ty.values.len()).is_none() {
                ty.values.push(value);
            }
        }
    }

    /// The first declaration holds in documents, so the built-in directives keep their meaning.
    fn add_directive(&mut self, mut directive: DirectiveDef, origin: Origin) {
        directive.client = origin == Origin::Client;
        directive.built_in = origin == Origin::BuiltIn;
        match self.directive_index.entry(directive.name.clone()) {
            Entry::Vacant(entry) => drop(entry.insert(self.directives.len())),
            Entry::Occupied(first) if !self.directives[*first.get()].built_in => return,
            Entry::Occupied(_) => {}
        }
        self.directives.push(directive);
    }

    fn add_default_roots(&mut self) {
        for (kind, name) in DEFAULT_ROOTS {
            if self.get(name).is_some_and(|ty| ty.kind == TypeKind::Object) {
                self.roots.entry(kind).or_insert_with(|| Name::new(name));
            }
        }
    }
}

/// All that an extension can add to a type, other than fields.
fn members(ty: &TypeDef) -> impl Iterator<Item = &Name> {
    let values = ty.values.iter().map(|value| &value.name);
    let inputs = ty.input_fields.iter().map(|field| &field.name);
    values
        .chain(inputs)
        .chain(&ty.interfaces)
        .chain(&ty.members)
}

pub(super) const DEFAULT_ROOTS: [(OperationKind, &str); 3] = [
    (OperationKind::Query, "Query"),
    (OperationKind::Mutation, "Mutation"),
    (OperationKind::Subscription, "Subscription"),
];
