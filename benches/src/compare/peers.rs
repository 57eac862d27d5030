//! The Node process that times the peers.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::data::{Input, rows};

/// A running `peers/peers.js`. It serves a whole run, so that V8 stays warm.
#[derive(Debug)]
pub struct Peers {
    node: Child,
    answers: BufReader<ChildStdout>,
    /// Those of Node and of the peers.
    pub versions: String,
}

impl Peers {
    /// Installs the peers from npm if they are not there, and hands them the input.
    pub fn start(input: &Input) -> Result<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers");
        install(&folder)?;
        let mut node = Command::new("node")
            .args(["--expose-gc", "peers.js"])
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot run node; the peers need Node 20 or later")?;
        let mut peers = Self {
            answers: BufReader::new(node.stdout.take().context("node has no output")?),
            node,
            versions: String::new(),
        };
        let samples = [rows::list(3, 1, "x"), rows::page(5..7), rows::renamed(7)];
        peers.versions = peers.ask(json!({"input": input, "samples": samples}))?;
        Ok(peers)
    }

    /// For each peer that has the workload, its figure or why it failed.
    pub fn measure(&mut self, workload: &str) -> Result<Vec<(String, Result<f64, String>)>> {
        self.ask(workload.into())
    }

    fn ask<T: DeserializeOwned>(&mut self, question: Value) -> Result<T> {
        let stdin = self.node.stdin.as_mut().context("node has no input")?;
        let line = format!("{question}\n");
        stdin
            .write_all(line.as_bytes())
            .context("the peers have stopped")?;
        let mut answer = String::new();
        ensure!(
            self.answers.read_line(&mut answer)? > 0,
            "the peers have stopped"
        );
        serde_json::from_str(&answer).with_context(|| format!("the peers answered {answer}"))
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.node.wait().ok();
    }
}

fn install(folder: &Path) -> Result<()> {
    let npm = |args: &[&str]| {
        let mut npm = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" });
        let output = npm.args(args).current_dir(folder).output();
        output.context("cannot run npm; the peers need Node 20 or later")
    };
    if !npm(&["ls"])?.status.success() {
        eprintln!("Installing the peers from npm into {}", folder.display());
        let output = npm(&["install", "--no-audit", "--no-fund", "--no-package-lock"])?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "npm install failed:\n{complaint}");
    }
    Ok(())
}
