//! What the directives of a response do, once its records are merged.

use tasuki_compiler::bind::Handle;
use tasuki_compiler::usage;

use super::connection::Fetched;
use super::incoming::{Arrival, Incoming};
use super::likeness::Places;
use super::{Merged, Writer};
use crate::flat::HandledField;
use crate::records::{KEYS, Scalar, Slot, Value};

impl Writer<'_> {
    pub(super) fn run_handles(
        &mut self,
        incoming: &Incoming<'_>,
        places: &Places,
        handled: &HandledField,
        arrival: &mut Arrival<'_>,
        merged: &mut Merged,
    ) {
        let field = &handled.variant.fields[handled.field];
        let (owner, place) = (incoming.slot(handled.entry), places.get(handled.entry));
        let value = incoming.value(incoming.cell(handled.entry, &field.storage_key));
        // `id @deleteRecord` means this very record, however records are keyed.
        let is_own_id = field.name == KEYS.id && incoming.entry(handled.entry).keyed;
        for handle in field.handles.iter().filter(|_| !place.is_taken) {
            match handle {
                Handle::Page(page) if usage::has_pages() => {
                    let fetched = Fetched::new(incoming, field, page, handled.page, place);
                    match usage::NUMBERED_PAGES.filter(page.numbers.as_ref()) {
                        Some(numbers) => {
                            self.merge_numbered_page(owner, (&fetched, numbers), arrival, merged)
                        }
                        None if usage::CONNECTIONS.is_possible() => {
                            self.merge_page(owner, &fetched, arrival, merged)
                        }
                        None => {}
                    }
                }
                Handle::Stream
                    if usage::INCREMENTAL.is_possible() && incoming.source.is_partial =>
                {
                    let list = (self.table.id(owner).clone(), field.storage_key.clone());
                    arrival.progress.open_lists.insert(list);
                }
                Handle::Insert {
                    connections,
                    append,
                    edge_type,
                } if usage::LIST_EDITS.is_possible() => value.for_each_link(&mut |item| {
                    if let Some(insertion) = self.insertion(item, edge_type.clone(), *append) {
                        for id in connections {
                            self.insert(id, &insertion);
                        }
                    }
                }),
                Handle::DeleteEdge { connections } if usage::LIST_EDITS.is_possible() => {
                    for_each_id(&value, |node| {
                        for id in connections {
                            self.remove_edges(id, node);
                        }
                    })
                }
                Handle::DeleteRecord if is_own_id => self.remove(owner),
                Handle::DeleteRecord => for_each_id(&value, |id| {
                    let slot = self.intern(id);
                    if slot != Slot::ROOT {
                        self.remove(slot);
                    }
                }),
                Handle::Page(_)
                | Handle::Stream
                | Handle::Insert { .. }
                | Handle::DeleteEdge { .. } => {}
            }
        }
    }
}

fn for_each_id(value: &Value, mut visit: impl FnMut(&str)) {
    value.for_each_item(&mut |item| match item {
        Value::Scalar(Scalar::Text(id)) => visit(id),
        Value::Scalar(Scalar::Int(id)) => visit(&id.to_string()),
        _ => {}
    });
}
