//! The values of all committed records, in one array.
//!
//! A record has a run of it, and so needs no allocation and no length of its own. A run that is
//! given up goes to the next record of its size; the array never shrinks.

use super::Value;

/// Runs up to this length are exact. Longer ones are a power of two, so that adding the keys of a
/// root one by one stays linear.
const EXACT: usize = 16;

/// Where a run starts. Its length is that of its record's layout.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Run(pub u32);

/// A value that is in no record is missing.
#[derive(Default)]
pub(super) struct Slab {
    values: Vec<Value>,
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
    #[inline]
    pub fn get(&self, run: Run, length: usize) -> &[Value] {
        &self.values[run.0 as usize..][..length]
    }

    #[inline]
    pub fn get_mut(&mut self, run: Run, length: usize) -> &mut [Value] {
        &mut self.values[run.0 as usize..][..length]
    }

    /// Makes room for runs of these lengths.
    pub fn reserve(&mut self, lengths: impl Iterator<Item = usize>) {
        let room = lengths.map(|length| class(length).1).sum();
        self.values.reserve(room);
    }

    /// A run of missing values.
    #[inline]
    pub fn take(&mut self, length: usize) -> Run {
        let (class, room) = class(length);
        (self.vacant.get_mut(class).and_then(Vec::pop)).unwrap_or_else(|| {
            let start = self.values.len();
            self.values.extend((0..room).map(|_| Value::Missing));
            Run(start as u32)
        })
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
            (self.values).swap(run.0 as usize + offset, longer.0 as usize + offset);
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
            sizes.push(slab.values.len());
        }
        assert_eq!(sizes, [sizes[0]; 3]);
    }
}
