//! From snapshots, their freshness and requests to the state of a watch.
//!
//! Whatever has happened, [`View::update`] looks at all three afresh. It runs inside a batch of the
//! store, so it sees them as of one moment.

use tasuki_compiler::bind::Direction;
use tasuki_compiler::usage::REFETCHING;
use tasuki_store::{FAVOURS_SPEED, Moment, Need, Selector, SubscriberKey};

use super::codec::Codec;
use super::ends::Onward;
use super::observed::{Change, Context, Look, Observed};
use super::paging::{PAGING, PageRequest};
use super::repair::is_worth_fetching;
use super::requests::{REFRESHES, Requests, Sequel, WatchedQuery};
use super::state::{Activity, Condition, End, Shown, Value};
use crate::network::OperationKind;
use crate::operation::expect_kind;
use crate::requests::Outcome;
use crate::{Error, ErrorKind, FetchPolicy, Snapshot};

const DIRECTIONS: [Direction; 2] = [Direction::Forward, Direction::Backward];

#[derive(Default)]
pub(super) struct View {
    pub observed: Observed,
    pub requests: Option<Box<Requests>>,
    /// The last reset that it has allowed for.
    pub reset: Moment,
}

/// What the snapshots of a watch are good for.
enum Content {
    /// The policy does not let it show them yet.
    Withheld,
    Incomplete,
    Decoded(Result<Value, Error>),
}

/// Whether a watch keeps what the fragments of a selector reach too.
#[inline]
fn is_retained(selector: &Selector) -> bool {
    let definition = selector.bound.definition();
    definition.operation.is_some() || definition.refetch.is_some()
}

impl View {
    /// Gives its first state.
    #[inline]
    pub fn start(
        &mut self,
        context: &Context<'_>,
        selectors: &[Selector],
        policy: FetchPolicy,
        codec: &Codec,
    ) -> Result<Shown, Error> {
        self.reset = context.store().last_reset();
        if let Some(value) = self.start_bare(context, selectors, codec) {
            return Ok(Shown::at_rest(value));
        }
        let query = match selectors {
            [only] if only.bound.definition().operation.is_some() => Some(only),
            _ => None,
        };
        if let Some(query) = query {
            context.env.expire_for(&query.bound)?;
        }
        let is_wanting = self.observe(context, selectors)?;
        // Most watches are of one row that is all there, and have nothing else to look at.
        if !is_wanting
            && self.requests.is_none()
            && let Ok(value) = (codec.from_snapshots)(self.observed.snapshots(), None)
        {
            return Ok(Shown::at_rest(value));
        }
        if let Some(query) = query {
            expect_kind(&query.bound, OperationKind::Query)?;
            self.requests().query = Some(WatchedQuery::start(context, query, policy)?);
        }
        self.update(context, codec, &Condition::Awaited)
    }

    /// Gives its first value, if it is of one row that needs no snapshot and nothing retained.
    #[inline(always)]
    fn start_bare(
        &mut self,
        context: &Context<'_>,
        selectors: &[Selector],
        codec: &Codec,
    ) -> Option<Value> {
        let (Some(build), [only], true) = (codec.from_record, selectors, FAVOURS_SPEED) else {
            return None;
        };
        if is_retained(only) {
            return None;
        }
        let (store, observer) = (context.store(), context.observer());
        let (key, value) = store.observe_bare(only, observer, |root| build(root, None))?;
        self.observed = Observed::Bare(key);
        Some(value)
    }

    /// Its value now, if it still needs no snapshot.
    #[inline(always)]
    fn look_bare(
        &self,
        context: &Context<'_>,
        codec: &Codec,
        last: Option<&Value>,
    ) -> Option<Value> {
        let (Observed::Bare(key), None, true) = (&self.observed, &self.requests, FAVOURS_SPEED)
        else {
            return None;
        };
        context.store().look_bare(*key, |root| {
            let value = (codec.from_record?)(root, last)?;
            let is_new = Some(&value) != last;
            Some((value, is_new))
        })
    }

    /// Observes `selectors` in place of the present ones. Gives whether any has a need.
    #[inline]
    pub fn observe(
        &mut self,
        context: &Context<'_>,
        selectors: &[Selector],
    ) -> Result<bool, Error> {
        let (observed, is_wanting) = Observed::new(context, selectors)?;
        std::mem::replace(&mut self.observed, observed).stop(context.store());
        for selector in selectors.iter().filter(|selector| is_retained(selector)) {
            let retained = context.store().retain(selector)?;
            self.requests().retained.push(retained);
        }
        Ok(is_wanting)
    }

    pub fn has_started(&self) -> bool {
        !matches!(self.observed, Observed::Nothing)
    }

    pub fn requests(&mut self) -> &mut Requests {
        self.requests.get_or_insert_default()
    }

