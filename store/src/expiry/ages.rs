//! Which stored fields have a maximum age.

use std::sync::{Arc, Weak};
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::connection_key;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::{Linked, Selection, SelectionKind};

use crate::records::{Slot, Table};

/// The maximum ages that the app has given, and those of the documents that the store has met.
#[derive(Clone, Default)]
pub struct Ages {
    by_type: HashMap<Name, OfType>,
    /// By the storage key of a merged list, less its arguments: the name of its field.
    lists: HashMap<Box<str>, Name>,
    /// The definitions that have been learnt from. Each is held so that no other takes its address.
    met: HashMap<usize, Weak<Linked>>,
    sweep_at: usize,
    count: usize,
}

#[derive(Clone, Default)]
struct OfType {
    all: Option<Duration>,
    fields: HashMap<Box<str>, Duration>,
}

impl Ages {
    /// Sets the age of a field, or with `None` of all of a type's that have none of their own.
    pub fn set(&mut self, type_name: &str, field: Option<&str>, age: Duration) {
        let of_type = self.by_type.entry(Name::new(type_name)).or_default();
        self.count += 1;
        match field {
            Some(field) => _ = of_type.fields.insert(field.into(), age),
            None => of_type.all = Some(age),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.by_type.is_empty()
    }

    /// How many ages and lists it knows of.
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Whether any field of a committed record can have an age.
    #[inline(never)]
    pub(crate) fn cover(&self, table: &Table, slot: Slot) -> bool {
        let record = table.base(slot).record();
        record.is_some_and(|record| self.by_type.contains_key(record.type_name()))
    }

    /// The age of a field that committed data has.
    pub(super) fn of(&self, table: &Table, slot: Slot, key: &Name) -> Option<Duration> {
        let record = table.base(slot).record()?;
        let of_type = self.by_type.get(record.type_name())?;
        let name = key.split_once('(').map_or(key.as_str(), |(name, _)| name);
        let name = self.lists.get(name).map_or(name, Name::as_str);
        // Neither an id nor a note of the store's own can go out of date.
        let is_data = name != "id" && !name.starts_with("__") && !name.starts_with('#');
        let age = of_type.fields.get(name).copied().or(of_type.all);
        age.filter(|age| is_data && *age != Duration::MAX && !record.get(key).is_missing())
    }

    /// Takes in the lists of a definition and its fragments, and if `follows_schema` their ages,
    /// where the app has given none.
    pub(super) fn learn(&mut self, linked: &Arc<Linked>, follows_schema: bool) {
        let address = Arc::as_ptr(linked).addr();
        if self.met.contains_key(&address) {
            return;
        }
        if self.met.len() >= self.sweep_at {
            self.met.retain(|_, linked| linked.strong_count() > 0);
            self.sweep_at = 2 * self.met.len() + 16;
        }
        self.met.insert(address, Arc::downgrade(linked));
        for declared in linked.definition.max_ages.iter().filter(|_| follows_schema) {
            let field = declared.field.as_deref();
            let has_one = self.by_type.get(&declared.ty).is_some_and(|of_type| {
                field.map_or(of_type.all.is_some(), |it| of_type.fields.contains_key(it))
            });
            if !has_one {
                self.set(&declared.ty, field, Duration::from_secs(declared.seconds));
            }
        }
        self.learn_lists(&linked.definition.selections);
        for fragment in &linked.fragments {
            self.learn(fragment, follows_schema);
        }
    }

    fn learn_lists(&mut self, selections: &[Selection]) {
        for selection in selections {
            match &selection.kind {
                SelectionKind::Field(field) => {
                    if let Some(connection) = &field.connection {
                        let key = connection_key(&connection.key, []);
                        let known = self.lists.insert(key.into(), field.name.clone());
                        self.count += usize::from(known.is_none());
                    }
                    self.learn_lists(field.selections());
                }
                SelectionKind::Inline(inline) => self.learn_lists(&inline.selections),
                SelectionKind::Spread(_) => {}
            }
        }
    }
}
