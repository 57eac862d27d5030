//! Builds the workloads for the browser.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::command::workspace;

/// Writes `tasuki.js` and `tasuki.wasm` into `folder`, optimized as this program is.
///
/// The bundler is run and not linked, or every benchmark would have to compile it.
pub(super) fn build(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let mut bundler = match std::env::var_os("BUNDLER") {
        Some(built) => Command::new(built),
        None => {
            let mut cargo = Command::new(env!("CARGO"));
            cargo.args(["run", "--package", "tasuki-bundler", "--"]);
            cargo.current_dir(workspace());
            cargo
        }
    };
    let profile = if cfg!(debug_assertions) {
        "dev"
    } else {
        "bench"
    };
    bundler.arg("--script").arg(folder.join("tasuki.js"));
    bundler.args([
        env!("CARGO_MANIFEST_DIR"),
        "--bin",
        "browser",
        "--profile",
        profile,
    ]);
    bundler.stdout(File::create(folder.join("tasuki.wasm"))?);
    let status = bundler.status().context("cannot run the bundler")?;
    ensure!(status.success(), "the build for wasm failed");
    Ok(())
}
