//! The fields of a step, each parsed when it is needed, so that a bad one refuses only its step.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use tasuki::Error;

#[derive(Default)]
pub(super) struct Fields<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> Fields<'a> {
    pub fn of(step: &'a RawValue) -> Result<Self, Error> {
        let fields = serde_json::from_str(step.get());
        fields
            .map(Self)
            .map_err(|_| Error::abort("a step must be an object"))
    }

    /// The JSON text of a field.
    pub fn text(&self, name: &str) -> Result<&'a str, Error> {
        self.0
            .get(name)
            .map(|raw| raw.get())
            .ok_or_else(|| lacking(name))
    }

    /// A field that may be absent or null.
    pub fn optional<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Error> {
        let text = self.0.get(name).map_or("null", |raw| raw.get());
        serde_json::from_str(text).map_err(|error| Error::abort(format!("in `{name}`: {error}")))
    }

    pub fn required<T: DeserializeOwned>(&self, name: &str) -> Result<T, Error> {
        self.optional(name)?.ok_or_else(|| lacking(name))
    }
}

fn lacking(name: &str) -> Error {
    Error::abort(format!("the step has no `{name}`"))
}
