//! A URL, as the browser parses it.

use js_sys::{Array, Reflect};

/// An absolute URL with no fragment. It is kept as text, since a transport is `Send`.
#[derive(Clone)]
pub(crate) struct Url(String);

impl Url {
    /// `text` may be relative to the page.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        // The page's own URL may be one that nothing can be relative to, such as `about:blank`.
        let url = page_url().and_then(|page| web_sys::Url::new_with_base(text, &page).ok());
        let url = url.or_else(|| web_sys::Url::new(text).ok());
        url.map(Self::without_fragment)
            .ok_or("the browser cannot parse it")
    }

    fn without_fragment(url: web_sys::Url) -> Self {
        url.set_hash("");
        Self(url.href())
    }

    #[cfg(feature = "http")]
    pub fn join(&self, relative: &str) -> Option<Self> {
        let url = web_sys::Url::new_with_base(relative, &self.0).ok()?;
        Some(Self::without_fragment(url))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn scheme(&self) -> &str {
        self.0.split_once(':').unwrap_or_default().0
    }

    pub fn origin(&self) -> String {
        self.parsed().map(|url| url.origin()).unwrap_or_default()
    }

    pub fn path(&self) -> String {
        self.parsed().map(|url| url.pathname()).unwrap_or_default()
    }

    /// The user, the password, the query, and each of the query's values once decoded.
    pub fn private_parts(&self) -> Vec<String> {
        let Some(url) = self.parsed() else {
            return Vec::new();
        };
        let query = url.search().get(1..).unwrap_or_default().to_owned();
        let mut parts = vec![url.username(), url.password(), query];
        for value in Array::from(&url.search_params().values()).iter() {
            parts.push(value.as_string().unwrap_or_default());
        }
        parts
    }

    /// Leaves the rest of the query as it is spelled, which `searchParams` would not.
    #[cfg(feature = "http")]
    pub fn add_parameter(&mut self, name: &str, value: &str) {
        let Ok(pair) = web_sys::UrlSearchParams::new() else {
            return;
        };
        pair.append(name, value);
        let separator = match self.0.split_once('?') {
            None => "?",
            Some((_, "")) => "",
            Some(_) => "&",
        };
        self.0 += separator;
        self.0 += &String::from(pair.to_string());
    }

    /// For changes among `http`, `https`, `ws` and `wss`.
    #[cfg(feature = "ws")]
    pub fn set_scheme(&mut self, scheme: &str) {
        self.0.replace_range(..self.scheme().len(), scheme);
    }

    fn parsed(&self) -> Option<web_sys::Url> {
        web_sys::Url::new(&self.0).ok()
    }
}

/// What a relative URL is relative to.
fn page_url() -> Option<String> {
    let read = |object: &str, property: &str| {
        let object = Reflect::get(&js_sys::global(), &object.into()).ok()?;
        Reflect::get(&object, &property.into()).ok()?.as_string()
    };
    // A worker has a location but no document.
    read("document", "baseURI").or_else(|| read("location", "href"))
}
