//! Rows in the order in which they last changed, so that a panel can be sent only what is new to it.

use std::collections::{BTreeMap, HashMap};

/// Counts the changes to a journal.
pub(crate) type Revision = u64;

pub(crate) struct Recent<T> {
    rows: BTreeMap<Revision, (u64, T)>,
    revisions: HashMap<u64, Revision>,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self {
            rows: BTreeMap::new(),
            revisions: HashMap::new(),
        }
    }
}

impl<T> Recent<T> {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn get(&self, id: u64) -> Option<&T> {
        Some(&self.rows.get(self.revisions.get(&id)?)?.1)
    }

    /// `now` must be later than the revision of every other row.
    pub fn insert(&mut self, id: u64, now: Revision, row: T) {
        self.remove(id);
        self.revisions.insert(id, now);
        self.rows.insert(now, (id, row));
    }

    pub fn remove(&mut self, id: u64) -> Option<T> {
        Some(self.rows.remove(&self.revisions.remove(&id)?)?.1)
    }

    /// Changes a row, unless it has been dropped.
    pub fn update(&mut self, id: u64, now: Revision, change: impl FnOnce(&mut T)) {
        if let Some(mut row) = self.remove(id) {
            change(&mut row);
            self.insert(id, now, row);
        }
    }

    /// Drops the oldest row that `is_over`, or else the oldest, if there are more than `capacity`.
    pub fn trim(&mut self, capacity: usize, is_over: impl Fn(&T) -> bool) {
        if self.len() > capacity {
            let over = self.rows.values().find(|(_, row)| is_over(row));
            if let Some(&(id, _)) = over.or(self.rows.values().next()) {
                self.remove(id);
            }
        }
    }

    /// The rows that have changed after `seen`, oldest first.
    pub fn since(&self, seen: Revision) -> impl DoubleEndedIterator<Item = &T> {
        let later = self.rows.range(seen.saturating_add(1)..);
        later.map(|(_, (_, row))| row)
    }
}
