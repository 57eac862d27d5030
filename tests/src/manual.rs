//! The manual's examples, compiled and run as tests. The pages on Leptos, Dioxus and egui are tests of
//! their own crates, and that on mock data is one of `tests/components`.

#[doc = include_str!("../../docs/bindings.md")]
mod bindings {}

#[doc = include_str!("../../docs/computed.md")]
mod computed {}

#[doc = include_str!("../../docs/drafts.md")]
mod drafts {}

#[doc = include_str!("../../docs/environment.md")]
mod environment {}

#[doc = include_str!("../../docs/errors.md")]
mod errors {}

#[doc = include_str!("../../docs/fragments.md")]
mod fragments {}

#[doc = include_str!("../../docs/identity.md")]
mod identity {}

#[doc = include_str!("../../docs/lifetime.md")]
mod lifetime {}

#[doc = include_str!("../../docs/missing-only.md")]
mod missing_only {}

#[doc = include_str!("../../docs/mutations.md")]
mod mutations {}

#[doc = include_str!("../../docs/network.md")]
mod network {}

#[doc = include_str!("../../docs/offline.md")]
mod offline {}

#[doc = include_str!("../../docs/pagination.md")]
mod pagination {}

#[doc = include_str!("../../docs/storage.md")]
mod storage {}

#[doc = include_str!("../../docs/testing.md")]
mod testing {}

#[doc = include_str!("../../docs/transports.md")]
mod transports {}

#[doc = include_str!("../../docs/types.md")]
mod types {}
