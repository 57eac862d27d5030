//! Fields that go stale by themselves, a maximum age after they were written.
//!
//! A write sets their deadlines, and an alarm marks each as stale when its time has come. So no
//! read or check looks at a clock, and an expired field is repaired as an invalidated one is.

mod ages;
mod deadlines;

use std::sync::Arc;
use std::time::Duration;

use tasuki_compiler::Name;
use tasuki_compiler::hash::HashSet;
use tasuki_compiler::ir::Linked;

pub use ages::Ages;
use deadlines::{Deadlines, Field};

use crate::freshness::Dating;
use crate::records::{Slot, Table};
use crate::state::StoreState;
use crate::{Cause, Moment, Phase};

/// How far another process's clock may be ahead before what it has stored is doubted.
const CLOCK_SKEW: Duration = Duration::from_secs(60);

/// The clock and the alarm of a store whose fields expire.
pub trait Timer: Send + Sync {
    /// The time, on the clock that a storage's rows are dated by. It is called under the lock.
    fn now(&self) -> Duration;

    /// Sets the alarm anew, by [`Store::time_to_expiry`](crate::Store::time_to_expiry).
    fn set_alarm(self: Arc<Self>);
}

#[derive(Default)]
pub(crate) struct Expiry {
    pub ages: Ages,
    /// The [`Ages::count`] when every stored field was last given its deadline.
    ages_applied: usize,
    timer: Option<Arc<dyn Timer>>,
    /// The timer's last reading.
    time: Duration,
    /// The sum of its steps forward, which deadlines are counted in. A clock that is set back by a
    /// year does not keep anything fresh for that year.
    elapsed: Duration,
    deadlines: Deadlines,
    /// The fields with an age of zero. An alarm would fetch them without end, so they expire only
    /// when a query starts and nothing shows them.
    unreusable: HashSet<Field>,
    sweep_at: usize,
    /// The deadline that the alarm is set for.
    alarm: Option<Duration>,
}

impl Expiry {
    pub fn forget_deadlines(&mut self) {
        self.deadlines = Deadlines::default();
        self.unreusable.clear();
    }

    pub fn time_to_next(&mut self) -> Option<Duration> {
        self.read_clock();
        self.alarm = self.deadlines.earliest();
        Some(self.alarm?.saturating_sub(self.elapsed))
    }

    fn read_clock(&mut self) {
        let time = self.timer.as_ref().map_or(self.time, |timer| timer.now());
        self.elapsed = self.elapsed.saturating_add(time.saturating_sub(self.time));
        self.time = time;
    }

    /// Dates a field as written now, if it has an age.
    fn date(&mut self, table: &Table, slot: Slot, key: &Name) {
        match self.ages.of(table, slot, key) {
            None => {}
            Some(Duration::ZERO) => _ = self.unreusable.insert((slot, key.clone())),
            Some(age) => self.expire_in(age, (slot, key.clone())),
        }
    }

    /// Dates a field that may have been written at any time, unless it falls due sooner as it is.
    fn date_at_the_latest(&mut self, table: &Table, slot: Slot, key: &Name) {
        let before = self.deadlines.of(&(slot, key.clone()));
        let by_age = (self.ages.of(table, slot, key)).map(|age| self.elapsed.saturating_add(age));
        if before.is_none() || by_age < before {
            self.date(table, slot, key);
        }
    }

    /// When a field that has yet to expire was fetched, on the timer's clock.
    pub fn time_of(&self, table: &Table, slot: Slot, key: &Name) -> Option<Duration> {
        let age = self.ages.of(table, slot, key)?;
        let left = (self.deadlines.of(&(slot, key.clone()))?).saturating_sub(self.elapsed);
        Some(self.time.saturating_sub(age.saturating_sub(left)))
    }

    /// Gives a dated copy the deadline of its original, which has none once it has expired.
    fn date_as(&mut self, original: Slot, copy: Field) {
        if self.deadlines.of(&copy).is_some() {
            let deadline = self.deadlines.of(&(original, copy.1.clone()));
            self.deadlines.set(copy, deadline.unwrap_or(self.elapsed));
        }
    }

    /// Each time that they have doubled, drops the fields that were collected. With an age of a
    /// week, their deadlines would otherwise pile up for that long.
    fn sweep_if_grown(&mut self, table: &Table) {
        let size = |this: &Self| this.deadlines.size() + this.unreusable.len();
        if size(self) >= self.sweep_at {
            let is_held = |(slot, key): &Field| table.has_committed(*slot, key);
            self.deadlines.retain(is_held);
            self.unreusable.retain(is_held);
            self.sweep_at = 2 * size(self) + 1024;
        }
    }

    fn expire_in(&mut self, time: Duration, field: Field) {
        self.deadlines.set(field, self.elapsed.saturating_add(time));
    }
}

fn keys_of(table: &Table, slot: Slot) -> impl Iterator<Item = &Name> {
    let record = table.base(slot).record();
    record.into_iter().flat_map(|record| record.layout.keys())
}

