//! What comes back from a network: responses, and the stream that carries them.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_core::{FusedStream, Stream};

use super::{NetworkError, ResponseHead};

/// The JSON text of one GraphQL response, subscription event or incremental part, not yet parsed.
/// Cloning is cheap. Responses with the same text are equal.
#[derive(Clone)]
pub struct Response(Bytes, Option<ResponseHead>);

impl Response {
    /// The JSON text.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The JSON text, without a copy.
    pub fn into_bytes(self) -> Bytes {
        self.0
    }

    /// The status and headers of the HTTP response that it came in; none over a WebSocket.
    pub fn head(&self) -> Option<&ResponseHead> {
        self.1.as_ref()
    }

    /// Sets the [`head`](Self::head).
    #[must_use]
    pub fn with_head(mut self, head: ResponseHead) -> Self {
        self.1 = Some(head);
        self
    }

    /// A piece of this response's text, under the same head.
    #[cfg(feature = "http")]
    pub(super) fn slice(&self, piece: &str) -> Self {
        Self(self.0.slice_ref(piece.as_bytes()), self.1.clone())
    }
}

impl PartialEq for Response {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Response {}

macro_rules! response_from {
    ($($text:ty),*) => {$(
        impl From<$text> for Response {
            fn from(text: $text) -> Self {
                Self(text.into(), None)
            }
        }
    )*};
}
response_from!(Bytes, Vec<u8>, String, &'static str, &'static [u8]);

impl From<serde_json::Value> for Response {
    fn from(value: serde_json::Value) -> Self {
        tasuki_compiler::json::to_text(&value).into()
    }
}

impl AsRef<[u8]> for Response {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// Shows the size only: the answer to a login holds a token.
impl fmt::Debug for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Response({} bytes)", self.0.len())
    }
}

/// `Send`, except on wasm32, where browser futures are not and need not be.
#[cfg(not(target_arch = "wasm32"))]
pub trait MaybeSend: Send {}
#[cfg(not(target_arch = "wasm32"))]
impl<T: Send + ?Sized> MaybeSend for T {}

/// `Send`, except on wasm32, where browser futures are not and need not be.
#[cfg(target_arch = "wasm32")]
pub trait MaybeSend {}
#[cfg(target_arch = "wasm32")]
impl<T: ?Sized> MaybeSend for T {}

type Item = Result<Response, NetworkError>;

/// The answer to a request. An error is its last item. Dropping it cancels the request.
#[must_use = "dropping the stream cancels the request"]
pub struct ResponseStream(Option<Pin<Box<dyn Stream<Item = Item> + Send>>>);

impl ResponseStream {
    /// Wraps a stream of responses.
    pub fn new<S>(stream: S) -> Self
    where
        S: Stream<Item = Result<Response, NetworkError>> + MaybeSend + 'static,
    {
        #[cfg(target_arch = "wasm32")]
        let stream = send_wrapper::SendWrapper::new(stream);
        Self(Some(Box::pin(stream)))
    }

    /// A stream of the one response that `future` gives.
    pub fn once<F>(future: F) -> Self
    where
        F: Future<Output = Result<Response, NetworkError>> + MaybeSend + 'static,
    {
        Self::new(futures_util::stream::once(future))
    }
}

impl Stream for ResponseStream {
    type Item = Result<Response, NetworkError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        let Some(stream) = &mut self.0 else {
            return Poll::Ready(None);
        };
        let item = ready!(stream.as_mut().poll_next(cx));
        if !matches!(item, Some(Ok(_))) {
            self.0 = None;
        }
        Poll::Ready(item)
    }
}

impl FusedStream for ResponseStream {
    fn is_terminated(&self) -> bool {
        self.0.is_none()
    }
}

impl fmt::Debug for ResponseStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseStream")
            .field("ended", &self.is_terminated())
            .finish()
    }
}
