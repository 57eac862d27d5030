//! Copies into a definition the maximum ages of what it selects.

use super::Resolver;
use crate::Name;
use crate::bind::ROOT_TYPE;
use crate::ir::{CompositeType, MaxAge, OperationKind};
use crate::schema::FieldDef;

impl Resolver<'_, '_> {
    /// Notes the age that a field has on each of the types that `parent` stands for.
    pub(super) fn note_max_ages(&mut self, parent: &CompositeType, selected: &FieldDef) {
        let model = self.model;
        if !model.has_max_ages || selected.client {
            return;
        }
        let query_type = model.root(OperationKind::Query).map(|ty| &ty.name);
        for ty in parent
            .possible
            .iter()
            .filter_map(|ty| model.named(&ty.name))
        {
            let own = model
                .field(&ty.name, &selected.name)
                .and_then(|f| f.max_age);
            let Some(seconds) = own.or(ty.max_age) else {
                continue;
            };
            let as_root = (query_type == Some(&ty.name)).then(|| Name::new(ROOT_TYPE));
            for ty in [ty.name.clone()].into_iter().chain(as_root) {
                let field = own.map(|_| selected.name.clone());
                self.current.max_ages.insert(MaxAge { ty, field, seconds });
            }
        }
    }
}
