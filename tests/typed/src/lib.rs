//! Definitions that the tests use from another crate. Being public, they are also held to
//! `missing_docs`, and their documentation to rustdoc.
//!
//! Fragments of separate calls cannot spread each other. The error is rustc's own, and too
//! changeable for trybuild to pin.
//!
//! ```compile_fail,E0391
//! tasuki::graphql! { fragment Ping on User { bestFriend { ...Pong } } }
//! tasuki::graphql! { fragment Pong on User { bestFriend { ...Ping } } }
//! ```
//!
//! ```
//! tasuki::graphql! { fragment Ping on User { bestFriend { ...Pong } } }
//! tasuki::graphql! { fragment Pong on User { bestFriend { name } } }
//! ```
//!
//! Nor can they be computed from each other.
//!
//! ```compile_fail,E0391
//! tasuki::graphql! { fragment Letters on User { mood } }
//! tasuki::graphql! { fragment Mood on User { letters } }
//! impl Letters { fn compute(&self, _: Option<tasuki::List<i32>>) -> Option<Vec<String>> { None } }
//! impl Mood { fn compute(&self) -> mood::Theme { mood::Theme::Dark } }
//! ```
//!
//! ```
//! tasuki::graphql! { fragment Letters on User { mood } }
//! tasuki::graphql! { fragment Mood on User { name } }
//! impl Letters { fn compute(&self, _: Option<tasuki::List<i32>>) -> Option<Vec<String>> { None } }
//! impl Mood { fn compute(&self) -> mood::Theme { mood::Theme::Dark } }
//! ```

#![deny(unused_qualifications)]

// So that the manifest can name `Money` by one path for this crate and for its tests.
extern crate self as tasuki_typed_tests;

use serde::Deserialize;

/// A custom scalar that can be read and not written.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Money {
    /// The amount.
    pub cents: u64,
}

tasuki::graphql! {
    /// A user in a list.
    fragment UserRow on User { name avatar { url } }

    fragment Avatar on Actor @argumentDefinitions(size: {type: "Int", defaultValue: 32}) {
        avatar(size: $size) { url }
    }

    #[allow(deprecated)]
    query Awkward($where: Where, $by: Lookup, $host: Address6, $page: Int! = 1) {
        things(where: $where, by: $by, host: $host, page: $page) {
            type self fooBar foo_bar on null price host
            option { on } string { on } kind { option { on } }
        }
    }
}
