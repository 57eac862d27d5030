//! One HTTP request through reqwest.

use std::error::Error;

use bytes::Bytes;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};

use crate::network::headers::Headers;
use crate::network::transport::{Endpoint, Failure};
use crate::network::{NetworkError, NetworkErrorKind, ResponseHead};

/// A pool of connections, which is made for the first request.
#[cfg(feature = "http")]
#[derive(Default)]
pub(crate) struct Client(std::sync::OnceLock<reqwest::Client>);

#[cfg(feature = "http")]
impl Client {
    /// Gives the response once its head has arrived. Dropping either aborts the request.
    pub async fn send(
        &self,
        endpoint: &Endpoint,
        outgoing: crate::network::transport::Outgoing<'_>,
    ) -> Result<Incoming, NetworkError> {
        let headers = endpoint.header_map(&outgoing.headers)?;
        let client = match self.0.get() {
            Some(client) => client,
            None => {
                let protocols = ["h2", "http/1.1"];
                let client = super::client::build(endpoint, &protocols, outgoing.connect_timeout)?;
                self.0.get_or_init(|| client)
            }
        };
        let url = outgoing.url.0.clone();
        let request = match outgoing.body {
            Some(body) => client.post(url).body(body),
            None => client.get(url),
        };
        let response = request.headers(headers).send().await;
        Ok(response.map_err(|error| endpoint.failure(error))?.into())
    }
}

/// A response whose body is still to be read.
pub(crate) struct Incoming {
    pub head: ResponseHead,
    response: reqwest::Response,
}

impl From<reqwest::Response> for Incoming {
    fn from(response: reqwest::Response) -> Self {
        let headers = (response.headers().iter())
            .map(|(name, value)| (name, String::from_utf8_lossy(value.as_bytes())));
        let head = ResponseHead::new(response.status().as_u16(), headers);
        Self { head, response }
    }
}

impl Incoming {
    #[cfg(feature = "http")]
    pub fn declared_length(&self) -> Option<u64> {
        self.response.content_length()
    }

    /// The next piece of the body, or `None` at its end.
    pub async fn chunk(&mut self, endpoint: &Endpoint) -> Result<Option<Bytes>, NetworkError> {
        let chunk = self.response.chunk().await;
        chunk.map_err(|error| endpoint.failure(error))
    }
}

impl Endpoint {
    /// `headers`, marked so that reqwest neither prints nor compresses them.
    pub fn header_map(&self, headers: &Headers) -> Result<HeaderMap, NetworkError> {
        self.check_headers(headers)?;
        let mut map = HeaderMap::new();
        for (name, value) in headers.iter() {
            let mut insert = || {
                let mut value = HeaderValue::try_from(value).ok()?;
                value.set_sensitive(true);
                map.try_insert(HeaderName::try_from(name).ok()?, value).ok()
            };
            insert().ok_or_else(|| {
                let message = "there are too many headers, or a name is too long";
                NetworkError::new(NetworkErrorKind::Config, message)
            })?;
        }
        Ok(map)
    }

    /// The error for a request that got no answer, or only part of one.
    pub fn failure(&self, error: reqwest::Error) -> NetworkError {
        let error = error.without_url();
        let mut cause: &(dyn Error + 'static) = &error;
        while let Some(deeper) = deeper_cause(cause) {
            cause = deeper;
        }
        self.failed(classify(&error, cause), &cause.to_string())
    }
}

/// `source`, except that an `io::Error` skips the error it wraps there.
fn deeper_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<std::io::Error>() {
        Some(io) => Some(io.get_ref()?),
        None => error.source(),
    }
}

fn classify(error: &reqwest::Error, cause: &(dyn Error + 'static)) -> Failure {
    if error.is_builder() {
        Failure::Unbuildable
    } else if !error.is_connect() {
        Failure::CutShort
    } else if cause.is::<rustls::Error>() {
        Failure::Tls
    } else if error.is_timeout() {
        Failure::SlowToConnect
    } else {
        Failure::Unreachable
    }
}
