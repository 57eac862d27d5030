//! Files, and the form of the GraphQL multipart request specification that carries them.

use std::fmt;

use bytes::Bytes;
use serde_json::{Map, Value};
use tasuki_compiler::json::Compact;
use tasuki_compiler::usage::Usage;

use super::outline::mentions;
use super::{NetworkError, NetworkErrorKind, Request};

pub(crate) static UPLOADS: Usage = Usage::new();

/// A file to send with [`Mutation::upload`](crate::Mutation::upload). Cloning does not copy its content.
///
/// ```
/// use tasuki::network::Upload;
///
/// let file = Upload::new("notes.txt", "text/plain", "Buy milk");
/// assert_eq!(file.content(), b"Buy milk");
/// ```
#[derive(Clone)]
pub struct Upload {
    name: String,
    content_type: String,
    content: Bytes,
}

/// A `multipart/form-data` body.
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(super) struct FormData {
    pub content_type: String,
    pub body: Vec<u8>,
}

impl Upload {
    /// A file called `name`, of a media type such as `image/png`.
    pub fn new(
        name: impl Into<String>,
        content_type: impl Into<String>,
        content: impl Into<Bytes>,
    ) -> Self {
        UPLOADS.note();
        Self {
            name: name.into(),
            content_type: content_type.into(),
            content: content.into(),
        }
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file's media type.
    pub fn content_type(&self) -> &str {
        &self.content_type
    }

    /// The file's bytes.
    pub fn content(&self) -> &[u8] {
        &self.content
    }

    fn part_headers(&self, index: usize) -> String {
        let name = escaped(&self.name);
        // A browser gives a file of an unknown kind an empty type.
        let content_type = match self.content_type.as_str() {
            "" => "application/octet-stream".into(),
            given => given.replace(['\r', '\n'], " "),
        };
        format!("name=\"{index}\"; filename=\"{name}\"\r\nContent-Type: {content_type}")
    }
}

/// As a browser escapes a file's name. Parsers take a backslash for an escape, so it goes too.
fn escaped(name: &str) -> String {
    let escapes = [('"', "%22"), ('\r', "%0D"), ('\n', "%0A"), ('\\', "%5C")];
    (escapes.iter()).fold(name.into(), |name, (from, to)| name.replace(*from, to))
}

/// The value at a path such as `input.files.0`.
pub(super) fn variable_at<'a>(
    variables: &'a mut Map<String, Value>,
    path: &str,
) -> Option<&'a mut Value> {
    let mut steps = path.split('.');
    let variable = variables.get_mut(steps.next()?)?;
    steps.try_fold(variable, |value, step| match value {
        Value::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
        value => value.get_mut(step),
    })
}

/// The form for `request`, whose JSON body is `operations`.
#[cfg_attr(not(feature = "http"), allow(dead_code))]
pub(super) fn encode(request: &Request, operations: &str) -> Result<FormData, NetworkError> {
    let mut variables = request.variables().clone();
    let mut map = Map::new();
    let mut files = Vec::new();
    for (index, (path, file)) in request.uploads().enumerate() {
        if variable_at(&mut variables, path).is_none() {
            let message = format!(
                "cannot upload a file as `{path}`: the variables have no value there for it to replace"
            );
            return Err(NetworkError::new(NetworkErrorKind::Config, message));
        }
        map.insert(index.to_string(), vec![format!("variables.{path}")].into());
        files.push((file.part_headers(index), file.content()));
    }
    let map = Compact(&map).to_string();
    let mut parts = vec![
        ("name=\"operations\"".to_owned(), operations.as_bytes()),
        ("name=\"map\"".to_owned(), map.as_bytes()),
    ];
    parts.extend(files);

    let boundary = boundary(&parts);
    let mut pieces = Vec::new();
    for (headers, content) in parts {
        let opening = format!("--{boundary}\r\nContent-Disposition: form-data; {headers}\r\n\r\n");
        pieces.extend([opening.into_bytes().into(), content.into(), b"\r\n".into()]);
    }
    pieces.push(std::borrow::Cow::from(
        format!("--{boundary}--\r\n").into_bytes(),
    ));
    Ok(FormData {
        content_type: format!("multipart/form-data; boundary={boundary}"),
        body: pieces.concat(),
    })
}

/// A boundary that is in none of the parts.
fn boundary(parts: &[(String, &[u8])]) -> String {
    loop {
        let boundary = format!("tasuki-{}", crate::unique::token());
        if !parts
            .iter()
            .any(|(_, content)| mentions(content, &boundary))
        {
            return boundary;
        }
    }
}

/// Shows the size only: a file's name and content are the user's.
impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Upload({} bytes)", self.content.len())
    }
}
