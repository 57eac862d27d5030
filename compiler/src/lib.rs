//! Resolves GraphQL documents against a schema and links them into plans.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.
//!
//! *Resolving* needs the schema and the `parser` feature, and turns each definition into an
//! [`ir::Definition`]. *Linking* needs neither, and turns an operation and its fragments into a [`Plan`].

pub mod bind;
mod codec;
mod cut;
pub mod float;
pub mod hash;
mod input;
pub mod ir;
mod ir_methods;
pub mod json;
mod limits;
pub mod link;
mod name;
mod on_demand;
pub mod prune;
mod site;
mod sort;
pub mod type_ref;
pub mod usage;

#[cfg(feature = "parser")]
mod compile;
#[cfg(feature = "parser")]
mod diagnostics;
#[cfg(feature = "parser")]
mod graph;
#[cfg(feature = "parser")]
mod resolve;
#[cfg(feature = "parser")]
pub mod rust;
#[cfg(feature = "parser")]
pub mod schema;
#[cfg(feature = "parser")]
mod scopes;
#[cfg(feature = "parser")]
mod syntax;
#[cfg(feature = "parser")]
mod text;
#[cfg(feature = "parser")]
mod verbatim;

pub use codec::{DecodeError, decode, decode_linked, encode_linked};
pub use cut::{Cut, join};
pub use limits::{Limits, MAX_DEPTH};
pub use link::{LinkError, Plan};
pub use name::Name;
pub use on_demand::OnDemand;
pub use sort::sort_by;

#[cfg(feature = "parser")]
pub use {
    codec::encode,
    compile::{Compiled, Resolved, compile, compile_calls, compile_request, resolve},
    diagnostics::{Diagnostic, Diagnostics, Source, nearest},
    schema::{INTROSPECTION_QUERY, Schema, SchemaBuilder},
    scopes::Scopes,
    text::{EncodingError, decode_text},
    verbatim::verbatim_mutation,
};
