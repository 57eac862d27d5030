//! All that can be told from a snapshot, as plain text. Checks of the store compare these, since a
//! fault in the reader's own comparison would otherwise hide itself.

use tasuki_compiler::bind::{ReadKind, print_json};

use super::data::{Data, Repr};
use super::list::ListParts;
use super::snapshot::Snapshot;

pub(crate) fn outline(snapshot: &Snapshot) -> String {
    let mut text = format!(
        "missing: {}, pending: {}, thrown: {:?}, data: ",
        snapshot.has_missing_data(),
        snapshot.has_pending_data(),
        snapshot.thrown_errors(),
    );
    write(snapshot.data(), &mut text);
    text
}

fn write(data: &Data, text: &mut String) {
    match &data.0 {
        Repr::Missing | Repr::Deleted => text.push_str("missing"),
        // JSON has one kind of number, so `1` and `1.0` must come out alike.
        Repr::Scalar(scalar) => print_json(&scalar.to_json(), text),
        Repr::List(_) | Repr::LongList(_) => {
            text.push('[');
            for item in data.items() {
                write(item, text);
                text.push(' ');
            }
            text.push(']');
        }
        Repr::Caught(result) => match &**result {
            Ok(value) => {
                text.push_str("ok ");
                write(value, text);
            }
            Err(errors) => text.push_str(&format!("errors {errors:?}")),
        },
        Repr::Object(_) => {
            text.extend([data.type_name().unwrap_or_default(), "{"]);
            for (field, value) in data.properties() {
                text.extend([field.label.as_str(), ": "]);
                write(value, text);
                if let ReadKind::Spread { matches, .. } = &field.kind {
                    text.push_str(&format!(" {matches:?}"));
                }
                text.push(' ');
            }
            text.push('}');
        }
    }
}
