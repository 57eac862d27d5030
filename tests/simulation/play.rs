//! Takes the steps of a script, and has the world checked after each.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tasuki_testkit::assert_invariants;

use crate::app::{Ask, PageAsk};
use crate::checks;
use crate::fault::{Kind, Verdict};
use crate::history::History;
use crate::ledger::Ledger;
use crate::model::{End, Scope};
use crate::script::{Action, DiskEvent, Edit, Mutation, Notice, Pick, Script, Slot, Step, Traffic};
use crate::world::{Owed, World};

/// More steps than it takes to repair every row of every pane, one at a time and part by part.
const PATIENCE: usize = 400;

pub fn judge(script: &Script) -> Verdict {
    play(script, &mut History::discarded())
}

/// The history of a script, which ends in its fault if it has one.
pub fn narrate(script: &Script) -> String {
    let mut history = History::kept();
    history.step("setup", || format!("{:?}", script.setup));
    if let Err(fault) = play(script, &mut history) {
        history.step("FAULT", || format!("{:?}: {}", fault.kind, fault.detail));
    }
    history.into_text()
}

fn play(script: &Script, history: &mut History) -> Verdict {
    let run = AssertUnwindSafe(|| World::new(script.setup, history).play(&script.steps));
    catch_unwind(run).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Kind::Panic.because(text.unwrap_or("with no message"))
    })
}

