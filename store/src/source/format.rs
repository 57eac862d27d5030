//! tasuki's own storage format.
//!
//! Version 1 is a JSON object with `format`, `version`, `crc32` and `records`. The checksum covers
//! the exact text of `records`, which maps each id to null (deleted) or to `[type, fields]`. A field
//! is a JSON scalar, an array, or an object with one key: `link` (an id), `links` (an array), `json` (the text of a JSON
//! object) or `failed` (the text of an array of errors). Nested JSON is kept as text so that no
//! value can be mistaken for a link, and its depth does not add to the file's.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value as Json, json};

use super::{FieldValue, Record, RecordSource};
use crate::{DataId, Error, ErrorKind, Str};

const FORMAT: &str = "tasuki-records";
const VERSION: u64 = 1;

#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Deserialize)]
struct Contents<'a> {
    crc32: u32,
    #[serde(borrow)]
    records: &'a RawValue,
}

type Records = BTreeMap<DataId, Option<(Str, Map<String, Json>)>>;

fn refused(reason: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Import,
        format!("cannot import records: {reason}"),
    )
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    refused(format_args!("the data is damaged: {cause}"))
}

impl RecordSource {
    /// The records in tasuki's own format: versioned, checksummed JSON that keeps every value.
    /// Every later release reads it.
    pub fn encode(&self) -> String {
        let records = self.iter().map(|(id, record)| {
            let encoded = record.map(|record| {
                let fields = record.fields().map(|(key, v)| (key.to_string(), encode(v)));
                (record.type_name.clone(), fields.collect())
            });
            (id.clone(), encoded)
        });
        let records = to_text(&records.collect::<Records>());
        let crc32 = crc32fast::hash(records.as_bytes());
        format!(
            r#"{{"format":"{FORMAT}","version":{VERSION},"crc32":{crc32},"records":{records}}}"#
        )
    }

    /// Reads what [`encode`](Self::encode) wrote.
    ///
    /// # Errors
    /// [`ErrorKind::Import`] if the data is damaged, is no export, or comes from a newer release.
    pub fn decode(encoded: impl AsRef<[u8]>) -> Result<Self, Error> {
        let bytes = encoded.as_ref();
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let header: Header = serde_json::from_slice(bytes).map_err(damaged)?;
        match (header.format.as_deref(), header.version) {
            (Some(FORMAT), Some(VERSION)) => {}
            (Some(FORMAT), Some(version)) if version > VERSION => {
                return Err(refused(format_args!(
                    "they are in format version {version}, and this release reads up to {VERSION}"
                )));
            }
            (Some(FORMAT), _) => return Err(damaged("it has no valid version")),
            _ => return Err(refused("this is not a tasuki export")),
        }
        let contents: Contents<'_> = serde_json::from_slice(bytes).map_err(damaged)?;
        if crc32fast::hash(contents.records.get().as_bytes()) != contents.crc32 {
            return Err(damaged("its checksum does not match"));
        }
        let records: Records = serde_json::from_str(contents.records.get()).map_err(damaged)?;
        let mut source = Self::new();
        for (id, body) in records {
            let Some((type_name, fields)) = body else {
                source.delete(id);
                continue;
            };
            let mut record = Record::new(type_name);
            for (key, value) in fields {
                let unreadable = || damaged(format_args!("field {key:?} of {id:?} has no value"));
                record.set(key.as_str(), decode(&value).ok_or_else(unreadable)?);
            }
            source.insert(id, record);
        }
        Ok(source)
    }
}

fn to_text(value: &impl Serialize) -> String {
    // Maps with string keys always serialize.
    serde_json::to_string(value).unwrap_or_default()
}

fn encode(value: &FieldValue) -> Json {
    fn is_plain(value: &FieldValue) -> bool {
        match value {
            FieldValue::List(items) => items.iter().all(is_plain),
            other => other.as_scalar().is_some(),
        }
    }
    let items = |items: &[FieldValue]| items.iter().map(encode).collect::<Json>();
    match value {
        FieldValue::Scalar(json @ (Json::Object(_) | Json::Array(_))) => {
            json!({"json": to_text(json)})
        }
        FieldValue::Scalar(json) => json.clone(),
        FieldValue::Link(id) => json!({"link": id}),
        FieldValue::Links(links) => json!({"links": items(links)}),
        FieldValue::Failed(errors) => json!({"failed": to_text(errors)}),
        FieldValue::List(list) if list.iter().any(|i| i.as_list().is_some()) && is_plain(value) => {
            json!({"json": to_text(&super::relay_json::plain(value))})
        }
        FieldValue::List(list) => items(list),
    }
}

fn decode(json: &Json) -> Option<FieldValue> {
    let items = |json: &Json| json.as_array()?.iter().map(decode).collect::<Option<_>>();
    match json {
        Json::Array(_) => items(json).map(FieldValue::List),
        Json::Object(tagged) => match tagged.iter().next()? {
            (tag, content) if tag == "links" => items(content).map(FieldValue::Links),
            (tag, Json::String(text)) => match tag.as_str() {
                "link" => Some(FieldValue::link(text)),
                "json" => serde_json::from_str::<Json>(text).ok().map(Into::into),
                "failed" => serde_json::from_str(text).ok().map(FieldValue::Failed),
                _ => None,
            },
            _ => None,
        },
        scalar => Some(FieldValue::Scalar(scalar.clone())),
    }
}
