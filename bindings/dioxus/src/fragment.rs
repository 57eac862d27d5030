//! Fragments, and pagination on them.

use dioxus_core::RenderError;
use tasuki::{ErrorKind, Output, Paginated, Ref, Refetchable, State, Target, Watch};

use crate::handle;
use crate::watched::{Watched, use_watched};

/// Watches the fragment behind a [`Ref`], or behind each of a list of them.
///
/// A render that passes another reference gets that record's data at once.
pub fn use_fragment<R>(reference: &R) -> UseFragment<R::Output>
where
    R: Target + ToOwned<Owned: 'static> + PartialEq + ?Sized,
{
    let watched = use_watched(reference, |env| env.watch(reference));
    UseFragment { watched }
}

/// Watches a `@refetchable` fragment with a `@connection`, to which
/// [`load_next`](UseFragment::load_next) and [`load_previous`](UseFragment::load_previous) add pages.
pub fn use_pagination<T: Paginated>(reference: &Ref<T>) -> UseFragment<T> {
    use_fragment(reference)
}

/// A fragment in a component, from [`use_fragment`] or [`use_pagination`].
///
/// Its data is optional, because a record can be deleted while a component shows it. A request
/// that fails leaves the data as it is, and shows in [`State::error`].
pub struct UseFragment<T: 'static> {
    watched: Watched<T>,
}

handle!(UseFragment<T>, watched);

impl<T: Output> UseFragment<T> {
    /// The data; `None` if the record was deleted, has never been complete, or has a field that throws.
    pub fn data(&self) -> Option<T> {
        self.state().data().cloned()
    }

    /// The data, for use with `?` in a component. A record that is gone is `None` and no error, so
    /// deleting a row never brings its list down.
    ///
    /// # Errors
    /// A suspension while missing data is being fetched; a [`tasuki::Error`] for the nearest
    /// `ErrorBoundary` if that has failed or a field throws.
    pub fn suspend(&self) -> Result<Option<T>, RenderError> {
        match self.watched.suspend()? {
            Err(error) if matches!(error.kind(), ErrorKind::Null | ErrorKind::Missing) => Ok(None),
            result => Ok(Some(result?)),
        }
    }

    /// The data, whether it is loading or stale, and whether there are more pages.
    pub fn state(&self) -> State<T> {
        self.watched.state()
    }

    /// Fetches the fragment with other arguments, and shows it under those once it is there.
    pub fn refetch_with(&self, variables: T::Overrides)
    where
        T: Refetchable,
    {
        self.watch().refetch_with(variables);
    }

    /// Adds up to `count` edges at the end of the connection. Two calls make one request.
    pub fn load_next(&self, count: u32)
    where
        T: Paginated,
    {
        self.watch().load_next(count);
    }

    /// Adds up to `count` edges at the start of the connection.
    pub fn load_previous(&self, count: u32)
    where
        T: Paginated,
    {
        self.watch().load_previous(count);
    }

    /// The watch of the present reference, to poll or to await a request.
    pub fn watch(&self) -> Watch<T> {
        self.watched.watch()
    }
}
