//! What `@cacheControl(maxAge:)` on an interface or union means for its object types.

use super::{Model, TypeKind};

impl Model {
    /// An object type, or a field of one, that has no age takes the least that it inherits.
    pub(super) fn inherit_max_ages(&mut self) {
        let mut inherited = Vec::new();
        for ty in &self.types {
            self.has_max_ages |= ty.max_age.is_some();
            self.has_max_ages |= ty.fields.iter().any(|field| field.max_age.is_some());
        }
        if !self.has_max_ages {
            return;
        }
        let unions = Vec::from_iter((self.types.iter()).filter(|ty| ty.kind == TypeKind::Union));
        for ty in &self.types {
            let interfaces = ty.interfaces.iter().filter_map(|name| self.named(name));
            let unions = unions.iter().filter(|it| it.members.contains(&ty.name));
            let of_type = interfaces
                .chain(unions.copied())
                .filter_map(|it| it.max_age);
            let of_fields = ty.fields.iter().map(|field| {
                let declared = (ty.interfaces.iter()).filter_map(|it| self.field(it, &field.name));
                declared.filter_map(|declared| declared.max_age).min()
            });
            inherited.push((of_type.min(), Vec::from_iter(of_fields)));
        }
        for (ty, (of_type, of_fields)) in self.types.iter_mut().zip(inherited) {
            ty.max_age = ty.max_age.or(of_type);
            for (field, inherited) in ty.fields.iter_mut().zip(of_fields) {
                field.max_age = field.max_age.or(inherited);
            }
        }
    }
}
