//! Slicing and joining text with little code.
//!
//! [`Cut`] does without the panic message of `&text[range]`. That prints the character at fault,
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

/// As `[_]::join`, which is unrolled for each short length of separator.
pub fn join<T: AsRef<str>>(parts: impl IntoIterator<Item = T>, separator: &str) -> String {
    let mut text = String::new();
    for (index, part) in parts.into_iter().enumerate() {
        text.push_str(if index == 0 { "" } else { separator });
        text.push_str(part.as_ref());
    }
    text
}
