//! `heap ROWS` prints the bytes of heap that an environment holds for that many rows.
//!
//! It is a program of its own so that the timed workloads run on the bare system allocator.

use std::alloc::System;

use anyhow::{Context, Result, ensure};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use tasuki::Environment;
use tasuki_benches::data::rows::{Rows, list, records};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn main() -> Result<()> {
    let count = std::env::args()
        .nth(1)
        .context("usage: heap ROWS")?
        .parse()?;
    let (rows, body) = (Rows::new()?, list(count, 0, "u"));

    let region = Region::new(ALLOCATOR);
    let env = Environment::default();
    env.commit(&rows.list, &body)?;
    let change = region.change();

    let stored = env.stats()?.records;
    ensure!(stored == records(count), "{stored} records were stored");
    println!("{}", change.bytes_allocated - change.bytes_deallocated);
    Ok(())
}
