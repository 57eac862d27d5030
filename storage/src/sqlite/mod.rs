//! Rows in an SQLite file.

mod database;
mod lock;
mod worker;

use std::fmt;
use std::path::{Path, PathBuf};

use tasuki::storage::{Answer, Change, Read, Row, Storage};
use tasuki::{Error, ErrorKind};

use worker::Worker;

/// A [`Storage`] in an SQLite file, which several processes may share.
///
/// It keeps files beside that one, with `-wal`, `-shm` and `-lock` after its name. All its IO is on
/// threads of its own.
pub struct Sqlite {
    path: PathBuf,
    /// Apart from the writer, so that no query waits while another process has the file locked.
    reader: Worker,
    writer: Worker,
}

impl Sqlite {
    /// The storage at `path`. The file is made by the first write; its folder must exist.
    ///
    /// This cannot fail, as an app should start without its cache. A file that is damaged, is
    /// something else, or comes from a newer release is left as it is, and each use of it gives an
    /// error that [`on_storage_error`](tasuki::EnvironmentBuilder::on_storage_error) is told of.
    pub fn open(path: impl AsRef<Path>) -> Self {
        // SQLite gives some relative names a meaning, such as `:memory:`.
        let path = std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().into());
        let reader = Worker::start(&path);
        // A read is about to come, and will report whatever goes wrong with this.
        drop(reader.run(|database| database.get(Vec::new())));
        Self {
            reader,
            writer: Worker::start(&path),
            path,
        }
    }
}

impl Storage for Sqlite {
    fn get(&self, reads: Vec<Read>) -> Answer<Vec<Row>> {
        self.reader.run(|database| database.get(reads))
    }

    fn apply(&self, change: Change) -> Answer<()> {
        self.writer.run(|database| database.apply(change))
    }

    fn lock(&self) -> Answer<Box<dyn Send>> {
        lock::acquire(&self.path)
    }

    fn changed(&self) -> Answer<()> {
        self.writer.changed()
    }
}

impl fmt::Debug for Sqlite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Sqlite").field(&self.path).finish()
    }
}

fn failure(verb: &str, path: &Path, cause: impl fmt::Display) -> Error {
    let message = format!("cannot {verb} {}: {cause}", path.display());
    Error::new(ErrorKind::Storage, message)
}
