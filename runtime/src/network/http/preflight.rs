//! The headers that servers want as proof that a GET or a form was not forged by another site.
//!
//! Any such header makes a browser ask the server first, which costs a round trip and fails where
//! CORS does not list the header. So one is sent only once the server has asked for it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::network::outline::{Outline, mentions};
use crate::network::{NetworkError, Response};

/// Each header, and the words of a refusal that ask for it: Apollo's, then Hot Chocolate's.
const HEADERS: [(&str, &str); 2] = [
    ("apollo-require-preflight", "CSRF"),
    ("graphql-preflight", "GraphQL preflight header"),
];

/// Which of the headers a server has asked for.
#[derive(Default)]
pub(super) struct Preflight([AtomicBool; HEADERS.len()]);

impl Preflight {
    pub fn all() -> Vec<&'static str> {
        HEADERS.map(|(name, _)| name).into()
    }

    pub fn asked_for(&self) -> Vec<&'static str> {
        let headers = HEADERS.iter().zip(&self.0);
        let asked = headers.filter(|(_, is_asked)| is_asked.load(Relaxed));
        asked.map(|((name, _), _)| *name).collect()
    }

    /// Notes the header that `answer` asks for, and gives its name.
    pub fn learn(&self, answer: &Result<Response, NetworkError>) -> Option<&'static str> {
        let (head, body) = match answer {
            Ok(response) => (response.head()?, response.as_bytes()),
            Err(error) => (error.head()?, error.body()),
        };
        let is_refusal = matches!(head.status(), 400 | 403) && Outline::of(body).data.is_none();
        let mut headers = HEADERS.iter().zip(&self.0);
        let ((name, _), is_asked) =
            headers.find(|((_, words), _)| is_refusal && mentions(body, words))?;
        is_asked.store(true, Relaxed);
        Some(name)
    }
}
