//! What the generated enums have in common.

use std::fmt::Display;

use crate::{Error, ErrorKind};

/// An enum of the schema, as [`graphql!`](crate::graphql) generates it.
///
/// ```
/// use tasuki::SchemaEnum;
///
/// fn menu<E: SchemaEnum>() -> Vec<String> {
///     E::VALUES.iter().map(E::to_string).collect()
/// }
/// ```
///
/// Only `graphql!` implements this trait. It may gain items in any release.
pub trait SchemaEnum: Clone + Eq + Display + for<'a> From<&'a str> + 'static {
    /// The values that the schema has, in its order.
    const VALUES: &'static [Self];

    /// The value that GraphQL spells as `text`.
    ///
    /// # Errors
    /// [`ErrorKind::Decode`], naming the values, where `From` would give `Unrecognized`.
    fn parse(text: &str) -> Result<Self, Error> {
        let value = Self::from(text);
        if Self::VALUES.contains(&value) {
            return Ok(value);
        }
        let known: Vec<_> = Self::VALUES.iter().map(Self::to_string).collect();
        let message = format!("`{text}` is not one of {}", known.join(", "));
        Err(Error::new(ErrorKind::Decode, message))
    }
}
