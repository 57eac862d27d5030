//! Insertions into a `@paged` list, and removals from it.

use tasuki_compiler::Name;
use tasuki_compiler::bind::paging_note;

use super::rows::{Index, Rows};
use crate::DataId;
use crate::ranks::{Insertion, ListEdit};
use crate::records::{Paging, RowsField, Slot, Value};
use crate::write::Writer;

impl Writer<'_> {
    /// Makes an edit, and gives whether that changed the list. `None` if `id` is no `@paged` list.
    pub(in crate::write) fn edit_rows(&mut self, id: &str, edit: &ListEdit) -> Option<bool> {
        let open = self.journal.open_rows.get();
        let mut rows = match open.iter().position(|rows| rows.id == *id) {
            Some(position) => open.remove(position),
            None => self.find_numbered_list(id)?,
        };
        let has_changed = self.apply(&mut rows, edit);
        self.journal.open_rows.get().push(rows);
        Some(has_changed)
    }

    fn find_numbered_list(&self, id: &str) -> Option<Rows> {
        DataId::list_fields(id).find_map(|(owner, key)| {
            let parent = self.find(owner)?;
            let (key, note) = (Name::new(key), paging_note(key));
            let paging = Paging::from_value(self.field(parent, &note))?;
            let (slot, key) = match paging.rows_key.as_str() {
                "" => (parent, key),
                rows => (self.linked(parent, &key)?, Name::new(rows)),
            };
            let field = RowsField { slot, key };
            self.read_rows(Rows::empty(id.into(), parent, note, field, paging))
        })
    }

    /// Lays the edits that are newer than a page over it. A prepended row that the page has shows
    /// that the server knew of those before it too, which must not come in front of it.
    pub(super) fn apply_newer(&self, rows: &mut Rows, edits: &[ListEdit], page: &[Value]) {
        let prepended = |edit: &ListEdit| match edit {
            ListEdit::Insert(new) if !new.append => Some(Value::Link(new.node)),
            _ => None,
        };
        let is_in_page = |edit| prepended(edit).is_some_and(|row| page.contains(&row));
        let known = edits.iter().rposition(is_in_page).unwrap_or(0);
        for (index, edit) in edits.iter().enumerate() {
            if index >= known || prepended(edit).is_none() {
                self.apply(rows, edit);
            }
        }
    }

    fn apply(&self, rows: &mut Rows, edit: &ListEdit) -> bool {
        let mut index = rows.index.take().unwrap_or_else(|| {
            let mut index = Index::default();
            for row in rows.all().filter_map(Value::link) {
                self.add_member(&mut index, row);
            }
            index
        });
        let has_changed = match edit {
            ListEdit::Insert(insertion) => self.insert_row(rows, &mut index, insertion),
            ListEdit::Remove(id) => {
                let by_own_id = index.by_own_id.remove(id.as_str()).into_iter().flatten();
                let named = by_own_id.chain(self.table.find(id));
                let before = index.removed.len();
                (index.removed).extend(named.filter(|row| index.members.remove(row)));
                index.removed.len() > before
            }
        };
        rows.index = Some(index);
        has_changed
    }

    fn insert_row(&self, rows: &mut Rows, index: &mut Index, insertion: &Insertion) -> bool {
        let row = insertion.node;
        if index.members.contains(&row) || !self.is_live(row) {
            return false;
        }
        if index.removed.remove(&row) {
            rows.drop_rows(&|held| held == row);
        }
        self.add_member(index, row);
        if insertion.append {
            rows.appended.push(Value::Link(row));
        } else {
            rows.prepended.push_front(Value::Link(row));
        }
        true
    }

    fn add_member(&self, index: &mut Index, row: Slot) {
        index.members.insert(row);
        if let Some(own_id) = self.own_id(row) {
            index.by_own_id.entry(own_id).or_default().push(row);
        }
    }

    /// Puts every `@paged` list that is being edited back into its records.
    #[inline]
    pub(in crate::write) fn close_rows(&mut self) {
        while let Some(rows) = self.journal.open_rows.existing().and_then(Vec::pop) {
            self.write_rows(rows);
        }
    }
}
