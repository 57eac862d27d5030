//! Arguments that may change.

use leptos::prelude::Get;
use tasuki::Target;

/// An operation or a reference of type `T`, given as a plain value, a signal or a closure.
///
/// A hook follows a signal or a closure, and starts anew whenever the value differs from the last.
/// `Kind` only tells the three apart, and is always inferred. Only this crate implements the trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an operation or a reference, nor a signal or closure that gives one"
)]
pub trait Reactive<T, Kind>: Send + Sync + 'static {
    /// The present value, which the running effect then depends on.
    #[doc(hidden)]
    fn current(&self) -> T;
}

/// The kinds of [`Reactive`], which cannot be named outside this crate.
mod kind {
    pub enum Value {}
    pub enum Closure {}
    pub enum Signal {}
}

impl<T: Target + Clone + Send + Sync + 'static> Reactive<T, kind::Value> for T {
    fn current(&self) -> T {
        self.clone()
    }
}

impl<T, F: Fn() -> T + Send + Sync + 'static> Reactive<T, kind::Closure> for F {
    fn current(&self) -> T {
        self()
    }
}

impl<T, S: Get<Value = T> + Send + Sync + 'static> Reactive<T, kind::Signal> for S {
    fn current(&self) -> T {
        self.get()
    }
}

/// Gives a handle the traits from which Leptos derives `get`, `with`, `read` and their kin.
macro_rules! readable {
    ($handle:ident<$($param:ident: $bound:path),*> => $value:ty, |$this:ident| track: $track:expr, read: $read:expr) => {
        impl<$($param: $bound),*> leptos::prelude::Track for $handle<$($param),*> {
            #[track_caller]
            fn track(&self) {
                let $this = self;
                $track;
            }
        }

        impl<$($param: $bound),*> leptos::prelude::ReadUntracked for $handle<$($param),*> {
            type Value = leptos::reactive::signal::guards::Derefable<$value>;

            fn try_read_untracked(&self) -> Option<Self::Value> {
                let $this = self;
                Some(leptos::reactive::signal::guards::Derefable($read))
            }
        }

        impl<$($param: $bound),*> leptos::prelude::DefinedAt for $handle<$($param),*> {
            /// Leptos asks only to explain a failed read, and reading a handle never fails.
            fn defined_at(&self) -> Option<&'static std::panic::Location<'static>> {
                None
            }
        }
    };
}

/// `Clone`, `Copy` and `Debug`, which a derive would also demand of the handle's data.
macro_rules! copyable {
    ($handle:ident<$($param:ident: $bound:path),*>) => {
        impl<$($param: $bound),*> Clone for $handle<$($param),*> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($param: $bound),*> Copy for $handle<$($param),*> {}

        impl<$($param: $bound),*> std::fmt::Debug for $handle<$($param),*> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($handle)).finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use {copyable, readable};
