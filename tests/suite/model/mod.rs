//! Random steps, taken by the store and by a naive model of its rules, must give the same results.
//!
//! The model keeps plain maps, runs every optimistic layer again for every read, and reads every
//! subscriber again after every step. `TASUKI_SEEDS=100..5000` runs other seeds than the usual few.

mod catalog;
mod comparison;
mod computed;
mod connections;
mod contested;
mod edits;
mod freshness;
mod large_stores;
mod naive;
mod reading;
mod records;
mod selections;
mod server;
mod steps;
mod writing;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("TASUKI_SEEDS") else {
        return usual;
    };
    let range = (text.split_once("..")).and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    range.expect("TASUKI_SEEDS is a range, such as 0..1000")
}

#[test]
fn the_store_agrees_with_a_naive_model() {
    for seed in seeds(0..40) {
        let mut run = steps::Run::new(seed);
        let outcome = catch_unwind(AssertUnwindSafe(|| (0..80).for_each(|_| run.step())));
        assert!(
            outcome.is_ok(),
            "TASUKI_SEEDS={seed}..{} fails at the last of these steps:\n{}",
            seed + 1,
            run.log.join("\n")
        );
    }
}
