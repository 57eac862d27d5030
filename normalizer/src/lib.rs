//! Turns GraphQL responses into records, straight from their bytes.
//!
//! This crate is internal to [`tasuki`](https://docs.rs/tasuki) and its API may change in any release.

mod envelope;
mod failures;
mod ids;
mod incremental;
pub mod json;
mod objects;
mod path;
mod scanner;

use serde_json::Value;
use tasuki_compiler::Name;
use tasuki_compiler::bind::WriteSet;
use tasuki_store::{Error, ErrorKind};

pub use envelope::{Normalized, data, response};
pub use incremental::Incremental;

/// Past one of these, a response is refused.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Its size. Sizes above 1 GiB count as 1 GiB.
    pub bytes: usize,
    /// How deep its JSON nests. Depths above 512 count as 512.
    pub depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            bytes: 256 << 20,
            depth: 128,
        }
    }
}

impl Limits {
    /// Offsets into a response and its ids must fit in 32 bits.
    fn bytes(&self) -> usize {
        self.bytes.min(1 << 30)
    }

    /// The text of all path ids together, which long ids and arguments multiply.
    fn id_bytes(&self) -> usize {
        let in_proportion = self
            .bytes()
            .saturating_mul(16)
            .clamp(1 << 20, Self::default().bytes);
        in_proportion.max(self.bytes())
    }

    /// Parsing recurses, and must fit on a small stack.
    fn depth(&self) -> usize {
        self.depth.min(512)
    }

    fn too_deep(&self) -> Error {
        let limit = self.depth();
        let message = format!("the response nests deeper than the limit of {limit} levels");
        Error::new(ErrorKind::Limit, message)
    }

    /// The text of a response that a caller holds as a value.
    pub fn to_bytes(&self, value: &Value) -> Result<Vec<u8>, Error> {
        fn exceeds(value: &Value, room: usize) -> bool {
            match value {
                Value::Array(items) => room == 0 || items.iter().any(|v| exceeds(v, room - 1)),
                Value::Object(map) => room == 0 || map.values().any(|v| exceeds(v, room - 1)),
                _ => false,
            }
        }
        if exceeds(value, self.depth()) {
            return Err(self.too_deep());
        }
        Ok(tasuki_compiler::json::to_text(value).into_bytes())
    }
}

/// The record that a response's `data` describes.
#[derive(Clone, Copy)]
pub struct Root<'a> {
    /// What was selected on it.
    pub set: &'a WriteSet,
    /// Its id.
    pub id: &'a str,
    /// Its type, for when the selections are on an abstract type and the data does not say.
    pub type_name: Option<&'a str>,
}

/// Gives the type of the record that has a data id, if the store holds one.
pub type TypeOf<'a> = &'a dyn Fn(&str) -> Option<Name>;
