//! Reading files, and telling whether they have changed since.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A file that has been read.
#[derive(Debug, Clone)]
pub(crate) struct File {
    pub(crate) path: PathBuf,
    stamp: Option<(SystemTime, u64)>,
}

impl File {
    pub(crate) fn read(path: &Path) -> Result<(Self, String), String> {
        let failure =
            |cause: &dyn std::fmt::Display| format!("cannot read {}: {cause}", path.display());
        // Taken first, so that an edit during the read counts as a later one.
        let stamp = stamp(path);
        let bytes = fs::read(path).map_err(|error| failure(&error))?;
        let text = tasuki_compiler::decode_text(&bytes).map_err(|error| failure(&error))?;
        Ok((
            Self {
                path: path.to_owned(),
                stamp,
            },
            text.into_owned(),
        ))
    }

    pub(crate) fn is_unchanged(&self) -> bool {
        self.stamp.is_some() && self.stamp == stamp(&self.path)
    }
}

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

/// The folder of the package that is being compiled.
pub(crate) fn manifest_dir() -> Result<PathBuf, String> {
    let folder = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    folder.ok_or_else(|| {
        "`graphql!` finds its files through CARGO_MANIFEST_DIR, which is not set".into()
    })
}
