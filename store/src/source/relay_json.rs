//! Relay's record JSON, in both directions.

use serde_json::{Map, Value as Json, json};
use tasuki_compiler::bind::is_too_deep;

use super::{FieldValue, Record, RecordSource};
use crate::{Error, ErrorKind, GraphqlError};

impl RecordSource {
    /// The records as Relay's `RecordSource.toJSON()` gives them.
    ///
    /// That form cannot tell a link from a custom scalar that looks like one, and keeps no errors
    /// inside lists; [`encode`](Self::encode) loses nothing.
    pub fn to_relay_json(&self) -> Json {
        let records = self.iter().map(|(id, record)| {
            let json = record.map_or(Json::Null, |record| record_to_json(id, record));
            (id.as_str(), json)
        });
        records.collect()
    }

    /// Reads records in Relay's form.
    ///
    /// # Errors
    /// [`ErrorKind::Import`], naming the record and field, if `json` is not of that form.
    pub fn from_relay_json(json: &Json) -> Result<Self, Error> {
        let records = json.as_object();
        let records = records.ok_or_else(|| refused("expected an object of records by id"))?;
        let mut source = Self::new();
        for (id, record) in records {
            match record {
                Json::Null => source.delete(id),
                Json::Object(fields) => source.insert(id, record_from_json(id, fields)?),
                _ => return Err(refused(format_args!("{id:?} is not an object or null"))),
            }
        }
        Ok(source)
    }
}

fn refused(reason: impl std::fmt::Display) -> Error {
    let message = format!("cannot import Relay records: {reason}");
    Error::new(ErrorKind::Import, message)
}

fn record_to_json(id: &str, record: &Record) -> Json {
    let mut json = json!({"__id": id, "__typename": record.type_name()});
    let mut errors = Map::new();
    for (key, value) in record.fields() {
        json[key.as_str()] = match value {
            FieldValue::Link(id) => json!({"__ref": id}),
            FieldValue::Links(_) => json!({"__refs": plain(value)}),
            _ => plain(value),
        };
        if let FieldValue::Failed(failed) = value {
            errors.insert(key.to_string(), json!(failed));
        }
    }
    if !errors.is_empty() {
        json["__errors"] = errors.into();
    }
    json
}

/// The value with links as their ids and errors as null.
pub(super) fn plain(value: &FieldValue) -> Json {
    match value {
        FieldValue::Scalar(json) => json.clone(),
        FieldValue::Link(id) => id.as_str().into(),
        FieldValue::List(items) | FieldValue::Links(items) => items.iter().map(plain).collect(),
        FieldValue::Failed(_) => Json::Null,
    }
}

fn record_from_json(id: &str, fields: &Map<String, Json>) -> Result<Record, Error> {
    let type_name = fields.get("__typename").and_then(Json::as_str);
    let type_name = type_name.ok_or_else(|| refused(format_args!("{id:?} has no __typename")))?;
    if fields.get("__id").is_some_and(|own| own != id) {
        return Err(refused(format_args!("{id:?} has another id in its __id")));
    }
    if fields.values().any(is_too_deep) {
        return Err(crate::too_deep(&format!("a field of {id:?}")));
    }
    let mut record = Record::new(type_name);
    for (key, json) in fields {
        if matches!(
            &**key,
            "__id" | "__typename" | "__errors" | "__invalidated_at"
        ) {
            continue;
        }
        let errors = fields
            .get("__errors")
            .and_then(|all| all.get(key)?.as_array());
        let value = match (json.get("__ref"), json.get("__refs"), errors) {
            (Some(id), ..) => id.as_str().map(FieldValue::link),
            (_, Some(ids), _) => links(ids).filter(|_| ids.is_array()),
            (.., Some(errors)) if json.is_null() => {
                let errors = errors.iter().cloned().map(GraphqlError::from);
                Some(FieldValue::Failed(errors.collect()))
            }
            _ => Some(json.clone().into()),
        };
        let broken = || refused(format_args!("field {key:?} of {id:?} is a broken link"));
        record.set(key.as_str(), value.ok_or_else(broken)?);
    }
    Ok(record)
}

fn links(ids: &Json) -> Option<FieldValue> {
    match ids {
        Json::Null => Some(FieldValue::NULL),
        Json::String(id) => Some(FieldValue::link(id)),
        Json::Array(items) => {
            let items: Option<_> = items.iter().map(links).collect();
            items.map(FieldValue::Links)
        }
        _ => None,
    }
}