impl World<'_> {
    fn play(mut self, steps: &[Step]) -> Verdict {
        self.observe()?;
        for &step in steps {
            self.step(step)?;
        }
        while self.app.holds_mutations() {
            self.step(Step::User(Action::SendHeld))?;
        }
        self.step(Step::Drain(End::Head))?;
        self.history.step("user", || "drops every handle".into());
        self.app.close();
        checks::nothing_is_left(&self)
    }

    fn step(&mut self, step: Step) -> Verdict {
        match step {
            Step::User(action) => self.act(action),
            Step::Outside(edit, notice) => self.change_outside(edit, notice),
            Step::Network(traffic) => self.carry(traffic),
            Step::Drain(End::Head) => self.until_rest(|_| Traffic::Deliver(Pick(0))),
            Step::Drain(End::Tail) => self.until_rest(|count| Traffic::Deliver(Pick(count - 1))),
            Step::Outage => self.until_rest(|_| Traffic::Fail(Pick(0))),
            Step::Connectivity => {
                self.is_offline = !self.is_offline;
                let news = if self.is_offline { "goes" } else { "is back" };
                self.history.step("network", || news.into());
                Ok(())
            }
            Step::Disk(_) | Step::Restart if !self.setup.has_storage => Ok(()),
            Step::Disk(event) => {
                self.affect_disk(event);
                self.observe()
            }
            Step::Restart => {
                self.restart();
                self.observe()
            }
        }
    }

    /// Repeats the traffic that `choose` gives for the number of requests in flight.
    fn until_rest(&mut self, choose: impl Fn(usize) -> Traffic) -> Verdict {
        if self.disk.is_slow {
            self.step(Step::Disk(DiskEvent::Recovers))?;
        }
        for _ in 0..PATIENCE {
            if self.wire.flights.is_empty() {
                assert_invariants(&self.app.env);
                return Ok(());
            }
            self.carry(choose(self.wire.flights.len()))?;
        }
        Kind::EndlessRequests.because(format!("there are still requests after {PATIENCE} steps"))
    }

    fn carry(&mut self, traffic: Traffic) -> Verdict {
        if self.transmit(traffic) {
            self.observe()?;
        }
        Ok(())
    }

    fn change_outside(&mut self, edit: Edit, notice: Notice) -> Verdict {
        let Some(edited) = self.server.edit(edit) else {
            return Ok(());
        };
        self.history.step("outside", || edited.description);
        let scope = match notice {
            Notice::None => return Ok(()),
            Notice::Event => {
                if let Some(change) = edited.event {
                    self.wire.announce(&mut self.server, change);
                }
                return Ok(());
            }
            Notice::InvalidateRecord => edited.record,
            Notice::InvalidateType => edited.type_of_record,
            Notice::InvalidateAll => Scope::Everything,
        };
        self.act(Action::Invalidate(scope))
    }

    fn act(&mut self, action: Action) -> Verdict {
        self.disturb_pages();
        let now = self.now;
        match action {
            Action::Mount(slot, policy, count) => {
                self.app.unmount(slot, self.history);
                self.app.mount(slot, policy, count, self.history);
                self.owed.insert(slot, Owed::default());
            }
            Action::Unmount(slot) => self.app.unmount(slot, self.history),
            Action::LoadMore(slot, end, count) => {
                let page = self.page_ask(slot, end);
                self.app.load_more(page, count, now, self.history);
            }
            Action::Refetch(slot, level) => self.app.refetch(slot, level, now, self.history),
            Action::Switch(slot, filter) => self.app.switch(slot, filter, now, self.history),
            Action::Poll(slot, level) => self.app.poll(slot, level, self.history),
            Action::Wait => self.app.wait(self.history),
            Action::Fetch(policy, count) => self.app.fetch(policy, count, now, self.history),
            Action::Mutate(mutation) => return self.mutate(mutation),
            Action::SendHeld => self.app.send_held(now, self.history),
            Action::DropReply(pick) => self.app.drop_reply(pick, self.history),
            Action::DropFetched => self.app.drop_fetched(self.history),
            Action::Invalidate(scope) => {
                self.ledger.invalidate(scope, now);
                self.app.invalidate(scope, self.history);
            }
            Action::Collect => {
                self.history.step("user", || "collects".into());
                self.app.env.collect().expect("no updater is running");
                assert_invariants(&self.app.env);
            }
            Action::Export => {
                self.history.step("user", || "exports".into());
                checks::export_has_no_secret(self)?;
            }
            Action::Reset => self.reset()?,
        }
        self.observe()
    }

    fn mutate(&mut self, mutation: Mutation) -> Verdict {
        let needed_nothing = checks::needs_no_request(self);
        self.app.mutate(mutation, self.now, self.history);
        self.observe()?;
        if needed_nothing {
            checks::no_query_is_sent(self)?;
        }
        Ok(())
    }

    fn reset(&mut self) -> Verdict {
        self.app.reset(self.history);
        self.ledger = Ledger::default();
        self.has_failed_query = false;
        self.last_reset = self.now;
        self.owed
            .values_mut()
            .for_each(|owed| *owed = Owed::default());
        // The fragments' watches are looked at now, as rendering is about to unmount them.
        for pane in self.app.panes.values_mut() {
            pane.refresh(self.history)?;
        }
        checks::values(self)
    }

    fn page_ask(&self, slot: Slot, end: End) -> PageAsk {
        let shown = self.app.panes.get(&slot).and_then(|pane| pane.list());
        let had_more = shown.is_some_and(|(seen, list)| {
            let can_begin = seen.is_fresh() && !seen.is_paging;
            can_begin && list.has_more(end) && !self.landmarks(list).is_empty()
        });
        let is_refreshing = shown.is_some_and(|(seen, _)| seen.is_loading);
        let is_own_refetch = |ask: &Ask| ask.may_restart() && ask.slot() == Some(slot);
        let is_alone = self.wire.flights.len() == 1
            && self
                .app
                .awaited
                .iter()
                .all(|awaited| is_own_refetch(&awaited.ask));
        PageAsk {
            slot,
            end,
            had_more,
            only_awaits_refresh: is_refreshing && is_alone,
        }
    }

    /// Lets the app react to the step that was just taken, checks the result, and moves time on.
    fn observe(&mut self) -> Verdict {
        let was_restarting = self.is_restarting();
        let ended = self.app.settle(self.history)?;
        self.wire.sync(self.just_after(), self.history);
        checks::after_step(self, ended, was_restarting)?;
        self.now = self.just_after().next();
        Ok(())
    }
}
