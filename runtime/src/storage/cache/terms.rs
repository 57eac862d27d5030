//! What the rows of a cache take for granted: the app's cache version, and how each type is keyed.
//!
//! An environment has no schema, so it learns the latter from the operations that it meets.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};

use serde::{Deserialize, Serialize};
use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::{
    CompositeType, Content, Identity, Linked, ObjectType, Selection, SelectionKind,
};

/// The terms of a cache.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Written {
    version: String,
    /// By the name of the type.
    identities: BTreeMap<String, String>,
}

/// The terms of an environment.
pub struct Terms {
    /// With none, it takes a cache of any version.
    version: Option<String>,
    identities: HashMap<Name, String>,
    /// The definitions that it has met, by address.
    met: HashMap<usize, Weak<Linked>>,
    /// Those that it has yet to learn from. That is left to the background.
    unread: Vec<Arc<Linked>>,
    /// The types whose identity the cache has had right, once it has been found to agree.
    agreed: Option<BTreeSet<Name>>,
}

#[derive(PartialEq)]
pub(super) enum Verdict {
    Agrees,
    /// The cache is from another build of the app, and is to be dropped.
    Outdated,
    /// Another build has dropped this one's cache while it ran, as a new tab does after a release.
    /// Dropping that in turn would never end.
    TakenOver,
}

impl Terms {
    pub(super) fn new(version: Option<String>) -> Self {
        Self {
            version,
            identities: HashMap::default(),
            met: HashMap::default(),
            unread: Vec::new(),
            agreed: None,
        }
    }

    pub fn meet(&mut self, linked: &Arc<Linked>) {
        let address = Arc::as_ptr(linked).addr();
        if !self.met.contains_key(&address) {
            self.met.insert(address, Arc::downgrade(linked));
            self.unread.push(linked.clone());
        }
    }

    fn learn(&mut self) {
        if !self.unread.is_empty() {
            self.met.retain(|_, linked| linked.strong_count() > 0);
        }
        while let Some(linked) = self.unread.pop() {
            self.learn_type(&linked.definition.ty);
            self.learn_selections(&linked.definition.selections);
            linked
                .fragments
                .iter()
                .for_each(|fragment| self.meet(fragment));
        }
    }

    fn learn_selections(&mut self, selections: &[Selection]) {
        for selection in selections {
            match &selection.kind {
                SelectionKind::Field(field) => {
                    if let Content::Object(ty, selections) = &field.content {
                        self.learn_type(ty);
                        self.learn_selections(selections);
                    }
                }
                SelectionKind::Inline(inline) => self.learn_selections(&inline.selections),
                SelectionKind::Spread(_) => {}
            }
        }
    }

    fn learn_type(&mut self, ty: &CompositeType) {
        for object in &ty.possible {
            (self.identities.entry(object.name.clone())).or_insert_with(|| identity_of(object));
        }
    }

    pub(super) fn judge(&mut self, written: &Written) -> Verdict {
        self.learn();
        let is_other_version = (self.version.as_ref()).is_some_and(|own| *own != written.version);
        let differs = |(name, own): &(&Name, &String)| {
            (written.identities.get(name.as_str())).is_some_and(|stored| stored != *own)
        };
        let differing: Vec<_> = self.identities.iter().filter(differs).collect();
        let has_been_changed = |agreed: &BTreeSet<Name>| {
            is_other_version || differing.iter().any(|(name, _)| agreed.contains(*name))
        };
        // As when the user has cleared the site's data.
        let is_nobodys = written.version.is_empty() && written.identities.is_empty();
        if !is_other_version && differing.is_empty() {
            let is_written = |name: &&Name| written.identities.contains_key(name.as_str());
            let types = self.identities.keys().filter(is_written).cloned();
            self.agreed.get_or_insert_default().extend(types);
            Verdict::Agrees
        } else if !is_nobodys && self.agreed.as_ref().is_some_and(has_been_changed) {
            Verdict::TakenOver
        } else {
            Verdict::Outdated
        }
    }

    /// Adds its own to terms that it agrees with. Gives the types that those then have.
    pub(super) fn write_into(&self, written: &mut Written) -> BTreeSet<Name> {
        if let Some(version) = &self.version {
            written.version.clone_from(version);
        }
        for (name, identity) in &self.identities {
            if !written.identities.contains_key(name.as_str()) {
                (written.identities).insert(name.to_string(), identity.clone());
            }
        }
        self.identities.keys().cloned().collect()
    }

    /// Notes that what [`write_into`](Self::write_into) gave has been stored.
    pub(super) fn agree(&mut self, types: BTreeSet<Name>) {
        self.agreed = Some(types);
    }

    pub(super) fn forget_agreement(&mut self) {
        self.agreed = None;
    }
}

/// These words are part of the format.
fn identity_of(object: &ObjectType) -> String {
    let family = object.family.as_ref();
    let prefix = family.map_or("type", |family| &family.name);
    match &object.identity {
        Identity::Path => "path".into(),
        Identity::Id => "id".into(),
        Identity::TypeAndId => format!("{prefix}:id"),
        Identity::Fields(names) => {
            let names: Vec<_> = names.iter().map(Name::as_str).collect();
            format!("{prefix}:{{{}}}", names.join(","))
        }
    }
}
