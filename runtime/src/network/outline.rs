use serde::Deserialize;
use serde_json::value::RawValue;

/// The top level of a JSON object, as far as transports look into one. A null counts as absent.
#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(crate) struct Outline<'a> {
    #[serde(borrow)]
    pub data: Option<&'a RawValue>,
    pub errors: Option<Vec<ErrorOutline>>,
    pub has_next: Option<bool>,
    /// Where gateways and REST-style servers put the reason for an HTTP error.
    pub message: Option<String>,
    /// Apollo Router's wrapper around a subscription event.
    #[serde(borrow)]
    pub payload: Option<&'a RawValue>,
}

#[derive(Deserialize)]
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(crate) struct ErrorOutline {
    pub message: String,
    #[serde(default)]
    pub extensions: serde_json::Value,
}

impl<'a> Outline<'a> {
    /// The outline of `json`, which is empty for anything unexpected.
    pub fn of(json: &'a [u8]) -> Self {
        // serde would also fill a struct from an array.
        let is_object = json.trim_ascii_start().starts_with(b"{");
        let outline = is_object.then(|| serde_json::from_slice(json).ok());
        outline.flatten().unwrap_or_default()
    }
}
