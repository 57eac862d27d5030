//! Turns a seed into a script.

use fastrand::Rng;
use tasuki::FetchPolicy;

use crate::documents::{Dialect, Rows};
use crate::model::{End, Filter, PEOPLE, PersonId, Removal, RowId, Scope};
use crate::script::{
    Action, DiskEvent, Edit, Intent, Level, Mutation, Notice, Optimism, Pick, Script, Setup, Slot,
    Step, Traffic,
};

type MakeStep = fn(&mut Dice) -> Step;

/// The steps of every history, by weight.
const COMMON: &[(u32, MakeStep)] = &[
    (30, |dice| Step::Network(Traffic::Deliver(dice.pick()))),
    (10, |dice| Step::Network(Traffic::Run(dice.pick()))),
    (7, |dice| Step::Drain(dice.end())),
    (10, |dice| Step::User(dice.load_more())),
    (4, |dice| Step::User(dice.mount())),
];

/// The steps that each history has or lacks as a whole. One with few kinds of step goes deeper into
/// each: with failures in all of them, for one, no view would ever have to be fresh at rest.
const OPTIONAL: &[(u32, MakeStep)] = &[
    (14, |dice| Step::Outside(dice.edit(), dice.notice())),
    (8, |dice| Step::Outside(dice.edit(), Notice::Event)),
    (6, |dice| Step::Outside(dice.edit(), Notice::None)),
    (10, |dice| Step::User(Action::Mutate(dice.mutation()))),
    (5, |dice| Step::User(Action::Invalidate(dice.scope()))),
    (5, |dice| Step::User(dice.refetch())),
    (5, |dice| Step::User(dice.poll())),
    (3, |dice| Step::User(dice.switch())),
    (4, |dice| Step::User(dice.fetch())),
    (3, |dice| Step::User(Action::Unmount(dice.slot()))),
    (4, |dice| Step::User(dice.chore())),
    (2, |_| Step::User(Action::Reset)),
    (4, Dice::failure),
    (1, |_| Step::Connectivity),
];

/// The same, for a history with a storage.
const WITH_STORAGE: &[(u32, MakeStep)] = &[
    (5, |_| Step::Restart),
    (14, Dice::slow_disk),
    (4, Dice::failing_disk),
    (4, |_| Step::User(Action::Collect)),
];

/// The steps of a history in which fields have a maximum age.
const WITH_AGES: &[(u32, MakeStep)] = &[(10, |_| Step::User(Action::Wait))];

/// What may have that age: a leaf, a link, a record, an id-less object, and each part of a list.
const AGING: &[&[&str]] = &[
    &["Row.name"],
    &["Row.note", "Board.title"],
    &["Row.owner", "Person"],
    &["Row"],
    &["Size", "Bin"],
    &["Row.size", "Board.bins", "Board.pinned"],
    &["Board.rows"],
    &["Board", "Query"],
    &["RowConnection"],
    &["RowEdge"],
    &["PageInfo"],
];

/// The steps that do nothing unless an optional one has prepared for them.
const FOLLOWING: &[(u32, MakeStep)] = &[
    (8, |_| Step::Network(Traffic::Event)),
    (2, |_| Step::User(Action::SendHeld)),
];

pub fn script(seed: u64) -> Script {
    let mut dice = Dice {
        rng: Rng::with_seed(seed),
        anchor: None,
    };
    let setup = dice.setup();
    dice.anchor = setup.anchor;

    let mut kinds = [COMMON, FOLLOWING].concat();
    kinds.extend(OPTIONAL.iter().filter(|_| dice.rng.bool()));
    kinds.extend((WITH_STORAGE.iter()).filter(|_| setup.has_storage && !dice.one_in(3)));
    kinds.extend(WITH_AGES.iter().filter(|_| !setup.aging.is_empty()));

    let first = Action::Mount(Slot::A, FetchPolicy::StoreOrNetwork, dice.count());
    let mut steps = vec![Step::User(first)];
    if dice.rng.bool() {
        steps.push(Step::Drain(End::Head));
    }
    for _ in 0..dice.rng.usize(15..70) {
        let make = dice.weighted(&kinds);
        steps.push(make(&mut dice));
        if matches!(steps.last(), Some(Step::Restart)) && !dice.one_in(4) {
            steps.push(Step::User(dice.mount()));
        }
    }
    Script { setup, steps }
}

struct Dice {
    rng: Rng,
    anchor: Option<End>,
}

impl Dice {
    fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let total: u32 = choices.iter().map(|(weight, _)| weight).sum();
        let mut roll = self.rng.u32(..total);
        for &(weight, choice) in choices {
            if roll < weight {
                return choice;
            }
            roll -= weight;
        }
        unreachable!("the roll is less than the total")
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    fn setup(&mut self) -> Setup {
        Setup {
            rows: self.weighted(&[(1, 0), (2, 3), (4, 6), (4, 9)]),
            anchor: self.weighted(&[(6, Some(End::Head)), (3, Some(End::Tail)), (1, None)]),
            dialect: Dialect {
                rows: self.weighted(&[
                    (3, Rows::Edges),
                    (1, Rows::StreamedEdges),
                    (1, Rows::Nodes),
                ]),
                defers: self.one_in(4),
                inserts_nodes: self.one_in(4),
            },
            release_buffer: self.weighted(&[(2, 0), (1, 1), (1, 10)]),
            inserts_whole_rows: !self.one_in(4),
            echoes_mutations: self.one_in(3),
            has_storage: self.one_in(2),
            prunes: self.one_in(3),
            aging: if self.one_in(3) {
                AGING[self.rng.usize(..AGING.len())]
            } else {
                &[]
            },
        }
    }

