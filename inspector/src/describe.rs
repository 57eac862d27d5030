//! The JSON in which the panel is told of things. Values go as JSON *text*, which keeps the digits of
//! a long number and is what the user edits.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};
use tasuki::inspect::{
    Change, FieldView, Found, Gap, Keeper, Layer, Origin, Selection, WatchState, Write,
};
use tasuki::network::OperationKind;
use tasuki::{FieldValue, QueueState, QueuedMutation};

use crate::journal::{Journal, MOST_DETAILS, WatchRow, WriteRow};
use crate::secrets::{RecentSecrets, Secrets};

/// Of a longer text, the panel gets the start.
const LONGEST_TEXT: usize = 8000;
const LONGEST_LABEL: usize = 200;
/// How many watches, layers or entries of the queue one answer has.
pub(crate) const MOST_ROWS: usize = 100;

pub(crate) fn clip(text: &str) -> String {
    clip_to(text, LONGEST_TEXT)
}

fn clip_to(text: &str, bytes: usize) -> String {
    match text.split_at(text.floor_char_boundary(bytes)) {
        (all, "") => all.to_owned(),
        (start, _) => format!("{start}…"),
    }
}

/// A name, and its value unless that is hidden.
pub(crate) type Variable = (String, Option<String>);

pub(crate) fn variables(all: &Map<String, Value>) -> Vec<Variable> {
    let show = |(name, value): (&String, &Value)| (name.clone(), Some(clip(&value.to_string())));
    all.iter().map(show).collect()
}

pub(crate) fn hidden(all: &Map<String, Value>) -> Vec<Variable> {
    all.keys().map(|name| (name.clone(), None)).collect()
}

pub(crate) fn kind(kind: OperationKind) -> String {
    format!("{kind:?}").to_lowercase()
}

pub(crate) fn gaps<S: Serializer>(gaps: &[Gap], serializer: S) -> Result<S::Ok, S::Error> {
    let gap = |gap: &Gap| {
        let field = gap.field.as_ref().map(|key| key.as_str());
        json!({"record": gap.record, "field": field, "is_stale": gap.is_stale, "write": gap.stale_since})
    };
    Vec::from_iter(gaps.iter().map(gap)).serialize(serializer)
}

fn change(change: &Change) -> Value {
    match change {
        Change::Field(id, key) => json!({"did": "set", "record": id, "field": key.as_str()}),
        Change::Record(id) => json!({"did": "created", "record": id}),
        Change::Deleted(id) => json!({"did": "deleted", "record": id}),
        Change::Expired(id, key) => json!({"did": "expired", "record": id, "field": key.as_str()}),
        Change::Invalidated(id) => json!({"did": "invalidated", "record": id}),
        Change::InvalidatedType(name) => json!({"did": "invalidated", "type": name}),
        Change::InvalidatedAll => json!({"did": "invalidated"}),
        _ => json!({"did": "changed"}),
    }
}

/// What a write is called wherever it is mentioned.
fn write_title(write: &Write) -> Value {
    let origin = match write.origin {
        Origin::Response(operation) => kind(operation),
        other => format!("{other:?}"),
    };
    json!({"id": write.id, "origin": origin, "operation": write.operation})
}

pub(crate) fn write(row: &WriteRow) -> Value {
    json!({
        "id": row.write.id,
        "stamp": row.stamp,
        "title": write_title(&row.write),
        "request": row.write.request,
        "layer": row.write.layer,
        "changes": Value::from_iter(row.write.changes.iter().map(change)),
        "change_count": row.change_count,
        "woke": row.woke,
        "woke_count": row.woke_count,
    })
}

fn selection(selection: &Selection) -> Value {
    json!({
        "name": selection.name,
        "kind": selection.kind.map_or_else(|| "fragment".into(), kind),
        "record": selection.record,
        "variables": variables(&selection.variables),
    })
}

fn watch_state(state: &WatchState, secrets: &RecentSecrets) -> Value {
    json!({
        "has_data": state.has_data,
        "is_loading": state.is_loading,
        "is_stale": state.is_stale,
        "error": state.error.as_ref().map(|error| secrets.hide_in(&error.to_string())),
    })
}

pub(crate) fn watch(row: &WatchRow, secrets: &RecentSecrets) -> Value {
    json!({
        "id": row.state.id,
        "selection": row.state.selection.as_ref().map(selection),
        "state": watch_state(&row.state, secrets),
        "started_at": row.started_at,
        "update_count": row.update_count,
    })
}

