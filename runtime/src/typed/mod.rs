//! `graphql!`, and the types that its code is built from.

pub mod computed;
mod decode;
mod deferred;
mod draft;
mod encode;
mod fault;
mod into_input;
mod item;
mod list;
mod maybe;
mod nodes;
mod object;
mod output;
mod problem;
mod rebuild;
mod rows;
mod schema_enum;
pub mod setters;
mod signature;

pub use deferred::Deferred;
pub use draft::ListDraft;
pub use list::{List, ListIter};
pub use maybe::Maybe;
pub use nodes::Nodes;
pub use schema_enum::SchemaEnum;

/// Turns GraphQL operations and fragments into Rust types, checked against the schema at compile time.
///
/// ```
/// use tasuki::{Environment, graphql};
///
/// graphql! { fragment UserRow on User { name } }
/// graphql! { query Profile($id: ID!) { user(id: $id) { age ...UserRow } } }
///
/// let env = Environment::default();
/// let query = Profile { id: "u1".into() };
/// env.commit(&query, r#"{"data": {"user": {"id": "u1", "name": "Ann", "age": 36}}}"#)?;
///
/// let user = env.read(&query)?.user.expect("the server has this user");
/// assert_eq!(user.age, Some(36));
/// // The query holds a reference, and only the fragment can read the name.
/// assert_eq!(env.read(&user.user_row)?.name.as_deref(), Some("Ann"));
/// # Ok::<(), tasuki::Error>(())
/// ```
///
/// # Input
/// GraphQL as plain tokens, as one string, or as `file = "path/from/Cargo.toml"`. A spread
/// `...UserRow` is found as any Rust name is, so `use row::UserRow;` brings it from another module
/// or crate. Before the GraphQL, `use other::Theme;` shares an enum or input object that another
/// definition has generated, and `enum Theme;` or `input Filter;` generates one at the call.
///
/// Before a definition, `#[derive(..)]` asks for any of `Eq`, `Hash`, `PartialOrd`, `Ord`,
/// `Serialize`, `Deserialize`, `FromStr` (for enums) and `ToDraft` (a `to_draft` method on data).
/// `#[allow(deprecated)]` silences its warnings, which are about what the schema deprecates or a
/// strict server rejects.
///
/// # What it makes
/// | For | Item | In the module `profile` or `user_row` |
/// |---|---|---|
/// | `query Profile`, or a mutation or subscription | `Profile`, a struct of its variables | `Data`, `Draft`, nested types, enums, input objects |
/// | `fragment UserRow` | `UserRow`, its data | `Draft`, nested types, enums, `Arguments`, `Overrides` |
///
/// `Profile::draft()` and `UserRow::draft()` start data to write, such as an optimistic response.
/// `UserRow::on(id)` gives a [`Ref`](crate::Ref) where no spread does.
///
/// | GraphQL | Rust |
/// |---|---|
/// | `Boolean`, `Int`, `Float` | `bool`, `i32`, `f64` |
/// | `String`, `ID` | [`Str`](crate::Str) |
/// | nullable | `Option`; in variables, [`Maybe`] |
/// | list | [`List`]; in variables, `Vec` |
/// | enum | an enum, with `Unrecognized` |
/// | `... on Type` in an interface or union | an enum, with `Other` |
/// | `...Fragment` | [`Ref`](crate::Ref); an `Option` if it may not apply |
/// | `@required`, `@catch`, `@defer` | no `Option`, `Result`, [`Deferred`] |
///
/// A field that a client schema declares as `@computed(from: "Badge")` is the result of
/// `fn compute(&self, ..its arguments)`, which you write in an `impl` of the fragment `Badge`.
///
/// # Configuration
/// The schema is `schema.graphql` beside `Cargo.toml`, unless that names another:
///
/// ```toml
/// [package.metadata.tasuki]
/// schema = "api.json"                  # SDL or introspection JSON; one path or a list
/// client-schema = "client.graphql"
/// scalars = { DateTime = "jiff::Timestamp", URI = "tasuki::Str" }
/// types = { Theme = "crate::Theme" }   # where `enum Theme;` is, for every definition to use
/// converting-setters = true            # setters take `Option<&str>`, `Vec<String>` and the like
/// semantic-non-null = true             # no `Option` for `@semanticNonNull` where errors are handled
/// ids-per-type = true
/// key-fields = { Seat = ["row", "num"] }
/// interchangeable = ["Application"]    # its members may turn into one another under one id
/// ```
#[macro_export]
macro_rules! graphql {
    ($($input:tt)*) => {
        $crate::__private::graphql! { $crate $($input)* }
    };
}

/// What generated code names. It is not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use std::boxed::Box;
    pub use std::clone::Clone;
    pub use std::convert::{From, Into};
    pub use std::default::Default;
    pub use std::fmt;
    pub use std::iter::{DoubleEndedIterator, Iterator, once};
    pub use std::marker::PhantomData;
    pub use std::ops::FnOnce;
    pub use std::option::Option::{self, None, Some};
    pub use std::result::Result::{self, Err, Ok};
    pub use std::str::FromStr;
    pub use std::sync::Arc;
    pub use std::vec::Vec;

    pub use serde::{self, Serialize, Serializer};
    pub use serde_json::Value;
    pub use tasuki_compiler::usage;
    pub use tasuki_macros::{graphql, schema_builder};

    pub use super::decode::{Caught, Id, Lenient, Opaque, Serde, Text};
    pub use super::draft::{Draft, Json};
    pub use super::encode::{Encode, Encoded, Omissible};
    pub use super::fault::Decoded;
    pub use super::into_input::IntoInput;
    pub use super::item::{DraftOf, FragmentItem, FragmentSource, Link, OperationSource, RefTo};
    pub use super::maybe::Absent;
    pub use super::object::{Object, OptionUnless, Reader, Slot};
    pub use super::signature::{Composite, Given, Parameter, Signature};
    pub use super::{Deferred, List, ListDraft, Maybe, Nodes, SchemaEnum, computed, setters};
    pub use crate::{
        DataId, Error, Operation, Paginated, Ref, Refetchable, Selectors, Str, Target, ToOperation,
        Writable,
    };
}
