//! The buffers of the last response that a thread has handled, kept for its next.
//!
//! A small response then allocates none, and a larger one does not wait for the system to map
//! fresh pages, which took a third of the time of writing 200 KB.

use std::cell::Cell;
use std::mem::take;
use std::sync::Arc;

use tasuki_compiler::bind::Layout;

use super::flat::{self, Entry, FlatSource};
use crate::FAVOURS_SPEED;

/// The most bytes that a thread keeps.
const LIMIT: usize = 1 << 20;

type Buffers = (String, Vec<Entry>, Vec<flat::Cell>, Vec<Arc<Layout>>);

thread_local! {
    static SPARE: Cell<Buffers> =
        const { Cell::new((String::new(), Vec::new(), Vec::new(), Vec::new())) };
}

impl FlatSource {
    /// An empty source, with the buffers of an earlier one if there are any.
    #[inline]
    pub fn recycled() -> Self {
        let mut source = Self::default();
        if FAVOURS_SPEED {
            let spare = SPARE.try_with(Cell::take).unwrap_or_default();
            (source.text, source.entries, source.cells, source.layouts) = spare;
        }
        source
    }

    /// Leaves its buffers to the next.
    #[inline]
    pub fn recycle(&mut self) {
        let bytes = self.text.capacity()
            + self.entries.capacity() * size_of::<Entry>()
            + self.cells.capacity() * size_of::<flat::Cell>();
        if FAVOURS_SPEED && bytes <= LIMIT {
            self.text.clear();
            self.entries.clear();
            self.cells.clear();
            self.layouts.clear();
            let buffers = (
                take(&mut self.text),
                take(&mut self.entries),
                take(&mut self.cells),
                take(&mut self.layouts),
            );
            _ = SPARE.try_with(|spare| spare.set(buffers));
        }
    }
}
