//! An operation with all its fragments, for the offline queue to store.

use std::sync::Arc;

use super::{Codec, DecodeError, Writer, decode_as};
use crate::hash::HashMap;
use crate::ir::{Definition, Linked};

/// The first byte. What has another is refused, and the queue then does without it.
const VERSION: u8 = 1;

/// Each definition after those that it spreads, with their places in this list.
type Flat = Vec<(Definition, Vec<usize>)>;

/// Encodes `root` and its fragments for [`decode_linked`].
pub fn encode_linked(root: &Linked) -> Vec<u8> {
    let mut flat = Flat::new();
    flatten(root, &mut flat, &mut HashMap::default());
    let mut writer = Writer::default();
    (VERSION, flat).write(&mut writer);
    writer.bytes
}

/// Gives the place of `linked`. `places` has those of the fragments so far, by address.
fn flatten(linked: &Linked, flat: &mut Flat, places: &mut HashMap<usize, usize>) -> usize {
    let address = std::ptr::from_ref(linked).addr();
    if let Some(place) = places.get(&address) {
        return *place;
    }
    let fragments = linked.fragments.iter();
    let fragments = fragments.map(|f| flatten(f, flat, places)).collect();
    flat.push((linked.definition.clone(), fragments));
    places.insert(address, flat.len() - 1);
    flat.len() - 1
}

/// Decodes what [`encode_linked`] made. The caller must have a checksum for it, as it is not linked again.
pub fn decode_linked(bytes: &[u8]) -> Result<Arc<Linked>, DecodeError> {
    let bytes = bytes.strip_prefix(&[VERSION]).ok_or(DecodeError)?;
    let mut all = Vec::<Arc<Linked>>::new();
    for (definition, places) in decode_as::<Flat>(bytes)? {
        let fragments = places.into_iter().map(|place| all.get(place).cloned());
        let fragments = fragments.collect::<Option<_>>().ok_or(DecodeError)?;
        all.push(Linked::new(definition, fragments));
    }
    all.pop().ok_or(DecodeError)
}
