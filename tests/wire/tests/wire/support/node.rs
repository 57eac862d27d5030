//! Installs and starts the servers under servers/.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{fs, fs::File};

use tasuki::network::{Http, WebSocket};

/// A server of its own for one test.
pub struct NodeServer {
    process: Child,
    port: u16,
}

impl NodeServer {
    pub fn start(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("servers")
            .join(name);
        install(&folder);
        let mut process = Command::new("node")
            .arg("server.mjs")
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("the feature node-servers needs Node.js");
        let line = BufReader::new(process.stdout.take().unwrap())
            .lines()
            .next();
        let port = line
            .expect("the server did not start")
            .unwrap()
            .parse()
            .unwrap();
        Self { process, port }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    pub fn http(&self, path: &str) -> Http {
        Http::new(self.url(path)).unwrap()
    }

    /// Drops every open connection, as a restart or a lost signal would.
    pub fn cut_connections(&self) {
        writeln!(self.process.stdin.as_ref().unwrap()).unwrap();
    }

    pub fn websocket(&self) -> WebSocket {
        WebSocket::new(self.url("/graphql")).unwrap()
    }
}

impl Drop for NodeServer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Runs `npm ci` unless what is installed matches the lock file.
fn install(folder: &Path) {
    // Tests may run as threads or as processes; a file lock serves both.
    let turn = File::create(Path::new(env!("CARGO_TARGET_TMPDIR")).join("npm.lock")).unwrap();
    turn.lock().unwrap();
    let wanted = fs::read(folder.join("package-lock.json")).unwrap();
    let installed = folder.join("node_modules/.installed");
    if fs::read(&installed).is_ok_and(|installed| installed == wanted) {
        return;
    }
    let status = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" })
        .args([
            "ci",
            "--ignore-scripts",
            "--no-audit",
            "--no-fund",
            "--loglevel=error",
        ])
        .current_dir(folder)
        .status();
    assert!(
        status
            .expect("the feature node-servers needs npm")
            .success()
    );
    fs::write(installed, wanted).unwrap();
}
