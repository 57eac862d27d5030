//! The model of a whole store: requests, layers, retains and invalidations.

use std::collections::BTreeMap;

use serde_json::Value;
use tasuki::Availability;
use tasuki::network::OperationKind;

use super::catalog::{Request, Target};
use super::connections::{Page, Placement};
use super::edits::{self, Edit, Scope};
use super::freshness::{self, Invalidations};
use super::records::{Moment, ROOT, Records, When};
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

    fn write(&self, records: &mut Records, response: &Value, when: When) -> Vec<(Page, Placement)> {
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
            when,
        )
    }

    /// The records with this layer on top; `None` if its updater fails.
    fn layer_on(&self, beneath: &Records) -> Option<Records> {
        let mut records = beneath.clone();
        if let Some(guess) = &self.guess {
            self.write(&mut records, guess, When::OPTIMISTIC);
        }
        edits::on_model(&self.optimistic_edits, &mut records, When::OPTIMISTIC).map(|_| records)
    }
}

#[derive(Default)]
pub struct Model {
    pub committed: Records,
    /// By when they were sent.
    pub flights: BTreeMap<Moment, Flight>,
    /// One entry for each retain.
    pub retained: Vec<Target>,
    /// The release buffer, oldest first.
    pub released: Vec<Target>,
    pub invalidations: Invalidations,
    capacity: usize,
    now: Moment,
}

impl Model {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            ..Self::default()
        }
    }

    fn tick(&mut self) -> Moment {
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
    pub fn send(&mut self, flight: Flight) -> Option<Moment> {
        flight.layer_on(&self.view())?;
        let sent = self.tick();
        self.flights.insert(sent, flight);
        Some(sent)
    }

    /// Gives what became of its pages; `None` if nothing is written.
    pub fn answer(&mut self, sent: Moment, response: &Value) -> Option<Vec<(Page, Placement)>> {
        let flight = self.flights.remove(&sent)?;
        let rank = if flight.is_query() { sent } else { self.tick() };
        let when = When { rank, date: sent };
        let mut records = self.committed.clone();
        let pages = flight.write(&mut records, response, when);
        self.finish(records, &flight.edits, when)?;
        let query = Target::Query(flight.request);
        if !flight.is_query() {
            self.invalidations.note_payload(sent);
        } else if !self.is_kept(query) && self.released.len() < self.capacity {
            self.released.push(query);
        }
        Some(pages)
    }

    pub fn edit(&mut self, edits: &[Edit]) -> Option<()> {
        let when = When::at(self.tick());
        self.finish(self.committed.clone(), edits, when)
    }

    fn finish(&mut self, mut records: Records, edits: &[Edit], when: When) -> Option<()> {
        let scopes = edits::on_model(edits, &mut records, when)?;
        // An invalidation also covers what its own transaction wrote.
        let now = self.tick();
        for scope in scopes {
            if let Scope::Record(id) = &scope {
                records.touch(id, now);
            }
            self.invalidations.by_scope.insert(scope, now);
        }
        self.committed = records;
        Some(())
    }

    /// When the oldest query in flight was sent.
    pub fn oldest_query(&self) -> Moment {
        let mut flights = self.flights.iter();
        let oldest = flights.find(|(_, flight)| flight.is_query());
        oldest.map_or(Moment::MAX, |(sent, _)| *sent)
    }

    fn is_kept(&self, target: Target) -> bool {
        self.retained.contains(&target) || self.released.contains(&target)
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
            self.released.remove(0);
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

    pub fn check(&self, view: &Records, query: Target) -> Vec<Availability> {
        freshness::check(view, &self.committed, &self.invalidations, query)
    }
}
