//! What is remembered of the events: the live watches, and a bounded number of everything else.

use serde::{Deserialize, Serialize};
use tasuki::inspect::{
    Change, Collection, Event, Gap, Origin, Outcome, RequestSent, WatchState, Write,
};
use tasuki::network::{OperationKind, Response};
use tasuki::{QueueState, Str};
use web_time::Instant;

use crate::describe::{self, clip};
use crate::recent::{Recent, Revision};
use crate::secrets::{RecentSecrets, Secrets};

/// How many writes, requests and collections are kept, of each.
pub(crate) const CAPACITY: usize = 500;
/// How many of its changes, and of the watches that it woke, are kept for a write.
pub(crate) const MOST_DETAILS: usize = 50;
const MOST_WAKES: usize = 10;
const MOST_ERRORS: usize = 5;
/// A larger response is not searched for errors, as that holds up the store.
const LARGEST_PARSED: usize = 256 << 10;

pub(crate) struct Journal {
    began: Instant,
    pub revision: Revision,
    pub writes: Recent<WriteRow>,
    pub requests: Recent<RequestRow>,
    pub collections: Recent<CollectionRow>,
    pub watches: Recent<WatchRow>,
    /// How many optimistic updates are pending.
    pub layers: usize,
    pub queue: Option<QueueState>,
    pub secrets: RecentSecrets,
}

/// When a row was made.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Stamp {
    order: Revision,
    /// Milliseconds since the journal began, as all times are.
    at: f64,
}

#[derive(Clone)]
pub(crate) struct WriteRow {
    pub stamp: Stamp,
    pub write: Write,
    pub change_count: usize,
    pub woke: Vec<Woken>,
    pub woke_count: usize,
}

#[derive(Clone, Serialize)]
pub(crate) struct Woken {
    id: u64,
    name: Option<Str>,
    record: Option<tasuki::DataId>,
}

#[derive(Clone, Serialize)]
pub(crate) struct RequestRow {
    id: u64,
    #[serde(flatten)]
    stamp: Stamp,
    name: Option<String>,
    kind: String,
    reason: String,
    #[serde(serialize_with = "describe::gaps")]
    gaps: Vec<Gap>,
    text: String,
    variables: Vec<describe::Variable>,
    sent_bytes: usize,
    received_bytes: usize,
    responses: usize,
    first_response_at: Option<f64>,
    ended_at: Option<f64>,
    status: Option<u16>,
    outcome: Option<&'static str>,
    errors: Vec<String>,
    #[serde(skip)]
    secrets: Secrets,
}

#[derive(Clone, Serialize)]
pub(crate) struct CollectionRow {
    #[serde(flatten)]
    stamp: Stamp,
    dropped: usize,
    ids: usize,
}

#[derive(Clone)]
pub(crate) struct WatchRow {
    pub state: WatchState,
    pub started_at: f64,
    pub update_count: usize,
    /// Its latest states after the first, each with when it came.
    pub updates: Vec<(f64, WatchState)>,
}

impl Default for Journal {
    fn default() -> Self {
        Self {
            began: Instant::now(),
            revision: 0,
            writes: Recent::default(),
            requests: Recent::default(),
            collections: Recent::default(),
            watches: Recent::default(),
            layers: 0,
            queue: None,
            secrets: RecentSecrets::default(),
        }
    }
}