impl StoreState {
    /// Lets fields expire from now on, if they do not yet. `start` gives the app's own ages.
    pub(crate) fn start_expiry(&mut self, start: impl FnOnce() -> (Ages, Arc<dyn Timer>)) {
        let expiry = self.expiry.get();
        if expiry.timer.is_none() {
            let (ages, timer) = start();
            (expiry.ages, expiry.timer) = (ages, Some(timer));
        }
    }

    /// Takes in the ages of a document. What was stored before its age was known, as by an updater
    /// or a restore, dates from now. That takes a pass over the store, once for each new age.
    pub(crate) fn learn_ages(&mut self, document: &Arc<Linked>, follows_schema: bool) {
        let expiry = self.expiry.get();
        expiry.ages.learn(document, follows_schema);
        if expiry.ages_applied == expiry.ages.count() {
            return;
        }
        expiry.ages_applied = expiry.ages.count();
        expiry.read_clock();
        for slot in self.table.all_slots() {
            if !expiry.ages.cover(&self.table, slot) {
                continue;
            }
            // What has expired keeps no deadline, and by that its copies are known to be as old.
            let judge = self.freshness.judge(&self.table, slot);
            let is_fresh = |key: &&Name| judge.as_ref().is_none_or(|j| j.field(key, []).is_none());
            for key in keys_of(&self.table, slot).filter(is_fresh) {
                expiry.date_at_the_latest(&self.table, slot, key);
            }
        }
        self.set_alarm();
    }

    /// Sets the deadlines of what a write of this `date` has written, and drops the datings that
    /// were kept only for that.
    pub(crate) fn renew(&mut self, datings: &mut Vec<(Slot, Dating)>, date: Moment) {
        let (table, freshness) = (&self.table, &self.freshness);
        let Some(expiry) = self.expiry.existing() else {
            return;
        };
        expiry.read_clock();
        datings.retain(|(slot, dating)| {
            let mut renew = |key| expiry.date(table, *slot, key);
            match dating {
                Dating::Created => keys_of(table, *slot).for_each(renew),
                Dating::Replaced(key) | Dating::Confirmed(key) => renew(key),
                Dating::Extended(_) => {}
                Dating::Copied(key, from) => {
                    expiry.date_as(*from, (*slot, key.clone()));
                    return false;
                }
            }
            freshness.must_date(*slot, date)
                || (freshness.is_active() && matches!(dating, Dating::Created))
        });
        expiry.sweep_if_grown(table);
        self.set_alarm();
    }

    /// Dates the fields that have just come from a storage by the times at which they were stored.
    pub(crate) fn backdate(&mut self, fields: Vec<(Slot, Name, Duration)>) {
        for (slot, key, stored) in fields {
            let expiry = self.expiry.get();
            let Some(age) = expiry.ages.of(&self.table, slot, &key) else {
                continue;
            };
            let left = age.saturating_sub(expiry.time.saturating_sub(stored));
            // What is from the future was stored by a clock that was wrong, or is wrong now.
            if left.is_zero() || stored > expiry.time.saturating_add(CLOCK_SKEW) {
                self.mark_stale(slot, key);
            } else {
                expiry.expire_in(left, (slot, key));
            }
        }
        self.set_alarm();
    }

    /// Marks as stale all that is due. `starts_query` says whether a query is about to look.
    pub(crate) fn expire(&mut self, starts_query: bool) {
        let Some(expiry) = self.expiry.existing() else {
            return;
        };
        expiry.read_clock();
        let mut due = Vec::from_iter(std::iter::from_fn(|| expiry.deadlines.pop(expiry.elapsed)));
        if starts_query && !expiry.unreusable.is_empty() {
            self.readings.refresh(&self.table, &self.freshness);
            expiry.unreusable.retain(|field| {
                let is_shown = self.readings.is_field_watched(field.0, &field.1);
                due.extend((!is_shown).then(|| field.clone()));
                is_shown
            });
        }
        // A field may have been collected, and its slot given to a record of another type.
        due.retain(|(slot, key)| expiry.ages.of(&self.table, *slot, key).is_some());
        if due.is_empty() {
            return;
        }
        let now = self.begin_change(Cause::News);
        if self.is_traced() {
            self.trace_expiry(&due, now);
        }
        for (slot, key) in due {
            self.readings.redated(slot, Some(&key));
            self.freshness.mark(slot, key, now);
        }
    }

    fn set_alarm(&mut self) {
        if let Some(expiry) = self.expiry.existing()
            && let Some(earliest) = expiry.deadlines.earliest()
            && expiry.alarm.is_none_or(|alarm| earliest < alarm)
            && let Some(timer) = expiry.timer.clone()
        {
            expiry.alarm = Some(earliest);
            (self.outbox).schedule(Phase::Launch, Box::new(move || timer.set_alarm()));
        }
    }
}
