//! The watches that follow the loading of one query.

use std::collections::BTreeMap;
use std::sync::Weak;

use tasuki_store::Observer;

/// What a watch wants of a query.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wish {
    /// It watches the query, and has it fetched when need be.
    Online,
    /// It watches the query under `StoreOnly`. If all its watches do, its fragments fetch nothing either.
    Offline,
    /// It only waits for a load.
    Load,
}

#[derive(Default)]
pub(super) struct Audience {
    /// By the order in which they joined.
    members: BTreeMap<u64, (Weak<dyn Observer>, Wish)>,
    joined: u64,
    online: usize,
    offline: usize,
}

impl Audience {
    /// Gives the key by which to leave.
    pub fn join(&mut self, observer: Weak<dyn Observer>, wish: Wish) -> u64 {
        self.online += usize::from(wish == Wish::Online);
        self.offline += usize::from(wish == Wish::Offline);
        self.joined += 1;
        self.members.insert(self.joined, (observer, wish));
        self.joined
    }

    pub fn leave(&mut self, key: u64) {
        if let Some((_, wish)) = self.members.remove(&key) {
            self.online -= usize::from(wish == Wish::Online);
            self.offline -= usize::from(wish == Wish::Offline);
        }
    }

    pub fn is_online(&self) -> bool {
        self.online > 0
    }

    pub fn is_offline(&self) -> bool {
        self.offline > 0 && self.online == 0
    }

    pub fn observers(&self) -> Vec<Weak<dyn Observer>> {
        self.members
            .values()
            .map(|(observer, _)| observer.clone())
            .collect()
    }
}
