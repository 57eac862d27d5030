//! A whole response: its `data`, `errors` and `extensions`, in any order.

use serde_json::Value;
use tasuki_compiler::json::Compact;
use tasuki_store::flat::FlatSource;
use tasuki_store::{Error, ErrorKind, GraphqlError};

use crate::failures::{Failures, parse_errors};
use crate::objects::Objects;
use crate::scanner::{Result, Scanner};
use crate::{Limits, Root, TypeOf};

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
    let mut reasons = Vec::new();
    let mut more = scanner.open(b'}')?;
    while more {
        let key = match scanner.eat(b"\"data\":") {
            true => "data".into(),
            false => scanner.key()?,
        };
        match &*key {
            "data" if scanner.peek() != b'n' && data.is_none() => {
                data = Some(scanner.clone());
                let mut objects = Objects::filling(FlatSource::recycled(), &mut scanner);
                normalized.source = objects.root(root, None)?;
            }
            "errors" => normalized.errors = parse_errors(scanner.value()?),
            "extensions" => normalized.extensions = scanner.value()?,
            // A gateway may refuse a request in these words, and with status 200.
            "message" | "error" | "error_description" | "detail" => reasons.push(scanner.value()?),
            _ => scanner.skip()?,
        }
        more = scanner.more(b'}')?;
    }
    scanner.end()?;
    let Some(mut data) = data else {
        return Err(no_data(normalized.errors, &reasons));
    };
    // Errors are rare and often come last, so a second pass costs less than waiting for them.
    if let Some(failures) = Failures::of(&normalized.errors) {
        normalized.source = Objects::new(&mut data).root(root, Some(&failures))?;
    }
    Ok(normalized)
}

/// Normalizes bare `data` that the app has written. An object of an interface or union needs no
/// `__typename` if `type_of` knows its record.
pub fn data(
    root: Root<'_>,
    bytes: &[u8],
    limits: Limits,
    type_of: TypeOf<'_>,
) -> Result<FlatSource> {
    let mut scanner = Scanner::new(bytes, limits)?;
    let mut objects = Objects::new(&mut scanner);
    objects.type_of = Some(type_of);
    let source = objects.root(root, None)?;
    scanner.end().map(|()| source)
}

pub(crate) fn no_data(errors: Vec<GraphqlError>, reasons: &[Value]) -> Error {
    if !errors.is_empty() {
        return Error::from_graphql(ErrorKind::Request, "the request failed", errors);
    }
    let mut message = String::from("the response has neither `data` nor `errors`");
    for reason in reasons.iter().filter(|reason| !reason.is_null()) {
        message += &format!(": {}", Compact(reason));
    }
    Error::new(ErrorKind::Response, message)
}
