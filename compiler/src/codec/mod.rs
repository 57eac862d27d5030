//! A compact form of a [`Definition`], for `graphql!` to embed as one literal.
//!
//! It has no version, because the macro and the run time come from one release; but the offline queue
//! stores it, so any change to it must raise the version in `linked`. Numbers are LEB128.
//! A name or a composite type is written out once, and is a number from then on. Spans are left out.

mod layout;
mod linked;

use std::fmt;
use std::sync::Arc;

pub use linked::{decode_linked, encode_linked};

use crate::Name;
use crate::hash::HashMap;
use crate::ir::{CompositeType, Definition};

/// Deeper than anything that the resolver makes: selections, and a value in the last of them.
const MAX_NESTING: usize = 256;

/// The bytes were not made by `encode` of this release.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecodeError;

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an embedded GraphQL definition is damaged or from another release of tasuki")
    }
}

impl std::error::Error for DecodeError {}

/// Encodes a definition for [`decode`].
#[cfg(feature = "parser")]
pub fn encode(definition: &Definition) -> Vec<u8> {
    let mut writer = Writer::default();
    definition.write(&mut writer);
    writer.bytes
}

/// Decodes what `encode` made.
pub fn decode(bytes: &[u8]) -> Result<Definition, DecodeError> {
    decode_as(bytes)
}

fn decode_as<T: Codec>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut reader = Reader {
        bytes,
        names: Vec::new(),
        types: Vec::new(),
        nesting: 0,
        is_damaged: false,
    };
    let value = T::read(&mut reader);
    if reader.is_damaged || !reader.bytes.is_empty() {
        return Err(DecodeError);
    }
    Ok(value)
}

trait Codec: Sized {
    fn write(&self, writer: &mut Writer);
    fn read(reader: &mut Reader<'_>) -> Self;

    /// Whether the app can have one at all. If not, it does without the code that reads it.
    #[inline(always)]
    fn is_possible() -> bool {
        true
    }
}

#[derive(Default)]
struct Writer {
    bytes: Vec<u8>,
    names: HashMap<Name, usize>,
    types: HashMap<Name, usize>,
}

/// It goes on after damage, with zeros. Returning early would double the code, as each place
/// would drop all that was read before it.
struct Reader<'a> {
    bytes: &'a [u8],
    names: Vec<Name>,
    types: Vec<Arc<CompositeType>>,
    nesting: usize,
    is_damaged: bool,
}

impl Reader<'_> {
    fn note_damage(&mut self) {
        self.is_damaged = true;
        self.bytes = &[];
    }

    /// A `T` to stand in for a damaged one.
    fn give_up<T: Codec>(&mut self) -> T {
        self.note_damage();
        T::read(self)
    }
}

impl Codec for u8 {
    fn write(&self, writer: &mut Writer) {
        writer.bytes.push(*self);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        reader.is_damaged |= reader.bytes.is_empty();
        reader.bytes.split_off_first().copied().unwrap_or(0)
    }
}

impl Codec for bool {
    fn write(&self, writer: &mut Writer) {
        u8::from(*self).write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        u8::read(reader) != 0
    }
}

impl Codec for u64 {
    fn write(&self, writer: &mut Writer) {
        let mut rest = *self;
        while rest >= 0x80 {
            writer.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        writer.bytes.push(rest as u8);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::read(reader);
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number;
            }
        }
        reader.give_up()
    }
}

impl Codec for usize {
    fn write(&self, writer: &mut Writer) {
        (*self as u64).write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        (u64::read(reader).try_into()).unwrap_or_else(|_| reader.give_up())
    }
}

/// An even number is twice the length of the text that follows; an odd one refers back.
impl Codec for Name {
    fn write(&self, writer: &mut Writer) {
        if let Some(index) = writer.names.get(self) {
            return (index * 2 + 1).write(writer);
        }
        writer.names.insert(self.clone(), writer.names.len());
        (self.len() * 2).write(writer);
        writer.bytes.extend_from_slice(self.as_bytes());
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        let number = usize::read(reader);
        if number % 2 == 1 {
            return (reader.names.get(number / 2).cloned()).unwrap_or_else(|| reader.give_up());
        }
        let text = reader.bytes.split_off(..number / 2);
        let Some(text) = text.and_then(|text| str::from_utf8(text).ok()) else {
            return reader.give_up();
        };
        let name = Name::new(text);
        reader.names.push(name.clone());
        name
    }
}

/// Zero is followed by a new type; any other number refers back.
impl Codec for Arc<CompositeType> {
    fn write(&self, writer: &mut Writer) {
        let number = writer.types.get(&self.name).copied().unwrap_or(0);
        number.write(writer);
        if number == 0 {
            let number = writer.types.len() + 1;
            writer.types.insert(self.name.clone(), number);
            CompositeType::write(self, writer);
        }
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        if let Some(index) = usize::read(reader).checked_sub(1) {
            return (reader.types.get(index).cloned()).unwrap_or_else(|| reader.give_up());
        }
        let ty = Arc::new(CompositeType::read(reader));
        reader.types.push(ty.clone());
        ty
    }
}

impl<T: Codec> Codec for Vec<T> {
    fn write(&self, writer: &mut Writer) {
        self.len().write(writer);
        self.iter().for_each(|item| item.write(writer));
    }

    // Every recursive type recurses through a list, so this is the one place that counts depth.
    fn read(reader: &mut Reader<'_>) -> Self {
        reader.nesting += 1;
        if reader.nesting > MAX_NESTING {
            reader.note_damage();
        }
        let mut items = Vec::new();
        for _ in 0..usize::read(reader) {
            if reader.is_damaged || !T::is_possible() {
                reader.note_damage();
                break;
            }
            items.push(T::read(reader));
        }
        reader.nesting -= 1;
        items
    }
}

impl<T: Codec> Codec for Option<T> {
    fn write(&self, writer: &mut Writer) {
        self.is_some().write(writer);
        self.iter().for_each(|value| value.write(writer));
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        if !bool::read(reader) {
            return None;
        }
        if !T::is_possible() {
            reader.note_damage();
            return None;
        }
        Some(T::read(reader))
    }
}

impl<T: Codec> Codec for Box<T> {
    fn write(&self, writer: &mut Writer) {
        T::write(self, writer);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        Box::new(T::read(reader))
    }

    #[inline(always)]
    fn is_possible() -> bool {
        T::is_possible()
    }
}

impl<A: Codec, B: Codec> Codec for (A, B) {
    fn write(&self, writer: &mut Writer) {
        self.0.write(writer);
        self.1.write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        (A::read(reader), B::read(reader))
    }
}

impl Codec for serde_json::Value {
    fn write(&self, writer: &mut Writer) {
        let (tag, bits) = match self {
            Self::String(text) => return (0u8, Name::new(text)).write(writer),
            Self::Bool(value) => (1u8, u64::from(*value)),
            Self::Number(number) => match (number.as_u64(), number.as_i64()) {
                (Some(number), _) => (2, number),
                (_, Some(number)) => (3, !number.cast_unsigned()),
                _ => (4, number.as_f64().unwrap_or_default().to_bits()),
            },
            _ => (5, 0),
        };
        (tag, bits).write(writer);
    }

    fn read(reader: &mut Reader<'_>) -> Self {
        let tag = u8::read(reader);
        if tag == 0 {
            return Name::read(reader).as_str().into();
        }
        let bits = u64::read(reader);
        match tag {
            1 => (bits != 0).into(),
            2 => bits.into(),
            3 => (!bits).cast_signed().into(),
            4 => f64::from_bits(bits).into(),
            _ => Self::Null,
        }
    }
}
