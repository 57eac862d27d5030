//! How large a schema, a document and an operation may be.

/// The deepest that fields may nest, fragments inlined.
pub const MAX_DEPTH: usize = 48;

/// Size limits for schemas and documents. Past one, the answer is an error that names it.
///
/// Selections nest at most 48 levels deep, whatever is set here.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Limits {
    pub(crate) document_bytes: usize,
    pub(crate) schema_bytes: usize,
    pub(crate) selections: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            document_bytes: 4 << 20,
            schema_bytes: 64 << 20,
            selections: 100_000,
        }
    }
}

impl Limits {
    /// Sets the size of the largest document, 4 MiB by default.
    #[must_use]
    pub fn max_document_bytes(mut self, bytes: usize) -> Self {
        self.document_bytes = bytes;
        self
    }

    /// Sets the size of the largest schema, all its files together, 64 MiB by default.
    #[must_use]
    pub fn max_schema_bytes(mut self, bytes: usize) -> Self {
        self.schema_bytes = bytes;
        self
    }

    /// Sets the most selections in one operation, fragments inlined and merged, 100,000 by default.
    #[must_use]
    pub fn max_selections(mut self, count: usize) -> Self {
        self.selections = count;
        self
    }

    /// How many selections one pass of linking may look at, counting those that merge.
    pub(crate) fn steps(&self) -> usize {
        self.selections.max(1000).saturating_mul(50)
    }
}
