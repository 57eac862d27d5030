//! How the model stores a response.

use serde_json::Value;

use super::connections::{ListEdit, Page, Placement};
use super::records::{NULL, Records, Stored, When, child_id, is_beneath};
use super::selections::{CONNECTIONS, Directive, Field, Selection, fields_for};

/// Gives the pages of the response, and what became of each.
pub fn write(
    records: &mut Records,
    (root, ty): (&str, &str),
    selections: &[Selection],
    response: &Value,
    when: When,
) -> Vec<(Page, Placement)> {
    let errors = response["errors"].as_array().map_or(&[][..], Vec::as_slice);
    let parser = Parser { errors };
    let root = parser.object(root.into(), ty, selections, &response["data"], &[]);
    let mut writer = Writer {
        records,
        when,
        pages: Vec::new(),
    };
    writer.object(&root, Place::default());
    writer.pages
}

/// An object of a response.
struct Object<'a> {
    id: String,
    ty: &'a str,
    entries: Vec<Entry<'a>>,
}

/// One of its fields.
struct Entry<'a> {
    field: &'a Field,
    data: &'a Value,
    value: Stored,
    children: Vec<Object<'a>>,
}

struct Parser<'a> {
    errors: &'a [Value],
}

impl<'a> Parser<'a> {
    fn object(
        &self,
        id: String,
        ty: &'a str,
        selections: &'a [Selection],
        data: &'a Value,
        path: &[Value],
    ) -> Object<'a> {
        let fields = fields_for(selections, ty).into_iter();
        let entries = fields.filter(|f| f.name != "__typename").map(|field| {
            let (data, mut children) = (&data[field.name], Vec::new());
            let place = child_id(&id, &field.storage_key());
            let path = [path, &[field.name.into()]].concat();
            Entry {
                value: self.value(place, field, data, &path, &mut children),
                field,
                data,
                children,
            }
        });
        let entries = entries.collect();
        Object { id, ty, entries }
    }

    fn value(
        &self,
        place: String,
        field: &'a Field,
        data: &'a Value,
        path: &[Value],
        children: &mut Vec<Object<'a>>,
    ) -> Stored {
        let is_here_or_below = |error: &Value| error["path"].as_array().unwrap().starts_with(path);
        match data {
            Value::Null if self.errors.iter().any(is_here_or_below) => Stored::Failed,
            Value::Null => NULL,
            _ if field.ty.is_empty() => Stored::Scalar(data.clone()),
            Value::Array(items) => {
                let items = items.iter().enumerate().map(|(index, item)| {
                    let path = [path, &[index.into()]].concat();
                    self.value(format!("{place}:{index}"), field, item, &path, children)
                });
                Stored::Links(items.collect())
            }
            _ => {
                let id = data["id"].as_str().map_or(place, String::from);
                let ty = data["__typename"].as_str().unwrap_or(field.ty);
                children.push(self.object(id.clone(), ty, &field.selections, data, path));
                Stored::Link(id)
            }
        }
    }
}

/// Where an id-less object stands. For one that has an id, all of this is false.
#[derive(Clone, Copy, Default)]
struct Place {
    /// It is an item of a list that has changed length.
    is_resized: bool,
    /// It is an item of a list or beneath one, so it may not be the object that was there.
    is_in_list: bool,
    /// A newer write has deleted its owner, or put another object there.
    is_lost: bool,
}

struct Writer<'a> {
    records: &'a mut Records,
    when: When,
    pages: Vec<(Page, Placement)>,
}

impl Writer<'_> {
    fn object(&mut self, object: &Object<'_>, place: Place) {
        let (id, rank) = (&object.id, self.when.rank);
        let is_another = place.is_resized && self.differs(object);
        let is_lost = place.is_lost
            || self.records.was_ended_after(id, rank)
            || (is_another && self.records.has_field_set_after(id, rank));
        if !is_lost {
            if is_another {
                self.records.forget(id, rank);
            }
            self.records.create(id, object.ty);
        }
        for entry in &object.entries {
            let key = entry.field.storage_key();
            let inner = Place {
                is_resized: match (&entry.value, self.records.get(id, &key)) {
                    (Stored::Links(new), Some(Stored::Links(old))) => new.len() != old.len(),
                    _ => false,
                },
                is_in_list: place.is_in_list || entry.field.is_list,
                is_lost,
            };
            for child in &entry.children {
                let has_id = !is_beneath(&child.id, id);
                self.object(child, if has_id { Place::default() } else { inner });
            }
            if !is_lost {
                self.set(id, &key, &entry.value, place);
                self.carry_out(id, entry, place);
            }
        }
    }

    /// Whether the object and the record in its place both have some field, and disagree about it.
    fn differs(&self, object: &Object<'_>) -> bool {
        object.entries.iter().any(|entry| {
            let held = self.records.get(&object.id, &entry.field.storage_key());
            let mut parts = (entry.children.iter()).filter(|c| is_beneath(&c.id, &object.id));
            match (held, &entry.value) {
                (None | Some(Stored::Failed), _) | (_, Stored::Failed) => false,
                (Some(held), new) => held != new || parts.any(|part| self.differs(part)),
            }
        })
    }

    fn set(&mut self, id: &str, key: &str, value: &Stored, place: Place) {
        let has_value = !matches!(self.records.get(id, key), None | Some(Stored::Failed));
        if *value != Stored::Failed || !has_value || place.is_in_list {
            self.records.set(id, key, value.clone(), self.when);
        }
    }

    fn carry_out(&mut self, parent: &str, entry: &Entry<'_>, place: Place) {
        let data = entry.data;
        let edit = match entry.field.directive {
            Some(Directive::Connection) => return self.page(parent, entry, place),
            None => return,
            _ if data.is_null() => return,
            Some(Directive::DeleteRecord) => {
                return self.records.delete(data.as_str().unwrap(), self.when.rank);
            }
            Some(Directive::DeleteEdge) => ListEdit::Remove(data.as_str().unwrap().into()),
            Some(Directive::Insert { at_end, is_edge }) => {
                let node = if is_edge { &data["node"] } else { data };
                ListEdit::Insert {
                    node: node["id"].as_str().unwrap().into(),
                    cursor: data["cursor"].clone(),
                    at_end,
                }
            }
        };
        for connection in CONNECTIONS {
            self.records.edit_list(connection, edit.clone(), self.when);
        }
    }

    fn page(&mut self, parent: &str, entry: &Entry<'_>, place: Place) {
        let key = entry.field.connection_key().unwrap();
        let [fetched] = &entry.children[..] else {
            return self.set(parent, &key, &entry.value, place);
        };
        let value = |name| {
            let mut entries = fetched.entries.iter();
            &entries.find(|e| e.field.name == name).unwrap().value
        };
        let page = Page {
            connection: child_id(parent, &key),
            field: entry.field.clone(),
            items: value("edges").items().to_vec(),
            data: entry.data.clone(),
            when: self.when,
        };
        self.set(parent, &key, &Stored::Link(page.connection.clone()), place);
        let placement = self.records.merge_page(&page);
        self.set(&page.connection, "totalCount", value("totalCount"), place);
        self.pages.push((page, placement));
    }
}
