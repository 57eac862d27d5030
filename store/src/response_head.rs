//! The status and headers of an HTTP response. They are declared here because an error carries them.

use std::fmt;
use std::sync::Arc;

/// The status and headers of an HTTP response. Cloning is cheap.
///
/// `Debug` shows the names of headers, never their values. A browser hides `Set-Cookie`, and from
/// another origin most headers that `Access-Control-Expose-Headers` does not list.
#[derive(Clone)]
pub struct ResponseHead {
    status: u16,
    headers: Arc<[(String, String)]>,
}

impl ResponseHead {
    /// A head for a network of your own, or for a test.
    pub fn new<K, V>(status: u16, headers: impl IntoIterator<Item = (K, V)>) -> Self
    where
        K: AsRef<str>,
        V: Into<String>,
    {
        let headers = (headers.into_iter())
            .map(|(name, value)| (name.as_ref().to_ascii_lowercase(), value.into()))
            .collect();
        Self { status, headers }
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The first value of the header `name`, in any letter case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers()
            .find_map(|(held, value)| held.eq_ignore_ascii_case(name).then_some(value))
    }

    /// Every header, with its name in lower case. One that was sent twice comes twice.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        let headers = self.headers.iter();
        headers.map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

impl fmt::Debug for ResponseHead {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.headers().map(|(name, _)| name));
        f.debug_struct("ResponseHead")
            .field("status", &self.status)
            .field("headers", &names)
            .finish()
    }
}
