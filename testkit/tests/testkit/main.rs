//! The test kit, used as its users would.

mod mock;
mod network;
mod scenarios;

use std::panic::{AssertUnwindSafe, catch_unwind};

/// The message that `work` panics with.
fn panic_of<R>(work: impl FnOnce() -> R) -> String {
    let panic = catch_unwind(AssertUnwindSafe(work)).err().expect("a panic");
    *panic.downcast().expect("a formatted message")
}
