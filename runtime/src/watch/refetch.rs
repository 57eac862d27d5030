//! The requests that a watch makes of its own accord: refetches and pages.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Weak};

use parking_lot::Mutex;
use serde_json::{Map, Value};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::ir::{Linked, Paging, PagingVariables, Refetch};
use tasuki_compiler::{Limits, Plan};
use tasuki_store::Selector;

use super::core::{Core, View};
use super::state::End;
use crate::operation::root_selector;
use crate::requests::{Loader, Reply, Responder};
use crate::{Availability, Committed, Data, Error, ErrorKind, FieldValue};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Next,
    Previous,
}

#[derive(Default)]
pub(super) struct Requests {
    pub refetch: Option<Arc<Loader>>,
    next: Option<Arc<Loader>>,
    previous: Option<Arc<Loader>>,
    /// What the latest of them came to.
    pub outcome: Option<Result<Committed, Error>>,
    /// The query that the fragment was last refetched with.
    retained: Option<tasuki_store::Guard>,
}

impl Requests {
    pub fn is_idle(&self) -> bool {
        self.refetch.is_none() && self.next.is_none() && self.previous.is_none()
    }

    fn page(&mut self, direction: Direction) -> &mut Option<Arc<Loader>> {
        match direction {
            Direction::Next => &mut self.next,
            Direction::Previous => &mut self.previous,
        }
    }
}

/// The query of a refetchable fragment. All that use it at one time get the same plan, so that their
/// requests and retains count as equal.
fn refetch_plan(fragment: &Arc<Linked>) -> Result<Arc<Plan>, Error> {
    static PLANS: LazyLock<Mutex<HashMap<usize, Weak<Plan>>>> = LazyLock::new(Mutex::default);
    // A plan keeps its fragment alive, so the address stands for one fragment while the plan lives.
    let address = Arc::as_ptr(fragment).addr();
    let mut plans = PLANS.lock();
    if let Some(plan) = plans.get(&address).and_then(Weak::upgrade) {
        return Ok(plan);
    }
    // The fragment has passed the limits that it was compiled under.
    let plan = Arc::new(Plan::refetch(
        fragment,
        &Limits::default().max_selections(usize::MAX),
    )?);
    plans.retain(|_, plan| plan.strong_count() > 0);
    plans.insert(address, Arc::downgrade(&plan));
    Ok(plan)
}

fn unfit(fragment: &Bound, need: &str) -> Error {
    Error::new(ErrorKind::Document, format!("{} {need}", fragment.name()))
}

/// Looks through `@catch`.
fn uncaught(data: &Data) -> &Data {
    data.as_result().and_then(Result::ok).unwrap_or(data)
}

impl View {
    fn refetchable(&self) -> Option<(&Selector, &Refetch)> {
        match self.selectors.as_slice() {
            [only] => Some((only, only.bound.definition().refetch.as_ref()?)),
            _ => None,
        }
    }

    pub(super) fn is_refetchable(&self) -> bool {
        self.refetchable().is_some()
    }

    fn paging(&self) -> Option<&Paging> {
        self.refetchable()?.1.paging.as_ref()
    }

    /// The cursor from which there is more to load.
    fn cursor(&self, direction: Direction) -> Option<&Data> {
        let paging = self.paging()?;
        let (variables, has_more, cursor) = match direction {
            Direction::Next => (&paging.forward, "hasNextPage", "endCursor"),
            Direction::Previous => (&paging.backward, "hasPreviousPage", "startCursor"),
        };
        let steps = paging
            .path
            .iter()
            .map(|key| key.as_str())
            .chain(["pageInfo"]);
        let info = steps.fold(uncaught(self.snapshots.first()?), |data, key| {
            uncaught(&data[key])
        });
        let cursor = uncaught(&info[cursor]);
        let is_open = uncaught(&info[has_more]).as_bool() == Some(true) && variables.is_some();
        (is_open && !cursor.is_null() && !cursor.is_missing()).then_some(cursor)
    }

