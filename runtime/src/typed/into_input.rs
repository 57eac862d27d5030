//! What setters take for text under `converting-setters`.
//!
//! It is an option because it has a price: with `Option<&str>` and `Option<String>` both taken,
//! rustc can no longer tell the type of a bare `None`, nor with two kinds of `Vec` that of `vec![]`.

use super::{List, Maybe};
use crate::{DataId, Str};

/// Text, or options and lists of it, that can be the input `T`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be given for an input of type `{T}`",
    note = "text is a `&str`, `String`, `Str` or `DataId`, and a list is an array, slice, `Vec` or `List`"
)]
pub trait IntoInput<T> {
    /// Converts it.
    fn into_input(self) -> T;
}

/// A value also fits where null does.
macro_rules! values {
    ($([$($generics:tt)*] $given:ty => $input:ty, $convert:expr;)*) => {$(
        impl<$($generics)*> IntoInput<$input> for $given {
            fn into_input(self) -> $input {
                $convert(self)
            }
        }

        impl<$($generics)*> IntoInput<Option<$input>> for $given {
            fn into_input(self) -> Option<$input> {
                Some($convert(self))
            }
        }

        impl<$($generics)*> IntoInput<Maybe<$input>> for $given {
            fn into_input(self) -> Maybe<$input> {
                Maybe::Value($convert(self))
            }
        }
    )*};
}

values! {
    [] &str => Str, Str::from;
    [] String => Str, Str::from;
    [] Str => Str, Str::from;
    [] DataId => Str, Str::from;
    [T, U: IntoInput<T>] Vec<U> => Vec<T>, list;
    [T, U: IntoInput<T>, const N: usize] [U; N] => Vec<T>, list;
    [T, U: IntoInput<T> + Clone] &[U] => Vec<T>, list;
    [T, U: IntoInput<T> + Clone] List<U> => Vec<T>, list;
}

fn list<T>(items: impl IntoIterator<Item: IntoInput<T>>) -> Vec<T> {
    items.into_iter().map(IntoInput::into_input).collect()
}

impl<T, U: IntoInput<T> + Clone> IntoInput<T> for &U {
    fn into_input(self) -> T {
        U::into_input(self.clone())
    }
}

impl<T, U: IntoInput<T>> IntoInput<Option<T>> for Option<U> {
    fn into_input(self) -> Option<T> {
        self.map(U::into_input)
    }
}

/// `None` is null.
impl<T, U: IntoInput<T>> IntoInput<Maybe<T>> for Option<U> {
    fn into_input(self) -> Maybe<T> {
        self.map(U::into_input).into()
    }
}

impl<T> IntoInput<Maybe<T>> for Maybe<T> {
    fn into_input(self) -> Self {
        self
    }
}