/// A watch's latest states, newest first, each with the writes that led to it.
pub(crate) fn updates(row: &WatchRow, journal: &Journal) -> Value {
    let update = |(at, state): &(f64, WatchState)| {
        let wakes = state.woken_by.iter().map(|wake| {
            let known = journal.writes.get(wake.write);
            let forgotten = || json!({"id": wake.write});
            json!({
                "write": known.map_or_else(forgotten, |row| write_title(&row.write)),
                "change": wake.change.as_ref().map(change),
            })
        });
        let state = watch_state(state, &journal.secrets);
        json!({"at": at, "state": state, "wakes": Value::from_iter(wakes)})
    };
    row.updates.iter().rev().map(update).collect()
}

pub(crate) fn layer(layer: &Layer) -> Value {
    json!({
        "id": layer.id,
        "operation": layer.operation,
        "changes": Value::from_iter(layer.changes.iter().take(MOST_DETAILS).map(change)),
        "change_count": layer.changes.len(),
    })
}

pub(crate) fn queue(state: &QueueState) -> Value {
    let hide = |entry: &QueuedMutation, error: &tasuki::Error| {
        Secrets::of(entry.variables()).hide_in(&error.to_string())
    };
    let entries = state.failed().iter().chain(state.waiting());
    let entries = entries.take(MOST_ROWS).map(|entry| {
        json!({
            "name": entry.name(),
            "text": clip(entry.text()),
            "variables": hidden(entry.variables()),
            "error": entry.error().map(|error| hide(entry, &error)),
        })
    });
    // What holds the queue up is the answer to its first entry.
    let holdup = state.error().map(|error| match state.waiting().first() {
        Some(first) => hide(first, error),
        None => clip(&error.to_string()),
    });
    json!({
        "entries": Value::from_iter(entries),
        "count": state.waiting().len() + state.failed().len(),
        "is_paused": state.is_paused(),
        "error": holdup,
    })
}

pub(crate) fn found(found: &Found) -> Value {
    let text = found.text.as_ref().map(|text| clip_to(text, LONGEST_LABEL));
    json!({"id": found.id, "type": found.type_name, "text": text})
}

pub(crate) fn keeper(keeper: &Keeper) -> Value {
    match keeper {
        Keeper::Retained {
            selection: by,
            path,
            ..
        } => json!({"how": "Retained", "by": selection(by), "path": path}),
        Keeper::Released {
            selection: by,
            path,
            ..
        } => json!({"how": "Released", "by": selection(by), "path": path}),
        Keeper::Reader(by) => json!({"how": "Reader", "by": selection(by)}),
        other => json!({"how": format!("{other:?}")}),
    }
}

pub(crate) fn field(field: &FieldView, secrets: &RecentSecrets) -> Value {
    let whole = field.value.as_ref().and_then(plain);
    let is_cut = (field.value.as_ref().and_then(FieldValue::as_list))
        .is_some_and(|items| Some(items.len()) != field.length);
    let editable = whole.filter(|_| !is_cut).map(|json| json.to_string());
    json!({
        "key": field.key.as_str(),
        "value": field.value.as_ref().map(|held| value(held, secrets)),
        "editable": editable.filter(|text| text.len() <= LONGEST_TEXT),
        "length": field.length,
        "is_stale": field.is_stale,
        "is_optimistic": field.is_optimistic,
    })
}

/// The JSON of a scalar or of a flat list of them. A list inside a list may have been cut short,
/// and saving it would lose the rest.
fn plain(value: &FieldValue) -> Option<Value> {
    match value {
        FieldValue::List(items) => items.iter().map(|item| item.as_scalar().cloned()).collect(),
        FieldValue::Failed(_) => Some(Value::Null),
        other => other.as_scalar().cloned(),
    }
}

fn value(field: &FieldValue, secrets: &RecentSecrets) -> Value {
    match field {
        FieldValue::Link(id) => json!({"link": id}),
        FieldValue::List(items) | FieldValue::Links(items) => {
            json!({"items": Value::from_iter(items.iter().map(|item| value(item, secrets)))})
        }
        FieldValue::Failed(errors) => {
            let message = errors.first().map_or("", |error| error.message());
            json!({"error": secrets.hide_in(message)})
        }
        other => json!({"json": clip(&other.as_scalar().unwrap_or(&Value::Null).to_string())}),
    }
}
