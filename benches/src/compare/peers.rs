//! The Node process that times the peers, and drives the browser.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, anyhow, ensure};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Platform, wasm};
use crate::Figure;
use crate::data::{Issues, app, rows};

/// A running `peers/peers.js`. It serves a whole run, so that V8 stays warm.
#[derive(Debug)]
pub struct Peers {
    node: Child,
    answers: BufReader<ChildStdout>,
    /// Those of Node, of the peers, and of Chromium once it is open.
    pub versions: String,
}

impl Peers {
    /// Installs the peers from npm if they are not there, and hands them the input.
    /// `runs` fixes how often each workload is run.
    pub fn start(issues: &Issues, runs: Option<usize>) -> Result<Self> {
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
        let samples = [
            rows::list(3, 1, "x"),
            rows::page(5..7),
            rows::renamed(7),
            app::repository(3, 1, "x"),
            app::backlog(5..7),
            app::retitled(7),
        ];
        // A user's own response has no such form, and no application workload runs on it.
        let app_body = issues.body_with_ids().ok();
        let setup =
            json!({"input": issues.input, "appBody": app_body, "runs": runs, "samples": samples});
        peers.versions = peers.ask("start", setup)?;
        Ok(peers)
    }

    /// Starts Chromium, builds the workloads for it in `folder`, and loads them.
    pub fn open_browser(&mut self, folder: &Path) -> Result<()> {
        // In this order, nobody waits for a build only to hear that there is no browser.
        let version: String = self.ask("startBrowser", Value::Null)?;
        wasm::build(folder)?;
        self.ask::<()>("loadPages", json!(folder))?;
        self.versions += &format!(", Chromium {version}");
        Ok(())
    }

    /// tasuki's figure in the browser, which must be open.
    pub fn measure_wasm(&mut self, workload: &str) -> Result<Figure> {
        self.ask("tasukiInBrowser", workload.into())
            .map(Figure::Nanoseconds)
    }

    /// For each peer that has the workload, its figure or why it failed.
    pub fn measure(
        &mut self,
        workload: &str,
        platform: Platform,
    ) -> Result<Vec<(String, Result<f64, String>)>> {
        let verb = match platform {
            Platform::Native => "peersInNode",
            Platform::Browser => "peersInBrowser",
        };
        self.ask(verb, workload.into())
    }

    fn ask<T: DeserializeOwned>(&mut self, verb: &str, argument: Value) -> Result<T> {
        let stdin = self.node.stdin.as_mut().context("node has no input")?;
        let line = format!("{}\n", json!([verb, argument]));
        stdin
            .write_all(line.as_bytes())
            .context("the peers have stopped")?;
        let mut answer = String::new();
        ensure!(
            self.answers.read_line(&mut answer)? > 0,
            "the peers have stopped"
        );
        let answer: Result<T, String> = serde_json::from_str(&answer)
            .with_context(|| format!("the peers answered {answer}"))?;
        answer.map_err(|why| anyhow!(why))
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
