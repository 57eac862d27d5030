//! A look at the top level of a response, which is all that layers and transports need.

use serde_json::Value;
use tasuki_normalizer::json;

/// A refusal is small even with a stack trace; a larger response is not looked into for one.
pub(super) const LARGEST_REFUSAL: usize = 16 << 10;

/// The top level of a JSON object. A null counts as absent.
#[derive(Default)]
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(super) struct Outline<'a> {
    pub data: Option<&'a str>,
    errors: Value,
    pub has_next: Option<bool>,
    /// The wrapper around Apollo Router's events, and around each answer in Absinthe's batches.
    pub payload: Option<&'a str>,
    /// Which member of a batch Hot Chocolate is answering.
    pub request_index: Option<usize>,
}

impl<'a> Outline<'a> {
    /// The outline of `json`, which is empty for anything unexpected.
    pub fn of(json: &'a [u8]) -> Self {
        let mut outline = Self::default();
        for (key, text) in json::members(json).unwrap_or_default() {
            match (&*key, text) {
                (_, "null") => {}
                ("data", _) => outline.data = Some(text),
                ("errors", _) => outline.errors = json::parse(text.as_bytes()).unwrap_or_default(),
                ("hasNext", _) => outline.has_next = text.parse().ok(),
                ("payload", _) => outline.payload = Some(text),
                ("requestIndex", _) => outline.request_index = text.parse().ok(),
                _ => {}
            }
        }
        outline
    }

    /// The same, but empty for a response that is too large to be a refusal.
    pub fn of_refusal(json: &'a [u8]) -> Self {
        if json.len() > LARGEST_REFUSAL {
            return Self::default();
        }
        Self::of(json)
    }

    /// The entries of `errors`. Shopify sends a bare string there, which counts as one.
    pub fn errors(&self) -> &[Value] {
        match &self.errors {
            Value::Null => &[],
            Value::Array(errors) => errors,
            single => std::slice::from_ref(single),
        }
    }

    /// Whether there are errors and no data.
    pub fn has_only_errors(&self) -> bool {
        self.data.is_none() && !self.errors().is_empty()
    }

    /// Whether this is a GraphQL response as the specification has it, and not a proxy's JSON.
    #[cfg(feature = "http")]
    pub fn is_graphql(&self) -> bool {
        let has_message = |error: &Value| error.get("message").is_some_and(Value::is_string);
        let errors = self.errors.as_array().filter(|errors| !errors.is_empty());
        self.data.is_some() || errors.is_some_and(|errors| errors.iter().all(has_message))
    }
}

/// Whether `words` stand anywhere in `body`, in any letter case.
pub(super) fn mentions(body: &[u8], words: &str) -> bool {
    body.windows(words.len())
        .any(|window| window.eq_ignore_ascii_case(words.as_bytes()))
}
