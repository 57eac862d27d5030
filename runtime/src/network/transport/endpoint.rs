//! The server that a transport talks to.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use reqwest::Url;

use super::Secrets;
use super::executor::within;
use crate::network::{NetworkError, NetworkErrorKind};

/// Some services put an API key in the path; no ordinary segment is this long.
const KEY_LENGTH: usize = 20;

/// A server's address and the headers that go with every request to it.
/// `Display` and `Debug` leave out whatever may be a credential.
#[derive(Clone)]
pub(crate) struct Endpoint {
    pub url: Url,
    pub headers: BTreeMap<String, String>,
    #[cfg(not(target_arch = "wasm32"))]
    pub roots: super::client::Roots,
    #[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
    pub cookies: Option<super::CookieJar>,
}

impl Endpoint {
    pub fn parse(url: &str, schemes: &[&str]) -> Result<Self, NetworkError> {
        let invalid = |problem: &dyn fmt::Display| {
            let schemes = schemes.join(":// or ");
            let message =
                format!("invalid URL ({problem}): expected one like {schemes}://host/path");
            NetworkError::new(NetworkErrorKind::Config, message)
        };
        let mut url = (Url::options().base_url(page_url().as_ref()).parse(url))
            .map_err(|error| invalid(&error))?;
        if !schemes.contains(&url.scheme()) {
            return Err(invalid(&"unsupported scheme"));
        }
        url.set_fragment(None);
        Ok(Self {
            url,
            headers: BTreeMap::new(),
            #[cfg(not(target_arch = "wasm32"))]
            roots: Default::default(),
            #[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
            cookies: None,
        })
    }

    #[cfg(any(feature = "http", not(target_arch = "wasm32")))]
    pub fn set_header(&mut self, name: String, value: String) {
        self.headers.insert(name.to_ascii_lowercase(), value);
    }

    /// The credentials that this endpoint sends, which a server's message might repeat.
    pub fn secrets(&self) -> Secrets {
        let mut secrets = Secrets::default();
        secrets.add(self.url.username());
        secrets.add(self.url.password().unwrap_or_default());
        secrets.add(self.url.query().unwrap_or_default());
        for (_, value) in self.url.query_pairs() {
            secrets.add(&value);
        }
        let segments = self.url.path().split('/');
        for key in segments.filter(|segment| segment.len() >= KEY_LENGTH) {
            secrets.add(key);
        }
        for value in self.headers.values() {
            secrets.add(value);
        }
        #[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
        if let Some(header) = (self.cookies.as_ref()).and_then(|jar| jar.header(&self.url)) {
            for (_, value) in header.split(';').filter_map(|pair| pair.split_once('=')) {
                secrets.add(value);
            }
        }
        secrets
    }

    /// An error that says what this server did.
    pub fn error(&self, kind: NetworkErrorKind, what: impl fmt::Display) -> NetworkError {
        NetworkError::new(kind, format_args!("{self} {what}"))
    }

    /// Fails if `answer` takes longer than `limit`.
    pub async fn answer_within<T>(
        &self,
        limit: Duration,
        answer: impl Future<Output = Result<T, NetworkError>>,
    ) -> Result<T, NetworkError> {
        within(limit, answer).await.unwrap_or_else(|| {
            let what = format_args!("timed out: no answer within {limit:?}");
            Err(self.error(NetworkErrorKind::Timeout, what))
        })
    }
}

/// What a relative URL is relative to.
#[cfg(target_arch = "wasm32")]
fn page_url() -> Option<Url> {
    let read = |object: &str, property: &str| {
        let object = js_sys::Reflect::get(&js_sys::global(), &object.into()).ok()?;
        js_sys::Reflect::get(&object, &property.into())
            .ok()?
            .as_string()
    };
    // A worker has a location but no document.
    let url = read("document", "baseURI").or_else(|| read("location", "href"))?;
    Url::parse(&url).ok()
}

#[cfg(not(target_arch = "wasm32"))]
fn page_url() -> Option<Url> {
    None
}

/// A URL without its user, password, query and key-like path segments.
pub(super) struct Public<'a>(pub &'a Url);

impl fmt::Display for Public<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.origin().ascii_serialization())?;
        for segment in self.0.path_segments().into_iter().flatten() {
            let is_key = segment.len() >= KEY_LENGTH;
            write!(f, "/{}", if is_key { "***" } else { segment })?;
        }
        Ok(())
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Public(&self.url).fmt(f)
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint")
            .field("url", &self.to_string())
            .field("headers", &self.headers.keys())
            .finish()
    }
}
