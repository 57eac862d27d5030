//! Finds what a server says of a failure, in whatever shape it says it.

use serde_json::Value;
use tasuki_compiler::json::{Compact, to_text};
use tasuki_normalizer::json::parse;

use crate::network::Response;
use crate::network::outline::Outline;

/// Where GraphQL servers, gateways, OAuth (RFC 6749) and problem details (RFC 9457) put a reason.
const REASON_KEYS: [&str; 7] = [
    "errors",
    "error",
    "error_description",
    "title",
    "detail",
    "message",
    "Message",
];

/// The reason in the body of a refusal. JSON of an unknown shape and plain text are their own.
pub(crate) fn reason(body: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(body);
    let text = text.trim();
    // A stream of events or parts has its JSON on a line of its own.
    let lines = text
        .lines()
        .map(|line| line.strip_prefix("data:").unwrap_or(line));
    let json = std::iter::once(text)
        .chain(lines.filter(|line| line.trim_start().starts_with(['{', '['])))
        .find_map(|json| parse(json.as_bytes()));
    let reason = if text.starts_with('<') {
        page_title(text)?.into()
    } else {
        json.map_or_else(|| text.into(), |json| in_json(&json))
    };
    Some(reason).filter(|reason| !reason.is_empty())
}

fn in_json(value: &Value) -> String {
    let (parts, separator): (Vec<_>, _) = match value {
        Value::String(text) => return text.clone(),
        Value::Array(items) => (items.iter().collect(), "; "),
        _ => {
            let known = REASON_KEYS.iter().filter_map(|key| value.get(key));
            (known.filter(|part| says_something(part)).collect(), ": ")
        }
    };
    if parts.is_empty() {
        return to_text(value);
    }
    tasuki_compiler::join(parts.into_iter().map(in_json), separator)
}

/// Not so the first two of `{"error": true, "errors": [], "message": "no"}`.
fn says_something(value: &Value) -> bool {
    !value.is_null() && !value.is_boolean() && value.as_array().is_none_or(|list| !list.is_empty())
}

fn page_title(html: &str) -> Option<&str> {
    // `str::find` would bring the whole of the substring searcher into an app.
    let find = |text: &str, tag: &[u8]| text.as_bytes().windows(tag.len()).position(|at| at == tag);
    let rest = html.get(find(html, b"<title>")? + "<title>".len()..)?;
    Some(rest.get(..find(rest, b"</title>")?)?.trim())
}

/// The GraphQL response for an `error` event or message. Its payload may be such a response
/// already, a list of errors, one error, or plain text.
pub(crate) fn errors_response(payload: &[u8]) -> Response {
    if !Outline::of(payload).errors().is_empty() {
        return payload.to_vec().into();
    }
    let payload = parse(payload).unwrap_or_else(|| Value::from(String::from_utf8_lossy(payload)));
    let json = Compact(&payload);
    Response::from(match payload {
        Value::Array(_) => format!(r#"{{"errors":{json}}}"#),
        Value::String(_) => format!(r#"{{"errors":[{{"message":{json}}}]}}"#),
        _ => format!(r#"{{"errors":[{json}]}}"#),
    })
}
