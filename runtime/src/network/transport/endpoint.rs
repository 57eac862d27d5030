//! The server that a transport talks to.

use std::fmt;
use std::pin::Pin;
use std::time::Duration;

use futures_util::FutureExt;

use super::executor::Deadline;
use super::{Secrets, Url};
use crate::network::headers::Headers;
use crate::network::time::Brief;
use crate::network::{NetworkError, NetworkErrorKind};

/// Some services put an API key in the path; no ordinary segment is this long.
const KEY_LENGTH: usize = 20;

/// A server's address and the headers that go with every request to it.
/// `Display` and `Debug` leave out whatever may be a credential.
#[derive(Clone)]
pub(crate) struct Endpoint {
    pub url: Url,
    pub headers: Headers,
    #[cfg(not(target_arch = "wasm32"))]
    pub roots: super::native::client::Roots,
    #[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
    pub cookies: Option<super::CookieJar>,
}

impl Endpoint {
    pub fn parse(url: &str, schemes: &[&str]) -> Result<Self, NetworkError> {
        let invalid = |problem: &dyn fmt::Display| {
            let schemes = tasuki_compiler::join(schemes, ":// or ");
            let message =
                format!("invalid URL ({problem}): expected one like {schemes}://host/path");
            NetworkError::new(NetworkErrorKind::Config, message)
        };
        let url = Url::parse(url).map_err(|error| invalid(&error))?;
        if !schemes.contains(&url.scheme()) {
            return Err(invalid(&"unsupported scheme"));
        }
        Ok(Self {
            url,
            headers: Headers::default(),
            #[cfg(not(target_arch = "wasm32"))]
            roots: Default::default(),
            #[cfg(all(feature = "cookies", not(target_arch = "wasm32")))]
            cookies: None,
        })
    }

    /// The credentials that this endpoint sends, which a server's message might repeat.
    pub fn secrets(&self) -> Secrets {
        let mut secrets = Secrets::default();
        for part in self.url.private_parts() {
            secrets.add(&part);
        }
        let path = self.url.path();
        let segments = path.split('/');
        for key in segments.filter(|segment| segment.len() >= KEY_LENGTH) {
            secrets.add(key);
        }
        for (_, value) in self.headers.iter() {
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
    #[cfg(feature = "ws")]
    pub async fn answer_within<T>(
        &self,
        limit: Duration,
        answer: impl Future<Output = Result<T, NetworkError>>,
    ) -> Result<T, NetworkError> {
        self.answer_by(&mut Deadline::after(limit), std::pin::pin!(answer))
            .await
    }

    /// Fails if `answer` has not come by the `deadline`.
    pub fn answer_by<T>(
        &self,
        deadline: &mut Deadline,
        answer: Pin<&mut impl Future<Output = Result<T, NetworkError>>>,
    ) -> impl Future<Output = Result<T, NetworkError>> {
        let limit = deadline.limit;
        (deadline.race(answer))
            .map(move |answer| answer.unwrap_or_else(|| Err(self.too_slow(limit))))
    }

    fn too_slow(&self, limit: Duration) -> NetworkError {
        let what = format_args!("timed out: no answer within {:?}", Brief(limit));
        self.error(NetworkErrorKind::Timeout, what)
    }
}

/// A URL without its user, password, query and key-like path segments.
pub(super) struct Public<'a>(pub &'a Url);

impl fmt::Display for Public<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.origin())?;
        for segment in self.0.path().split('/').skip(1) {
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
            .field("headers", &self.headers)
            .finish()
    }
}
