//! What a user can make the app do. An action that has nothing to act on does nothing.

use std::time::Duration;

use serde_json::json;
use tasuki::{FetchPolicy, Operation, Watch};

use super::App;
use super::mutation::{self, Draft};
use super::pane::Pane;
use super::reply::{Ask, Awaited, PageAsk};
use crate::history::History;
use crate::model::{End, Filter, MAX_AGE, Scope, Tick};
use crate::script::{Level, Mutation, Pick, Slot};
use crate::server::MIDDLE_CURSOR;

const POLL_INTERVAL: Duration = Duration::from_secs(30);

impl App {
    pub fn mount(&mut self, slot: Slot, policy: FetchPolicy, count: u32, history: &mut History) {
        let name = if slot == Slot::Side { "Side" } else { "Screen" };
        history.step("user", || {
            format!("mounts {slot:?}: {name} with {count} rows, {policy:?}")
        });
        let policy = self.policy_for(policy);
        let pane = Pane::mount(slot, &self.query(name, count), policy, &self.env, history);
        self.panes.insert(slot, pane);
    }

    pub fn unmount(&mut self, slot: Slot, history: &mut History) {
        if self.panes.remove(&slot).is_some() {
            history.step("user", || format!("unmounts {slot:?}"));
            self.supersede(|ask| ask.slot() == Some(slot));
        }
    }

    pub fn load_more(&mut self, page: PageAsk, count: u32, now: Tick, history: &mut History) {
        let PageAsk { slot, end, .. } = page;
        let Some(watch) = self.watch(slot, Level::List) else {
            return;
        };
        let (method, reply) = match end {
            End::Head => ("load_previous", watch.load_previous(count)),
            End::Tail => ("load_next", watch.load_next(count)),
        };
        history.step("user", || format!("{slot:?}.list.{method}({count})"));
        self.awaited
            .push(Awaited::unit(Ask::Page(page), now, reply));
    }

    pub fn refetch(&mut self, slot: Slot, level: Level, now: Tick, history: &mut History) {
        let Some(watch) = self.online_watch(slot, level) else {
            return;
        };
        history.step("user", || format!("refetches {slot:?}'s {level:?}"));
        let reply = watch.refetch();
        self.supersede_by_restart(slot);
        self.awaited
            .push(Awaited::unit(Ask::Refetch(slot, level), now, reply));
    }

    pub fn switch(&mut self, slot: Slot, filter: Filter, now: Tick, history: &mut History) {
        let Some(watch) = self.online_watch(slot, Level::List) else {
            return;
        };
        history.step("user", || format!("{slot:?}.list.refetch_with({filter:?})"));
        let reply = watch.refetch_with(json!({ "starred": filter.argument() }));
        self.supersede_by_restart(slot);
        self.awaited
            .push(Awaited::unit(Ask::Switch(slot, filter), now, reply));
    }

    pub fn poll(&mut self, slot: Slot, level: Level, history: &mut History) {
        let Some(watch) = self.online_watch(slot, level) else {
            return;
        };
        history.step("user", || {
            format!("polls {slot:?}'s {level:?}, and an interval passes")
        });
        watch.set_polling(Some(POLL_INTERVAL));
        self.network.clock().advance(POLL_INTERVAL);
    }

    pub fn wait(&mut self, history: &mut History) {
        let time = MAX_AGE * 3 / 5;
        history.step("user", || format!("waits for {time:?}"));
        self.network.clock().advance(time);
    }

    pub fn fetch(&mut self, policy: FetchPolicy, count: u32, now: Tick, history: &mut History) {
        history.step("user", || {
            format!("fetches Side with {count} rows, {policy:?}")
        });
        let reply = self
            .env
            .fetch_with(self.query("Side", count), self.policy_for(policy));
        self.awaited.push(Awaited::data(Ask::Fetch, now, reply));
    }

