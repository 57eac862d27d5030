//! URLs and HTTP in the browser, which has its own parser and client. `native` has the same items.

#[cfg(feature = "http")]
mod fetch;
mod url;

#[cfg(feature = "http")]
pub(crate) use fetch::{Client, Incoming};
pub(crate) use url::Url;
