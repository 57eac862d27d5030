//! The local edits of a step.

use serde::Deserialize;
use serde_json::{Number, Value};
use tasuki::{Error, FieldKey, FieldValue, Transaction};

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "camelCase")]
pub(super) enum Edit {
    Set {
        #[serde(flatten)]
        place: Place,
        value: Value,
    },
    Add {
        #[serde(flatten)]
        place: Place,
        value: Number,
    },
    Link {
        #[serde(flatten)]
        place: Place,
        to: Option<String>,
    },
    Links {
        #[serde(flatten)]
        place: Place,
        to: Vec<Option<String>>,
    },
    Create {
        id: String,
        #[serde(rename = "type")]
        type_name: String,
    },
    Delete {
        id: String,
    },
    Invalidate {
        id: String,
    },
    InvalidateAll,
}

/// A field of a record.
#[derive(Deserialize)]
pub(super) struct Place {
    id: String,
    field: String,
    #[serde(default)]
    args: Value,
}

pub(super) fn apply(edits: &[Edit], tx: &mut Transaction<'_>) -> Result<(), Error> {
    for edit in edits {
        match edit {
            Edit::Set { place, value } => place.change(tx, |_, _| Ok(value.clone().into()))?,
            Edit::Add { place, value } => place.change(tx, |_, held| {
                let refused = || {
                    Error::abort(format!(
                        "cannot add {value} to {} of {:?}",
                        place.field, place.id
                    ))
                };
                sum(held, value)
                    .map(|sum| Value::from(sum).into())
                    .ok_or_else(refused)
            })?,
            Edit::Link { place, to } => place.change(tx, |tx, _| match to {
                None => Ok(FieldValue::NULL),
                Some(id) if tx.contains(id) => Ok(FieldValue::link(id)),
                Some(id) => Err(Error::abort(format!(
                    "there is no record {id:?} to link to"
                ))),
            })?,
            Edit::Links { place, to } => place.change(tx, |tx, _| {
                let ids = to.iter().map(|id| id.as_ref().filter(|id| tx.contains(id)));
                Ok(FieldValue::Links(
                    ids.map(|id| id.map_or(FieldValue::NULL, FieldValue::link))
                        .collect(),
                ))
            })?,
            Edit::Create { id, type_name } => tx.create(id, type_name)?,
            Edit::Delete { id } => tx.delete(id)?,
            Edit::Invalidate { id } => tx.invalidate(id),
            Edit::InvalidateAll => tx.invalidate_all(),
        }
    }
    Ok(())
}

impl Place {
    /// Sets the field to what `change` makes of its value, if the record exists.
    fn change(
        &self,
        tx: &mut Transaction<'_>,
        change: impl FnOnce(&Transaction<'_>, Option<FieldValue>) -> Result<FieldValue, Error>,
    ) -> Result<(), Error> {
        if !tx.contains(&self.id) {
            return Ok(());
        }
        let key = FieldKey::with_arguments(&self.field, &self.args)?;
        let value = change(tx, tx.get(&self.id, &key))?;
        tx.set(&self.id, key, value)
    }
}

/// A missing or null field counts as zero. Whole numbers stay whole.
fn sum(held: Option<FieldValue>, more: &Number) -> Option<Number> {
    let held = match held {
        None | Some(FieldValue::Scalar(Value::Null) | FieldValue::Failed(_)) => 0.into(),
        Some(FieldValue::Scalar(Value::Number(number))) => number,
        Some(_) => return None,
    };
    let whole = held
        .as_i64()
        .zip(more.as_i64())
        .and_then(|(a, b)| a.checked_add(b));
    whole
        .map(Number::from)
        .or_else(|| Number::from_f64(held.as_f64()? + more.as_f64()?))
}
