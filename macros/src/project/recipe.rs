//! The code that builds a package's schema again at run time, for the test kit's `schema!`.

use std::path::Path;

use proc_macro::Literal;

use super::config::{Config, Paths};
use super::{DEFAULT_SCHEMA, File};

/// The calls to make on a `SchemaBuilder`. Files are embedded as text, since one may be in UTF-16.
pub(crate) fn builder_calls(folder: &Path) -> Result<String, String> {
    let config = Config::parse(&File::read(&folder.join("Cargo.toml"))?.1)?;
    let server = (config.schema).unwrap_or(Paths::One(DEFAULT_SCHEMA.to_owned()));
    let client = config.client_schema.iter().flat_map(Paths::as_slice);
    let files = server.as_slice().iter().map(|path| ("source", path));
    let mut calls = format!(".ids_per_type({})", config.ids_per_type);
    for (method, path) in files.chain(client.map(|path| ("client_source", path))) {
        let (_, text) = File::read(&folder.join(path))?;
        let (path, text) = (Literal::string(path), Literal::string(&text));
        calls += &format!(".{method}({path}, {text})");
    }
    for name in &config.interchangeable {
        calls += &format!(".interchangeable({name:?})");
    }
    for (ty, fields) in &config.key_fields {
        calls += &format!(".key_fields({ty:?}, ::std::vec::Vec::<&str>::from({fields:?}))");
    }
    Ok(calls)
}
