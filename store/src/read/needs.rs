//! What subscribed selectors lack, and since when.

use tasuki_compiler::hash::HashMap;

use super::findings::Lack;
use super::keys::ReadingKey;
use super::snapshot::Snapshot;
use crate::{Cause, Moment, Repairs};

/// What an observed selector reads at one moment.
pub struct Sight {
    /// Its data.
    pub snapshot: Snapshot,
    /// `None` if that is complete and fresh.
    pub need: Option<Need>,
}

/// That a selector's data is incomplete or stale, and how it came to be so.
#[derive(Debug, Clone)]
pub struct Need {
    /// Whether some of the data that is there is out of date.
    pub is_stale: bool,
    /// When [news](Cause::News) last added to it. No request from before then can be expected to help.
    pub prompted: Moment,
    /// When it last changed, for whatever cause.
    pub changed: Moment,
    /// The repairs that led to that change.
    pub repairs: Repairs,
    signature: u32,
}

impl Need {
    /// That of a watch that has waited in vain since `moment`, whatever its snapshot holds.
    pub fn since(moment: Moment) -> Self {
        Self {
            is_stale: false,
            prompted: Moment::BEGINNING,
            changed: moment,
            repairs: Repairs::default(),
            signature: 0,
        }
    }
}

/// Most readings need nothing, and have no entry.
#[derive(Default)]
pub(super) struct Needs(HashMap<ReadingKey, Need>);

impl Needs {
    #[inline]
    pub fn get(&self, reading: ReadingKey) -> Option<&Need> {
        if self.0.is_empty() {
            None
        } else {
            self.0.get(&reading)
        }
    }

    #[inline]
    pub fn remove(&mut self, reading: ReadingKey) -> bool {
        !self.0.is_empty() && self.0.remove(&reading).is_some()
    }

    pub fn readings(&self) -> impl Iterator<Item = ReadingKey> {
        self.0.keys().copied()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Notes what the first read has found. That a view was mounted is no news about its data: it
    /// shares a request that is in flight, and the failure of that too.
    #[inline]
    pub fn begin(&mut self, reading: ReadingKey, found: Option<Lack>, now: Moment, cause: &Cause) {
        if found.is_some() {
            let repairs = match cause {
                Cause::News => Repairs::default(),
                Cause::Answer(repairs) => repairs.clone(),
            };
            self.update(reading, found, now, &Cause::Answer(repairs));
        }
    }

    /// Notes what a read after a change at `now` has found. Gives whether the need has changed.
    #[inline]
    pub fn update(
        &mut self,
        reading: ReadingKey,
        found: Option<Lack>,
        now: Moment,
        cause: &Cause,
    ) -> bool {
        let Some(lack) = found else {
            return self.remove(reading);
        };
        let before = self.0.get(&reading);
        if before.is_some_and(|need| need.signature == lack.signature) {
            return false;
        }
        let (prompted, repairs) = match cause {
            Cause::News => (now, Repairs::default()),
            Cause::Answer(repairs) => {
                let earlier = before.map(|need| need.prompted);
                (earlier.unwrap_or_default(), repairs.clone())
            }
        };
        let need = Need {
            is_stale: lack.invalidated.is_some(),
            prompted: prompted.max(lack.invalidated.unwrap_or_default()),
            changed: now,
            repairs,
            signature: lack.signature,
        };
        self.0.insert(reading, need);
        true
    }
}
