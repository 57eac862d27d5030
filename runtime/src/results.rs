//! What goes into a commit, and what comes out of one.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde_json::Value;
use tasuki_normalizer::Limits;

use crate::network::{Response, ResponseHead};
use crate::{Error, ErrorKind, GraphqlError, Output, Snapshot};

/// A GraphQL response, `{"data": .., "errors": ..}`, as text, as bytes or as a JSON value.
/// Text and bytes are quicker, as they become records with no tree in between.
///
/// Only tasuki implements this trait. It may gain items in any release.
pub trait ResponseBody {
    #[doc(hidden)]
    fn response_bytes(&self, limits: Limits) -> Result<Cow<'_, [u8]>, Error>;
}

macro_rules! borrowed_body {
    ($($ty:ty => $bytes:path),*) => {$(
        impl ResponseBody for $ty {
            #[inline]
            fn response_bytes(&self, _: Limits) -> Result<Cow<'_, [u8]>, Error> {
                Ok(Cow::Borrowed($bytes(self)))
            }
        }
    )*};
}

borrowed_body! {
    str => str::as_bytes,
    String => String::as_bytes,
    [u8] => std::convert::identity,
    Vec<u8> => Vec::as_slice,
    Response => Response::as_bytes
}

impl<const N: usize> ResponseBody for [u8; N] {
    fn response_bytes(&self, _: Limits) -> Result<Cow<'_, [u8]>, Error> {
        Ok(Cow::Borrowed(self))
    }
}

impl ResponseBody for Value {
    fn response_bytes(&self, limits: Limits) -> Result<Cow<'_, [u8]>, Error> {
        limits.to_bytes(self).map(Cow::Owned)
    }
}

impl<T: ResponseBody + ?Sized> ResponseBody for &T {
    #[inline]
    fn response_bytes(&self, limits: Limits) -> Result<Cow<'_, [u8]>, Error> {
        T::response_bytes(self, limits)
    }
}

/// What a response that was stored had to say besides its data.
#[derive(Debug, Clone, Default)]
pub struct Committed {
    pub(crate) errors: Vec<GraphqlError>,
    pub(crate) extensions: Value,
    pub(crate) unplaced: Vec<Error>,
    pub(crate) head: Option<ResponseHead>,
}

/// The head is left out, since two like responses differ in their `Date`.
impl PartialEq for Committed {
    fn eq(&self, other: &Self) -> bool {
        self.errors == other.errors
            && self.extensions == other.extensions
            && self.unplaced == other.unplaced
    }
}

impl Committed {
    /// The errors that the server reported beside the data.
    pub fn errors(&self) -> &[GraphqlError] {
        &self.errors
    }

    /// The response's `extensions`; null if it had none.
    pub fn extensions(&self) -> &Value {
        &self.extensions
    }

    /// The status and headers, if the response came over HTTP.
    pub fn head(&self) -> Option<&ResponseHead> {
        self.head.as_ref()
    }

    /// An error for each page that did not start where its connection ends, and so was not merged.
    pub fn unplaced_pages(&self) -> &[Error] {
        &self.unplaced
    }

    /// Adds what a later part of the same response said.
    pub(crate) fn extend(&mut self, later: Self) {
        self.errors.extend(later.errors);
        self.unplaced.extend(later.unplaced);
        self.head = self.head.take().or(later.head);
        if !later.extensions.is_null() {
            self.extensions = later.extensions;
        }
    }

    /// Reads the response's data. If that fails, the server's errors are the likely cause.
    pub(crate) fn decode<T: Output>(&self, snapshot: &Snapshot) -> Result<T, Error> {
        T::from_snapshot(snapshot)
            .map_err(|error| match error.kind() {
                ErrorKind::Field => error,
                _ if self.errors.is_empty() => error,
                kind => Error::from_graphql(kind, &error.to_string(), self.errors.clone()),
            })
            .map_err(|error| error.with_head(self.head()))
    }
}

/// The data of an operation. It dereferences to `T`, and until it is dropped it keeps the records
/// of the operation and its fragments from being collected.
#[derive(Clone)]
pub struct Fetched<T> {
    pub(crate) data: T,
    pub(crate) response: Committed,
    pub(crate) _retained: Arc<dyn Send + Sync>,
}

impl<T> Fetched<T> {
    /// The errors that the server reported beside the data; none if it came from the store.
    pub fn errors(&self) -> &[GraphqlError] {
        self.response.errors()
    }

    /// All that the response said besides its data.
    pub fn response(&self) -> &Committed {
        &self.response
    }

    /// The data alone. Its references can be read only while something else retains them.
    pub fn into_inner(self) -> T {
        self.data
    }
}

impl Fetched<Snapshot> {
    pub(crate) fn decode<T: Output>(self) -> Result<Fetched<T>, Error> {
        Ok(Fetched {
            data: self.response.decode(&self.data)?,
            response: self.response,
            _retained: self._retained,
        })
    }
}

impl<T> Deref for Fetched<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T: fmt::Debug> fmt::Debug for Fetched<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fetched")
            .field("data", &self.data)
            .field("errors", &self.errors())
            .finish_non_exhaustive()
    }
}
