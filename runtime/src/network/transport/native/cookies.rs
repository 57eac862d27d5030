//! Cookies outside the browser.

use std::fmt;
use std::sync::Arc;

use parking_lot::RwLock;
use reqwest::Url;
use reqwest::cookie::{CookieStore, Jar};
use reqwest::header::HeaderValue;

use crate::network::NetworkError;
use crate::network::transport::Endpoint;

/// Keeps the cookies that servers set, and gives each request those that its URL may have.
/// Clones share their cookies, which are held in memory. Not in a browser, which keeps its own.
///
/// ```
/// use tasuki::network::{CookieJar, Http};
///
/// let url = "https://example.com/graphql";
/// let jar = CookieJar::new();
/// jar.set(url, "session=abc; Secure")?;
/// let http = Http::new(url)?.cookies(&jar);
/// assert_eq!(jar.get(url)?.as_deref(), Some("session=abc"));
/// # Ok::<(), tasuki::network::NetworkError>(())
/// ```
#[derive(Clone, Default)]
pub struct CookieJar(pub(super) Arc<Cookies>);

/// reqwest's jar cannot be emptied, so it is held where it can be replaced.
#[derive(Default)]
pub(super) struct Cookies(RwLock<Jar>);

impl CookieJar {
    /// An empty jar.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes `cookie` as if `url` had sent it in `Set-Cookie`. One that `url` may not set is ignored.
    ///
    /// # Errors
    /// If `url` is not an `http` or `https` URL.
    pub fn set(&self, url: &str, cookie: &str) -> Result<(), NetworkError> {
        self.0.0.read().add_cookie_str(cookie, &parse(url)?);
        Ok(())
    }

    /// The `Cookie` header that a request to `url` would carry, such as `a=1; b=2`.
    ///
    /// # Errors
    /// If `url` is not an `http` or `https` URL.
    pub fn get(&self, url: &str) -> Result<Option<String>, NetworkError> {
        Ok(self.header(&parse(url)?))
    }

    /// Forgets every cookie, as on logout.
    pub fn clear(&self) {
        *self.0.0.write() = Jar::default();
    }

    pub(crate) fn header(&self, url: &Url) -> Option<String> {
        let header = self.0.cookies(url)?;
        Some(String::from_utf8_lossy(header.as_bytes()).into())
    }
}

fn parse(url: &str) -> Result<Url, NetworkError> {
    Ok(Endpoint::parse(url, &["http", "https"])?.url.0)
}

impl CookieStore for Cookies {
    fn set_cookies(&self, headers: &mut dyn Iterator<Item = &HeaderValue>, url: &Url) {
        self.0.read().set_cookies(headers, url);
    }

    fn cookies(&self, url: &Url) -> Option<HeaderValue> {
        let mut header = self.0.read().cookies(url)?;
        header.set_sensitive(true);
        Some(header)
    }
}

impl fmt::Debug for CookieJar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CookieJar").finish_non_exhaustive()
    }
}