    pub(super) fn ends(&self) -> (End, End) {
        let end = |direction, request: &Option<_>| End {
            has_more: self.cursor(direction).is_some(),
            loading: request.is_some(),
        };
        (
            end(Direction::Next, &self.requests.next),
            end(Direction::Previous, &self.requests.previous),
        )
    }
}

impl Core {
    /// Runs `start` on the view, and gives the reply that it is to answer.
    pub(super) fn request(
        self: &Arc<Self>,
        start: impl FnOnce(&mut View, Responder<()>) -> Result<(), Error>,
    ) -> Reply<()> {
        let (responder, reply) = Reply::channel(&self.env);
        let started = self.with_view(|view| {
            let started = start(view, responder);
            if let Err(error) = &started {
                view.requests.outcome = Some(Err(error.clone()));
            }
            self.refresh_later();
            started
        });
        started.map_or_else(|error| Reply::ready(&self.env, Err(error)), |()| reply)
    }

    /// The fragment's own query, with its present variables and then `changes`.
    fn refetch_query(&self, view: &View, changes: Map<String, Value>) -> Result<Arc<Bound>, Error> {
        let Some((fragment, refetch)) = view.refetchable() else {
            return Err(Error::new(
                ErrorKind::Document,
                "this is not a watch of one @refetchable fragment",
            ));
        };
        let plan = refetch_plan(&fragment.bound.linked)?;
        let declared = plan
            .root
            .definition
            .variables
            .iter()
            .map(|variable| &variable.name);
        if let Some(unknown) = changes
            .keys()
            .find(|name| !declared.clone().any(|d| **d == ***name))
        {
            return Err(unfit(
                &fragment.bound,
                &format!("has no variable ${unknown}"),
            ));
        }
        let present =
            declared.filter_map(|name| Some((name.to_string(), fragment.bound.variable(name)?)));
        let mut variables: Map<_, _> = present.collect();
        if let Some(name) = &refetch.id_variable {
            let record = self.env.0.store.record(&fragment.id)?;
            let id = record
                .as_ref()
                .and_then(|r| r.get("id"))
                .and_then(FieldValue::as_scalar);
            variables.insert(
                name.to_string(),
                id.cloned().unwrap_or_else(|| fragment.id.as_str().into()),
            );
        }
        variables.extend(changes);
        Ok(Bound::operation(&plan, variables))
    }

    /// Fetches the query that the data came from.
    pub(super) fn refetch_owner(
        self: &Arc<Self>,
        view: &mut View,
        responder: Responder<()>,
    ) -> Result<(), Error> {
        let no_owner = || {
            Error::new(
                ErrorKind::Document,
                "the fragment is not @refetchable and came from no query",
            )
        };
        let loader = self.owner(view).ok_or_else(no_owner)?;
        view.requests.outcome = None;
        loader.wait(move |outcome| responder.send(outcome.clone().map(drop)));
        loader.load();
        Ok(())
    }

    /// Fetches the fragment alone, and shows it under the new variables once it is there.
    pub(super) fn refetch_fragment(
        self: &Arc<Self>,
        view: &mut View,
        changes: Map<String, Value>,
        responder: Responder<()>,
    ) -> Result<(), Error> {
        let query = root_selector(&self.refetch_query(view, changes)?);
        let is_new = query.bound.identity != self.refetch_query(view, Map::new())?.identity;
        let loader = Loader::of(&self.env, &query.bound);
        let retained = view.requests.retained.take();
        view.requests = Requests {
            retained,
            ..Requests::default()
        };
        if is_new && self.env.availability(&query)? == Availability::Available {
            return self.adopt(view, &query).map(|()| responder.send(Ok(())));
        }
        view.requests.refetch = Some(loader.clone());
        self.await_own(
            &loader,
            responder,
            |requests| &mut requests.refetch,
            move |core, view| core.adopt(view, &query),
        );
        Ok(())
    }

