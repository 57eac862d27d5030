//! Why a commit happened. That is how two queries that undo each other come to rest.

use std::sync::Arc;

use tasuki_compiler::Name;

/// Why a commit happened.
#[derive(Debug, Clone, Default)]
pub enum Cause {
    /// The app or the server had news: an edit, a mutation, an event, a commit by hand.
    #[default]
    News,
    /// A query was answered, at the end of these repairs.
    Answer(Repairs),
}

impl Cause {
    #[inline]
    pub(crate) fn is_repair(&self) -> bool {
        matches!(self, Self::Answer(Repairs(Some(_))))
    }
}

/// The queries that were repaired in a row, each because of the answer to the one before.
#[derive(Debug, Clone, Default)]
pub struct Repairs(Option<Arc<[Name]>>);

impl Repairs {
    /// These, and then `query`.
    pub fn then(&self, query: &Name) -> Self {
        let mut queries = self.queries().to_vec();
        queries.push(query.clone());
        Self(Some(queries.into()))
    }

    /// How often `query` is among them.
    pub fn count(&self, query: &Name) -> usize {
        self.queries()
            .iter()
            .filter(|other| *other == query)
            .count()
    }

    fn queries(&self) -> &[Name] {
        self.0.as_deref().unwrap_or_default()
    }
}
