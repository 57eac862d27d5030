//! Executes the text that it is sent, on data that is a function of a seed.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;
use graphql_parser::query::{Selection, TypeCondition};
use serde_json::{Value, json};
use tasuki::network::Request;

use super::document::{Document, Field, Selections, Variables};
use super::schema::{FieldType, RECORDS, RECORDS_OF_A_TYPE, fields, members};

pub const PAGE_SIZE: usize = 2;

#[derive(Clone)]
pub struct Server {
    pub seed: u64,
    /// The records (`User1`) and fields (`User.name`) that have changed, with all that is id-less beneath.
    pub changed: Vec<String>,
}

/// What came of one request.
#[derive(Default)]
pub struct Execution {
    pub text: String,
    pub parts: Vec<Value>,
    /// The response keys whose resolvers have run.
    pub keys: BTreeSet<String>,
}

#[derive(Clone)]
struct Object {
    ty: &'static str,
    /// Its id, or else its path.
    place: String,
    has_changed: bool,
    /// For a connection and its parts: the position of the first row, or of its own.
    row: usize,
}

struct Executor<'a> {
    server: &'a Server,
    document: &'a Document,
    variables: Variables,
    path: Vec<Value>,
    later: Vec<Value>,
    keys: BTreeSet<String>,
}

impl Server {
    pub fn execute(&self, request: &Request) -> Execution {
        assert_valid(request);
        let document = Document::of(request.text());
        let mut executor = Executor {
            server: self,
            document: &document,
            variables: document.variables(request.variables()),
            path: Vec::new(),
            later: Vec::new(),
            keys: BTreeSet::new(),
        };
        let root = self.record("Query", "client:root".into());
        let data = executor.object(&root, &[&document.selections]);
        let mut parts = vec![json!({"data": data})];
        if !executor.later.is_empty() {
            parts[0]["hasNext"] = true.into();
            parts.push(json!({"incremental": executor.later, "hasNext": false}));
        }
        Execution {
            text: request.text().into(),
            parts,
            keys: executor.keys,
        }
    }

    fn record(&self, ty: &'static str, id: String) -> Object {
        Object {
            ty,
            has_changed: self.changed.contains(&id),
            place: id,
            row: 0,
        }
    }

    fn rng(&self, object: &Object) -> Rng {
        let mut hasher = DefaultHasher::new();
        (self.seed, &object.place, object.has_changed).hash(&mut hasher);
        Rng::with_seed(hasher.finish())
    }

    /// The object that has the place of `value`, whose type may be abstract.
    fn settle(&self, value: Object) -> Object {
        let rng = &mut self.rng(&value);
        match rng.choice(members(value.ty)).unwrap() {
            ty if RECORDS.contains(&ty) => {
                self.record(ty, format!("{ty}{}", rng.usize(..RECORDS_OF_A_TYPE)))
            }
            ty => Object { ty, ..value },
        }
    }
}

/// A real server refuses a variable that is declared and not used, and a label that is used twice.
fn assert_valid(request: &Request) {
    let after = |mark| request.text().split(mark).skip(1);
    let word =
        |rest: &'_ str| String::from_iter(rest.chars().take_while(|c| !" :,)\n".contains(*c)));
    let mentions = Vec::from_iter(after("$").map(word));
    for name in mentions.iter().chain(request.variables().keys()) {
        let count = mentions.iter().filter(|it| *it == name).count();
        assert!(count > 1, "${name} in {}", request.text());
    }
    let labels = Vec::from_iter(after("label: ").map(word));
    assert_eq!(BTreeSet::from_iter(&labels).len(), labels.len());
}

