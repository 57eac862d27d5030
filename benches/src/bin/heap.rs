//! `heap ROWS` prints the bytes of heap that an environment holds for that many rows, and
//! `heap --open FILE` those for a screen from that storage.
//!
//! It is a program of its own so that the timed workloads run on the bare system allocator.

use std::alloc::System;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Result, bail, ensure};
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
    let (args, rows) = (Vec::from_iter(std::env::args().skip(1)), Rows::new()?);
    AllocationRegistry::set_global_tracker(Chunks)?;
    let held = match &args[..] {
        [count] => of_rows(&rows, count.parse()?)?,
        #[cfg(not(target_arch = "wasm32"))]
        [option, file] if option == "--open" => {
            AllocationRegistry::enable_tracking();
            let _shown = tasuki_benches::storage::open_screen(&rows, file.as_ref())?;
            HELD.load(Ordering::Relaxed)
        }
        _ => bail!("usage: heap ROWS, or heap --open FILE"),
    };
    println!("{held}");
    Ok(())
}

fn of_rows(rows: &Rows, count: usize) -> Result<usize> {
    let body = list(count, 0, "u");
    AllocationRegistry::enable_tracking();
    let env = Environment::default();
    env.commit(&rows.list, &body)?;
    let held = HELD.load(Ordering::Relaxed);

    let stored = env.stats()?.records;
    ensure!(stored == records(count), "{stored} records were stored");
    ensure!(held >= 8 * stored, "only {held} bytes were counted");
    Ok(held)
}
