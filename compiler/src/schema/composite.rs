//! Works out which object types each composite type stands for, and how their objects are identified.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::HashMap;

use super::{Model, TypeDef, TypeKind};
use crate::Name;
use crate::diagnostics::Report;
use crate::ir::{CompositeType, Family, Identity, ObjectType, Span};

pub(super) struct IdentityOptions<'a> {
    pub per_type: bool,
    pub key_fields: &'a BTreeMap<String, Vec<String>>,
    pub interchangeable: &'a BTreeSet<String>,
}

pub(super) fn resolve(model: &mut Model, options: &IdentityOptions<'_>, report: &mut Report<'_>) {
    for (ty, fields) in options.key_fields {
        check_key_fields(model, ty, fields, report);
    }
    let mut families = families(model, options.interchangeable, report);
    let by_id = |has_id| match (has_id, options.per_type) {
        (false, _) => Identity::Path,
        (true, false) => Identity::Id,
        (true, true) => Identity::TypeAndId,
    };
    let mut objects = HashMap::new();
    let mut implementers: HashMap<&Name, Vec<Name>> = HashMap::new();
    for ty in model.types.iter().filter(|ty| ty.kind == TypeKind::Object) {
        let identity = match options.key_fields.get(&*ty.name) {
            Some(fields) if fields.is_empty() => Identity::Path,
            Some(fields) => Identity::Fields(fields.iter().map(|f| Name::new(f)).collect()),
            None => by_id(model.id_field(&ty.name).is_some()),
        };
        let object = ObjectType {
            name: ty.name.clone(),
            identity,
            family: families.remove(&ty.name),
        };
        objects.insert(&ty.name, object);
        for interface in &ty.interfaces {
            let names = implementers.entry(interface).or_default();
            names.push(ty.name.clone());
        }
    }
    let node = model.node_interface();
    let is_node = |object: &ObjectType| {
        let ty = model.named(&object.name).zip(node);
        ty.is_some_and(|(ty, node)| ty.interfaces.contains(&node.name))
    };
    let composite = |ty: &TypeDef| {
        let names = match ty.kind {
            TypeKind::Object => std::slice::from_ref(&ty.name),
            TypeKind::Interface => implementers.get(&ty.name).map_or(&[][..], Vec::as_slice),
            TypeKind::Union => &ty.members,
            _ => return None,
        };
        let possible = names.iter().filter_map(|name| objects.get(name));
        let mut possible: Vec<ObjectType> = possible.cloned().collect();
        possible.sort_by(|a, b| a.name.cmp(&b.name));
        let is_abstract = ty.kind != TypeKind::Object;
        let unknown_identity = match possible.first() {
            Some(own) if !is_abstract => own.identity.clone(),
            _ => by_id(model.id_field(&ty.name).is_some() || possible.iter().any(is_node)),
        };
        Some(Arc::new(CompositeType {
            name: ty.name.clone(),
            is_abstract,
            possible,
            unknown_identity,
            client: ty.client,
        }))
    };
    let composites: Vec<_> = model.types.iter().map(composite).collect();
    drop((objects, implementers));
    for (ty, composite) in model.types.iter_mut().zip(composites) {
        ty.composite = composite;
    }
}

/// The family of each object type that is in one of the interfaces and unions `names`.
fn families(
    model: &Model,
    names: &BTreeSet<String>,
    report: &mut Report<'_>,
) -> HashMap<Name, Box<Family>> {
    let nowhere = Span::default();
    let is_abstract = |ty: &&TypeDef| matches!(ty.kind, TypeKind::Interface | TypeKind::Union);
    let mut families = HashMap::new();
    for name in names {
        let Some(ty) = model.named(&Name::new(name)).filter(is_abstract) else {
            let known = model.types.iter().filter(is_abstract).map(|ty| &*ty.name);
            let message =
                format!("`{name}` is given as interchangeable, but is no interface or union");
            report.unknown(nowhere, message, name, known);
            continue;
        };
        let is_member = |object: &&TypeDef| {
            let is_in = object.interfaces.contains(&ty.name) || ty.members.contains(&object.name);
            object.kind == TypeKind::Object && is_in
        };
        let members = model.types.iter().filter(is_member);
        let family = Family {
            name: ty.name.clone(),
            members: members.map(|member| member.name.clone()).collect(),
        };
        for member in &family.members {
            if let Some(other) = families.insert(member.clone(), Box::new(family.clone())) {
                let message = format!(
                    "`{member}` is in both `{}` and `{name}`; only one of them can be interchangeable",
                    other.name
                );
                report.error(nowhere, message);
            }
        }
    }
    families
}

fn check_key_fields(model: &Model, name: &str, fields: &[String], report: &mut Report<'_>) {
    let nowhere = Span::default();
    let is_object = |ty: &&TypeDef| ty.kind == TypeKind::Object;
    let Some(ty) = model.named(&Name::new(name)).filter(is_object) else {
        let known = model.types.iter().filter(is_object).map(|ty| &*ty.name);
        let message = format!("key fields are given for `{name}`, which is not an object type");
        return report.unknown(nowhere, message, name, known);
    };
    for key in fields {
        match model.field(&ty.name, &Name::new(key)) {
            Some(field) if model.can_identify(field) => {}
            Some(_) => report.error(
                nowhere,
                format!(
                    "key field `{name}.{key}` must be one scalar or enum, with no required argument"
                ),
            ),
            None => {
                let known = ty.fields.iter().map(|field| &*field.name);
                let message = format!("unknown key field `{key}` on type `{name}`");
                report.unknown(nowhere, message, key, known);
            }
        }
    }
}
