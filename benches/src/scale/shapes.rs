//! The shapes that turn caches quadratic. Each is played at two sizes, and timed phase by phase.

use anyhow::Result;
use serde_json::json;
use tasuki::{Documents, Environment, Error, Operation, Schema};

use super::{Finding, Kind, LINEAR, Plan};
use crate::data::SCHEMA;
use crate::data::rows::{Rows, list, renamed};
use crate::probe::{Probe, expect};
use crate::{Figure, Meter};

struct Phases(Meter, Vec<(&'static str, Figure)>);

impl Phases {
    fn time<R>(&mut self, name: &'static str, phase: impl FnOnce() -> R) -> R {
        let (result, cost) = self.0.measure(phase);
        self.1.push((name, cost));
        result
    }
}

/// Plays a shape at `size` and at a tenth of it, and reports the best time of each phase.
fn at_two_sizes(
    plan: &Plan,
    (size, title): (usize, &str),
    report: &mut dyn FnMut(Finding),
    shape: impl Fn(usize, &mut Phases) -> Result<()>,
) -> Result<()> {
    let best = |size| -> Result<_> {
        let play = || {
            let mut phases = Phases(plan.meter(Meter::ColdTime), Vec::new());
            shape(size, &mut phases).map(|()| phases.1)
        };
        let mut best = play()?;
        for _ in 1..plan.repeats {
            best = best
                .into_iter()
                .zip(play()?)
                .map(|((phase, a), (_, b))| (phase, a.min(b)))
                .collect();
        }
        Ok(best)
    };
    let size = size / plan.shrink;
    for ((phase, small), (_, large)) in best(size / 10)?.into_iter().zip(best(size)?) {
        report(Finding {
            name: format!("{size} {title}: {phase}"),
            kind: Kind::Growth(small, large, LINEAR),
        });
    }
    Ok(())
}

fn documents() -> Result<Documents> {
    let text = include_str!("../../documents/shapes.graphql");
    Ok(Documents::parse(&Schema::parse(SCHEMA)?, text)?)
}

/// Queries that each add a field to the root, with their responses. All read `me.name` as well.
fn queries(documents: &Documents, count: usize) -> Result<Vec<(Operation, String)>> {
    let query = |n| {
        let body = format!(
            r#"{{"data":{{"me":{{"id":"me","name":"Me"}},"user":{{"id":"u{n}","name":"User {n}"}}}}}}"#
        );
        Ok((
            documents.operation("One", json!({"id": format!("u{n}")}))?,
            body,
        ))
    };
    (0..count).map(query).collect()
}

fn each<T, R>(items: &[T], action: impl FnMut(&T) -> Result<R, Error>) -> Result<Vec<R>, Error> {
    items.iter().map(action).collect()
}

pub(super) fn keyed_fields(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let documents = documents()?;
    let me = documents.operation("Me", ())?;
    at_two_sizes(
        plan,
        (100_000, "keyed fields on a record"),
        report,
        |size, phases| {
            let (env, probe) = (Environment::default(), Probe::new());
            let queries = queries(&documents, size)?;
            let guards = phases.time("subscribe", || {
                each(&queries, |(query, _)| {
                    env.subscribe(query, probe.callback())
                })
            })?;
            env.commit(&me, r#"{"data":{"me":{"id":"me","name":"Me"}}}"#)?;
            phases.time("write each", || {
                each(&queries, |(query, body)| env.commit(query, body))
            })?;
            probe.expect_calls(2 * size)?;
            phases.time("tell all", || {
                env.commit(&me, r#"{"data":{"me":{"id":"me","name":"I"}}}"#)
            })?;
            expect(
                "the name",
                probe.after_calls(3 * size)?["me"]["name"].as_str(),
                Some("I"),
            )?;
            phases.time("collect", || env.collect())?;
            expect("records", env.stats()?.records, size + 2)?;
            phases.time("unsubscribe", || drop(guards));
            phases.time("collect all", || env.collect())?;
            expect(
                "at most the release buffer is left",
                env.stats()?.records <= 12,
                true,
            )
        },
    )
}

pub(super) fn subscribers(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let rows = Rows::new()?;
    at_two_sizes(
        plan,
        (100_000, "subscribers on a record"),
        report,
        |size, phases| {
            let ((env, all), probe) = (rows.filled(10)?, Probe::new());
            let same = vec![&all[5]; size];
            let guards = phases.time("subscribe", || {
                each(&same, |row| env.subscribe(row, probe.callback()))
            })?;
            phases.time("tell all", || env.commit(&rows.rename, renamed(0)))?;
            expect(
                "the name",
                probe.after_calls(size)?["name"].as_str(),
                Some("name 0"),
            )?;
            phases.time("unsubscribe", || drop(guards));
            expect("subscribers", env.stats()?.subscribers, 0)
        },
    )
}

pub(super) fn optimistic_updates(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let rows = Rows::new()?;
    // The sizes are small as they are.
    let plan = &Plan { shrink: 1, ..*plan };
    for (title, stride) in [
        ("layers on one record", 0),
        ("layers on as many records", 1),
    ] {
        at_two_sizes(plan, (1000, title), report, |size, phases| {
            let ((env, all), probe) = (rows.filled(size)?, Probe::new());
            let _guards = each(&all, |row| env.subscribe(row, probe.callback()))?;
            let guess = |n| json!({"rename": {"user": {"id": format!("u{}", n * stride), "name": format!("guess {n}")}}});
            let guesses: Vec<_> = (0..size).map(guess).collect();
            let apply = || {
                each(&guesses, |data| {
                    env.mutate(&rows.rename).optimistic(data.clone()).apply()
                })
            };
            let expect_last = |field: &str, value| {
                let last = env.read(&all[(size - 1) * stride])?;
                expect(field, last[field].to_json(), value)
            };

            let pending = phases.time("apply", apply)?;
            probe.expect_calls(size)?;
            let older = list(size, 1, "u");
            phases.time("write beneath", || env.commit(&rows.list, &older))?;
            expect_last("age", json!(1))?;
            expect_last("name", json!(format!("guess {}", size - 1)))?;
            phases.time("drop, newest first", || {
                pending.into_iter().rev().for_each(drop)
            });
            let pending = apply()?;
            phases.time("drop, oldest first", || drop(pending));
            expect_last(
                "name",
                json!(format!("User number {}", (size - 1) * stride)),
            )
        })?;
    }
    Ok(())
}

/// Each guess adds one to what the guesses beneath it have made of a count.
pub(super) fn counters(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let (rows, plan) = (Rows::new()?, &Plan { shrink: 1, ..*plan });
    let grow = documents()?.operation("Grow", ())?;
    at_two_sizes(
        plan,
        (1000, "counters on one record"),
        report,
        |size, phases| {
            let ((env, all), probe) = (rows.filled(10)?, Probe::new());
            let _guard = env.subscribe(&all[5], probe.callback())?;
            let expect_age =
                |age: usize| expect("the age", env.read(&all[5])?["age"].to_json(), json!(age));
            let add_one = |_: &()| {
                let guess = env.mutate(&grow).optimistic_update(|transaction| {
                    let age = transaction
                        .get("u5", "age")
                        .and_then(|age| age.as_scalar()?.as_i64());
                    transaction.set("u5", "age", age.unwrap_or(0) + 1)
                });
                guess.apply()
            };
            let answer =
                |age| format!(r#"{{"data":{{"rename":{{"user":{{"id":"u5","age":{age}}}}}}}}}"#);
            let (clicks, answers) = (vec![(); size], Vec::from_iter((1..=size).map(answer)));

            let pending = phases.time("apply", || each(&clicks, add_one))?;
            expect_age(size)?;
            phases.time("answer in order", || {
                (pending.into_iter().zip(&answers))
                    .try_for_each(|(one, answer)| one.commit(answer).map(drop))
            })?;
            probe.expect_calls(size)?;
            let pending = each(&clicks, add_one)?;
            phases.time("write beneath", || env.commit(&grow, answer(0)))?;
            expect_age(size)?;
            phases.time("drop, newest first", || {
                pending.into_iter().rev().for_each(drop)
            });
            expect_age(0)
        },
    )
}

pub(super) fn retained_operations(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let documents = documents()?;
    at_two_sizes(
        plan,
        // At a tenth of this, writes start collections too.
        (50_000, "retained operations"),
        report,
        |size, phases| {
            let (env, queries) = (Environment::default(), queries(&documents, size)?);
            let guards = phases.time("retain and write", || {
                each(&queries, |(query, body)| {
                    let guard = env.retain(query)?;
                    env.commit(query, body).map(|_| guard)
                })
            })?;
            phases.time("read each", || each(&queries, |(query, _)| env.read(query)))?;
            phases.time("collect", || env.collect())?;
            expect("records", env.stats()?.records, size + 2)?;
            phases.time("release", || drop(guards));
            env.collect()?;
            expect("records left", env.stats()?.records, size.min(10) + 2)
        },
    )
}
