//! What goes to a network.

use std::fmt;
use std::sync::Arc;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value};
use tasuki_compiler::Plan;

use super::headers::Headers;
use super::reconnect::{self, Reconnect};
use super::upload::variable_at;
use super::{OperationKind, ReconnectListener, Upload};

/// An operation on its way to a server. Cloning is cheap.
///
/// It serializes as the body of a GraphQL-over-HTTP request. `Debug` shows the names of variables,
/// headers and extensions, never their values.
///
/// ```
/// use tasuki::network::{OperationKind, Request};
///
/// let request = Request::new(OperationKind::Query, "query Me { me { id } }").with_name("Me");
/// assert_eq!(
///     serde_json::to_string(&request)?,
///     r#"{"query":"query Me { me { id } }","operationName":"Me"}"#
/// );
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone)]
pub struct Request(Arc<Parts>);

#[derive(Clone)]
struct Parts {
    kind: OperationKind,
    name: Option<Arc<str>>,
    text: Arc<str>,
    // Shared, so that a layer which adds a header does not copy them.
    variables: Arc<Map<String, Value>>,
    incremental: bool,
    max_response_bytes: usize,
    headers: Headers,
    extensions: Map<String, Value>,
    uploads: Vec<(String, Upload)>,
    reconnect: Reconnect,
}

impl Request {
    /// The default of [`max_response_bytes`](Self::max_response_bytes): 256 MiB.
    pub const DEFAULT_MAX_RESPONSE_BYTES: usize = 256 << 20;

    /// A request for the operation in `text`, with no variables.
    pub fn new(kind: OperationKind, text: impl Into<Arc<str>>) -> Self {
        Self(Arc::new(Parts {
            kind,
            name: None,
            text: text.into(),
            variables: Arc::default(),
            incremental: false,
            max_response_bytes: Self::DEFAULT_MAX_RESPONSE_BYTES,
            headers: Headers::default(),
            extensions: Map::new(),
            uploads: Vec::new(),
            reconnect: Reconnect::default(),
        }))
    }

    /// Sets the operation's name.
    #[must_use]
    pub fn with_name(self, name: impl Into<Arc<str>>) -> Self {
        self.edit(|parts| parts.name = Some(name.into()))
    }

    /// Replaces the variables.
    #[must_use]
    pub fn with_variables(self, variables: Map<String, Value>) -> Self {
        self.edit(|parts| parts.variables = Arc::new(variables))
    }

    /// Says whether the operation uses `@defer` or `@stream`.
    #[must_use]
    pub fn with_incremental(self, incremental: bool) -> Self {
        self.edit(|parts| parts.incremental = incremental)
    }

    /// Sets [`max_response_bytes`](Self::max_response_bytes).
    #[must_use]
    pub fn with_max_response_bytes(self, limit: usize) -> Self {
        self.edit(|parts| parts.max_response_bytes = limit)
    }

    /// Sets a header, replacing any of the same name.
    #[must_use]
    pub fn with_header(self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.edit(|parts| parts.headers.set(name.into(), value.into()))
    }

    /// Sets an entry of the body's `extensions`.
    #[must_use]
    pub fn with_extension(self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.edit(|parts| drop(parts.extensions.insert(name.into(), value.into())))
    }

    /// Sends `file` in place of the variable at `path`, such as `input.files.0`, which becomes null.
    /// If the variables have no value there, the request fails.
    #[must_use]
    pub fn with_upload(self, path: impl Into<String>, file: Upload) -> Self {
        let path = path.into();
        self.edit(|parts| {
            if let Some(value) = variable_at(Arc::make_mut(&mut parts.variables), &path) {
                *value = Value::Null;
            }
            parts.uploads.retain(|(held, _)| *held != path);
            parts.uploads.push((path, file));
        })
    }

    /// The request for `plan`. It is made in one step, as each `with_` method can copy a request.
    pub(crate) fn of_plan(
        kind: OperationKind,
        plan: &Plan,
        variables: Map<String, Value>,
        max_response_bytes: usize,
        listener: Option<ReconnectListener>,
    ) -> Self {
        Self(Arc::new(Parts {
            kind,
            name: plan.root.definition.name.as_deref().map(Arc::from),
            text: plan.text.as_str().into(),
            variables: Arc::new(variables),
            incremental: plan.incremental,
            max_response_bytes,
            headers: Headers::default(),
            extensions: Map::new(),
            uploads: Vec::new(),
            reconnect: Reconnect {
                listener,
                unreported: None,
            },
        }))
    }