    /// Shows the fragment as `query` has it.
    fn adopt(self: &Arc<Self>, view: &mut View, query: &Selector) -> Result<(), Error> {
        let Some((fragment, refetch)) = view.refetchable() else {
            return Ok(());
        };
        let store = &self.env.0.store;
        let snapshot = store.read(query)?;
        let holder = refetch
            .via
            .as_ref()
            .map_or(snapshot.data(), |via| &snapshot[via.response_key.as_str()]);
        let gone = || {
            Error::new(
                ErrorKind::Null,
                format!("the server no longer has {:?}", fragment.id),
            )
        };
        let selector = holder
            .spread(fragment.bound.name())
            .ok_or_else(gone)?
            .selector;
        view.requests.retained = Some(store.retain(query)?);
        self.show(view, vec![selector])
    }

    pub(super) fn load_page(
        self: &Arc<Self>,
        view: &mut View,
        direction: Direction,
        count: u32,
        responder: Responder<()>,
    ) -> Result<(), Error> {
        // The cursor must be that of the list as it is now, which may not have been shown yet.
        self.read(view)?;
        let paging = view.paging().map(|paging| match direction {
            Direction::Next => (&paging.forward, &paging.backward),
            Direction::Previous => (&paging.backward, &paging.forward),
        });
        let Some((Some(this_way), other_way)) = paging else {
            let names = if direction == Direction::Next {
                "`first` and `after`"
            } else {
                "`last` and `before`"
            };
            let message = format!(
                "paging needs a @refetchable fragment whose @connection takes {names} from variables"
            );
            return Err(Error::new(ErrorKind::Document, message));
        };
        // The list is about to start over if it is being refetched.
        let Some(cursor) = view
            .cursor(direction)
            .filter(|_| view.requests.refetch.is_none())
        else {
            responder.send(Ok(()));
            return Ok(());
        };
        let entries = |names: &PagingVariables, count: Value, cursor: Value| {
            [
                (names.count.to_string(), count),
                (names.cursor.to_string(), cursor),
            ]
        };
        let unset = other_way
            .iter()
            .flat_map(|names| entries(names, Value::Null, Value::Null));
        let changes = unset
            .chain(entries(this_way, count.into(), cursor.to_json()))
            .collect();
        let query = self.refetch_query(view, changes)?;
        view.requests.outcome = None;
        let page = view.requests.page(direction);
        if let Some(in_flight) = page {
            in_flight.wait(move |outcome| responder.send(placed(outcome)));
            return Ok(());
        }
        let loader = page.insert(Loader::of(&self.env, &query));
        self.await_own(
            loader,
            responder,
            move |requests| requests.page(direction),
            |_, _| Ok(()),
        );
        Ok(())
    }

    /// Loads, and when that has ended, clears `slot` and runs `then`, unless another request has
    /// taken the slot.
    fn await_own(
        self: &Arc<Self>,
        loader: &Arc<Loader>,
        responder: Responder<()>,
        slot: impl FnOnce(&mut Requests) -> &mut Option<Arc<Loader>> + Send + 'static,
        then: impl FnOnce(&Arc<Self>, &mut View) -> Result<(), Error> + Send + 'static,
    ) {
        let (core, own) = (Arc::downgrade(self), Arc::downgrade(loader));
        loader.wait(move |outcome| {
            let Some(core) = core.upgrade() else { return };
            responder.send(core.with_view(|view| {
                let slot = slot(&mut view.requests);
                if slot
                    .take_if(|held| std::ptr::eq(Arc::as_ptr(held), own.as_ptr()))
                    .is_none()
                {
                    return placed(outcome);
                }
                let result = placed(outcome).and_then(|()| then(&core, view));
                view.requests.outcome = Some(result.clone().and(outcome.clone()));
                core.refresh_later();
                result
            }));
        });
        loader.load();
    }
}

fn placed(outcome: &Result<Committed, Error>) -> Result<(), Error> {
    let response = outcome.as_ref().map_err(Error::clone)?;
    response.unplaced.first().cloned().map_or(Ok(()), Err)
}
