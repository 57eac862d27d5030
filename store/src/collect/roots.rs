//! What is retained, and what was released lately.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashMap;
use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::ir::OperationKind;

use crate::ranks::Rank;
use crate::records::Slot;

pub(crate) type RootKey = (Name, Slot);

/// When an operation's response was last written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    pub rank: Rank,
    /// Known when queries expire.
    pub time: Option<Duration>,
    pub partly: bool,
}

struct Root {
    bound: Arc<Bound>,
    retains: usize,
    /// Its place in the release buffer, while nothing retains it.
    released: Option<u64>,
    written: Option<Written>,
}

pub(crate) struct Roots {
    roots: HashMap<RootKey, Root>,
    /// Oldest first.
    released: BTreeMap<u64, RootKey>,
    releases: u64,
    capacity: usize,
    retains: usize,
}

impl Roots {
    pub fn new(release_buffer: usize) -> Self {
        Self {
            roots: HashMap::new(),
            released: BTreeMap::new(),
            releases: 0,
            capacity: release_buffer,
            retains: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.roots.len()
    }

    pub fn retains(&self) -> usize {
        self.retains
    }

    pub fn all(&self) -> impl Iterator<Item = (&Arc<Bound>, Slot)> {
        self.roots.iter().map(|(key, root)| (&root.bound, key.1))
    }

    pub fn retain(&mut self, bound: &Arc<Bound>, slot: Slot) -> RootKey {
        let key = (bound.identity.clone(), slot);
        let root = self.roots.entry(key.clone()).or_insert_with(|| Root {
            bound: bound.clone(),
            retains: 0,
            released: None,
            written: None,
        });
        if let Some(place) = root.released.take() {
            self.released.remove(&place);
        }
        root.retains += 1;
        self.retains += 1;
        key
    }

    /// Gives whether a query left the release buffer, so that there may be much to collect.
    pub fn release(&mut self, key: RootKey) -> bool {
        let Some(root) = self.roots.get_mut(&key) else {
            return false;
        };
        root.retains -= 1;
        self.retains -= 1;
        if root.retains > 0 {
            return false;
        }
        if root.bound.definition().operation != Some(OperationKind::Query) {
            self.roots.remove(&key);
            return false;
        }
        self.releases += 1;
        root.released = Some(self.releases);
        self.released.insert(self.releases, key);
        let overflows = self.released.len() > self.capacity;
        if overflows && let Some((_, oldest)) = self.released.pop_first() {
            self.roots.remove(&oldest);
        }
        overflows
    }

    /// Notes a query's response. One that nobody retains enters the release buffer if there is
    /// room; gives whether it did.
    pub fn wrote(&mut self, query: &Arc<Bound>, written: Written) -> bool {
        let key = (query.identity.clone(), Slot::ROOT);
        let enters = self.released.len() < self.capacity && !self.roots.contains_key(&key);
        if enters {
            let key = self.retain(query, Slot::ROOT);
            self.release(key);
        }
        if let Some(root) = self.roots.get_mut(&key) {
            root.written = Some(written);
        }
        enters
    }

    pub fn written(&self, bound: &Bound, slot: Slot) -> Option<Written> {
        self.roots.get(&(bound.identity.clone(), slot))?.written
    }

    /// Empties the release buffer, and forgets that anything was written.
    pub fn reset(&mut self) {
        self.released.clear();
        self.roots.retain(|_, root| root.retains > 0);
        self.roots.values_mut().for_each(|root| root.written = None);
    }
}
