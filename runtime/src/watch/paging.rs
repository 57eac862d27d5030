//! Loading the next or the previous page of a watched connection.

use tasuki_compiler::bind::Direction;
use tasuki_compiler::usage::Usage;
use tasuki_store::{Moment, SubscriberKey};

use super::ends::Onward;
use super::observed::Context;
use crate::requests::{Interest, Loader, Outcome, Responder, Wish, refetch_query};
use crate::{Error, Snapshot};

pub(super) static PAGING: Usage = Usage::new();

/// How often a page is asked for, if other writes keep taking its place.
const MOST_TRIES: usize = 3;

/// A page that the user has asked for.
pub(super) struct PageRequest {
    count: u32,
    stage: Stage,
    /// Whether the user has asked again since it was last looked at.
    is_asked_again: bool,
    pub replies: Vec<Responder<()>>,
}

enum Stage {
    /// The list is being refreshed, so its cursor is not known yet. `on` is the load of the query
    /// that the fragment came from, if it waits for that.
    Waiting { on: Option<Interest>, tries: usize },
    Sent {
        interest: Interest,
        asked: Moment,
        from: Onward,
        /// Whether it only catches up, so that another must follow.
        is_repeat: bool,
        tries: usize,
    },
}

impl PageRequest {
    pub fn new(count: u32) -> Self {
        PAGING.note();
        Self {
            count,
            stage: Stage::Waiting { on: None, tries: 0 },
            is_asked_again: false,
            replies: Vec::new(),
        }
    }

    /// Adds a caller.
    pub fn join(&mut self, reply: Responder<()>) {
        self.is_asked_again = self.is_sent();
        self.replies.push(reply);
    }

    /// Whether the list no longer ends where its request starts, or is being started over. A
    /// caller who comes now wants other rows than that will bring.
    fn is_overtaken(&self, onward: Option<&Onward>, owner: Option<&Loader>) -> bool {
        let Stage::Sent {
            interest,
            asked,
            from,
            ..
        } = &self.stage
        else {
            return false;
        };
        let has_moved = onward != Some(from) && interest.loader.status().answered <= *asked;
        has_moved || owner.is_some_and(|owner| owner.status().restarted > *asked)
    }

    pub fn is_sent(&self) -> bool {
        matches!(self.stage, Stage::Sent { .. })
    }

    /// What its request has come to, once that has ended. A page whose place a newer write has
    /// taken waits to be sent again, from where the list ends now.
    pub fn outcome(&mut self) -> Option<Outcome> {
        let Stage::Sent {
            interest,
            asked,
            is_repeat,
            tries,
            ..
        } = &self.stage
        else {
            return None;
        };
        let status = interest.loader.status();
        let ended = status.ended_after(*asked)?;
        if (ended.was_in_vain || *is_repeat)
            && ended.outcome.failure.is_none()
            && *tries < MOST_TRIES
        {
            self.stage = Stage::Waiting {
                on: None,
                tries: *tries,
            };
            return None;
        }
        Some(ended.outcome.clone())
    }

    /// Sends it, unless it must wait. Gives whether there is anything to load.
    pub fn try_to_send(
        &mut self,
        context: &Context<'_>,
        (key, snapshot): (SubscriberKey, &Snapshot),
        direction: Direction,
    ) -> Result<bool, Error> {
        let owner = context.env.0.loaders.get(&snapshot.bound().owner.identity);
        let onward = Onward::of(snapshot, direction);
        if std::mem::take(&mut self.is_asked_again)
            && self.is_overtaken(onward.as_ref(), owner.as_deref())
        {
            self.stage = Stage::Waiting { on: None, tries: 0 };
        }
        let Stage::Waiting { on, tries } = &mut self.stage else {
            return Ok(true);
        };
        // Once the first part of a streamed answer is in, the end of the list is known.
        let is_refreshing = |loader: &Loader| {
            loader
                .status()
                .underway
                .is_some_and(|load| !load.are_lists_settled)
        };
        if let Some(owner) = owner.filter(|owner| is_refreshing(owner)) {
            *on = Some(owner.observe(&context.observer(), Wish::Load));
            return Ok(true);
        }
        let Some(from) = onward else {
            return Ok(false);
        };
        let changes = from.variables(snapshot, direction, self.count);
        let query = refetch_query(context.env, &context.store().selector(key)?, changes)?;
        let (loader, asked) = (Loader::of(context.env, &query), context.store().now()?);
        let interest = loader.observe(&context.observer(), Wish::Load);
        loader.load_page()?;
        self.stage = Stage::Sent {
            interest,
            asked,
            is_repeat: from.repeats_a_page(snapshot),
            from,
            tries: *tries + 1,
        };
        Ok(true)
    }
}
