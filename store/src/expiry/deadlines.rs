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
    sweep_at: usize,
}

impl Deadlines {
    pub fn set(&mut self, field: Field, deadline: Duration) {
        let before = self.by_field.insert(field.clone(), deadline);
        if before.is_none_or(|before| before > deadline) {
            self.queue.push(Reverse((deadline, field)));
        }
    }

    pub fn has(&self, field: &Field) -> bool {
        self.by_field.contains_key(field)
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

    /// Each time that it has doubled, drops the fields that were collected. With an age of a week,
    /// their deadlines would otherwise pile up for that long.
    pub fn sweep_if_grown(&mut self, is_held: impl Fn(&Field) -> bool) {
        if self.queue.len() >= self.sweep_at {
            self.by_field.retain(|field, _| is_held(field));
            let all = self.by_field.iter();
            self.queue = (all.map(|(field, time)| Reverse((*time, field.clone())))).collect();
            self.sweep_at = 2 * self.queue.len() + 1024;
        }
    }
}