    pub fn mutate(&mut self, mutation: Mutation, now: Tick, history: &mut History) {
        let rows = [
            self.listed_rows(Filter::All),
            self.listed_rows(Filter::Starred),
        ]
        .concat();
        self.mutations_made += 1;
        let Some(draft) = Draft::new(mutation, self.mutations_made, &rows, &self.setup) else {
            return;
        };
        let verb = if mutation.is_held {
            "applies, but does not send,"
        } else {
            "mutates:"
        };
        history.step("user", || format!("{verb} {} {}", draft.name, draft.write));

        let operation = self.documents.operation(draft.name, draft.variables);
        let mut built = self.env.mutate(operation.expect("the variables fit"));
        if let Some(response) = draft.optimistic {
            built = built.optimistic(response);
        }
        if let Some(scope) = mutation.invalidates {
            built = built.update(move |tx, _| {
                mutation::invalidate(tx, scope);
                Ok(())
            });
        }
        if mutation.is_held {
            let pending = built.apply().expect("the guess fits");
            self.held.push_back((draft.write, pending));
        } else {
            self.awaited
                .push(Awaited::data(Ask::Mutation(draft.write), now, built.send()));
        }
    }

    pub fn send_held(&mut self, now: Tick, history: &mut History) {
        let Some((write, pending)) = self.held.pop_front() else {
            return;
        };
        history.step("user", || format!("sends the mutation {}", write.token));
        let is_void = self.void_tokens.contains(&write.token);
        let mut awaited = Awaited::data(Ask::Mutation(write), now, pending.send());
        awaited.is_superseded = is_void;
        self.awaited.push(awaited);
    }

    /// A refetch's reply is kept, as only that shows for how long its list may start over.
    pub fn drop_reply(&mut self, pick: Pick, history: &mut History) {
        let index = pick.index(self.awaited.len());
        if let Some(index) = index.filter(|&index| !self.awaited[index].ask.may_restart()) {
            let awaited = self.awaited.remove(index);
            history.step("user", || {
                format!("drops the reply of {}", awaited.ask.describe())
            });
        }
    }

    pub fn drop_fetched(&mut self, history: &mut History) {
        history.step("user", || {
            "drops the results of fetches and mutations".into()
        });
        self.fetched.clear();
    }

    pub fn invalidate(&mut self, scope: Scope, history: &mut History) {
        history.step("user", || format!("invalidates {scope:?}"));
        let update = self.env.update(|tx| {
            mutation::invalidate(tx, scope);
            Ok(())
        });
        update.expect("an invalidation cannot fail");
    }

    pub fn reset(&mut self, history: &mut History) {
        history.step("user", || {
            "resets the environment, and subscribes again".into()
        });
        self.env.reset().expect("no updater is running");
        self.supersede(|_| true);
        for (write, _) in &mut self.held {
            write.guess = None;
            self.void_tokens.push(write.token.clone());
        }
        self.listen();
        self.network.settle();
    }

    fn policy_for(&self, chosen: FetchPolicy) -> FetchPolicy {
        match chosen {
            FetchPolicy::StoreOrNetwork if self.setup.prunes => FetchPolicy::missing_only(),
            _ => chosen,
        }
    }

    fn query(&self, name: &str, count: u32) -> Operation {
        let variables = match self.setup.anchor {
            Some(End::Head) => json!({ "first": count }),
            Some(End::Tail) => json!({ "last": count }),
            None => json!({ "first": count, "after": MIDDLE_CURSOR }),
        };
        self.documents
            .operation(name, variables)
            .expect("the variables fit")
    }

    fn watch(&self, slot: Slot, level: Level) -> Option<&Watch> {
        self.panes.get(&slot)?.watch(level)
    }

    fn online_watch(&self, slot: Slot, level: Level) -> Option<&Watch> {
        self.watch(slot, level)
            .filter(|_| !self.panes[&slot].is_offline)
    }

    /// Starting over ends what the same pane was loading, and the pages of any pane.
    fn supersede_by_restart(&mut self, slot: Slot) {
        self.supersede(|ask| ask.slot() == Some(slot) || matches!(ask, Ask::Page(_)));
    }

    fn supersede(&mut self, is_affected: impl Fn(&Ask) -> bool) {
        for awaited in &mut self.awaited {
            awaited.is_superseded |= is_affected(&awaited.ask);
        }
    }
}
