//! URLs and HTTP in the browser, which has its own parser and client. `native` has the same items.

#[cfg(feature = "http")]
mod fetch;
mod url;

#[cfg(feature = "http")]
pub(crate) use fetch::{Client, Incoming};
pub(crate) use url::Url;

/// Only the statuses that are commonly met. HTTP/2 sends no names, so a browser has none to give.
#[cfg(feature = "http")]
pub(super) fn status_name(code: u16) -> Option<&'static str> {
    let names = [
        (400, "Bad Request"),
        (401, "Unauthorized"),
        (403, "Forbidden"),
        (404, "Not Found"),
        (405, "Method Not Allowed"),
        (413, "Payload Too Large"),
        (429, "Too Many Requests"),
        (500, "Internal Server Error"),
        (502, "Bad Gateway"),
        (503, "Service Unavailable"),
        (504, "Gateway Timeout"),
    ];
    Some(names.iter().find(|name| name.0 == code)?.1)
}
