//! The places in a response at which a store lacks data.

use crate::Name;
use crate::hash::HashMap;

/// What is missing or stale at one position. All the items of a list share a position.
#[derive(Default)]
pub struct Gaps {
    lack: Lack,
    beneath: HashMap<Name, Gaps>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Lack {
    #[default]
    Nothing,
    /// The field's own value: for a link, which record it leads to.
    Value,
    /// That, and all beneath it.
    Everything,
}

impl Gaps {
    /// Notes that the field's own value is wanted.
    pub fn want_value(&mut self) {
        self.lack = self.lack.max(Lack::Value);
    }

    /// Notes that all beneath the field is wanted too.
    pub fn want_everything(&mut self) {
        self.lack = Lack::Everything;
    }

    /// Whether there is no use in looking further.
    pub fn wants_everything(&self) -> bool {
        self.lack == Lack::Everything
    }

    /// Lets `note` add to the gaps under a response key.
    pub fn under(&mut self, key: &Name, note: impl FnOnce(&mut Self)) {
        if let Some(inner) = self.beneath.get_mut(key) {
            return note(inner);
        }
        let mut inner = Self::default();
        note(&mut inner);
        if inner.wants_value() || !inner.beneath.is_empty() {
            self.beneath.insert(key.clone(), inner);
        }
    }

    pub(super) fn wants_value(&self) -> bool {
        self.lack != Lack::Nothing
    }

    /// The gaps under a response key, if there are any.
    pub(super) fn at(&self, key: &Name) -> Option<&Self> {
        if self.wants_everything() {
            return Some(self);
        }
        self.beneath.get(key)
    }
}