    fn query(&self) -> Option<&WatchedQuery> {
        self.requests.as_ref()?.query.as_ref()
    }

    /// The state now. Of `before`, only the last complete value is used.
    #[inline]
    pub fn update(
        &mut self,
        context: &Context<'_>,
        codec: &Codec,
        before: &Condition,
    ) -> Result<Shown, Error> {
        let mut has_switched = self.requests.is_some() && self.conclude_requests(context)?;
        if let Some(registry) = context.env.0.temporary_ids.get() {
            has_switched |= self.follow_real_ids(context, registry)?;
        }
        if let Some(value) = self.look_bare(context, codec, before.value()) {
            return Ok(Shown::at_rest(value));
        }
        let look = self.observed.look(context.env)?;
        let change = if has_switched {
            Change::Some
        } else {
            look.change
        };
        let content = self.content(context, codec, before, change)?;
        let mut is_stale = look.is_stale();
        let (mut activity, mut errors) = (Activity::Idle, None);
        if self.requests.is_some() || !look.needs.is_empty() {
            self.repair(context, &look, &content, before.value().is_some())?;
            if PAGING.is_possible() {
                self.send_pages(context)?;
            }
            (activity, errors) = self.requests().activity();
            if let Some(query) = self.query() {
                is_stale |= context
                    .store()
                    .is_outdated(query.interest.loader.identity())?;
            }
            self.requests.take_if(|requests| requests.is_empty());
        }
        Ok(Shown {
            condition: self.condition(content, before.value(), is_stale, activity),
            errors,
            next: self.end(Direction::Forward),
            previous: self.end(Direction::Backward),
        })
    }

    #[inline]
    fn content(
        &self,
        context: &Context<'_>,
        codec: &Codec,
        before: &Condition,
        change: Change,
    ) -> Result<Content, Error> {
        let snapshots = self.observed.snapshots();
        if snapshots.iter().any(Snapshot::has_missing_data) {
            return Ok(Content::Incomplete);
        }
        match (before, self.query()) {
            (Condition::Fresh(value, _) | Condition::Stale(value, _), _)
                if change == Change::None =>
            {
                return Ok(Content::Decoded(Ok(value.clone())));
            }
            (_, Some(query)) if before.value().is_none() && !query.may_show(context)? => {
                return Ok(Content::Withheld);
            }
            _ => {}
        }
        let last = before.value().filter(|_| change == Change::Unknown);
        let decoded = (codec.from_snapshots)(snapshots, last);
        if decoded
            .as_ref()
            .is_err_and(|e| e.kind() == ErrorKind::Decode)
        {
            for snapshot in snapshots {
                context.store().mark_due(&snapshot.bound().owner.identity)?;
            }
        }
        Ok(Content::Decoded(decoded))
    }

    #[inline]
    fn condition(
        &self,
        content: Content,
        last: Option<&Value>,
        is_stale: bool,
        activity: Activity,
    ) -> Condition {
        let is_loading = activity == Activity::Loading;
        let failure_or = |error: Error| match &activity {
            Activity::Failed(failure) => failure.clone(),
            _ => error,
        };
        match (content, last) {
            (Content::Decoded(Ok(value)), _) if is_stale => Condition::Stale(value, activity),
            (Content::Decoded(Ok(value)), _) => Condition::Fresh(value, activity),
            (Content::Decoded(Err(error)), Some(last)) if error.kind() == ErrorKind::Decode => {
                Condition::Undecodable {
                    value: last.clone(),
                    error: failure_or(error),
                    is_loading,
                }
            }
            (Content::Decoded(Err(error)), _) => Condition::Unavailable {
                error: failure_or(error),
                is_loading,
            },
            (Content::Incomplete | Content::Withheld, Some(last)) => {
                Condition::Stale(last.clone(), activity)
            }
            (Content::Incomplete | Content::Withheld, None) if is_loading => Condition::Awaited,
            (Content::Incomplete | Content::Withheld, None) => Condition::Unavailable {
                error: failure_or(self.what_is_missing()),
                is_loading,
            },
        }
    }

    #[cold]
    fn what_is_missing(&self) -> Error {
        let mut snapshots = self.observed.snapshots().iter();
        let gap = snapshots.find(|snapshot| snapshot.has_missing_data());
        let in_a_fragment = || Error::new(ErrorKind::Missing, "the store lacks data of a fragment");
        gap.and_then(|gap| gap.complete().err())
            .unwrap_or_else(in_a_fragment)
    }

    #[inline]
    fn end(&self, direction: Direction) -> End {
        let Observed::One(_, snapshot) = &self.observed else {
            return End::default();
        };
        End {
            has_more: REFETCHING.is_possible() && Onward::of(snapshot, direction).is_some(),
            is_loading: (self.requests.as_ref()).is_some_and(|r| r.page(direction).is_some()),
        }
    }

