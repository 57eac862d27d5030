//! Operations and fragments that are parsed at run time.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;
use tasuki_compiler::{Compiled, Source, compile, nearest};
use tasuki_store::Compute;

use crate::variables::to_variables;
use crate::{Diagnostic, Diagnostics, Error, ErrorKind, Fragment, Operation, Schema, Snapshot};

/// GraphQL documents, checked against a schema at run time. Their data reads as
/// [`Snapshot`](crate::Snapshot)s.
///
/// ```
/// use serde_json::json;
/// use tasuki::{Documents, Environment, Schema};
///
/// let schema = Schema::parse("type Query { user(id: ID!): User } type User { id: ID! name: String }")?;
/// let documents = Documents::parse(&schema, "query One($id: ID!) { user(id: $id) { name } }")?;
/// let query = documents.operation("One", json!({"id": "u1"}))?;
///
/// let env = Environment::default();
/// env.commit(&query, r#"{"data": {"user": {"id": "u1", "name": "Ann"}}}"#)?;
/// assert_eq!(env.read(&query)?["user"]["name"].as_str(), Some("Ann"));
/// # Ok::<(), tasuki::Error>(())
/// ```
#[derive(Clone)]
pub struct Documents(Arc<Compiled>);

impl Documents {
    /// Compiles the operations and fragments in one text.
    ///
    /// # Errors
    /// All that is wrong with them.
    pub fn parse(schema: &Schema, text: &str) -> Result<Self, Diagnostics> {
        Self::parse_files(schema, [("document", text)])
    }

    /// Compiles several texts together, each given with the name that errors should call it by.
    ///
    /// # Errors
    /// All that is wrong with them.
    pub fn parse_files(
        schema: &Schema,
        files: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Self, Diagnostics> {
        let files: Vec<_> = files.into_iter().collect();
        let sources = files.iter().map(|(name, text)| Source {
            name: name.as_ref(),
            text: text.as_ref(),
        });
        let compiled = compile(schema, &sources.collect::<Vec<_>>())?;
        for warning in &compiled.warnings {
            tracing::warn!("{warning}");
        }
        Ok(Self(Arc::new(compiled)))
    }

    /// Where the documents use something deprecated, or send what a strict server rejects.
    /// Each is also logged when they are parsed.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The names of the operations in order, `None` for an anonymous one. The queries of
    /// `@refetchable` fragments are among them.
    pub fn operation_names(&self) -> impl Iterator<Item = Option<&str>> {
        let plans = self.0.operations.iter();
        plans.map(|plan| plan.root.definition.name.as_deref())
    }

    /// The operation `name`, or with `None` the only one, bound to `variables`: anything that
    /// serializes to a JSON object, or `()` for none.
    ///
    /// # Errors
    /// If there is no such operation, or the variables are no object.
    pub fn operation<'a>(
        &self,
        name: impl Into<Option<&'a str>>,
        variables: impl Serialize,
    ) -> Result<Operation, Error> {
        let names = || self.operation_names().flatten();
        let plan = match (name.into(), self.0.operations.as_slice()) {
            (Some(name), _) => {
                (self.0.operation(name)).ok_or_else(|| unknown("operation", name, names()))?
            }
            (None, [only]) => only,
            (None, []) => return Err(Error::new(ErrorKind::Document, "there is no operation")),
            (None, _) => {
                let names = names().collect::<Vec<_>>().join(", ");
                let message = format!("there are several operations; name one of {names}");
                return Err(Error::new(ErrorKind::Document, message));
            }
        };
        Operation::bind(plan, to_variables(variables)?)
    }

    /// The fragment `name`.
    ///
    /// # Errors
    /// If there is no such fragment.
    pub fn fragment(&self, name: &str) -> Result<Fragment, Error> {
        let linked = self.0.fragment(name);
        let linked = linked.ok_or_else(|| unknown("fragment", name, self.fragment_names()))?;
        Ok(Fragment::new(linked))
    }

    /// Gives its function to the field that a client schema declares as `@computed(from: fragment)`.
    ///
    /// It is given the fragment's data and the field's arguments as a JSON object, and must depend on
    /// nothing else. It runs under the store's lock. An error or a panic is the field's error.
    ///
    /// # Errors
    /// If no field is computed from such a fragment, or it has a function already.
    pub fn compute(
        self,
        fragment: &str,
        function: impl Fn(&Snapshot, &Value) -> Result<Value, Box<dyn std::error::Error>>
        + Send
        + Sync
        + 'static,
    ) -> Result<Self, Error> {
        let linked = self.0.fragment(fragment);
        let linked = linked.ok_or_else(|| unknown("fragment", fragment, self.fragment_names()))?;
        let function: Compute = Box::new(move |inputs, arguments| {
            function(inputs, arguments).map_err(|error| error.to_string())
        });
        let message = if !linked.definition.computes {
            format!("no field of the client schema is `@computed(from: \"{fragment}\")`")
        } else if linked.function.set(Box::new(function)).is_err() {
            format!("fragment `{fragment}` has a function already")
        } else {
            return Ok(self);
        };
        Err(Error::new(ErrorKind::Document, message))
    }

    fn fragment_names(&self) -> impl Iterator<Item = &str> {
        let fragments = self.0.fragments.iter();
        fragments.filter_map(|linked| linked.definition.name.as_deref())
    }
}

fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let hint = nearest(name, known).map(|near| format!("; did you mean `{near}`?"));
    let message = format!("there is no {what} `{name}`{}", hint.unwrap_or_default());
    Error::new(ErrorKind::Document, message)
}

impl fmt::Debug for Documents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self
            .operation_names()
            .flatten()
            .chain(self.fragment_names());
        f.debug_tuple("Documents")
            .field(&names.collect::<Vec<_>>())
            .finish()
    }
}
