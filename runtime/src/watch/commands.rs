//! The requests that an app makes of a watch: refetching, polling and paging.

use std::sync::Arc;

use serde_json::{Map, Value as Json};
use tasuki_compiler::bind::Direction;

use super::ends::{can_page, cannot_page};
use super::observed::{Context, Observed};
use super::paging::PageRequest;
use super::requests::Sequel;
use super::view::View;
use crate::operation::root_selector;
use crate::requests::{Loader, Responder, refetch_query};
use crate::{Error, ErrorKind, FetchPolicy};

impl View {
    /// The loader that fetches all that the watch shows, and what to do when it has.
    fn refresher(&self, context: &Context<'_>) -> Result<(Arc<Loader>, Sequel), Error> {
        if self.only_key().is_some() {
            let query = refetch_query(context.env, &self.refetchable(context)?, Map::new())?;
            return Ok((Loader::of(context.env, &query), Sequel::Verify));
        }
        let snapshots = self.observed.snapshots();
        let gap = snapshots
            .iter()
            .find(|snapshot| snapshot.has_missing_data());
        let bound = match (gap, self.observed.keys().first()) {
            (Some(gap), _) => Some(gap.bound().clone()),
            (None, Some(first)) => Some(context.store().selector(*first)?.bound),
            (None, None) => None,
        };
        let owner = bound.and_then(|bound| Loader::of_owner(context.env, &bound));
        let no_owner = || {
            Error::new(
                ErrorKind::Document,
                "the fragment is not @refetchable and came from no query",
            )
        };
        Ok((owner.ok_or_else(no_owner)?, Sequel::Nothing))
    }

    pub fn refetch(&mut self, context: &Context<'_>, reply: Responder<()>) -> Result<(), Error> {
        let (loader, sequel) = self.refresher(context)?;
        self.requests()
            .begin_refresh(context, &loader, sequel, reply)?;
        loader.refetch()
    }

    /// A refresh that gives way to the user's own requests.
    pub fn poll(&mut self, context: &Context<'_>, reply: Responder<()>) -> Result<(), Error> {
        if self.requests().is_busy() {
            reply.send(Ok(()));
            return Ok(());
        }
        let (loader, sequel) = self.refresher(context)?;
        self.requests()
            .begin_refresh(context, &loader, sequel, reply)?;
        loader.poll()
    }

    pub fn refetch_with(
        &mut self,
        context: &Context<'_>,
        changes: Map<String, Json>,
        reply: Responder<()>,
    ) -> Result<(), Error> {
        let (env, fragment) = (context.env, self.refetchable(context)?);
        let query = root_selector(&refetch_query(env, &fragment, changes)?);
        if query.bound.identity == refetch_query(env, &fragment, Map::new())?.identity {
            return self.refetch(context, reply);
        }
        let policy = FetchPolicy::StoreOrNetwork;
        env.expire_for(&query.bound)?;
        let lacking = env.shortfall_under(&query, policy)?;
        let loader = Loader::of(env, &query.bound);
        let refresh = self
            .requests()
            .begin_refresh(context, &loader, Sequel::Switch, reply)?;
        if lacking.is_none() {
            refresh.asked = None;
        } else if lacking.absent && loader.can_recall(policy) {
            loader.recall(policy, Loader::answer_or_refetch);
        } else {
            loader.refetch()?;
        }
        Ok(())
    }

    pub fn load_page(
        &mut self,
        direction: Direction,
        count: u32,
        reply: Responder<()>,
    ) -> Result<(), Error> {
        if !matches!(&self.observed, Observed::One(_, snapshot) if can_page(snapshot, direction)) {
            return Err(cannot_page(direction));
        }
        let requests = self.requests();
        requests.outcome = None;
        let page = requests
            .page_mut(direction)
            .get_or_insert_with(|| PageRequest::new(count));
        page.join(reply);
        Ok(())
    }
}