    fn repair(
        &mut self,
        context: &Context<'_>,
        look: &Look,
        content: &Content,
        has_value: bool,
    ) -> Result<(), Error> {
        let requests = self.requests();
        let Some(query) = &requests.query else {
            let is_busy = requests.is_busy();
            return requests.sources.repair(context, &look.needs, is_busy);
        };
        let loader = &query.interest.loader;
        if loader.is_loading() {
            return Ok(());
        }
        let may_send = query.policy != FetchPolicy::StoreOnly;
        if let Some((key, need)) = look.needs.first() {
            if may_send && is_worth_fetching(context, loader, *key, need)? {
                loader.repair(need)?;
            } else {
                loader.recall_unfetched(need)?;
            }
        }
        // A query that is all spreads never reads as missing. One that has never had a value that
        // decodes asks the server, as a fetch would.
        let is_unreadable =
            matches!(content, Content::Decoded(Err(e)) if e.kind() == ErrorKind::Decode);
        if may_send && (matches!(content, Content::Withheld) || (is_unreadable && !has_value)) {
            loader.repair(&Need::since(query.began))?;
        }
        Ok(())
    }

    /// Deals with the requests of its own that have ended. Gives whether it now shows other variables.
    fn conclude_requests(&mut self, context: &Context<'_>) -> Result<bool, Error> {
        let (store, requests) = (context.store(), self.requests());
        for direction in DIRECTIONS.into_iter().take_while(|_| PAGING.is_possible()) {
            let outcome = requests
                .page_mut(direction)
                .as_mut()
                .and_then(PageRequest::outcome);
            if let Some(outcome) = outcome
                && let Some(page) = requests.page_mut(direction).take()
            {
                requests.conclude(store.now()?, outcome, page.replies);
            }
        }
        let Some(mut outcome) = REFRESHES
            .filter(requests.refresh.as_ref())
            .and_then(|refresh| refresh.outcome())
        else {
            return Ok(false);
        };
        let Some(refresh) = requests.refresh.take() else {
            return Ok(false);
        };
        if outcome.failure.is_none() {
            outcome.failure = self
                .follow_up(context, &refresh.interest.loader.query, refresh.sequel)
                .err();
        }
        let has_switched = refresh.sequel == Sequel::Switch && outcome.failure.is_none();
        self.requests()
            .conclude(store.now()?, outcome, refresh.replies);
        Ok(has_switched)
    }

    /// Does what `sequel` says with the fragment as `query` has it.
    fn follow_up(
        &mut self,
        context: &Context<'_>,
        query: &Selector,
        sequel: Sequel,
    ) -> Result<(), Error> {
        if sequel == Sequel::Nothing {
            return Ok(());
        }
        let (store, fragment) = (context.store(), self.refetchable(context)?);
        let snapshot = store.read(query)?;
        let refetch = fragment.bound.definition().refetch.as_ref();
        let via = refetch.and_then(|refetch| refetch.via.as_ref());
        let holder = via.map_or(snapshot.data(), |via| &snapshot[via.response_key.as_str()]);
        let Some(spread) = holder.spread(fragment.bound.name()) else {
            let message = format!("the server no longer has {:?}", fragment.id);
            return Err(Error::new(ErrorKind::Null, message));
        };
        if sequel == Sequel::Switch {
            let retained = vec![store.retain(query)?];
            let _released = std::mem::replace(&mut self.requests().retained, retained);
            self.observe(context, &[spread.selector])?;
        }
        Ok(())
    }

    fn send_pages(&mut self, context: &Context<'_>) -> Result<(), Error> {
        let (Observed::One(key, snapshot), Some(requests)) = (&self.observed, &mut self.requests)
        else {
            return Ok(());
        };
        for direction in DIRECTIONS {
            if requests.refresh.is_some() {
                break;
            }
            let Some(mut page) = requests.page_mut(direction).take() else {
                continue;
            };
            match page.try_to_send(context, (*key, snapshot), direction) {
                Ok(true) => *requests.page_mut(direction) = Some(page),
                Ok(false) => page
                    .replies
                    .into_iter()
                    .for_each(|reply| reply.send(Ok(()))),
                Err(error) => requests.conclude(
                    context.store().now()?,
                    Outcome::of(Err(&error)),
                    page.replies,
                ),
            }
        }
        Ok(())
    }

    pub fn only_key(&self) -> Option<SubscriberKey> {
        match &self.observed {
            Observed::One(key, snapshot)
                if snapshot.bound().definition().refetchable().is_some() =>
            {
                Some(*key)
            }
            _ => None,
        }
    }

    pub fn refetchable(&self, context: &Context<'_>) -> Result<Selector, Error> {
        let unfit = || {
            Error::new(
                ErrorKind::Document,
                "this is not a watch of one @refetchable fragment",
            )
        };
        context.store().selector(self.only_key().ok_or_else(unfit)?)
    }
}
