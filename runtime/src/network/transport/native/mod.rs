//! URLs and HTTP outside the browser, through reqwest. `browser` has the same items.

pub(crate) mod client;
#[cfg(feature = "cookies")]
mod cookies;
mod exchange;
mod url;

#[cfg(feature = "cookies")]
pub use cookies::CookieJar;
#[cfg(feature = "http")]
pub(crate) use exchange::Client;
pub(crate) use exchange::Incoming;
pub(crate) use url::Url;

pub(super) fn status_name(code: u16) -> Option<&'static str> {
    reqwest::StatusCode::from_u16(code).ok()?.canonical_reason()
}
