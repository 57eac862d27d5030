//! One connection to the file, made when it is first needed.
//!
//! Version 1 of the file is an SQLite database in WAL mode. Its `application_id` spells `tski`, its
//! `user_version` is 1, and it has the one table of [`CREATE`]. The rows in that have a version of
//! their own, which `runtime/src/storage/header.rs` describes.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, TransactionBehavior};
use tasuki::Error;
use tasuki::storage::{Change, Read, Row, Write};

use super::failure;

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"tski");
const VERSION: i32 = 1;
const CREATE: &str =
    "CREATE TABLE rows (key TEXT PRIMARY KEY NOT NULL, value BLOB NOT NULL) WITHOUT ROWID";
/// How long to wait for another process's transaction.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
const SMALLEST_PAGE: u64 = 512;

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

pub(super) struct Database {
    path: PathBuf,
    /// `None` until the file exists and is found to be usable.
    connection: Option<Connection>,
    /// SQLite's `data_version` at the last look, which only other connections move.
    seen_version: Option<i64>,
}

#[derive(PartialEq)]
enum Contents {
    Nothing,
    Rows,
}

impl Database {
    pub fn at(path: &Path) -> Self {
        Self {
            path: path.into(),
            connection: None,
            seen_version: None,
        }
    }

    pub fn get(&mut self, reads: Vec<Read>) -> Result<Vec<Row>, Error> {
        let found = self.try_get(reads);
        found.map_err(|cause| failure("read", &self.path, cause))
    }

    fn try_get(&mut self, reads: Vec<Read>) -> Fallible<Vec<Row>> {
        let Some(connection) = self.existing()? else {
            return Ok(Vec::new());
        };
        let transaction = connection.transaction()?;
        Ok(find(&transaction, reads)?)
    }

    pub fn apply(&mut self, change: Change) -> Result<(), Error> {
        let applied = self.try_apply(change);
        applied.map_err(|cause| match cause.downcast::<Error>() {
            Ok(of_the_change) => *of_the_change,
            Err(cause) => failure("write to", &self.path, cause),
        })
    }

    fn try_apply(&mut self, mut change: Change) -> Fallible<()> {
        if self.existing()?.is_none() {
            create(&self.path)?;
        }
        let connection = self.existing()?.ok_or("it was removed as it was made")?;
        let synchronous = if change.must_sync() { "FULL" } else { "NORMAL" };
        connection.pragma_update(None, "synchronous", synchronous)?;
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // A newer release may have taken the file over since it was opened.
        contents(&transaction)?;
        let (mut found, mut has_cleared) = (Vec::new(), false);
        loop {
            let (writes, reads) = change.step(found)?;
            has_cleared |= writes.iter().any(|write| matches!(write, Write::Clear(_)));
            write(&transaction, writes)?;
            if reads.is_empty() {
                break;
            }
            found = find(&transaction, reads)?;
        }
        transaction.commit()?;
        if has_cleared {
            // The log still has the old pages. If this fails, the rows are gone all the same.
            _ = connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        Ok(())
    }

    /// Whether another connection may have committed since the last call.
    pub fn has_changed(&mut self) -> bool {
        let Ok(Some(connection)) = self.existing() else {
            return false;
        };
        let version = connection.pragma_query_value(None, "data_version", |row| row.get(0));
        version.is_ok_and(|version| self.seen_version.replace(version) != Some(version))
    }

    /// `None` if nothing has been written to the file yet.
    fn existing(&mut self) -> Fallible<Option<&mut Connection>> {
        if self.connection.is_none() {
            self.connection = open_existing(&self.path)?;
        }
        Ok(self.connection.as_mut())
    }
}

fn connect(path: &Path, access: OpenFlags) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}

fn open_existing(path: &Path) -> Fallible<Option<Connection>> {
    let file = match path.metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        found => found?,
    };
    // SQLite takes a file of one byte for an empty one, and would write over it.
    if (1..SMALLEST_PAGE).contains(&file.len()) {
        return Err("the file is not a database, or was cut short".into());
    }
    let access = if file.permissions().readonly() {
        OpenFlags::SQLITE_OPEN_READ_ONLY
    } else {
        OpenFlags::SQLITE_OPEN_READ_WRITE
    };
    let connection = connect(path, access)?;
    // Even closing a database may write to it, and this one is not known to be ours yet.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    if contents(&*connection.unchecked_transaction()?)? == Contents::Nothing {
        return Ok(None);
    }
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
    connection.pragma_update(None, "secure_delete", true)?;
    Ok(Some(connection))
}

/// Fails for a file that must be left alone.
fn contents(connection: &Connection) -> Fallible<Contents> {
    let number = |sql| -> rusqlite::Result<i32> {
        let mut statement = connection.prepare_cached(sql)?;
        statement.query_row([], |row| row.get(0))
    };
    let application = number("PRAGMA application_id")?;
    match (application, number("PRAGMA user_version")?) {
        (APPLICATION_ID, VERSION) => Ok(Contents::Rows),
        (APPLICATION_ID, version) => Err(format!(
            "it is in format version {version}, and this release reads {VERSION}; \
             a newer one may have written it"
        )
        .into()),
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(Contents::Nothing),
        _ => Err("it is the database of some other program".into()),
    }
}

/// Other processes may be doing the same.
fn create(path: &Path) -> Fallible<()> {
    let access = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let mut connection = connect(path, access)?;
    // SQLite does not wait for a lock while it changes this mode.
    let start = Instant::now();
    while let Err(error) = connection.pragma_update(None, "journal_mode", "WAL") {
        let is_busy = error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy);
        if !is_busy || start.elapsed() > BUSY_TIMEOUT {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    if contents(&transaction)? == Contents::Nothing {
        transaction.execute_batch(CREATE)?;
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
        transaction.pragma_update(None, "user_version", VERSION)?;
    }
    Ok(transaction.commit()?)
}

fn find(connection: &Connection, reads: Vec<Read>) -> rusqlite::Result<Vec<Row>> {
    let mut by_key = connection.prepare_cached("SELECT value FROM rows WHERE key = ?")?;
    let mut found = Vec::with_capacity(reads.len());
    for read in reads {
        match read {
            Read::Key(key) => {
                let value = by_key.query_row([&key], |row| row.get(0)).optional()?;
                found.extend(value.map(|value| (key, value)));
            }
            Read::Range(keys, limit) => {
                let sql =
                    "SELECT key, value FROM rows WHERE key >= ? AND key < ? ORDER BY key LIMIT ?";
                let mut in_range = connection.prepare_cached(sql)?;
                let mut rows = in_range.query((keys.start, keys.end, limit))?;
                while let Some(row) = rows.next()? {
                    found.push(row.try_into()?);
                }
            }
        }
    }
    Ok(found)
}

fn write(connection: &Connection, writes: Vec<Write>) -> rusqlite::Result<()> {
    let mut put = connection.prepare_cached("INSERT OR REPLACE INTO rows VALUES (?, ?)")?;
    for write in writes {
        match write {
            Write::Put(key, value) => put.execute((key, value))?,
            Write::Delete(key) => {
                let mut delete = connection.prepare_cached("DELETE FROM rows WHERE key = ?")?;
                delete.execute([key])?
            }
            Write::Clear(keys) => {
                let sql = "DELETE FROM rows WHERE key >= ? AND key < ?";
                connection.execute(sql, (keys.start, keys.end))?
            }
        };
    }
    Ok(())
}
