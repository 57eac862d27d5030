//! A response's errors, arranged by path.

use serde_json::Value;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::json;
use tasuki_store::GraphqlError;

/// No value lies deeper than this, so the rest of a path can be left out of the tree.
const MAX_STEPS: usize = 128;

#[derive(Default)]
pub(crate) struct Failures {
    /// The errors at this place and beneath it.
    pub errors: Vec<GraphqlError>,
    children: HashMap<String, Failures>,
}

impl Failures {
    /// `None` if no error has a path.
    pub fn of(errors: &[GraphqlError]) -> Option<Self> {
        let mut root: Option<Self> = None;
        for error in errors.iter().filter(|error| !error.path().is_empty()) {
            let mut place = root.get_or_insert_default();
            for step in error.path().iter().take(MAX_STEPS) {
                let step = match step {
                    Value::String(key) => key.clone(),
                    index => json::to_text(index),
                };
                place = place.children.entry(step).or_default();
                place.errors.push(error.clone());
            }
        }
        root
    }

    pub fn child(&self, step: &str) -> Option<&Self> {
        self.children.get(step)
    }
}

/// The entries of an `errors` member. A server that sends one error bare is understood too.
pub(crate) fn parse_errors(errors: Value) -> Vec<GraphqlError> {
    match errors {
        Value::Null => Vec::new(),
        Value::Array(errors) => errors.into_iter().map(GraphqlError::from).collect(),
        single => vec![single.into()],
    }
}