    /// The same, with `text` that has real ids in place of temporary ones.
    pub(crate) fn with_real_text(mut self, text: String) -> Self {
        Arc::make_mut(&mut self.0).text = text.into();
        self
    }

    /// Marks a subscription that is sent again after its connection was lost.
    pub(super) fn after_a_gap(self) -> Self {
        self.edit(|parts| parts.reconnect.unreported = Some(Arc::new(true.into())))
    }

    fn edit(mut self, change: impl FnOnce(&mut Parts)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }

    /// Whether this is a query, a mutation or a subscription.
    pub fn kind(&self) -> OperationKind {
        self.0.kind
    }

    /// The operation's name, unless it is anonymous.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// The document to send: the operation and its fragments.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The variables to send.
    pub fn variables(&self) -> &Map<String, Value> {
        &self.0.variables
    }

    /// Whether the operation uses `@defer` or `@stream`, so that its answer may come in parts.
    pub fn is_incremental(&self) -> bool {
        self.0.incremental
    }

    /// The most that a transport takes in for one body, part, event or message.
    pub fn max_response_bytes(&self) -> usize {
        self.0.max_response_bytes
    }

    /// The value of the header `name`, in any letter case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.0.headers.get(name)
    }

    /// The headers that layers added, with their names in lower case.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.headers.iter()
    }

    /// The body's `extensions`.
    pub fn extensions(&self) -> &Map<String, Value> {
        &self.0.extensions
    }

    /// The files to send, each with the path of its variable.
    pub fn uploads(&self) -> impl Iterator<Item = (&str, &Upload)> {
        let uploads = self.0.uploads.iter();
        uploads.map(|(path, file)| (path.as_str(), file))
    }

    /// For a network of your own: tells the environment that this subscription is connected again,
    /// and may have missed events. See [`on_reconnect`](crate::EnvironmentBuilder::on_reconnect).
    pub fn report_reconnect(&self) {
        reconnect::report([self.reconnect()]);
    }

    pub(super) fn reconnect(&self) -> &Reconnect {
        &self.0.reconnect
    }

    #[cfg(any(feature = "http", feature = "ws"))]
    #[inline(always)]
    pub(super) fn has_uploads(&self) -> bool {
        super::UPLOADS.is_possible() && !self.0.uploads.is_empty()
    }

    /// The members of the body, with `document` as the key and value that say what to run.
    pub(super) fn members<'a>(
        &'a self,
        document: Option<(&'a str, &'a str)>,
    ) -> Vec<(&'a str, Member<'a>)> {
        let mut members = Vec::new();
        for (key, text) in [document, self.name().map(|name| ("operationName", name))]
            .into_iter()
            .flatten()
        {
            members.push((key, Member::Text(text)));
        }
        for (key, object) in [
            ("variables", self.variables()),
            ("extensions", self.extensions()),
        ] {
            if !object.is_empty() {
                members.push((key, Member::Object(object)));
            }
        }
        members
    }

    /// The JSON text of those members.
    #[cfg(any(feature = "http", feature = "ws"))]
    pub(super) fn body(&self, document: Option<(&str, &str)>) -> String {
        use std::fmt::Write;
        use tasuki_compiler::json::Compact;

        let mut body = String::from("{");
        for (key, member) in self.members(document) {
            let (comma, key) = (if body.len() > 1 { "," } else { "" }, Compact(key));
            let _ = match member {
                Member::Text(text) => write!(body, "{comma}{key}:{}", Compact(text)),
                Member::Object(object) => write!(body, "{comma}{key}:{}", Compact(object)),
            };
        }
        body + "}"
    }

    /// The body that has the operation's text.
    #[cfg(any(feature = "http", feature = "ws"))]
    pub(super) fn body_with_text(&self) -> String {
        self.body(Some(("query", self.text())))
    }
}

/// The value of a member of a request's body.
pub(super) enum Member<'a> {
    Text(&'a str),
    Object(&'a Map<String, Value>),
}

impl Serialize for Request {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (key, member) in self.members(Some(("query", self.text()))) {
            match member {
                Member::Text(text) => map.serialize_entry(key, text)?,
                Member::Object(object) => map.serialize_entry(key, object)?,
            }
        }
        map.end()
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("kind", &self.kind())
            .field("name", &self.name())
            .field("variables", &Vec::from_iter(self.variables().keys()))
            .field("headers", &self.0.headers)
            .field("extensions", &Vec::from_iter(self.extensions().keys()))
            .finish_non_exhaustive()
    }
}
