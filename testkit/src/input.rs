//! The one way in for files and standard input. The `tasuki` command shares it; it is not API.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tasuki_compiler::decode_text;

/// What an input holds, which decides how large it may be.
#[derive(Debug, Clone, Copy)]
pub struct Kind {
    noun: &'static str,
    mebibytes: u64,
}

impl Kind {
    pub const DOCUMENT: Self = Self::new("document", 4);
    pub const RESPONSE: Self = Self::new("response", 256);
    pub const SCENARIO: Self = Self::new("scenario", 256);
    pub const SCHEMA: Self = Self::new("schema", 64);

    pub const fn new(noun: &'static str, mebibytes: u64) -> Self {
        Self { noun, mebibytes }
    }

    /// Reads a file as text. An error names the file.
    pub fn read_file(self, path: &Path) -> Result<String, String> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| self.unreadable(&name, &error))?;
        self.check_size(&name, file.metadata().map_or(0, |about| about.len()))?;
        self.read(&name, file)
    }

    /// Reads a stream as text, stopping as soon as it is past the limit.
    pub fn read(self, name: &str, stream: impl Read) -> Result<String, String> {
        let mut bytes = Vec::new();
        let mut stream = stream.take((self.mebibytes << 20) + 1);
        (stream.read_to_end(&mut bytes)).map_err(|error| self.unreadable(name, &error))?;
        self.check_size(name, bytes.len() as u64)?;
        let decoded = decode_text(&bytes).map_err(|error| format!("{name}: {error}"))?;
        // Plain UTF-8 keeps its buffer, as a response can be large.
        if !matches!(decoded, Cow::Borrowed(text) if text.len() == bytes.len()) {
            return Ok(decoded.into_owned());
        }
        String::from_utf8(bytes).map_err(|error| format!("{name}: {error}"))
    }

    /// Refuses an input of `bytes` if that is past the limit.
    pub fn check_size(self, name: &str, bytes: u64) -> Result<(), String> {
        let Self { noun, mebibytes } = self;
        if bytes > mebibytes << 20 {
            return Err(format!(
                "{name}: the {noun} is larger than the limit of {mebibytes} MiB"
            ));
        }
        Ok(())
    }

    fn unreadable(self, name: &str, error: &io::Error) -> String {
        format!("{name}: cannot read the {}: {error}", self.noun)
    }
}

/// `path` itself, or if it is a folder, the files below it that have one of `extensions`, in order.
/// Hidden entries, `node_modules` and `target` are passed over.
pub fn files(path: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, String> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let (mut found, mut folders, mut seen) = (Vec::new(), vec![path.to_owned()], BTreeSet::new());
    while let Some(folder) = folders.pop() {
        let unreadable = |error| format!("{}: cannot read the folder: {error}", folder.display());
        // Links can lead back to a folder.
        if !seen.insert(folder.canonicalize().map_err(unreadable)?) {
            continue;
        }
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let (name, path) = (entry.file_name(), entry.path());
            if name.as_encoded_bytes().starts_with(b".")
                || name == "node_modules"
                || name == "target"
            {
                continue;
            }
            let extension = path.extension().unwrap_or_default();
            if path.is_dir() {
                folders.push(path);
            } else if extensions
                .iter()
                .any(|wanted| extension.eq_ignore_ascii_case(wanted))
            {
                found.push(path);
            }
        }
    }
    if found.is_empty() {
        let wanted = extensions.join(" or .");
        return Err(format!(
            "{}: the folder holds no .{wanted} file",
            path.display()
        ));
    }
    found.sort();
    Ok(found)
}
