//! The requests and events that are on their way. Sending, running and answering are separate steps.

use std::collections::VecDeque;
use std::fmt;

use serde_json::Value;
use tasuki::network::NetworkError;
use tasuki_testkit::{Call, ScriptedNetwork};

use crate::history::History;
use crate::model::Tick;
use crate::server::{self, Change, Part, Server};

/// The variables of mutations that only steer the client, and would crowd a history.
const UNPRINTED: &[&str] = &["whole", "allList", "starredList", "bothLists"];

#[derive(Default)]
pub struct Wire {
    pub network: ScriptedNetwork,
    /// The queries and mutations in flight, oldest first.
    pub flights: Vec<Flight>,
    subscription: Option<Call>,
    events: VecDeque<Part>,
    calls_seen: usize,
}

pub struct Flight {
    number: usize,
    call: Call,
    pub sent: Tick,
    /// Whether it was sent while a user's refetch was open, and so may be that refetch.
    pub may_restart: bool,
    /// The parts that are still to be delivered. `None` until the server has run it.
    parts: Option<VecDeque<Part>>,
}

impl Wire {
    /// Takes note of the calls that the client has made or cancelled since the last time.
    pub fn sync(&mut self, now: Tick, history: &mut History) {
        // One step's requests may be sent in any order. Sorted, a pick means the same one each time.
        let mut calls = self.network.calls().split_off(self.calls_seen);
        calls.sort_by_cached_key(describe);
        for call in calls {
            self.calls_seen += 1;
            if call.request().name() == Some("Live") {
                self.subscription = Some(call);
                self.events.clear();
                continue;
            }
            // A request that takes the place of a refetch does that refetch's work.
            let is_replaced = |old: &Flight| {
                old.may_restart && old.call.is_cancelled() && describe(&old.call) == describe(&call)
            };
            let flight = Flight {
                may_restart: self.flights.iter().any(is_replaced),
                number: self.calls_seen,
                call,
                sent: now,
                parts: None,
            };
            history.effect(|| format!("sends {flight}"));
            self.flights.push(flight);
        }
        for flight in self
            .flights
            .extract_if(.., |flight| !flight.call.is_pending())
        {
            if flight.call.is_cancelled() && !flight.is_answered() {
                history.effect(|| format!("cancels {flight}"));
            }
        }
    }

    /// Queues an event, with the values that the server has now.
    pub fn announce(&mut self, server: &mut Server, change: Change) {
        if let Some(call) = &self.subscription {
            let answer = server::execute(server, call.request(), Some(change));
            self.events.extend(answer.parts);
        }
    }

    pub fn next_event(&mut self) -> Option<(Call, Part)> {
        let call = self.subscription.clone().filter(Call::is_pending)?;
        Some((call, self.events.pop_front()?))
    }
}

impl Flight {
    /// Every mutation has a token.
    pub fn is_query(&self) -> bool {
        self.variable("token").is_none()
    }

    pub fn variable(&self, name: &str) -> Option<&str> {
        self.call.request().variables().get(name)?.as_str()
    }

    pub fn has_run(&self) -> bool {
        self.parts.is_some()
    }

    pub fn is_answered(&self) -> bool {
        self.parts.as_ref().is_some_and(VecDeque::is_empty)
    }

    /// Has the server execute it, and gives the change that this made.
    pub fn run(&mut self, server: &mut Server) -> Option<Change> {
        let answer = server::execute(server, self.call.request(), None);
        self.parts = Some(answer.parts.into());
        answer.change
    }

    pub fn next_part(&mut self) -> Part {
        let part = self.parts.as_mut().and_then(VecDeque::pop_front);
        part.expect("a flight that has run has a part left")
    }

    /// Hands the client the part that was taken last.
    pub fn deliver(&self, body: Value) {
        if self.is_answered() {
            self.call.respond(body);
        } else {
            self.call.send(body);
        }
    }

    pub fn fail(&self) {
        self.call.fail(NetworkError::other("offline"));
    }
}

impl fmt::Display for Flight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{} {}", self.number, describe(&self.call))
    }
}

fn describe(call: &Call) -> String {
    let request = call.request();
    let mut variables = Vec::new();
    for (name, value) in request.variables() {
        let is_open_guard = name.starts_with("_p") && *value == true;
        if !value.is_null() && !is_open_guard && !UNPRINTED.contains(&name.as_str()) {
            variables.push(format!("{name}: {value}").replace('"', ""));
        }
    }
    format!(
        "{}({})",
        request.name().unwrap_or("query"),
        variables.join(", ")
    )
}
