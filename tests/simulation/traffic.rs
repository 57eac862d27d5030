//! Moves requests, answers and events along the wire, and enters what arrives in the ledger.

use crate::ledger::{Arrival, Ledger};
use crate::model::{Filter, RowId, Tick};
use crate::script::{Pick, Traffic};
use crate::server::Fact;
use crate::world::World;

impl World<'_> {
    /// Returns whether anything reached the app.
    pub fn transmit(&mut self, traffic: Traffic) -> bool {
        let reached = match traffic {
            Traffic::Run(pick) => {
                self.run_early(pick);
                None
            }
            Traffic::Deliver(pick) if self.is_offline => self.fail(pick),
            Traffic::Event if self.is_offline => None,
            Traffic::Deliver(pick) => self.deliver(pick),
            Traffic::Fail(pick) => self.fail(pick),
            Traffic::Event => self.deliver_event(),
        };
        reached.is_some()
    }

    fn run_early(&mut self, pick: Pick) {
        let index = pick.index(self.wire.flights.len());
        if let Some(index) = index.filter(|&index| !self.wire.flights[index].has_run()) {
            self.history
                .step("server", || format!("runs {}", self.wire.flights[index]));
            self.run(index);
        }
    }

    fn run(&mut self, index: usize) {
        let change = self.wire.flights[index].run(&mut self.server);
        if let Some(change) = change.filter(|_| self.setup.echoes_mutations) {
            self.wire.announce(&mut self.server, change);
        }
    }

    fn deliver(&mut self, pick: Pick) -> Option<()> {
        let index = pick.index(self.wire.flights.len())?;
        let has_run = self.wire.flights[index].has_run();
        if !has_run {
            self.run(index);
        }
        let flight = &mut self.wire.flights[index];
        let part = flight.next_part();
        self.history.step("server", || {
            let verb = if has_run {
                "answers"
            } else {
                "runs and answers"
            };
            let more = if flight.is_answered() {
                ""
            } else {
                " (more to come)"
            };
            format!(
                "{verb} {flight}{more}:{}",
                summary(&part.facts, &self.ledger)
            )
        });
        flight.deliver(part.body);

        let rank = if flight.is_query() {
            flight.sent
        } else {
            self.now
        };
        // What was asked for before a reset tells the app nothing.
        if flight.sent > self.last_reset {
            self.enter(part.facts, rank);
        }
        Some(())
    }

    fn fail(&mut self, pick: Pick) -> Option<()> {
        let flight = &self.wire.flights[pick.index(self.wire.flights.len())?];
        self.history.step("network", || format!("fails {flight}"));
        self.last_failure = Some(self.now);
        self.has_failed_query |= flight.is_query();
        flight.fail();
        Some(())
    }

    fn deliver_event(&mut self) -> Option<()> {
        let (call, event) = self.wire.next_event()?;
        self.history.step("event", || {
            summary(&event.facts, &self.ledger).trim().into()
        });
        call.send(event.body);
        self.disturb_pages();
        self.enter(event.facts, self.now);
        Some(())
    }

    /// The app has not rendered yet, so its panes still hold what they showed before the facts came.
    fn enter(&mut self, facts: Vec<Fact>, rank: Tick) {
        for fact in facts {
            match fact {
                Fact::Value(cell, value) => self.ledger.say(cell, value, rank, self.time()),
                Fact::Removed(row, removal) => self.ledger.lists.remove(row, removal, rank),
                Fact::Inserted(filter, row) => {
                    self.ledger.lists.insert(filter, row, rank);
                    self.promise(filter, row);
                }
                Fact::Page(page) => {
                    let arrival = Arrival {
                        rank,
                        arrived: self.now,
                        held: self.app.listed_rows(page.filter),
                        anchor: self.setup.anchor,
                    };
                    self.ledger.lists.add_page(page, arrival);
                }
            }
        }
    }

    /// A pane whose very first page is still on its way is owed the row too.
    fn promise(&mut self, filter: Filter, row: RowId) {
        for (slot, pane) in &self.app.panes {
            let owed = self.owed.entry(*slot).or_default();
            let expects_list = pane.list().is_some() || !pane.is_offline;
            if expects_list && owed.filter == filter {
                owed.promised.insert(row);
            }
        }
    }
}

/// The lists in a message, and those of its values that differ from one that the app was told.
fn summary(facts: &[Fact], ledger: &Ledger) -> String {
    let mut words = Vec::new();
    for fact in facts {
        let word = match fact {
            Fact::Page(page) => format!(" {page}"),
            Fact::Inserted(filter, row) => format!(" inserts {row:?} in {filter:?}"),
            Fact::Removed(row, removal) => format!(" {removal:?}({row:?})"),
            Fact::Value(cell, value) => {
                if ledger.said(*cell).iter().all(|(said, _)| said == value) {
                    continue;
                }
                format!(" {cell:?}={value}").replace('"', "")
            }
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    if words.is_empty() {
        return " no change".into();
    }
    words.concat()
}
