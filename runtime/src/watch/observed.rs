//! The selectors that a watch observes, and the snapshots that it last saw of them.

use std::slice;
use std::sync::{Arc, Weak};

use tasuki_store::{FAVOURS_SPEED, Moment, Need, Observer, Selector, Store, SubscriberKey};

use super::core::Core;
use crate::target::PLURAL_TARGETS;
use crate::{Environment, Error, Snapshot};

/// What the parts of a watch need of the whole.
pub(super) struct Context<'a> {
    pub env: &'a Environment,
    pub core: &'a Arc<Core>,
}

impl Context<'_> {
    #[inline]
    pub fn store(&self) -> &Store {
        &self.env.0.store
    }

    #[inline]
    pub fn observer(&self) -> Weak<dyn Observer> {
        Arc::<Core>::downgrade(self.core)
    }
}

#[derive(Default)]
pub(super) enum Observed {
    /// The watch has not started, or could not.
    #[default]
    Nothing,
    /// One selector, whose value is built from its records for as long as they are whole and fresh.
    Bare(SubscriberKey),
    One(SubscriberKey, Snapshot),
    Many(Box<List>),
}

pub(super) struct List {
    keys: Vec<SubscriberKey>,
    snapshots: Vec<Snapshot>,
    /// A commit that changes a thousand of them tells the watch a thousand times.
    seen: Moment,
}

/// What one look at all the selectors has found.
#[derive(Default)]
pub(super) struct Look {
    pub change: Change,
    pub needs: Vec<(SubscriberKey, Need)>,
}

/// Whether the data differs from that of the look before.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Change {
    #[default]
    None,
    Some,
    /// There was no snapshot to compare it with.
    Unknown,
}

impl Observed {
    /// Also gives whether any selector has a need.
    #[inline]
    pub fn new(context: &Context<'_>, selectors: &[Selector]) -> Result<(Self, bool), Error> {
        let mut is_wanting = false;
        let mut observe = |selector| {
            let (key, sight) = context.store().observe(selector, context.observer())?;
            is_wanting |= sight.need.is_some();
            Ok::<_, Error>((key, sight.snapshot))
        };
        if let [only] = selectors {
            let (key, snapshot) = observe(only)?;
            return Ok((Self::One(key, snapshot), is_wanting));
        }
        if !PLURAL_TARGETS.is_possible() {
            return Ok((Self::Nothing, false));
        }
        let (keys, snapshots) = selectors.iter().map(observe).collect::<Result<_, _>>()?;
        let list = List {
            keys,
            snapshots,
            seen: Moment::BEGINNING,
        };
        Ok((Self::Many(Box::new(list)), is_wanting))
    }

    pub fn keys(&self) -> &[SubscriberKey] {
        match self {
            Self::Nothing => &[],
            Self::Bare(key) | Self::One(key, _) => slice::from_ref(key),
            Self::Many(list) => &list.keys,
        }
    }

    #[inline]
    pub fn snapshots(&self) -> &[Snapshot] {
        match self {
            Self::Nothing | Self::Bare(_) => &[],
            Self::One(_, snapshot) => slice::from_ref(snapshot),
            Self::Many(list) => &list.snapshots,
        }
    }

    /// Whether it has looked since the store last changed.
    #[inline]
    pub fn is_current(&self, store: &Store) -> Result<bool, Error> {
        match self {
            Self::Many(list) if PLURAL_TARGETS.is_possible() => {
                Ok(list.seen == store.last_change()?)
            }
            _ => Ok(false),
        }
    }

    /// Brings the snapshots up to date.
    #[inline]
    pub fn look(&mut self, env: &Environment) -> Result<Look, Error> {
        let mut look = Look::default();
        match self {
            Self::Nothing => {}
            Self::Bare(_) if !FAVOURS_SPEED => {}
            Self::Bare(key) => {
                let (key, mut snapshot) = (*key, env.0.store.look(*key)?.snapshot);
                look.at(env, key, &mut snapshot)?;
                *self = Self::One(key, snapshot);
                look.change = Change::Unknown;
            }
            Self::One(key, snapshot) => look.at(env, *key, snapshot)?,
            Self::Many(_) if !PLURAL_TARGETS.is_possible() => {}
            Self::Many(list) => {
                list.seen = env.0.store.last_change()?;
                for (key, snapshot) in list.keys.iter().zip(&mut list.snapshots) {
                    look.at(env, *key, snapshot)?;
                }
            }
        }
        Ok(look)
    }

    /// The store's keys have no guards, which would double the size of a row's watch.
    #[inline]
    pub fn stop(&mut self, store: &Store) {
        for key in std::mem::take(self).keys() {
            store.stop_observing(*key);
        }
    }
}

impl Look {
    #[inline]
    fn at(
        &mut self,
        env: &Environment,
        key: SubscriberKey,
        held: &mut Snapshot,
    ) -> Result<(), Error> {
        let store = &env.0.store;
        let mut sight = store.look(key)?;
        if sight.snapshot.has_missing_data() && env.follow_redirects(&store.selector(key)?)? {
            sight = store.look(key)?;
        }
        if sight.snapshot.differs_from(held) {
            self.change = Change::Some;
        }
        *held = sight.snapshot;
        if let Some(need) = sight.need {
            self.needs.push((key, need));
        }
        Ok(())
    }

    pub fn is_stale(&self) -> bool {
        self.needs.iter().any(|(_, need)| need.is_stale)
    }
}
