//! All that can be told from a snapshot, as plain JSON. Checks of the store compare these, since a
//! fault in the reader's own comparison would otherwise hide itself.

use serde_json::{Value as Json, json};
use tasuki_compiler::bind::ReadKind;

use super::data::{Data, Repr};
use super::snapshot::Snapshot;

pub(crate) fn outline(snapshot: &Snapshot) -> Json {
    json!({
        "data": of(snapshot.data()),
        "missing": snapshot.has_missing_data(),
        "pending": snapshot.has_pending_data(),
        "thrown": snapshot.thrown_errors(),
    })
}

fn of(data: &Data) -> Json {
    match &data.0 {
        Repr::Missing | Repr::Shape(..) | Repr::Deleted => json!("missing"),
        // JSON has one kind of number, so `1` and `1.0` must come out alike.
        Repr::Scalar(scalar) => {
            let mut text = String::new();
            tasuki_compiler::bind::print_json(&scalar.to_json(), &mut text);
            json!({ "scalar": text })
        }
        Repr::List(items) => items.iter().map(of).collect(),
        Repr::Caught(result) => match &**result {
            Ok(value) => json!({ "ok": of(value) }),
            Err(errors) => json!({ "errors": errors }),
        },
        Repr::Object(_) => {
            let properties = data.properties().map(|(field, value)| match &field.kind {
                ReadKind::Spread { matches, .. } => json!([*field.label, of(value), matches]),
                _ => json!([*field.label, of(value)]),
            });
            json!({ "type": data.type_name(), "properties": Json::from_iter(properties) })
        }
    }
}
