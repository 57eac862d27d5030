//! An issue tracker in Leptos and tasuki.
//!
//! Built for the host, this is the server: it builds itself again for the browser, and then serves
//! that, the rendered page and a GraphQL API. [`app`] runs on both sides.

mod app;
#[cfg(target_arch = "wasm32")]
mod browser;
#[cfg(not(target_arch = "wasm32"))]
mod server;

#[cfg(target_arch = "wasm32")]
use browser::main;
#[cfg(not(target_arch = "wasm32"))]
use server::main;
