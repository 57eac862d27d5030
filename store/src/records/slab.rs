//! The values of all committed records, in pages.
//!
//! A record has a run in one page, and so needs no allocation and no length of its own. A run that
//! is given up goes to the next record of its size; the pages stay.

use super::Value;

/// Runs up to this length are exact. Longer ones are a power of two, so that adding the keys of a
/// root one by one stays linear.
const EXACT: usize = 16;
const PAGE: usize = 1024;
/// A longer run has a page of its own size.
const LONGEST_SHARED: usize = PAGE / 16;

/// Where a run starts: its page times [`PAGE`], plus its place there. Its length is that of its
/// record's layout.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Run(pub u32);

/// A value that is in no record is missing.
#[derive(Default)]
pub(super) struct Slab {
    pages: Vec<Box<[Value]>>,
    /// What is left of the last shared page.
    unused: std::ops::Range<usize>,
    /// By size class.
    vacant: Vec<Vec<Run>>,
}

/// The size class of a run that holds `length` values, and how many it has room for.
#[inline]
fn class(length: usize) -> (usize, usize) {
    if length <= EXACT {
        return (length, length);
    }
    let room = length.next_power_of_two();
    (EXACT + (room / EXACT).ilog2() as usize, room)
}

impl Slab {
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn get(&self, Run(start): Run, length: usize) -> &[Value] {
        &self.pages[start as usize / PAGE][start as usize % PAGE..][..length]
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn get_mut(&mut self, Run(start): Run, length: usize) -> &mut [Value] {
        &mut self.pages[start as usize / PAGE][start as usize % PAGE..][..length]
    }

    /// A run of missing values.
    #[inline]
    pub fn take(&mut self, length: usize) -> Run {
        let (class, room) = class(length);
        if let Some(run) = self.vacant.get_mut(class).and_then(Vec::pop) {
            return run;
        }
        if room > LONGEST_SHARED {
            return Run(self.add_page(room) as u32);
        }
        // Even an empty run must start in a page.
        if self.unused.len() <= room {
            let start = self.add_page(PAGE);
            self.unused = start..start + PAGE;
        }
        self.unused.start += room;
        Run((self.unused.start - room) as u32)
    }

    /// Gives where it starts.
    #[cold]
    fn add_page(&mut self, size: usize) -> usize {
        self.pages.push((0..size).map(|_| Value::Missing).collect());
        (self.pages.len() - 1) * PAGE
    }

    #[inline]
    pub fn give_up(&mut self, run: Run, length: usize) {
        if length == 0 {
            return;
        }
        self.get_mut(run, length).fill_with(Value::default);
        let (class, _) = class(length);
        if self.vacant.len() <= class {
            self.vacant.resize_with(class + 1, Vec::new);
        }
        self.vacant[class].push(run);
    }

    /// A run with the same values, and one more that is missing.
    pub fn lengthen(&mut self, run: Run, length: usize) -> Run {
        if class(length).1 > length {
            return run;
        }
        let longer = self.take(length + 1);
        for offset in 0..length {
            let value = std::mem::take(&mut self.get_mut(run, length)[offset]);
            self.get_mut(longer, length)[offset] = value;
        }
        self.give_up(run, length);
        longer
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::Slot;

    #[test]
    fn runs_that_grow_in_turn_keep_their_values_and_are_used_again() {
        let mut slab = Slab::default();
        let value = |record: usize, key: usize| Value::Link(Slot::at(1000 * record + key));
        let mut sizes = Vec::new();
        for _ in 0..3 {
            let mut runs = [slab.take(0), slab.take(0)];
            for key in 0..100 {
                for (record, run) in runs.iter_mut().enumerate() {
                    *run = slab.lengthen(*run, key);
                    let added = &mut slab.get_mut(*run, key + 1)[key];
                    assert!(added.is_missing());
                    *added = value(record, key);
                }
            }
            for (record, run) in runs.into_iter().enumerate() {
                let expected = Vec::from_iter((0..100).map(|key| value(record, key)));
                assert_eq!(slab.get(run, 100), expected);
                slab.give_up(run, 100);
            }
            sizes.push((slab.pages.len(), slab.unused.clone()));
        }
        assert_eq!(sizes[1..], sizes[..2]);
    }
}