impl<'a> Executor<'a> {
    fn object(&mut self, object: &Object, sets: &[&'a Selections]) -> Value {
        let (mut selected, mut deferred, mut data) = (Vec::new(), Vec::new(), json!({}));
        for set in sets {
            self.collect(object, set, &mut selected, &mut deferred);
        }
        let key_of = |field: &'a Field| field.alias.as_ref().unwrap_or(&field.name);
        for key in BTreeSet::from_iter(selected.iter().map(|field| key_of(field))) {
            let same = Vec::from_iter(selected.iter().copied().filter(|it| key_of(it) == key));
            self.keys.insert(key.clone());
            self.path.push(key.as_str().into());
            data[key] = self.field(object, &same);
            self.path.pop();
        }
        for set in deferred {
            self.send_later("data", |this| this.object(object, &[set]));
        }
        data
    }

    fn send_later(&mut self, key: &str, build: impl FnOnce(&mut Self) -> Value) {
        let place = self.later.len();
        self.later.push(json!({"path": self.path}));
        self.later[place][key] = build(self);
    }

    fn collect(
        &self,
        object: &Object,
        set: &'a Selections,
        selected: &mut Vec<&'a Field>,
        deferred: &mut Vec<&'a Selections>,
    ) {
        for selection in &set.items {
            let (directives, on, inner) = match selection {
                Selection::Field(field) => {
                    selected.extend(self.variables.includes(&field.directives).then_some(field));
                    continue;
                }
                Selection::InlineFragment(it) => (
                    &it.directives,
                    it.type_condition.as_ref(),
                    &it.selection_set,
                ),
                Selection::FragmentSpread(spread) => {
                    let it = &self.document.fragments[&spread.fragment_name];
                    (
                        &spread.directives,
                        Some(&it.type_condition),
                        &it.selection_set,
                    )
                }
            };
            // No condition is ever on an abstract type that the object is not in.
            let is_other = |TypeCondition::On(on): &TypeCondition<'_, String>| {
                on != object.ty && !["Actor", "Found", "Payment"].contains(&on.as_str())
            };
            if on.is_some_and(is_other) || !self.variables.includes(directives) {
                continue;
            }
            match self.variables.directive(directives, "defer") {
                Some(_) => deferred.push(inner),
                None => self.collect(object, inner, selected, deferred),
            }
        }
    }

    fn field(&mut self, parent: &Object, same: &[&'a Field]) -> Value {
        let (name, server) = (same[0].name.as_str(), self.server);
        let Some(declared) = fields(parent.ty).into_iter().find(|it| it.name == name) else {
            return if name == "id" {
                &parent.place
            } else {
                parent.ty
            }
            .into();
        };
        let arguments = self.variables.arguments(&same[0].arguments);
        let sets = Vec::from_iter(same.iter().map(|field| &field.selection_set));
        let after = arguments["after"]
            .as_str()
            .map(|cursor| cursor.parse().unwrap());
        let value = Object {
            ty: declared.ty,
            place: format!("{}.{name}({})", parent.place, arguments["size"]),
            has_changed: parent.has_changed
                || server.changed.contains(&format!("{}.{name}", parent.ty)),
            row: after.unwrap_or(parent.row),
        };
        let rng = &mut server.rng(&value);
        let object = match name {
            "cursor" => return (value.row + 1).to_string().into(),
            "endCursor" => {
                return RECORDS_OF_A_TYPE
                    .min(value.row + PAGE_SIZE)
                    .to_string()
                    .into();
            }
            "hasNextPage" => return (value.row == 0).into(),
            "user" => server.record("User", arguments["id"].as_str().unwrap().into()),
            "node" => {
                let number = (rng.usize(..RECORDS_OF_A_TYPE) + value.row) % RECORDS_OF_A_TYPE;
                server.record("Comment", format!("Comment{number}"))
            }
            "me" | "viewer" | "comments" | "pageInfo" => server.settle(value),
            _ if name != "edges" && rng.u8(..10) == 0 => return Value::Null,
            _ if declared.is_list => return self.list(declared, &value, same[0], &sets),
            _ if sets[0].items.is_empty() => return format!("{name}{}", rng.u8(..)).into(),
            _ => server.settle(value),
        };
        self.object(&object, &sets)
    }

    fn list(
        &mut self,
        declared: FieldType,
        list: &Object,
        field: &Field,
        sets: &[&'a Selections],
    ) -> Value {
        let items: Vec<_> = if declared.name == "edges" {
            let rows = (list.row..RECORDS_OF_A_TYPE).take(PAGE_SIZE);
            rows.map(|row| Object {
                row,
                ..list.clone()
            })
            .collect()
        } else {
            let places =
                (0..self.server.rng(list).usize(..4)).map(|n| format!("{}.{n}", list.place));
            places
                .map(|place| {
                    self.server.settle(Object {
                        place,
                        ..list.clone()
                    })
                })
                .collect()
        };
        let is_streamed = self
            .variables
            .directive(&field.directives, "stream")
            .is_some();
        let mut initial = Vec::new();
        for (index, item) in items.iter().enumerate() {
            self.path.push(index.into());
            if is_streamed && index > 0 {
                self.send_later("items", |this| json!([this.object(item, sets)]));
            } else {
                initial.push(self.object(item, sets));
            }
            self.path.pop();
        }
        initial.into()
    }
}
