//! Loading the next or the previous page of a watched connection.

use serde_json::{Map, Value};
use tasuki_compiler::bind::Direction;
use tasuki_compiler::ir::{Paging, PagingVariables};
use tasuki_store::{Moment, SubscriberKey};

use super::observed::Context;
use crate::requests::{Interest, Loader, Outcome, Responder, Wish, refetch_query};
use crate::{Data, Error, ErrorKind, Snapshot};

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
        from: Data,
        tries: usize,
    },
}

impl PageRequest {
    pub fn new(count: u32) -> Self {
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
    fn is_overtaken(&self, cursor: Option<&Data>, owner: Option<&Loader>) -> bool {
        let Stage::Sent {
            interest,
            asked,
            from,
            ..
        } = &self.stage
        else {
            return false;
        };
        let has_moved = cursor != Some(from) && interest.loader.status().answered <= *asked;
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
            tries,
            ..
        } = &self.stage
        else {
            return None;
        };
        let status = interest.loader.status();
        let ended = status.ended_after(*asked)?;
        if ended.was_outranked && ended.outcome.failure.is_none() && *tries < MOST_TRIES {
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
        if std::mem::take(&mut self.is_asked_again)
            && self.is_overtaken(cursor(snapshot, direction), owner.as_deref())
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
            *on = Some(owner.observe(context.observer, Wish::Load));
            return Ok(true);
        }
        let Some(cursor) = cursor(snapshot, direction) else {
            return Ok(false);
        };
        let (this_way, other_way) = variables(snapshot, direction)?;
        let mut changes = Map::new();
        if let Some(names) = other_way {
            changes.insert(names.count.to_string(), Value::Null);
            changes.insert(names.cursor.to_string(), Value::Null);
        }
        changes.insert(this_way.count.to_string(), self.count.into());
        changes.insert(this_way.cursor.to_string(), cursor.to_json());
        let query = refetch_query(context.env, &context.store().selector(key)?, changes)?;
        let (loader, asked) = (Loader::of(context.env, &query), context.store().now()?);
        let interest = loader.observe(context.observer, Wish::Load);
        loader.load_page()?;
        self.stage = Stage::Sent {
            interest,
            asked,
            from: cursor.clone(),
            tries: *tries + 1,
        };
        Ok(true)
    }
}

#[inline]
fn paging(snapshot: &Snapshot) -> Option<&Paging> {
    snapshot
        .bound()
        .definition()
        .refetch
        .as_ref()?
        .paging
        .as_ref()
}

/// The variables for paging this way, and those for the other.
pub(super) fn variables(
    snapshot: &Snapshot,
    direction: Direction,
) -> Result<(&PagingVariables, Option<&PagingVariables>), Error> {
    let both = paging(snapshot).map(|paging| match direction {
        Direction::Forward => (&paging.forward, &paging.backward),
        Direction::Backward => (&paging.backward, &paging.forward),
    });
    match both {
        Some((Some(this_way), other_way)) => Ok((this_way, other_way.as_ref())),
        _ => Err(cannot_page(direction)),
    }
}

pub(super) fn cannot_page(direction: Direction) -> Error {
    let names = match direction {
        Direction::Forward => "`first` and `after`",
        Direction::Backward => "`last` and `before`",
    };
    let message = format!(
        "paging needs a @refetchable fragment whose @connection takes {names} from variables"
    );
    Error::new(ErrorKind::Document, message)
}

/// The cursor from which there is more to load.
#[inline]
pub(super) fn cursor(snapshot: &Snapshot, direction: Direction) -> Option<&Data> {
    let paging = paging(snapshot)?;
    let (variables, has_more, cursor) = match direction {
        Direction::Forward => (&paging.forward, "hasNextPage", "endCursor"),
        Direction::Backward => (&paging.backward, "hasPreviousPage", "startCursor"),
    };
    let steps = paging.path.iter().map(|key| key.as_str());
    let connection = steps.fold(uncaught(snapshot), |data, key| uncaught(&data[key]));
    let info = uncaught(&connection["pageInfo"]);
    let cursor = uncaught(&info[cursor]);
    let is_open = uncaught(&info[has_more]).as_bool() == Some(true) && variables.is_some();
    (is_open && !cursor.is_null() && !cursor.is_missing()).then_some(cursor)
}

/// Looks through `@catch`.
fn uncaught(data: &Data) -> &Data {
    data.as_result().and_then(Result::ok).unwrap_or(data)
}
