//! The scanner for those who look into a response without normalizing it, so that an app needs
//! no second JSON parser.

use std::borrow::Cow;

use serde_json::Value;

use crate::Limits;
use crate::scanner::Scanner;

/// The value of `json`; `None` if it is not JSON, or nests past the default limit.
/// A number that 64 bits cannot hold becomes a string of its digits.
pub fn parse(json: &[u8]) -> Option<Value> {
    let mut scanner = Scanner::new(json, Limits::default()).ok()?;
    let value = scanner.value().ok()?;
    scanner.end().ok().map(|()| value)
}

/// The keys of an object, each with the text of its value; `None` if `json` is anything else.
pub fn members(json: &[u8]) -> Option<Vec<(Cow<'_, str>, &str)>> {
    children(json, b'{', b'}')
}

/// The text of each item of an array; `None` if `json` is anything else.
pub fn items(json: &[u8]) -> Option<impl ExactSizeIterator<Item = &str>> {
    Some(children(json, b'[', b']')?.into_iter().map(|child| child.1))
}

fn children(json: &[u8], open: u8, close: u8) -> Option<Vec<(Cow<'_, str>, &str)>> {
    // The limits that an app has set are for the normalizer to report.
    let widest = Limits {
        bytes: usize::MAX,
        depth: usize::MAX,
    };
    let mut scanner = Scanner::new(json, widest).ok()?;
    if scanner.peek() != open {
        return None;
    }
    let mut children = Vec::new();
    let mut more = scanner.open(close).ok()?;
    while more {
        let key = match open {
            b'{' => scanner.key().ok()?,
            _ => Cow::default(),
        };
        scanner.peek();
        let start = scanner.position;
        scanner.skip().ok()?;
        children.push((key, scanner.text.get(start..scanner.position)?));
        more = scanner.more(close).ok()?;
    }
    scanner.end().ok().map(|()| children)
}
