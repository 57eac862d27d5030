//! What does not follow from the seed: the word of drafts and of arguments.

use std::collections::{HashMap, HashSet};

use serde_json::Value;
use tasuki_compiler::Name;

use super::identity::Object;

#[derive(Clone, Default)]
pub(super) struct Memory {
    /// By place.
    pub facts: HashMap<String, Fact>,
    /// The type behind each id that does not spell it, such as `u1` or `7`.
    pub types: HashMap<String, Name>,
    /// The row behind each drafted cursor, by the place of its list and its text.
    pub cursors: HashMap<(String, String), usize>,
    /// The fields, as `Type.field`, that have been asked for a page 0, and so count pages from there.
    pub zero_based: HashSet<String>,
    /// How often each call of a mutation or subscription has been answered. Posting the same
    /// comment twice makes two.
    pub calls: HashMap<String, usize>,
}

/// What is at a place.
#[derive(Clone)]
pub(super) enum Fact {
    Null,
    /// A scalar, an enum value or a list of them.
    Leaf(Value),
    Object(Object),
    /// A list of so many objects.
    Length(usize),
}

impl Memory {
    pub fn length(&self, place: &str) -> Option<usize> {
        match self.facts.get(place)? {
            Fact::Length(length) => Some(*length),
            _ => None,
        }
    }
}
