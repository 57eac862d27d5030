//! The computed fields of the catalog, and when the store may run their functions.

use std::cell::RefCell;
use std::collections::BTreeMap;

use serde_json::Value;
use tasuki::{Documents, Schema, Snapshot};

use super::selections::{Selection, braces, leaf, leaves, object};

const CLIENT_SCHEMA: &str = r#"extend type User {
    initial: String @computed(from: "initial")
    label: String @computed(from: "label")
}"#;

/// A field's name and its inputs, which have the record's `id`.
pub type Call = (&'static str, Value);

thread_local! {
    static CALLS: RefCell<Vec<Call>> = RefCell::default();
}

pub fn initial() -> Selection {
    Selection::Computed("initial", leaves("id name"))
}

/// It uses another computed field, of its own record and of one that a link leads to.
pub fn label() -> Selection {
    let friend = object("bestFriend", "User", "").with(initial());
    let inputs = vec![
        leaf("id").into(),
        leaf("age").into(),
        initial(),
        friend.into(),
    ];
    Selection::Computed("label", inputs)
}

/// `None` if it fails. Many inputs give one result.
pub fn compute((name, inputs): &Call) -> Option<Value> {
    if *name == "label" {
        let friend = &inputs["bestFriend"]["initial"];
        return Some(format!("{} {} {friend}", inputs["age"] == 0, inputs["initial"]).into());
    }
    match inputs["name"].as_str() {
        Some("c") => None,
        Some(_) => Some("letter".into()),
        None => Some("none".into()),
    }
}

pub fn compile(text: &str) -> Documents {
    let schema = Schema::builder().source("social", tasuki_tests::SOCIAL);
    let schema = schema
        .client_source("client", CLIENT_SCHEMA)
        .build()
        .unwrap();
    let fields = [initial(), label()].map(|field| match field {
        Selection::Computed(name, inputs) => (name, braces(&inputs)),
        _ => unreachable!("both are computed"),
    });
    let inputs = fields
        .iter()
        .map(|(name, inputs)| format!(" fragment {name} on User {inputs}"));
    let documents = Documents::parse(&schema, &(text.to_owned() + &String::from_iter(inputs)));
    fields
        .iter()
        .fold(documents.unwrap(), |documents, &(name, _)| {
            let function = move |inputs: &Snapshot, _: &Value| {
                let call = (name, inputs.to_json());
                CALLS.with_borrow_mut(|calls| calls.push(call.clone()));
                Ok(compute(&call).ok_or("on purpose")?)
            };
            documents.compute(name, function).unwrap()
        })
}

/// The inputs that each function last had, by the id of the record and the name of the field.
#[derive(Default)]
pub struct LastInputs(BTreeMap<(String, &'static str), Value>);

impl LastInputs {
    /// Gives the calls that the store has made since the last time. Each must have had new inputs.
    pub fn take_calls(&mut self) -> Vec<Call> {
        let calls = CALLS.take();
        for (name, inputs) in &calls {
            let before = self
                .0
                .insert((inputs["id"].to_string(), name), inputs.clone());
            assert_ne!(before.as_ref(), Some(inputs), "{name} ran again");
        }
        calls
    }

    /// A result goes with its record.
    pub fn retain(&mut self, is_held: impl Fn(&str) -> bool) {
        self.take_calls();
        self.0.retain(|(id, _), _| is_held(id.trim_matches('"')));
    }
}
