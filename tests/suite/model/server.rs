//! Random responses. Within one, a field of a record has one value wherever it appears.

use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;
use serde_json::{Value, json};

use super::catalog::{COMMENTS, POSTS, Request, USERS, pick};
use super::selections::{Field, Selection, fields_for};

pub fn respond(rng: &mut Rng, request: Request, may_fail: bool) -> Value {
    let mut server = Server {
        seed: rng.u64(..),
        may_fail,
        path: Vec::new(),
        errors: Vec::new(),
    };
    let data = server.object("root", "", &request.selections);
    match server.errors.is_empty() {
        true => json!({"data": data}),
        false => json!({"data": data, "errors": server.errors}),
    }
}

struct Server {
    seed: u64,
    may_fail: bool,
    path: Vec<Value>,
    errors: Vec<Value>,
}

impl Server {
    fn rng(&self, place: &str) -> Rng {
        let mut hasher = DefaultHasher::new();
        (self.seed, place).hash(&mut hasher);
        Rng::with_seed(hasher.finish())
    }

    fn object(&mut self, id: &str, ty: &str, selections: &[Selection]) -> Value {
        let mut object = json!({});
        for field in fields_for(selections, ty) {
            self.path.push(field.name.into());
            object[field.name] = match field.name {
                "id" => id.into(),
                "__typename" => ty.into(),
                "cursor" => format!("at-{}", self.node_of(id)).into(),
                "node" if ty == "CommentEdge" => {
                    self.object(self.node_of(id), field.ty, &field.selections)
                }
                _ => self.field(&format!("{id}:{}", field.storage_key()), field),
            };
            self.path.pop();
        }
        object
    }

    fn node_of(&self, edge: &str) -> &'static str {
        COMMENTS[self.rng(edge).usize(..COMMENTS.len())]
    }

    fn field(&mut self, place: &str, field: &Field) -> Value {
        let rng = &mut self.rng(place);
        let is_nullable = !matches!(
            field.name,
            "likes"
                | "edges"
                | "pageInfo"
                | "hasNextPage"
                | "hasPreviousPage"
                | "startCursor"
                | "endCursor"
        );
        match rng.u8(..12) {
            0 if is_nullable => Value::Null,
            1 | 2 if is_nullable && self.may_fail => {
                let mut path = self.path.clone();
                if field.ty == "User" && !field.is_list && rng.bool() {
                    path.push("id".into());
                }
                self.errors.push(json!({"message": "failed", "path": path}));
                Value::Null
            }
            _ if field.ty.is_empty() => scalar(rng, field.name),
            _ if field.is_list => (0..rng.usize(..4))
                .map(|index| self.item(rng, place, index, field))
                .collect(),
            _ => self.child(rng, place, field),
        }
    }

    fn item(&mut self, rng: &mut Rng, list: &str, index: usize, field: &Field) -> Value {
        self.path.push(index.into());
        let item = match rng.u8(..12) {
            0 => Value::Null,
            1 if self.may_fail => {
                let error = json!({"message": "failed", "path": self.path});
                self.errors.push(error);
                Value::Null
            }
            _ => self.child(rng, &format!("{list}:{index}"), field),
        };
        self.path.pop();
        item
    }

    fn child(&mut self, rng: &mut Rng, place: &str, field: &Field) -> Value {
        let (ty, id) = match field.ty {
            "Actor" if rng.bool() => ("Bot", "b0"),
            "User" | "Actor" => ("User", field.argument("id").unwrap_or(*pick(rng, &USERS))),
            "Post" | "Node" => ("Post", field.argument("id").unwrap_or(*pick(rng, &POSTS))),
            "Comment" => ("Comment", *pick(rng, &COMMENTS)),
            ty => (ty, place),
        };
        let mut object = self.object(id, ty, &field.selections);
        if ty != field.ty {
            object["__typename"] = ty.into();
        }
        object
    }
}

/// Values repeat, so that many writes change nothing.
fn scalar(rng: &mut Rng, name: &str) -> Value {
    match name {
        "age" | "lat" | "lon" | "likes" | "totalCount" => rng.u8(..3).into(),
        "hasNextPage" | "hasPreviousPage" => rng.bool().into(),
        "startCursor" | "endCursor" => format!("at-{}", pick(rng, &COMMENTS)).into(),
        "removedId" => (*pick(rng, &COMMENTS)).into(),
        "nicknames" => json!(["x", "y"][..rng.usize(..3)]),
        _ => (*pick(rng, &["a", "b", "c"])).into(),
    }
}
