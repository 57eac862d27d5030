//! A whole response: its `data`, `errors` and `extensions`, in any order.

use serde_json::Value;
use tasuki_store::flat::FlatSource;
use tasuki_store::{Error, ErrorKind, GraphqlError};

use crate::failures::{Failures, parse_errors};
use crate::objects::Objects;
use crate::scanner::{Result, Scanner};
use crate::{Limits, Root};

/// What a response, or one part of it, says.
#[derive(Default)]
pub struct Normalized {
    /// Its records.
    pub source: FlatSource,
    /// Its errors.
    pub errors: Vec<GraphqlError>,
    /// Its `extensions`; null if it has none.
    pub extensions: Value,
}

impl Normalized {
    pub(crate) fn of_records(source: FlatSource) -> Self {
        Self {
            source,
            ..Self::default()
        }
    }
}

/// Normalizes a response. One without data is an error that holds the server's errors.
pub fn response(root: Root<'_>, bytes: &[u8], limits: Limits) -> Result<Normalized> {
    let mut scanner = Scanner::new(bytes, limits)?;
    if scanner.peek() != b'{' {
        return Err(scanner.expected("an object with `data` or `errors`"));
    }
    let mut normalized = Normalized::default();
    let mut data = None;
    let mut more = scanner.open(b'}')?;
    while more {
        let key = match scanner.eat(b"\"data\":") {
            true => "data".into(),
            false => scanner.key()?,
        };
        match &*key {
            "data" if scanner.peek() != b'n' && data.is_none() => {
                data = Some(scanner.clone());
                normalized.source = Objects::new(&mut scanner).root(root, None)?;
            }
            "errors" => normalized.errors = parse_errors(scanner.value()?),
            "extensions" => normalized.extensions = scanner.value()?,
            _ => scanner.skip()?,
        }
        more = scanner.more(b'}')?;
    }
    scanner.end()?;
    let Some(mut data) = data else {
        return Err(no_data(normalized.errors));
    };
    // Errors are rare and often come last, so a second pass costs less than waiting for them.
    if let Some(failures) = Failures::of(&normalized.errors) {
        normalized.source = Objects::new(&mut data).root(root, Some(&failures))?;
    }
    Ok(normalized)
}

/// Normalizes bare `data`.
pub fn data(root: Root<'_>, bytes: &[u8], limits: Limits) -> Result<FlatSource> {
    let mut scanner = Scanner::new(bytes, limits)?;
    let source = Objects::new(&mut scanner).root(root, None)?;
    scanner.end().map(|()| source)
}

pub(crate) fn no_data(errors: Vec<GraphqlError>) -> Error {
    match errors.is_empty() {
        true => Error::new(
            ErrorKind::Response,
            "the response has neither `data` nor `errors`",
        ),
        false => Error::from_graphql(ErrorKind::Request, "the request failed", errors),
    }
}
