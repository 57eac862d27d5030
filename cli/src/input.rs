//! From an argument to the text that it stands for.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Map, Value};
pub use tasuki_testkit::input::Kind;

use crate::output::{Failure, Result};

/// A text, and what errors call it.
pub struct Text {
    pub name: String,
    pub content: String,
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path, kind: Kind) -> Result<Text> {
    static STDIN_IS_SPENT: AtomicBool = AtomicBool::new(false);
    if !is_stdin(path) {
        let name = path.display().to_string();
        return Ok(Text {
            name,
            content: kind.read_file(path)?,
        });
    }
    if STDIN_IS_SPENT.swap(true, Ordering::Relaxed) {
        return Err(Failure::Usage(
            "only one input can be `-`, standard input".into(),
        ));
    }
    let name = String::from("<stdin>");
    Ok(Text {
        content: kind.read(&name, io::stdin().lock())?,
        name,
    })
}

/// The paths, with each folder replaced by the files below it that have one of `extensions`.
pub fn expand(paths: &[PathBuf], extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        files.extend(tasuki_testkit::input::files(path, extensions)?);
    }
    Ok(files)
}

/// The JSON object that `option` was given, in place or as `@FILE`.
/// Errors never quote it, as it may hold a password.
pub fn json_object(option: &str, argument: &str) -> Result<Map<String, Value>> {
    let text = match argument.strip_prefix('@') {
        Some(path) => read(Path::new(path), Kind::new("JSON object", 256))?,
        None => Text {
            name: option.into(),
            content: argument.into(),
        },
    };
    let reason = match serde_json::from_str(&text.content) {
        Ok(Value::Object(entries)) => return Ok(entries),
        Ok(Value::Null) => return Ok(Map::new()),
        Ok(_) => "expected a JSON object".into(),
        Err(_) if Path::new(argument).is_file() => format!("to read a file, write @{argument}"),
        Err(error) => format!("not valid JSON: {error}"),
    };
    Err(format!("{}: {reason}", text.name).into())
}
