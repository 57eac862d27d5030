//! Builds a Rust program for the browser: cargo for wasm, and then wasm-bindgen.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use wasm_bindgen_cli_support::Bindgen;

/// A program as a browser loads it.
#[derive(Debug)]
pub struct Bundle {
    /// A JavaScript module, whose default export starts the program.
    pub script: String,
    /// The program.
    pub wasm: Vec<u8>,
}

/// Builds the binary of the package in `folder`, passing `arguments` on to `cargo build`.
///
/// # Errors
/// If the build fails; cargo has then said why on stderr.
pub fn bundle(folder: &Path, arguments: &[String]) -> Result<Bundle> {
    let cargo = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../scripts/wasm-cargo");
    let build = Command::new("bash")
        .arg(&cargo)
        .args(["build", "--message-format=json-render-diagnostics"])
        .args(arguments)
        .current_dir(folder)
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot run {} in {}", cargo.display(), folder.display()))?;
    ensure!(build.status.success(), "the build for wasm failed");
    let program = serde_json::Deserializer::from_slice(&build.stdout)
        .into_iter::<serde_json::Value>()
        .map_while(Result::ok)
        .find_map(|message| Some(message["executable"].as_str()?.to_owned()))
        .with_context(|| format!("{} has no binary", folder.display()))?;

    // Names make the stack of a panic readable, and are a third of a release build.
    let is_release = arguments.iter().any(|argument| argument == "--release");
    let mut output = Bindgen::new()
        .input_path(program)
        .web(true)?
        .typescript(false)
        .remove_name_section(is_release)
        .remove_producers_section(true)
        .generate_output()?;
    Ok(Bundle {
        script: output.js().to_owned(),
        wasm: output.wasm_mut().emit_wasm(),
    })
}
