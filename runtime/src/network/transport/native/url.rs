//! A URL, as reqwest parses it.

use std::fmt::Display;
use std::ops::Deref;

/// An absolute URL with no fragment.
#[derive(Clone)]
pub(crate) struct Url(pub reqwest::Url);

impl Url {
    pub fn parse(text: &str) -> Result<Self, impl Display + use<>> {
        reqwest::Url::parse(text).map(Self::without_fragment)
    }

    fn without_fragment(mut url: reqwest::Url) -> Self {
        url.set_fragment(None);
        Self(url)
    }

    pub fn join(&self, relative: &str) -> Option<Self> {
        self.0.join(relative).ok().map(Self::without_fragment)
    }

    pub fn origin(&self) -> String {
        self.0.origin().ascii_serialization()
    }

    /// The user, the password, the query, and each of the query's values once decoded.
    pub fn private_parts(&self) -> Vec<String> {
        let parts = [Some(self.username()), self.password(), self.query()];
        let parts = parts.into_iter().flatten().map(str::to_owned);
        let values = self.query_pairs().map(|(_, value)| value.into_owned());
        parts.chain(values).collect()
    }

    #[cfg(feature = "http")]
    pub fn add_parameter(&mut self, name: &str, value: &str) {
        self.0.query_pairs_mut().append_pair(name, value);
    }

    /// For changes among `http`, `https`, `ws` and `wss`, which cannot fail.
    #[cfg(feature = "ws")]
    pub fn set_scheme(&mut self, scheme: &str) {
        let _ = self.0.set_scheme(scheme);
    }
}

impl Deref for Url {
    type Target = reqwest::Url;

    fn deref(&self) -> &reqwest::Url {
        &self.0
    }
}
