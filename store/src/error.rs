//! The one error type of the library.

use std::any::Any;
use std::error::Error as StdError;
use std::fmt;
use std::sync::Arc;

use crate::{GraphqlError, ResponseHead};

/// What went wrong, in a form that code can act on. See [`Error::kind`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A schema, document or its variables cannot be used.
    Document,
    /// The request did not get an answer. [`Error::cause`] gives the `NetworkError`.
    Network,
    /// The server answered with errors and no data, or a strict mutation with any errors.
    /// See [`Error::graphql_errors`].
    Request,
    /// A response is not JSON, or not of the shape that its operation asks for.
    Response,
    /// One id was given to objects of two types.
    IdConflict,
    /// An input is past one of the limits.
    Limit,
    /// The store does not hold all the data that was asked for.
    Missing,
    /// The record was deleted, or a `@required` field made the whole value null.
    Null,
    /// A field failed under `@throwOnFieldError` or `@required(action: THROW)`.
    /// See [`Error::graphql_errors`].
    Field,
    /// A stored value does not fit the Rust type that it is read into.
    Decode,
    /// A page does not start where its connection ends.
    UnplacedPage,
    /// An updater failed or panicked, or asked for an impossible edit.
    Update,
    /// The store was used from inside an updater, other than through its transaction.
    Reentrant,
    /// Stored records are damaged, or in a newer format.
    Import,
    /// The work was dropped, or overtaken by a reset.
    Cancelled,
    /// A storage cannot be read or written: it is full, locked, damaged or from a newer release.
    Storage,
    /// The request mentions a temporary id whose object was not created.
    Dependency,
}

/// An error from any part of tasuki. It is cheap to clone.
#[derive(Clone)]
pub struct Error(Arc<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    graphql_errors: Vec<GraphqlError>,
    cause: Option<Arc<dyn StdError + Send + Sync>>,
    head: Option<ResponseHead>,
}

impl Error {
    /// An error with which an updater abandons its transaction.
    pub fn abort(cause: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        Self::wrap(ErrorKind::Update, cause)
    }

    /// An error of any kind, for bindings and tests that must report one of their own.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Arc::new(Details {
            kind,
            message: message.into(),
            graphql_errors: Vec::new(),
            cause: None,
            head: None,
        }))
    }

    /// An error that reads as `cause` does, and gives it back from [`cause`](Self::cause).
    #[doc(hidden)]
    pub fn wrap(kind: ErrorKind, cause: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        let cause = cause.into();
        let mut error = Self::new(kind, cause.to_string());
        Arc::make_mut(&mut error.0).cause = Some(cause.into());
        error
    }

    #[doc(hidden)]
    pub fn from_graphql(kind: ErrorKind, context: &str, errors: Vec<GraphqlError>) -> Self {
        let message = match errors.as_slice() {
            [] => context.to_owned(),
            [only] => format!("{context}: {only}"),
            [first, rest @ ..] => format!("{context}: {first} (and {} more)", rest.len()),
        };
        let mut error = Self::new(kind, message);
        Arc::make_mut(&mut error.0).graphql_errors = errors;
        error
    }

    #[doc(hidden)]
    pub fn from_panic(kind: ErrorKind, who: &str, payload: &(dyn Any + Send)) -> Self {
        let text = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        let text = text.unwrap_or("no message");
        Self::new(kind, format!("{who} panicked: {text}"))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_head(mut self, head: Option<&ResponseHead>) -> Self {
        Arc::make_mut(&mut self.0).head = head.cloned();
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The errors that the server reported, if they are what went wrong.
    pub fn graphql_errors(&self) -> &[GraphqlError] {
        &self.0.graphql_errors
    }

    /// The status and headers of the HTTP response that this error is about, if there was one.
    pub fn head(&self) -> Option<&ResponseHead> {
        self.0.head.as_ref()
    }

    /// The error that this one stands for, if it is an `E`: a `NetworkError`, the compiler's
    /// `Diagnostics`, or what an updater gave to [`abort`](Self::abort).
    pub fn cause<E: StdError + 'static>(&self) -> Option<&E> {
        self.0.cause.as_deref()?.downcast_ref()
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        let (a, b) = (&self.0, &other.0);
        (a.kind, &a.message, &a.graphql_errors) == (b.kind, &b.message, &b.graphql_errors)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl fmt::Debug for Error {
    // `main` and `unwrap` print this form, so keep the message readable.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl StdError for Error {
    // The cause's own text is this error's message, so the chain goes on from behind it.
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.cause.as_deref()?.source()
    }
}

impl From<tasuki_compiler::LinkError> for Error {
    fn from(error: tasuki_compiler::LinkError) -> Self {
        Self::new(ErrorKind::Document, error.to_string())
    }
}

#[cfg(feature = "parser")]
impl From<tasuki_compiler::Diagnostics> for Error {
    fn from(diagnostics: tasuki_compiler::Diagnostics) -> Self {
        Self::wrap(ErrorKind::Document, diagnostics)
    }
}
