//! [tasuki] in Dioxus: write a fragment beside a component, and only that component renders again
//! when its data changes.
//!
//! ```
//! use dioxus::prelude::*;
//! use tasuki_dioxus::tasuki::{Environment, Ref, network};
//! use tasuki_dioxus::{graphql, use_environment_provider, use_fragment, use_query};
//!
//! graphql! { fragment Title on Post { title } }
//!
//! #[component]
//! fn Heading(post: Ref<Title>) -> Element {
//!     let title = use_fragment(&post).data().and_then(|post| post.title);
//!     rsx! { h1 { {title.as_deref()} } }
//! }
//!
//! graphql! { query Pinned { me { pinned { ...Title } } } }
//!
//! #[component]
//! fn Page() -> Element {
//!     let data = use_query(Pinned).suspend()?;
//!     rsx! {
//!         if let Some(post) = data.me.and_then(|me| me.pinned) {
//!             Heading { post: post.title }
//!         }
//!     }
//! }
//!
//! fn app() -> Element {
//!     use_environment_provider(|| {
//!         let answer = r#"{"data": {"me": {"id": "u1", "pinned": {"id": "p1", "title": "Hello"}}}}"#;
//!         let server = network::from_fn(move |_| async move { Ok(answer.into()) });
//!         Environment::builder().network(server).build()
//!     });
//!     rsx! { SuspenseBoundary { fallback: |_| rsx! { "Loading" }, Page {} } }
//! }
//!
//! let mut dom = VirtualDom::new(app);
//! dom.rebuild_in_place();
//! futures_executor::block_on(dom.wait_for_suspense());
//! assert_eq!(dioxus_ssr::render(&dom), "<h1>Hello</h1>");
//! ```
//!
//! The hooks take plain values, so props and signals work alike. Each gives a `Copy` handle that is
//! read like a signal: whichever component, memo or effect reads it follows it.

mod fragment;
mod mutation;
mod query;
mod queue;
mod subscription;
mod watched;

use dioxus_core::{provide_context, try_consume_context, use_hook};
pub use tasuki;
use tasuki::Environment;
#[cfg(feature = "macros")]
pub use tasuki::graphql;

pub use fragment::{UseFragment, use_fragment, use_pagination};
pub use mutation::{UseMutation, use_mutation};
pub use query::{UseQuery, use_query, use_query_with};
pub use queue::use_queue;
pub use subscription::{UseSubscription, use_subscription, use_subscription_with};

/// Makes an environment on the first render, for the hooks of this component and all below it.
///
/// It is an ordinary context, so one that is given to the launcher serves as well.
pub fn use_environment_provider(make: impl FnOnce() -> Environment) -> Environment {
    use_hook(|| provide_context(make()))
}

/// The nearest environment that was provided.
///
/// # Panics
/// If none was. So does every other hook of this crate.
#[must_use]
pub fn use_environment() -> Environment {
    use_hook(|| {
        try_consume_context()
            .expect("no tasuki Environment: call `use_environment_provider` above this component")
    })
}

/// Makes a handle `Copy`, and comparable so that it can be a prop, whatever its type parameters.
macro_rules! handle {
    ($name:ident<$($parameter:ident),+>, $($field:ident),+) => {
        impl<$($parameter),+> Clone for $name<$($parameter),+> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($parameter),+> Copy for $name<$($parameter),+> {}

        impl<$($parameter),+> PartialEq for $name<$($parameter),+> {
            fn eq(&self, other: &Self) -> bool {
                $(self.$field == other.$field)&&+
            }
        }

        impl<$($parameter),+> std::fmt::Debug for $name<$($parameter),+> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

use handle;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/dioxus.md")]
struct Manual;
