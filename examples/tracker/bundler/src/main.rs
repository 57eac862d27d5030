//! `tasuki-bundler FOLDER [CARGO ARGUMENT]...` writes a package's finished wasm to stdout.

use std::io::Write;

use anyhow::{Context, Result};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let usage = "usage: tasuki-bundler FOLDER [CARGO ARGUMENT]... > app.wasm";
    let (folder, arguments) = arguments.split_first().context(usage)?;
    let bundle = tasuki_bundler::bundle(folder.as_ref(), arguments)?;
    Ok(std::io::stdout().write_all(&bundle.wasm)?)
}
