//! The loads that concern a watch, and what they have come to. The watch of a row has none of this
//! until its data is wanting or its user asks for something.

use std::sync::Arc;

use tasuki_compiler::bind::Direction;
use tasuki_compiler::usage::Usage;
use tasuki_store::{Moment, Selector};

use super::observed::Context;
use super::paging::PageRequest;
use super::repair::Sources;
use super::state::Activity;
use crate::requests::{Interest, Loader, Outcome, Responder, Status, Wish};
use crate::{Error, ErrorKind, FetchPolicy, GraphqlError, Guard};

pub(super) static REFRESHES: Usage = Usage::new();

#[derive(Default)]
pub(super) struct Requests {
    pub query: Option<WatchedQuery>,
    pub sources: Sources,
    pub refresh: Option<Refresh>,
    next: Option<PageRequest>,
    previous: Option<PageRequest>,
    /// What the latest refresh or page came to, and when.
    pub outcome: Option<(Moment, Outcome)>,
    /// Queries and `@refetchable` fragments keep what is behind their spreads too.
    pub retained: Vec<tasuki_store::Guard>,
    pub polling: Option<Guard>,
    pub occasions: Option<Guard>,
}

pub(super) struct WatchedQuery {
    pub interest: Interest,
    pub policy: FetchPolicy,
    pub began: Moment,
}

/// A refetch or a poll.
pub(super) struct Refresh {
    pub interest: Interest,
    /// When its load was asked for; `None` if the store has the answer already.
    pub asked: Option<Moment>,
    pub sequel: Sequel,
    pub replies: Vec<Responder<()>>,
    /// The answer must outlast its load, until the watch has looked at it.
    _retained: tasuki_store::Guard,
}

/// What to do when a refresh has been answered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sequel {
    Nothing,
    /// See that the server still has the fragment's object.
    Verify,
    /// Show the fragment under the variables of this query.
    Switch,
}

impl Refresh {
    /// What its load has come to, once that has ended.
    pub fn outcome(&self) -> Option<Outcome> {
        let Some(asked) = self.asked else {
            return Some(Outcome::default());
        };
        let status = self.interest.loader.status();
        Some(status.ended_after(asked)?.outcome.clone())
    }
}

impl WatchedQuery {
    pub fn start(
        context: &Context<'_>,
        query: &Selector,
        policy: FetchPolicy,
    ) -> Result<Self, Error> {
        let store = context.store();
        let lacking = context.env.shortfall_under(query, policy)?;
        let loader = Loader::of(context.env, &query.bound);
        loader.adopt(policy)?;
        let wish = if policy == FetchPolicy::StoreOnly {
            Wish::Offline
        } else {
            Wish::Online
        };
        let watched = Self {
            interest: loader.observe(&context.observer(), wish),
            policy,
            began: store.now()?,
        };
        if lacking.absent && loader.can_recall(policy) {
            loader.recall(policy, move |loader| {
                loader.serve(policy, loader.shortfall(policy)?)
            });
        } else {
            loader.serve(policy, lacking)?;
        }
        Ok(watched)
    }

    /// Whether a watch that has had no value yet may take one from the store.
    pub fn may_show(&self, context: &Context<'_>) -> Result<bool, Error> {
        let loader = &self.interest.loader;
        if loader.status().answered > self.began {
            return Ok(true);
        }
        if self.policy == FetchPolicy::StoreOnly {
            return Ok(!loader.is_recalling());
        }
        Ok(self
            .policy
            .shows(context.env.shortfall_under(&loader.query, self.policy)?))
    }
}

impl Requests {
    pub fn page(&self, direction: Direction) -> &Option<PageRequest> {
        match direction {
            Direction::Forward => &self.next,
            Direction::Backward => &self.previous,
        }
    }

    pub fn page_mut(&mut self, direction: Direction) -> &mut Option<PageRequest> {
        match direction {
            Direction::Forward => &mut self.next,
            Direction::Backward => &mut self.previous,
        }
    }

    /// Whether a refresh or a page of its own is in flight.
    pub fn is_busy(&self) -> bool {
        self.refresh.is_some()
            || self
                .next
                .iter()
                .chain(&self.previous)
                .any(PageRequest::is_sent)
    }

    /// Whether there is nothing in here, so that the watch can do without it.
    pub fn is_empty(&self) -> bool {
        let is_idle = self.refresh.is_none() && self.next.is_none() && self.previous.is_none();
        let is_unattached = self.query.is_none() && self.sources.iter().next().is_none();
        is_idle
            && is_unattached
            && self.outcome.is_none()
            && self.retained.is_empty()
            && self.polling.is_none()
            && self.occasions.is_none()
    }

    /// Awaits the next load of `loader` in place of any other refresh. The pages in flight are
    /// cancelled, as they would not fit the list that it brings.
    pub fn begin_refresh(
        &mut self,
        context: &Context<'_>,
        loader: &Arc<Loader>,
        sequel: Sequel,
        reply: Responder<()>,
    ) -> Result<&mut Refresh, Error> {
        REFRESHES.note();
        let interest = loader.observe(&context.observer(), Wish::Load);
        let replaced = self.refresh.take();
        let same = replaced.filter(|refresh| Arc::ptr_eq(&refresh.interest.loader, loader));
        let mut replies = same.map(|refresh| refresh.replies).unwrap_or_default();
        replies.push(reply);
        self.next.take_if(|page| page.is_sent());
        self.previous.take_if(|page| page.is_sent());
        self.outcome = None;
        Ok(self.refresh.insert(Refresh {
            interest,
            asked: Some(context.store().now()?),
            sequel,
            replies,
            _retained: context.store().retain(&loader.query)?,
        }))
    }

    /// Drops all that was asked for before a reset.
    pub fn cancel_all(&mut self) {
        self.sources = Sources::default();
        self.refresh = None;
        self.next = None;
        self.previous = None;
        self.outcome = None;
    }

    /// Notes the end of a request of the watch's own, and answers those who wait for it.
    pub fn conclude(&mut self, now: Moment, mut outcome: Outcome, replies: Vec<Responder<()>>) {
        for reply in replies {
            reply.send(outcome.failure.clone().map_or(Ok(()), Err));
        }
        // The list has started over beneath the page, and there is nothing wrong with it.
        outcome
            .failure
            .take_if(|error| error.kind() == ErrorKind::UnplacedPage);
        self.outcome = Some((now, outcome));
    }

    /// What its loads are doing, and the errors beside the latest data.
    pub fn activity(&self) -> (Activity, Option<Arc<Vec<GraphqlError>>>) {
        let query = self
            .query
            .iter()
            .map(|query| (&query.interest, query.began));
        let sources = self
            .sources
            .iter()
            .map(|source| (&source.interest, source.since));
        let mut latest = self.outcome.clone();
        for (interest, since) in query.chain(sources) {
            let status: Status = interest.loader.status();
            if let Some(underway) = status.underway {
                return (Activity::Loading, underway.so_far.errors);
            }
            let since = latest.as_ref().map_or(since, |latest| since.max(latest.0));
            if let Some(ended) = status.ended_after(since) {
                latest = Some((ended.at, ended.outcome.clone()));
            }
        }
        let outcome = latest.map(|latest| latest.1).unwrap_or_default();
        match (&self.refresh, outcome.failure) {
            (Some(_), _) => (Activity::Loading, None),
            (None, Some(error)) => (Activity::Failed(error), outcome.errors),
            (None, None) => (Activity::Idle, outcome.errors),
        }
    }
}
