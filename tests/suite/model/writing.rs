//! How the model stores a response.

use serde_json::Value;

use super::records::{NULL, Rank, Records, Stored};
use super::selections::{CONNECTIONS, Directive, Field, Selection, fields_for, leaf};

/// Gives how many pages could not be placed.
pub fn write(
    records: &mut Records,
    (root, ty): (&str, &str),
    selections: &[Selection],
    response: &Value,
    rank: Rank,
) -> usize {
    let errors = response["errors"].as_array().map_or(&[][..], Vec::as_slice);
    let mut writer = Writer {
        records,
        rank,
        errors,
        path: Vec::new(),
        unplaced: 0,
    };
    writer.object(root, ty, selections, &response["data"]);
    writer.unplaced
}

struct Writer<'a> {
    records: &'a mut Records,
    rank: Rank,
    errors: &'a [Value],
    path: Vec<Value>,
    unplaced: usize,
}

impl Writer<'_> {
    fn object(&mut self, id: &str, ty: &str, selections: &[Selection], data: &Value) {
        self.records.create(id, ty, self.rank);
        for field in fields_for(selections, ty) {
            if field.name == "__typename" {
                continue;
            }
            self.path.push(field.name.into());
            let (key, data) = (field.storage_key(), &data[field.name]);
            let value = self.value(&child_id(id, &key), field, data);
            self.set(id, &key, value.clone());
            if self.records.0[id].deleted_at <= self.rank {
                self.carry_out(id, field, data, value);
            }
            self.path.pop();
        }
    }

    fn set(&mut self, id: &str, key: &str, value: Stored) {
        if value != Stored::Failed
            || matches!(self.records.get(id, key), None | Some(Stored::Failed))
        {
            self.records.set(id, key, value, self.rank);
        }
    }

    fn value(&mut self, place: &str, field: &Field, data: &Value) -> Stored {
        let is_beneath = |error: &Value| error["path"].as_array().unwrap().starts_with(&self.path);
        match data {
            Value::Null if self.errors.iter().any(is_beneath) => Stored::Failed,
            Value::Null => NULL,
            _ if field.ty.is_empty() => Stored::Scalar(data.clone()),
            Value::Array(items) => {
                let ids = items.iter().enumerate().map(|(index, item)| {
                    self.path.push(index.into());
                    let id = (!item.is_null())
                        .then(|| self.child(&format!("{place}:{index}"), field, item));
                    self.path.pop();
                    id
                });
                Stored::Links(ids.collect())
            }
            _ => Stored::Link(self.child(place, field, data)),
        }
    }

    fn child(&mut self, place: &str, field: &Field, data: &Value) -> String {
        let id = data["id"].as_str().unwrap_or(place);
        let ty = data["__typename"].as_str().unwrap_or(field.ty);
        self.object(id, ty, &field.selections, data);
        id.into()
    }

    fn carry_out(&mut self, parent: &str, field: &Field, data: &Value, value: Stored) {
        let (records, rank) = (&mut *self.records, self.rank);
        match (field.directive, field.connection_key()) {
            (_, Some(key)) if data.is_null() => self.set(parent, &key, value),
            (_, Some(key)) => {
                let connection = child_id(parent, &key);
                records.set(parent, &key, Stored::Link(connection.clone()), rank);
                let page = child_id(parent, &field.storage_key());
                self.unplaced += usize::from(!records.merge_page(&connection, field, &page, rank));
                self.path.push("totalCount".into());
                let count = self.value("", &leaf("totalCount"), &data["totalCount"]);
                self.set(&connection, "totalCount", count);
                self.path.pop();
            }
            _ if data.is_null() => {}
            (Some(Directive::DeleteRecord), _) => records.delete(data.as_str().unwrap(), rank),
            (Some(Directive::DeleteEdge), _) => {
                for connection in CONNECTIONS {
                    records.delete_edge(connection, data.as_str().unwrap(), rank);
                }
            }
            (Some(Directive::Insert { at_end, is_edge }), _) => {
                let node = if is_edge { &data["node"] } else { data };
                for connection in CONNECTIONS {
                    records.insert_edge(
                        connection,
                        node["id"].as_str().unwrap(),
                        &data["cursor"],
                        at_end,
                        rank,
                    );
                }
            }
            _ => {}
        }
    }
}

fn child_id(parent: &str, key: &str) -> String {
    format!("client:{}:{key}", parent.trim_start_matches("client:"))
}
