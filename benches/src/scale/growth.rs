//! The workloads at their own size and at ten times that.

use anyhow::Result;

use super::{Finding, Kind, LINEAR, Plan};
use crate::Meter;
use crate::data::rows::ROWS;
use crate::data::{Input, Issues};
use crate::workloads::{Setup, named};

/// How much a cost that should not depend on the size may grow.
const CONSTANT: f64 = 2.0;

const LIMITS: [(&str, f64); 8] = [
    ("write", LINEAR),
    ("read", LINEAR),
    ("mount", LINEAR),
    ("fanout", LINEAR),
    ("gc", LINEAR),
    ("memory", LINEAR),
    ("update", CONSTANT),
    ("optimistic", CONSTANT),
];

pub(super) fn workloads(plan: &Plan, report: &mut dyn FnMut(Finding)) -> Result<()> {
    let setup = |scale: usize| -> Result<_> {
        Ok(Setup {
            issues: Issues::new(Input::stand_in(scale))?,
            rows: scale * ROWS / plan.shrink,
            timer: plan.timer,
            heap: plan.heap,
        })
    };
    let (mut small, mut large) = (setup(1)?, setup(10)?);
    for (name, limit) in LIMITS {
        let workload = named(name)?;
        // One change touches as little at either size, and cold caches would drown it.
        let timed = if limit == CONSTANT {
            Meter::Time
        } else {
            Meter::ColdTime
        };
        small.timer = plan.timer.with(plan.meter(timed));
        large.timer = small.timer;
        report(Finding {
            name: format!("{name}, at ten times the size"),
            kind: Kind::Growth(workload.measure(&small)?, workload.measure(&large)?, limit),
        });
    }
    Ok(())
}
