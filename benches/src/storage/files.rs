//! The files that the measurements start from.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use futures_executor::block_on;
use tasuki::{Environment, EnvironmentBuilder};
use tasuki_storage::Sqlite;

use crate::data::rows::{Rows, list};

pub(super) const SCREEN_ROWS: usize = 20;
const ROWS_PER_COMMIT: usize = 5000;

pub(super) fn on_file(path: &Path) -> EnvironmentBuilder {
    Environment::builder().storage(Sqlite::open(path))
}

/// What an environment does in the background, such as closing its file, must not be timed.
pub(super) fn let_the_background_finish() {
    std::thread::sleep(Duration::from_millis(5));
}

/// Stores about `records` records in `database`, the screen's among them, and writes the same to
/// `relay_json` in Relay's form.
pub(super) fn fill(records: usize, database: &Path, relay_json: &Path) -> Result<()> {
    let rows = Rows::new()?;
    let env = on_file(database).cache_limit(u64::MAX).build();
    let mut json = BufWriter::new(File::create(relay_json)?);
    let others = (records / 2).saturating_sub(SCREEN_ROWS);
    let lists = (0..others).step_by(ROWS_PER_COMMIT).map(|first| {
        let body = list(
            ROWS_PER_COMMIT.min(others - first),
            0,
            &format!("u{first}-"),
        );
        body.replacen(r#""id":"me""#, &format!(r#""id":"me{first}""#), 1)
    });
    for (index, body) in lists.chain([list(SCREEN_ROWS, 0, "u")]).enumerate() {
        env.commit(&rows.list, &body)?;
        block_on(env.flush())?;
        // Each part has a root, and the last counts.
        let part = Environment::default();
        part.commit(&rows.list, &body)?;
        let text = part.export()?.to_relay_json().to_string();
        let separator = if index == 0 { '{' } else { ',' };
        write!(json, "{separator}{}", &text[1..text.len() - 1])?;
    }
    json.write_all(b"}")?;
    Ok(json.flush()?)
}
