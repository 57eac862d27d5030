//! When each dated field falls due.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashMap;

use crate::records::Slot;

pub(super) type Field = (Slot, Name);

#[derive(Default)]
pub(super) struct Deadlines {
    by_field: HashMap<Field, Duration>,
    /// Each field is in here at its deadline or before. One that is renewed stays where it is until
    /// that comes, so polling every second does not grow the queue.
    queue: BinaryHeap<Reverse<(Duration, Field)>>,
}

impl Deadlines {
    pub fn set(&mut self, field: Field, deadline: Duration) {
        let before = self.by_field.insert(field.clone(), deadline);
        if before.is_none_or(|before| before > deadline) {
            self.queue.push(Reverse((deadline, field)));
        }
    }

    pub fn of(&self, field: &Field) -> Option<Duration> {
        self.by_field.get(field).copied()
    }

    /// No field falls due before this.
    pub fn earliest(&self) -> Option<Duration> {
        self.queue.peek().map(|Reverse((time, _))| *time)
    }

    /// Takes out a field that is due at `now`.
    pub fn pop(&mut self, now: Duration) -> Option<Field> {
        while self.earliest()? <= now {
            let Reverse((_, field)) = self.queue.pop()?;
            match self.by_field.get(&field) {
                Some(later) if *later > now => self.queue.push(Reverse((*later, field))),
                Some(_) => return self.by_field.remove(&field).map(|_| field),
                None => {}
            }
        }
        None
    }

    pub fn size(&self) -> usize {
        self.queue.len()
    }

    pub fn retain(&mut self, keep: impl Fn(&Field) -> bool) {
        self.by_field.retain(|field, _| keep(field));
        let all = self.by_field.iter();
        self.queue = (all.map(|(field, time)| Reverse((*time, field.clone())))).collect();
    }
}
