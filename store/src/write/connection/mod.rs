//! Connections: pages merge into one client-side record for each key and filters, with Relay's ids.
//!
//! | File | Its job |
//! |---|---|
//! | `fetched` | One page as a response has it |
//! | `page` | What a page does to its list: start it over, extend it, or renew a stretch of it |
//! | `extend` | Joining a page to one end |
//! | `overlap` | Which of the held rows a page covers |
//! | `splice` | Renewing a stretch, with the rows around it kept |
//! | `parts` | The later parts of a page under `@defer` or `@stream` |
//! | `edits` | Insertions and removals, and laying them over older pages |
//! | `edges` | The edge records that a connection owns |
//! | `fields` | `pageInfo`, `totalCount` and the like |

mod edges;
mod edits;
mod extend;
mod fetched;
mod fields;
mod overlap;
mod page;
mod parts;
mod splice;

use serde_json::Value as Json;
use tasuki_compiler::bind::connection_key;
use tasuki_compiler::usage::{self, Usage};

pub(super) use edits::OpenList;
pub(super) use fetched::Fetched;

use super::Writer;
use crate::disk::{ListFamily, is_variant_of};
use crate::records::Value;
use crate::source::checked_arguments;
use crate::{DataId, Error};

/// Whole records that an app hands in may be those of connections, whatever its documents say.
pub(super) static IMPORTS: Usage = Usage::new();

#[inline(always)]
pub(super) fn may_hold_connections() -> bool {
    usage::has_pages() || IMPORTS.is_possible()
}

impl DataId {
    /// The id of the connection that `@connection(key:)` keeps on the record `parent`, for the
    /// filter arguments in a JSON object (null for none).
    ///
    /// ```
    /// # use tasuki_store::DataId;
    /// let id = DataId::connection("p1", "Feed_comments", &serde_json::json!({"order": "OLDEST"}))?;
    /// assert_eq!(id, r#"client:p1:__Feed_comments_connection(order:"OLDEST")"#);
    /// # Ok::<(), tasuki_store::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `filters` is not an object of arguments.
    pub fn connection(parent: impl Into<DataId>, key: &str, filters: &Json) -> Result<Self, Error> {
        Ok(parent
            .into()
            .child(connection_key(key, checked_arguments(filters)?)))
    }
}

impl Writer<'_> {
    /// The connections that `parent` holds under `key`, one for each set of filters.
    pub fn connections(&mut self, parent: &str, key: &str) -> Vec<DataId> {
        let name = connection_key(key, []);
        let record = self.find(parent).and_then(|slot| self.view().record(slot));
        let fields = record.into_iter().flat_map(|record| record.fields());
        let variants = fields.filter(|(held, _)| is_variant_of(held, &name));
        let ids = variants.filter_map(|(key, value)| match value {
            Value::Link(slot) => self.is_live(*slot).then(|| self.table.id(*slot).clone()),
            // A `@paged` field that is itself a list has no record.
            Value::Links(_) => Some(DataId::from(parent).child(key)),
            _ => None,
        });
        let held: Vec<_> = ids.collect();
        if let Some(notes) = self.notes_for_storage() {
            notes.list_families.push(ListFamily {
                parent: parent.into(),
                key: name.as_str().into(),
                held: held.clone(),
            });
        }
        held
    }
}
