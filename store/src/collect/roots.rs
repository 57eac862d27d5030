//! What is retained, and what was released lately.

use std::sync::Arc;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::hash::HashMap;

use crate::records::Slot;

pub(crate) type RootKey = (Name, Slot);

/// What becomes of a query's data when the last retain on it is released.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Afterlife {
    /// It waits in the release buffer.
    Buffered,
    /// It is garbage. Ten pages of one list must not push ten screens out of the buffer.
    None,
}

/// What is known of a query's last response.
#[derive(Clone, Copy, Default)]
pub(crate) struct LastFetch {
    /// Known when queries expire.
    pub time: Option<Duration>,
    /// Whether the next fetch must ask the server: the response is unfinished, or does not decode.
    pub is_due: bool,
    /// Whether a watch or a fetch has found it out of date.
    pub is_outdated: bool,
}

struct Root {
    bound: Arc<Bound>,
    retains: usize,
    afterlife: Afterlife,
    /// Its place in the release buffer, while nothing retains it.
    released: Option<u64>,
    last_fetch: LastFetch,
    may_prune: bool,
}

pub(crate) struct Roots {
    roots: HashMap<RootKey, Root>,
    /// Oldest first.
    released: Vec<(u64, RootKey)>,
    releases: u64,
    capacity: usize,
    retains: usize,
}

impl Roots {
    pub fn new(release_buffer: usize) -> Self {
        Self {
            roots: HashMap::default(),
            released: Vec::new(),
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

    /// Whether a root is only in the release buffer.
    pub fn is_released(&self, identity: &Name, slot: Slot) -> bool {
        (self.roots.get(&(identity.clone(), slot))).is_none_or(|root| root.retains == 0)
    }

    pub fn retain(&mut self, bound: &Arc<Bound>, slot: Slot, afterlife: Afterlife) -> RootKey {
        let key = (bound.identity.clone(), slot);
        let root = self.roots.entry(key.clone()).or_insert_with(|| Root {
            bound: bound.clone(),
            retains: 0,
            released: None,
            afterlife,
            last_fetch: LastFetch::default(),
            may_prune: false,
        });
        if afterlife == Afterlife::Buffered {
            root.afterlife = afterlife;
        }
        if let Some(place) = root.released.take() {
            let index = self.released.partition_point(|other| other.0 < place);
            self.released.remove(index);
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
        if root.afterlife == Afterlife::None {
            self.roots.remove(&key);
            return false;
        }
        self.releases += 1;
        root.released = Some(self.releases);
        self.released.push((self.releases, key));
        let overflows = self.released.len() > self.capacity;
        if overflows {
            let (_, oldest) = self.released.remove(0);
            self.roots.remove(&oldest);
        }
        overflows
    }

    /// Notes a query's response. One that nobody retains enters the release buffer if there is
    /// room; gives whether it did.
    pub fn wrote(&mut self, query: &Arc<Bound>, fetch: LastFetch) -> bool {
        let key = (query.identity.clone(), Slot::ROOT);
        let enters = self.released.len() < self.capacity && !self.roots.contains_key(&key);
        if enters {
            let key = self.retain(query, Slot::ROOT, Afterlife::Buffered);
            self.release(key);
        }
        if let Some(root) = self.roots.get_mut(&key) {
            root.last_fetch = fetch;
        }
        enters
    }

    /// `None` unless the query is retained or in the release buffer.
    pub fn last_fetch(&mut self, query: &Name) -> Option<&mut LastFetch> {
        let root = self.roots.get_mut(&(query.clone(), Slot::ROOT))?;
        Some(&mut root.last_fetch)
    }

    /// Likewise.
    pub fn may_prune(&mut self, query: &Name) -> Option<&mut bool> {
        let root = self.roots.get_mut(&(query.clone(), Slot::ROOT))?;
        Some(&mut root.may_prune)
    }

    /// When the query that was fetched longest ago was fetched.
    pub fn earliest_fetch(&self) -> Option<Duration> {
        let times = self.roots.values().filter_map(|root| root.last_fetch.time);
        times.min()
    }

    /// Empties the release buffer, and forgets that anything was written.
    pub fn reset(&mut self) {
        self.released.clear();
        self.roots.retain(|_, root| root.retains > 0);
        for root in self.roots.values_mut() {
            root.last_fetch = LastFetch::default();
        }
    }
}
