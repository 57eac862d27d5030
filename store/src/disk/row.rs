//! One record as a storage holds it.
//!
//! A row's *name* is the record's id. The root would grow for ever, so each of its fields is a row
//! of its own, named `client:root.` and the storage key.
//!
//! In version 1 its bytes are the name of its type as a piece, empty if it was deleted, and then for
//! each field:
//!
//! | What | As |
//! |---|---|
//! | its key | a piece |
//! | [`IS_LOCAL`] and [`HAS_STAMP`] | the bits of a byte |
//! | its [`Stamp`], unless that is the same as the last field's | two numbers |
//! | its value, as `value.rs` describes | a piece |

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tasuki_compiler::bind::ROOT_TYPE;

use super::bytes::{put_number, put_piece, take_byte, take_number, take_piece};
use super::value;
use crate::records::Table;
use crate::{DataId, Record, RecordSource};

const IS_LOCAL: u8 = 1;
const HAS_STAMP: u8 = 2;
const ROOT_FIELD: &str = "client:root.";

/// A moment in the life of a storage, which all processes count together.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Tick(pub u64);

impl Tick {
    /// Before everything: that of a field which is known to be stale.
    pub(crate) const STALE: Self = Self(0);
}

/// When a field was stored.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Stamp {
    /// It is stale if an invalidation that covers it is later.
    pub tick: Tick,
    /// Milliseconds by the environment's clock.
    millis: u64,
}

impl Stamp {
    pub fn new(tick: Tick, time: Duration) -> Self {
        let millis = time.as_millis().try_into().unwrap_or(u64::MAX);
        Self { tick, millis }
    }

    pub fn time(self) -> Duration {
        Duration::from_millis(self.millis)
    }
}

/// A record, or the note that it was deleted.
#[derive(Default)]
pub struct Row<'a> {
    /// `None` if it was deleted.
    pub(crate) type_name: Option<&'a str>,
    /// Sorted by key.
    pub(crate) fields: Vec<Field<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    /// Text, which a load only compares and so need not check.
    pub key: &'a [u8],
    pub value: &'a [u8],
    pub stamp: Stamp,
    /// The app set it, and no server could send it again.
    pub is_local: bool,
}

impl<'a> Field<'a> {
    pub fn key(&self) -> &'a str {
        str::from_utf8(self.key).unwrap_or_default()
    }
}

/// What the name of a row stands for.
pub(crate) enum Place<'a> {
    Record(&'a str),
    RootField(&'a str),
}

impl<'a> Place<'a> {
    pub fn named(name: &'a str) -> Self {
        name.strip_prefix(ROOT_FIELD)
            .map_or(Self::Record(name), Self::RootField)
    }

    /// That which holds the field `key` of a record.
    pub fn of_field(id: &'a str, key: &'a str) -> Self {
        if DataId::ROOT == id {
            Self::RootField(key)
        } else {
            Self::Record(id)
        }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Record(id) => (*id).into(),
            Self::RootField(key) => [ROOT_FIELD, key].concat(),
        }
    }
}

/// How the names of the id-less records beneath a record start.
pub fn parts_of(id: &str) -> String {
    [DataId::path_prefix(id), id, ":"].concat()
}

