//! Edits by id and key, as updaters make them.

use tasuki_compiler::Name;
use tasuki_compiler::bind::{MAX_VALUE_DEPTH, is_too_deep};
use tasuki_compiler::json::Compact;

use super::connection::IMPORTS;
use super::{Writer, id_conflict};
use crate::freshness::Invalidation;
use crate::read::read_once;
use crate::records::{Slot, Value};
use crate::shared::Shared;
use crate::{
    DataId, Error, ErrorKind, FieldKey, FieldValue, Record, RecordSource, Selector, Snapshot,
};

/// Keys that Relay's record form gives another meaning.
const RESERVED_KEYS: [&str; 2] = ["__id", "__typename"];

fn refused(message: String) -> Error {
    Error::new(ErrorKind::Update, message)
}

impl Writer<'_> {
    pub(super) fn existing(&self, id: &str) -> Result<Slot, Error> {
        let slot = self.find_live(id);
        slot.ok_or_else(|| refused(format!("there is no record {}", Compact(id))))
    }

    /// The `__typename` of a record, if it exists.
    pub fn type_name(&self, id: &str) -> Option<&str> {
        Some(self.view().record(self.find(id)?)?.type_name())
    }

    /// A copy of a record.
    pub fn record(&mut self, id: &str) -> Option<Record> {
        let slot = self.find(id)?;
        self.close_list(slot);
        Some(self.view().record(slot)?.to_record(self.table))
    }

    /// The value of a field; `None` if it or its record is missing.
    pub fn get(&mut self, id: &str, key: &FieldKey) -> Option<FieldValue> {
        let slot = self.find(id)?;
        self.close_list(slot);
        let value = self.field(slot, &Name::new(key.as_str()));
        value.to_field_value(self.table)
    }

    /// Sets a field of a record that exists.
    pub fn set(&mut self, id: &str, key: &FieldKey, value: FieldValue) -> Result<(), Error> {
        let result = self
            .existing(id)
            .and_then(|slot| self.set_field(slot, key, &value));
        if let (Err(_), FieldValue::Scalar(refused)) = (&result, value) {
            crate::dismantle(refused);
        }
        result
    }

    fn set_field(&mut self, slot: Slot, key: &FieldKey, value: &FieldValue) -> Result<(), Error> {
        if RESERVED_KEYS.contains(&key.as_str()) {
            let id = self.table.id(slot);
            return Err(refused(format!(
                "the {key} of {} cannot be set",
                Compact(id.as_str())
            )));
        }
        self.close_list(slot);
        let value = self.stored(value, MAX_VALUE_DEPTH);
        let value = value.ok_or_else(|| crate::too_deep(&format!("the value of {key}")))?;
        self.put(slot, &Name::new(key.as_str()), value);
        Ok(())
    }

    /// `None` if it nests too deeply.
    fn stored(&mut self, value: &FieldValue, room: usize) -> Option<Value> {
        Some(match value {
            FieldValue::Scalar(json) if is_too_deep(json) => return None,
            FieldValue::Scalar(json) if json.is_array() => {
                self.stored(&json.clone().into(), room)?
            }
            FieldValue::Scalar(json) => Value::Scalar(json.into()),
            FieldValue::Link(id) => Value::Link(self.intern(id)),
            FieldValue::Failed(errors) => Value::Failed(errors.clone().into()),
            FieldValue::List(items) | FieldValue::Links(items) => {
                let room = room.checked_sub(1)?;
                let items = items.iter().map(|item| self.stored(item, room));
                let items: Shared<Value> = items.collect::<Option<_>>()?;
                let is_link = |item: &Value| matches!(item, Value::Link(_) | Value::Links(_));
                match matches!(value, FieldValue::Links(_)) || items.iter().any(is_link) {
                    true => Value::Links(items),
                    false => Value::List(items),
                }
            }
        })
    }

    /// Makes a record with no fields.
    pub fn create(&mut self, id: &str, type_name: &str) -> Result<(), Error> {
        let slot = self.intern(id);
        if self.is_live(slot) {
            return Err(refused(format!(
                "the record {} exists already",
                Compact(id)
            )));
        }
        self.create_empty(slot, Name::new(type_name));
        Ok(())
    }

    /// Deletes a record, whether or not it was ever fetched.
    pub fn delete(&mut self, id: &str) -> Result<(), Error> {
        let slot = self.intern(id);
        if slot == Slot::ROOT {
            return Err(refused("the root record cannot be deleted".into()));
        }
        self.remove(slot);
        Ok(())
    }

    /// Merges records, or changes nothing.
    pub fn publish(&mut self, source: &RecordSource) -> Result<(), Error> {
        self.atomically(|writer| {
            source.iter().try_for_each(|(id, record)| match record {
                Some(record) => writer.publish_record(id, record),
                None => writer.delete(id),
            })
        })
    }

    fn publish_record(&mut self, id: &DataId, record: &Record) -> Result<(), Error> {
        let slot = self.intern(id);
        let type_name = Name::new(record.type_name());
        match self.view().record(slot).map(|held| held.type_name()) {
            None => self.create_empty(slot, type_name),
            Some(held) if *held == type_name => {}
            Some(held) if slot == Slot::ROOT || !id.is_path() => {
                return Err(id_conflict(id, held, &type_name));
            }
            Some(_) if self.is_root(slot) => {}
            Some(_) => {
                self.vacate(slot);
                self.create_empty(slot, type_name);
            }
        }
        self.set_fields(slot, record)
    }

    pub(super) fn set_fields(&mut self, slot: Slot, record: &Record) -> Result<(), Error> {
        IMPORTS.note();
        (record.fields()).try_for_each(|(key, value)| self.set_field(slot, key, value))
    }

    /// Reads the data as this write has left it so far.
    pub fn read(&mut self, selector: &Selector) -> Snapshot {
        self.close_lists();
        read_once(self.view(), selector, self.find(&selector.id))
    }

    /// Makes a record stale, whether or not the store holds it yet.
    pub fn invalidate(&mut self, id: &str) {
        let slot = self.intern(id);
        self.journal.invalidations.push(Invalidation::Record(slot));
    }

    /// Makes the records of a type stale, and the lists that could hold one.
    pub fn invalidate_type(&mut self, type_name: &str) {
        crate::freshness::TYPE_INVALIDATIONS.note();
        let invalidation = Invalidation::Type(Name::new(type_name));
        self.journal.invalidations.push(invalidation);
    }

    /// Makes everything stale.
    pub fn invalidate_all(&mut self) {
        self.journal.invalidations.push(Invalidation::All);
    }
}
