//! One HTTP request through the browser's `fetch`.

use bytes::Bytes;
use js_sys::{Array, Uint8Array};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AbortController, Headers, ReadableStreamDefaultReader, ReadableStreamReadResult, Request,
    RequestCredentials, RequestInit, Response, Window,
};

use crate::network::transport::{Endpoint, Failure, Outgoing};
use crate::network::{Credentials, NetworkError, ResponseHead};

/// The browser keeps the connections, so there is nothing to hold.
#[derive(Default)]
pub(crate) struct Client {}

impl Client {
    /// Gives the response once its head has arrived. Dropping either aborts the request.
    pub async fn send(
        &self,
        endpoint: &Endpoint,
        outgoing: Outgoing<'_>,
    ) -> Result<Incoming, NetworkError> {
        endpoint.check_headers(&outgoing.headers)?;
        let (request, abort) =
            prepare(&outgoing).map_err(|error| failure(endpoint, Failure::Unbuildable, &error))?;
        drop(outgoing);
        // The global object of a worker has the same method.
        let scope: Window = js_sys::global().unchecked_into();
        let response = JsFuture::from(scope.fetch_with_request(&request)).await;
        // A browser does not say why a fetch failed.
        let response = response.map_err(|error| failure(endpoint, Failure::Unreachable, &error))?;
        let response: Response = response.unchecked_into();
        Ok(Incoming {
            head: head_of(&response),
            reader: (response.body()).map(|body| body.get_reader().unchecked_into()),
            _abort: abort,
        })
    }
}

fn prepare(outgoing: &Outgoing<'_>) -> Result<(Request, AbortOnDrop), JsValue> {
    let headers = Headers::new()?;
    for (name, value) in outgoing.headers.iter() {
        // A browser would send Latin-1, where other clients send UTF-8.
        if !value.is_ascii() {
            return Err(format!("the header `{name}` is not ASCII").into());
        }
        headers.set(name, value)?;
    }
    let abort = AbortOnDrop(AbortController::new()?);
    let init = RequestInit::new();
    init.set_headers(&headers);
    init.set_signal(Some(&abort.0.signal()));
    init.set_credentials(match outgoing.credentials {
        Credentials::Omit => RequestCredentials::Omit,
        Credentials::SameOrigin => RequestCredentials::SameOrigin,
        Credentials::Include => RequestCredentials::Include,
    });
    if let Some(body) = &outgoing.body {
        init.set_method("POST");
        init.set_body(&Uint8Array::from(body.as_slice()));
    }
    let request = Request::new_with_str_and_init(outgoing.url.as_str(), &init)?;
    Ok((request, abort))
}

fn head_of(response: &Response) -> ResponseHead {
    let entries = Array::from(&response.headers());
    let headers = entries.iter().map(|entry| {
        let entry: Array = entry.unchecked_into();
        let text = |index| entry.get(index).as_string().unwrap_or_default();
        (text(0), text(1))
    });
    ResponseHead::new(response.status(), headers)
}

/// A response whose body is still to be read.
pub(crate) struct Incoming {
    pub head: ResponseHead,
    /// `None` if the status allows no body.
    reader: Option<ReadableStreamDefaultReader>,
    _abort: AbortOnDrop,
}

impl Incoming {
    pub fn declared_length(&self) -> Option<u64> {
        self.head.header("content-length")?.parse().ok()
    }

    /// The next piece of the body, or `None` at its end.
    pub async fn chunk(&mut self, endpoint: &Endpoint) -> Result<Option<Bytes>, NetworkError> {
        let Some(reader) = &self.reader else {
            return Ok(None);
        };
        let read = JsFuture::from(reader.read()).await;
        let read = read.map_err(|error| failure(endpoint, Failure::CutShort, &error))?;
        let chunk = read
            .unchecked_into::<ReadableStreamReadResult>()
            .get_value();
        if chunk.is_undefined() {
            return Ok(None);
        }
        Ok(Some(chunk.unchecked_into::<Uint8Array>().to_vec().into()))
    }
}

struct AbortOnDrop(AbortController);

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        self.0.abort();
    }
}

fn failure(endpoint: &Endpoint, failure: Failure, thrown: &JsValue) -> NetworkError {
    let cause = match thrown.dyn_ref::<js_sys::Error>() {
        Some(error) => error.to_string().as_string(),
        None => thrown.as_string(),
    };
    endpoint.failed(failure, cause.as_deref().unwrap_or("no reason given"))
}
