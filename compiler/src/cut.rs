//! Slicing text without the panic message of `&text[range]`. That prints the character at fault,
//! for which it brings 4 KB of Unicode tables and code into gzipped wasm.

use std::slice::SliceIndex;

/// For `str`.
pub trait Cut {
    /// The same as `&self[range]`.
    fn cut(&self, range: impl SliceIndex<str, Output = str>) -> &str;
}

impl Cut for str {
    #[inline]
    fn cut(&self, range: impl SliceIndex<str, Output = str>) -> &str {
        self.get(range).expect("text is cut between its characters")
    }
}
