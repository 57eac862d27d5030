//! `heap ROWS` prints the bytes of heap that an environment holds for that many rows.
//!
//! It is a program of its own so that the timed workloads run on the bare system allocator.

use std::alloc::System;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, ensure};
use tasuki::Environment;
use tasuki_benches::data::rows::{Rows, list, records};
use tracking_allocator::{AllocationGroupId, AllocationRegistry, AllocationTracker, Allocator};

#[global_allocator]
static ALLOCATOR: Allocator<System> = Allocator::system();
/// The bytes of the chunks that were allocated while tracking was on, and are not yet freed.
static HELD: AtomicUsize = AtomicUsize::new(0);

/// What 64-bit glibc takes for a request: a header of 8 bytes, a multiple of 16, and at least 32.
fn chunk(requested: usize) -> usize {
    (requested + 8).next_multiple_of(16).max(32)
}

struct Chunks;

impl AllocationTracker for Chunks {
    fn allocated(&self, _: usize, requested: usize, _: usize, _: AllocationGroupId) {
        HELD.fetch_add(chunk(requested), Ordering::Relaxed);
    }

    fn deallocated(
        &self,
        _: usize,
        requested: usize,
        _: usize,
        _: AllocationGroupId,
        _: AllocationGroupId,
    ) {
        HELD.fetch_sub(chunk(requested), Ordering::Relaxed);
    }
}

fn main() -> Result<()> {
    let count = std::env::args()
        .nth(1)
        .context("usage: heap ROWS")?
        .parse()?;
    let (rows, body) = (Rows::new()?, list(count, 0, "u"));

    AllocationRegistry::set_global_tracker(Chunks)?;
    AllocationRegistry::enable_tracking();
    let env = Environment::default();
    env.commit(&rows.list, &body)?;
    let held = HELD.load(Ordering::Relaxed);

    let stored = env.stats()?.records;
    ensure!(stored == records(count), "{stored} records were stored");
    ensure!(held >= 8 * stored, "only {held} bytes were counted");
    println!("{held}");
    Ok(())
}
