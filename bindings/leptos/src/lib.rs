//! [Leptos](leptos) hooks for [tasuki]: write a fragment beside a component, and only that
//! component is redrawn when its data changes.
//!
//! ```
//! use leptos::prelude::*;
//! use tasuki_leptos::tasuki::Ref;
//! use tasuki_leptos::{graphql, use_fragment, use_query};
//!
//! graphql! { fragment UserName on User { name } }
//!
//! #[component]
//! fn Name(#[prop(into)] user: Signal<Ref<UserName>>) -> impl IntoView {
//!     let user = use_fragment(user);
//!     view! { <h1>{move || user.get()?.name.map(String::from)}</h1> }
//! }
//!
//! graphql! { query Profile($id: ID!) { user(id: $id) { ...UserName } } }
//!
//! #[component]
//! fn Page(id: Signal<String>) -> impl IntoView {
//!     let profile = use_query(move || Profile::new(id.get()));
//!     let name = move || Suspend::new(async move {
//!         let user = profile.await.map(|data| data.user);
//!         user.map(|user| user.map(|user| view! { <Name user=user.user_name /> }))
//!     });
//!     view! { <Suspense fallback=|| "Loading…">{name}</Suspense> }
//! }
//! # fn main() {}
//! ```
//!
//! | To | Call |
//! |---|---|
//! | set up, with server rendering if the app has it | [`provide_environment`] |
//! | fetch a screen's data | [`use_query`] |
//! | read a component's data | [`use_fragment`] |
//! | page through a connection | [`use_pagination`] |
//! | change data on the server | [`use_mutation`] |
//! | receive a GraphQL subscription | [`use_subscription`] |
//! | show how many changes wait offline | [`use_queue`] |
//!
//! Each hook gives a `Copy` handle that is read as any signal is. Its owner releases all that it
//! holds; after that it reads as `None`. The features are those of tasuki.

mod context;
mod follow;
mod fragment;
mod live;
mod mutation;
mod page;
mod query;
mod queue;
mod reactive;
mod subscription;

pub use context::{provide_environment, use_environment};
pub use fragment::{FragmentSignal, Pagination, use_fragment, use_pagination};
pub use mutation::{Dispatched, MutationAction, use_mutation};
pub use query::{QueryFuture, QuerySignal, use_query, use_query_with};
pub use queue::use_queue;
pub use reactive::Reactive;
pub use subscription::{SubscriptionSignal, use_subscription, use_subscription_with};
pub use tasuki;
#[cfg(feature = "macros")]
pub use tasuki::graphql;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/leptos.md")]
struct Manual;