impl Journal {
    pub fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64() * 1000.0
    }

    fn stamp(&mut self) -> Stamp {
        self.revision += 1;
        Stamp {
            order: self.revision,
            at: self.now(),
        }
    }

    pub fn note(&mut self, event: Event) {
        let now = self.stamp();
        match event {
            Event::Write(write) => self.note_write(now, write),
            Event::Collection(collection) => self.note_collection(now, collection),
            Event::RequestSent(sent) => {
                let row = RequestRow::new(now, sent);
                self.secrets.add(&row.secrets);
                self.requests.insert(row.id, now.order, row);
                (self.requests).trim(CAPACITY, |request| request.outcome.is_some());
            }
            Event::Response(id, response) => {
                (self.requests).update(id, now.order, |row| row.receive(now, &response));
            }
            Event::RequestEnded(id, outcome) => {
                (self.requests).update(id, now.order, |row| row.end(now, &outcome));
            }
            Event::Watch(state) => self.note_watch(now, state),
            Event::WatchEnded(id) => drop(self.watches.remove(id)),
            Event::Queue(state) => self.queue = Some(state),
            _ => {}
        }
    }

    fn note_write(&mut self, stamp: Stamp, mut write: Write) {
        match (write.origin, write.layer) {
            (Origin::Optimistic, _) => self.layers += 1,
            (Origin::Reset, _) => self.layers = 0,
            (_, Some(_settled)) => self.layers = self.layers.saturating_sub(1),
            (_, None) => {}
        }
        let all = std::mem::take(&mut write.changes);
        // Invalidations go first, as they explain the requests that follow a write.
        let is_data = |change: &&Change| {
            matches!(
                change,
                Change::Field(..) | Change::Record(_) | Change::Deleted(_)
            )
        };
        let invalidations = all.iter().filter(|change| !is_data(change));
        let kept = invalidations.chain(all.iter().filter(is_data));
        write.changes = kept.take(MOST_DETAILS).cloned().collect();
        let row = WriteRow {
            stamp,
            write,
            change_count: all.len(),
            woke: Vec::new(),
            woke_count: 0,
        };
        self.writes.insert(row.write.id, stamp.order, row);
        self.writes.trim(CAPACITY, |_| true);
    }

    fn note_collection(&mut self, stamp: Stamp, collection: Collection) {
        let row = CollectionRow {
            stamp,
            dropped: collection.dropped,
            ids: collection.ids,
        };
        self.collections.insert(stamp.order, stamp.order, row);
        self.collections.trim(CAPACITY, |_| true);
    }

    fn note_watch(&mut self, now: Stamp, state: WatchState) {
        let mut writes = Vec::from_iter(state.woken_by.iter().map(|wake| wake.write));
        writes.dedup();
        for write in writes {
            let revision = self.stamp().order;
            (self.writes).update(write, revision, |row| row.note_woken(&state));
        }
        let id = state.id;
        let row = match self.watches.remove(id) {
            Some(mut row) => {
                if row.updates.len() == MOST_WAKES {
                    row.updates.remove(0);
                }
                row.updates.push((now.at, state.clone()));
                row.update_count += 1;
                WatchRow { state, ..row }
            }
            None => WatchRow {
                state,
                started_at: now.at,
                update_count: 0,
                updates: Vec::new(),
            },
        };
        self.watches.insert(id, now.order, row);
    }
}

impl WriteRow {
    fn note_woken(&mut self, watch: &WatchState) {
        self.woke_count += 1;
        if self.woke.len() < MOST_DETAILS {
            let selection = watch.selection.as_ref();
            self.woke.push(Woken {
                id: watch.id,
                name: selection.map(|selection| selection.name.clone()),
                record: selection.and_then(|selection| selection.record.clone()),
            });
        }
    }
}

impl RequestRow {
    fn new(stamp: Stamp, sent: RequestSent) -> Self {
        let request = &sent.request;
        let (variables, secrets) = if request.kind() == OperationKind::Query {
            (describe::variables(request.variables()), Secrets::default())
        } else {
            let variables = request.variables();
            (describe::hidden(variables), Secrets::of(variables))
        };
        Self {
            id: sent.id,
            stamp,
            name: request.name().map(str::to_owned),
            kind: describe::kind(request.kind()),
            reason: format!("{:?}", sent.reason),
            text: clip(request.text()),
            variables,
            sent_bytes: serde_json::to_vec(request).map_or(0, |body| body.len()),
            gaps: sent.gaps,
            received_bytes: 0,
            responses: 0,
            first_response_at: None,
            ended_at: None,
            status: None,
            outcome: None,
            errors: Vec::new(),
            secrets,
        }
    }

    fn receive(&mut self, now: Stamp, response: &Response) {
        #[derive(Deserialize)]
        struct Body {
            errors: Vec<Message>,
        }
        #[derive(Deserialize)]
        struct Message {
            message: String,
        }

        let bytes = response.as_bytes();
        self.responses += 1;
        self.received_bytes = self.received_bytes.saturating_add(bytes.len());
        self.first_response_at.get_or_insert(now.at);
        self.status = response.head().map(|head| head.status());
        if bytes.len() <= LARGEST_PARSED
            && let Ok(Body { errors }) = serde_json::from_slice(bytes)
        {
            let room = MOST_ERRORS.saturating_sub(self.errors.len());
            let messages = errors.iter().take(room).map(|error| &error.message);
            (self.errors).extend(messages.map(|message| self.secrets.hide_in(message)));
        }
    }

    fn end(&mut self, now: Stamp, outcome: &Outcome) {
        let secrets = std::mem::take(&mut self.secrets);
        self.ended_at = Some(now.at);
        self.outcome = Some(match outcome {
            Outcome::Failed(error) => {
                self.status = error.status();
                self.errors.push(secrets.hide_in(&error.to_string()));
                "failed"
            }
            Outcome::Cancelled => "cancelled",
            _ => "done",
        });
    }
}
