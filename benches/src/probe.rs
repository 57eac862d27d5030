//! A subscriber whose calls can be checked.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;

/// Counts the calls of any number of callbacks, and holds the value that came last.
#[derive(Clone)]
pub(crate) struct Probe<T>(Arc<Mutex<(usize, Option<T>)>>);

impl<T: Clone + Send + 'static> Probe<T> {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new((0, None))))
    }

    /// A call counts only once it holds its value.
    pub fn callback(&self) -> impl FnMut(&T) + Send + use<T> {
        let heard = self.0.clone();
        move |value| {
            let mut heard = heard.lock();
            *heard = (heard.0 + 1, Some(value.clone()));
        }
    }

    /// Fails unless there have been this many calls in all.
    pub fn expect_calls(&self, expected: usize) -> Result<()> {
        let calls = self.0.lock().0;
        ensure!(calls == expected, "{calls} callbacks, not {expected}");
        Ok(())
    }

    /// The latest value, after this many calls in all.
    pub fn after_calls(&self, expected: usize) -> Result<T> {
        self.expect_calls(expected)?;
        self.0.lock().1.clone().context("no callback was made")
    }
}

/// Fails unless a workload's result is what it should be.
pub(crate) fn expect<T: PartialEq + std::fmt::Debug>(
    what: &str,
    found: T,
    expected: T,
) -> Result<()> {
    ensure!(found == expected, "{what}: {found:?}, not {expected:?}");
    Ok(())
}
