//! The model of a whole store: ranks, layers, retains and freshness.

use std::collections::BTreeMap;

use serde_json::Value;
use tasuki::Availability;
use tasuki::network::OperationKind;

use super::catalog::{Request, Target};
use super::edits::{self, Edit, Scope};
use super::reading::Reach;
use super::records::{ROOT, Rank, Records};
use super::writing::write;

/// An operation that waits for its response.
#[derive(Debug, Clone)]
pub struct Flight {
    pub request: Request,
    pub guess: Option<Value>,
    pub optimistic_edits: Vec<Edit>,
    pub edits: Vec<Edit>,
}

impl Flight {
    pub fn plain(request: Request) -> Self {
        Self {
            request,
            guess: None,
            optimistic_edits: Vec::new(),
            edits: Vec::new(),
        }
    }

    pub fn is_query(&self) -> bool {
        self.request.compiled.kind() == OperationKind::Query
    }

    pub fn is_optimistic(&self) -> bool {
        self.guess.is_some() || !self.optimistic_edits.is_empty()
    }

    fn write(&self, records: &mut Records, response: &Value, rank: Rank) -> usize {
        let root = if self.is_query() {
            ROOT
        } else {
            "client:local:0"
        };
        write(
            records,
            (root, "__Root"),
            &self.request.selections,
            response,
            rank,
        )
    }

    /// The records with this layer on top; `None` if its updater fails.
    fn layer_on(&self, beneath: &Records) -> Option<Records> {
        let mut records = beneath.clone();
        if let Some(guess) = &self.guess {
            self.write(&mut records, guess, Rank::MAX);
        }
        edits::on_model(&self.optimistic_edits, &mut records, Rank::MAX).map(|_| records)
    }
}

#[derive(Default)]
pub struct Model {
    pub committed: Records,
    /// By when they were sent.
    pub flights: BTreeMap<Rank, Flight>,
    /// One entry for each retain.
    pub retained: Vec<Target>,
    /// The release buffer, oldest first.
    pub released: Vec<Target>,
    pub invalidated: BTreeMap<Scope, Rank>,
    /// The responses of queries that have been retained or in the buffer ever since.
    fetches: Vec<(Target, Rank)>,
    capacity: usize,
    now: Rank,
}

impl Model {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            ..Self::default()
        }
    }

    fn tick(&mut self) -> Rank {
        self.now += 1;
        self.now
    }

    /// The committed records, and then the records after each layer.
    pub fn views(&self) -> Vec<Records> {
        let mut views = vec![self.committed.clone()];
        for flight in self
            .flights
            .values()
            .filter(|flight| flight.is_optimistic())
        {
            let beneath = views.last().unwrap();
            views.push(flight.layer_on(beneath).unwrap_or_else(|| beneath.clone()));
        }
        views
    }

    pub fn has_layers(&self) -> bool {
        self.flights.values().any(Flight::is_optimistic)
    }

    pub fn view(&self) -> Records {
        self.views().pop().unwrap()
    }

    /// Gives when it was sent; `None` if its optimistic update fails.
    pub fn send(&mut self, flight: Flight) -> Option<Rank> {
        flight.layer_on(&self.view())?;
        let sent = self.tick();
        self.flights.insert(sent, flight);
        Some(sent)
    }

    /// Gives how many pages could not be placed; `None` if nothing is written.
    pub fn answer(&mut self, sent: Rank, response: &Value) -> Option<usize> {
        let flight = self.flights.remove(&sent)?;
        let rank = if flight.is_query() { sent } else { self.tick() };
        let mut records = self.committed.clone();
        let unplaced = flight.write(&mut records, response, rank);
        self.finish(records, &flight.edits, rank)?;
        if flight.is_query() {
            self.note_fetch(Target::Query(flight.request));
        }
        Some(unplaced)
    }

    pub fn edit(&mut self, edits: &[Edit]) -> Option<()> {
        let rank = self.tick();
        self.finish(self.committed.clone(), edits, rank)
    }

    fn finish(&mut self, mut records: Records, edits: &[Edit], rank: Rank) -> Option<()> {
        let scopes = edits::on_model(edits, &mut records, rank)?;
        self.invalidated
            .extend(scopes.into_iter().map(|scope| (scope, rank)));
        self.committed = records;
        Some(())
    }

    fn is_kept(&self, target: Target) -> bool {
        self.retained.contains(&target) || self.released.contains(&target)
    }

    /// As in Relay, a query is fresh as of when its response arrived.
    fn note_fetch(&mut self, query: Target) {
        let rank = self.tick();
        if !self.is_kept(query) && self.released.len() < self.capacity {
            self.released.push(query);
        }
        if self.is_kept(query) {
            self.fetches.push((query, rank));
        }
    }

    pub fn retain(&mut self, target: Target) {
        self.released.retain(|released| *released != target);
        self.retained.push(target);
    }

    pub fn release(&mut self, index: usize) {
        let target = self.retained.remove(index);
        if matches!(target, Target::Query(_)) && !self.is_kept(target) {
            self.released.push(target);
        }
        if self.released.len() > self.capacity {
            let oldest = self.released.remove(0);
            self.fetches.retain(|fetch| fetch.0 != oldest);
        }
    }

    pub fn reset(&mut self) {
        let retained = std::mem::take(&mut self.retained);
        *self = Self {
            retained,
            now: self.now,
            ..Self::new(self.capacity)
        };
    }

    pub fn check(&self, view: &Records, query: Target) -> Availability {
        let reach = Reach::of(view, query);
        let fetches = self.fetches.iter().filter(|fetch| fetch.0 == query);
        let fetched = fetches.map(|fetch| fetch.1).max().unwrap_or(0);
        let applies = |scope: &Scope| match scope {
            Scope::Record(id) => reach.records.get(id).is_some_and(Option::is_some),
            Scope::Type(name) => reach.records.values().flatten().any(|ty| ty == name),
            Scope::All => true,
        };
        if (self.invalidated.iter()).any(|(scope, rank)| *rank > fetched && applies(scope)) {
            Availability::Stale
        } else if reach.has_gap {
            Availability::Missing
        } else {
            Availability::Available
        }
    }
}