    fn pick(&mut self) -> Pick {
        // Every count up to 8 divides 840, so no choice is favoured.
        Pick(self.rng.u32(..840) as usize)
    }

    fn count(&mut self) -> u32 {
        self.weighted(&[(1, 1), (4, 2), (2, 3)])
    }

    fn end(&mut self) -> End {
        self.weighted(&[(1, End::Head), (1, End::Tail)])
    }

    fn slot(&mut self) -> Slot {
        self.weighted(&[(5, Slot::A), (2, Slot::B), (1, Slot::Side)])
    }

    fn level(&mut self) -> Level {
        self.weighted(&[(1, Level::Query), (1, Level::List)])
    }

    fn filter(&mut self) -> Filter {
        self.weighted(&[(1, Filter::All), (1, Filter::Starred)])
    }

    fn removal(&mut self) -> Removal {
        self.weighted(&[(1, Removal::DeleteEdge), (1, Removal::DeleteRecord)])
    }

    fn scope(&mut self) -> Scope {
        // Some of these rows do not exist yet, and many are not in the store.
        let row = RowId(self.rng.u32(..10) as usize);
        let person = PersonId(self.pick().0 % PEOPLE);
        self.weighted(&[
            (5, Scope::Row(row)),
            (1, Scope::Person(person)),
            (1, Scope::Board),
            (2, Scope::RowType),
            (1, Scope::PersonType),
            (1, Scope::Everything),
        ])
    }

    fn mount(&mut self) -> Action {
        let policy = self.weighted(&[
            (5, FetchPolicy::StoreOrNetwork),
            (2, FetchPolicy::StoreAndNetwork),
            (2, FetchPolicy::NetworkOnly),
            (1, FetchPolicy::StoreOnly),
        ]);
        Action::Mount(self.slot(), policy, self.count())
    }

    fn load_more(&mut self) -> Action {
        let end = match self.anchor {
            Some(End::Head) => End::Tail,
            Some(End::Tail) => End::Head,
            None => self.end(),
        };
        Action::LoadMore(self.slot(), end, self.count())
    }

    fn refetch(&mut self) -> Action {
        Action::Refetch(self.slot(), self.level())
    }

    fn poll(&mut self) -> Action {
        Action::Poll(self.slot(), self.level())
    }

    fn switch(&mut self) -> Action {
        Action::Switch(self.slot(), self.filter())
    }

    fn fetch(&mut self) -> Action {
        let policies = [
            (1, FetchPolicy::StoreOrNetwork),
            (1, FetchPolicy::NetworkOnly),
        ];
        Action::Fetch(self.weighted(&policies), self.count())
    }

    fn chore(&mut self) -> Action {
        let reply = self.pick();
        self.weighted(&[
            (4, Action::Collect),
            (2, Action::DropFetched),
            (2, Action::DropReply(reply)),
            (1, Action::Export),
        ])
    }

    fn failure(&mut self) -> Step {
        if self.one_in(6) {
            return Step::Outage;
        }
        Step::Network(Traffic::Fail(self.pick()))
    }

    fn slow_disk(&mut self) -> Step {
        Step::Disk(self.weighted(&[(1, DiskEvent::SlowsDown), (4, DiskEvent::AnswersOne)]))
    }

    fn failing_disk(&mut self) -> Step {
        Step::Disk(self.weighted(&[(1, DiskEvent::Fails), (1, DiskEvent::Recovers)]))
    }

    fn mutation(&mut self) -> Mutation {
        let intents = [
            (1, Intent::Add(self.end(), self.filter())),
            (1, Intent::Remove(self.pick(), self.removal())),
            (1, Intent::Rename(self.pick())),
        ];
        Mutation {
            intent: self.weighted(&intents),
            optimism: self.weighted(&[
                (2, Optimism::None),
                (3, Optimism::Whole),
                (1, Optimism::OnlyId),
                (1, Optimism::OnlyName),
            ]),
            invalidates: self.one_in(8).then(|| self.scope()),
            is_held: self.one_in(8),
        }
    }

    fn edit(&mut self) -> Edit {
        let pick = self.pick();
        let edits = [
            (5, Edit::Add(self.end(), self.filter())),
            (2, Edit::AddAfter(pick, self.filter())),
            (4, Edit::Remove(pick, self.removal())),
            (3, Edit::Rename(pick)),
            (2, Edit::Revise(pick)),
            (1, Edit::RenamePerson(pick)),
            (1, Edit::Retitle),
            (1, Edit::TogglePin(pick)),
            (1, Edit::AddBin),
        ];
        self.weighted(&edits)
    }

    fn notice(&mut self) -> Notice {
        self.weighted(&[
            (2, Notice::None),
            (3, Notice::Event),
            (3, Notice::InvalidateRecord),
            (2, Notice::InvalidateType),
            (1, Notice::InvalidateAll),
        ])
    }
}