impl<'a> Row<'a> {
    /// `None` if it is damaged.
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let mut row = Self::default();
        row.read(bytes).then_some(row)
    }

    /// Becomes the row in `bytes`, and keeps its room. Gives whether they are one.
    #[inline]
    pub(super) fn read(&mut self, bytes: &'a [u8]) -> bool {
        self.fields.clear();
        self.add_fields(bytes).is_some()
    }

    fn add_fields(&mut self, mut bytes: &'a [u8]) -> Option<()> {
        let (bytes, mut stamp) = (&mut bytes, Stamp::default());
        let type_name = str::from_utf8(take_piece(bytes)?).ok()?;
        self.type_name = Some(type_name).filter(|name| !name.is_empty());
        while !bytes.is_empty() {
            let (key, flags) = (take_piece(bytes)?, take_byte(bytes)?);
            if flags & HAS_STAMP != 0 {
                stamp.tick = Tick(take_number(bytes)?);
                stamp.millis = take_number(bytes)?;
            }
            self.fields.push(Field {
                key,
                value: take_piece(bytes)?,
                stamp,
                is_local: flags & IS_LOCAL != 0,
            });
        }
        Some(())
    }

    /// Its bytes.
    pub fn encode(&self) -> Vec<u8> {
        let sizes = self.fields.iter().map(|f| f.key.len() + f.value.len() + 4);
        let mut bytes = Vec::with_capacity(48 + sizes.sum::<usize>());
        put_piece(self.type_name.unwrap_or_default().as_bytes(), &mut bytes);
        let mut last_stamp = None;
        for field in &self.fields {
            let has_stamp = last_stamp != Some(field.stamp);
            put_piece(field.key, &mut bytes);
            bytes.push((u8::from(field.is_local) * IS_LOCAL) | (u8::from(has_stamp) * HAS_STAMP));
            if has_stamp {
                put_number(field.stamp.tick.0, &mut bytes);
                put_number(field.stamp.millis, &mut bytes);
            }
            put_piece(field.value, &mut bytes);
            last_stamp = Some(field.stamp);
        }
        bytes
    }

    /// The root, from the rows of some of its fields.
    pub(super) fn root(rows: impl Iterator<Item = &'a [u8]>) -> Self {
        let rows = rows.filter_map(Self::decode);
        let mut fields: Vec<_> = rows.flat_map(|row| row.fields).collect();
        fields.sort_by_key(|field| field.key);
        let type_name = Some(ROOT_TYPE);
        Self { type_name, fields }
    }

    pub(crate) fn position(&self, key: &str) -> Result<usize, usize> {
        (self.fields).binary_search_by(|field| field.key.cmp(key.as_bytes()))
    }

    #[inline]
    pub(crate) fn field(&self, key: &str) -> Option<&Field<'a>> {
        // Most keys differ in length, so among a few a scan compares less text than a search.
        if self.fields.len() <= 16 {
            return self.fields.iter().find(|field| field.key == key.as_bytes());
        }
        self.position(key).ok().map(|at| &self.fields[at])
    }

    /// Makes one field stale, or with no key all of them.
    pub fn invalidate(&mut self, key: Option<&str>) {
        for field in &mut self.fields {
            if key.is_none_or(|key| key.as_bytes() == field.key) {
                field.stamp.tick = Tick::STALE;
            }
        }
    }

    /// Whether all its fields are known to be stale.
    pub fn is_invalidated(&self) -> bool {
        let is_stale = |field: &Field<'_>| field.stamp.tick == Tick::STALE;
        !self.fields.is_empty() && self.fields.iter().all(is_stale)
    }

    /// What is left of it once all is dropped that a server could send again, if anything.
    pub fn evicted(mut self) -> Option<Self> {
        self.fields.retain(|field| field.is_local);
        (!self.fields.is_empty()).then_some(self)
    }
}

/// The records in a storage's rows, each given with its name.
pub fn records_in<'a>(rows: impl IntoIterator<Item = (&'a str, Row<'a>)>) -> RecordSource {
    let (mut source, mut table) = (RecordSource::new(), Table::new(0));
    for (name, row) in rows {
        let id = match Place::named(name) {
            Place::Record(id) => id.into(),
            Place::RootField(_) => DataId::ROOT,
        };
        let Some(type_name) = row.type_name else {
            source.delete(id);
            continue;
        };
        if source.get(&id).is_none() {
            source.insert(&id, Record::new(type_name));
        }
        let fields = row.fields.iter().filter(|f| !f.key.starts_with(b"#"));
        for field in fields {
            let value = value::decode(field.value, &mut |id| table.intern(id));
            let value = value.and_then(|value| value.to_field_value(&table));
            if let Some((record, value)) = source.get_mut(&id).zip(value) {
                record.set(field.key(), value);
            }
        }
    }
    source
}
