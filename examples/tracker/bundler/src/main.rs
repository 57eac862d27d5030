//! `tasuki-bundler [--script FILE] FOLDER [CARGO ARGUMENT]...` writes a package's finished wasm to
//! stdout, and the JavaScript that loads it to FILE.

use std::io::Write;

use anyhow::{Context, Result};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let usage = "usage: tasuki-bundler [--script FILE] FOLDER [CARGO ARGUMENT]... > app.wasm";
    let (script, arguments) = match &arguments[..] {
        [option, file, rest @ ..] if option == "--script" => (Some(file), rest),
        all => (None, all),
    };
    let (folder, arguments) = arguments.split_first().context(usage)?;
    let bundle = tasuki_bundler::bundle(folder.as_ref(), arguments)?;
    if let Some(file) = script {
        std::fs::write(file, bundle.script).with_context(|| format!("cannot write {file}"))?;
    }
    Ok(std::io::stdout().write_all(&bundle.wasm)?)
}
