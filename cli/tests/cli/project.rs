//! A folder of files to run the binary in.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const SCHEMA: &str = "
type Query { me: User user(id: ID!): User seat: Seat data: Box errors: Int }
type User { id: ID! name: String }
type Seat { row: Int num: Int }
type Box { data: Box size: Int }
";
pub const QUERY: &str = "query Me {\n  me { ...Name }\n}\nfragment Name on User { name }\n";
pub const RESPONSE: &str = "{\"data\": {\n\"me\": {\"name\": \"Zoë\", \"id\": \"u1\"}}}\n";

pub struct Project(pub PathBuf);

impl Project {
    /// An empty folder for the current test, with `schema.graphql`, `me.graphql` and `me.json`.
    pub fn new() -> Self {
        let test = std::thread::current().name().unwrap().replace("::", "-");
        let project = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(test));
        drop(fs::remove_dir_all(&project.0));
        project.write("schema.graphql", SCHEMA);
        project.write("me.graphql", QUERY);
        project.write("me.json", RESPONSE);
        project
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// The command for `line`, whose arguments are split at spaces except within single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tasuki"));
        for (index, part) in line.split('\'').enumerate() {
            match index % 2 {
                0 => command.args(part.split_whitespace()),
                _ => command.arg(part),
            };
        }
        command.current_dir(&self.0).env("NO_PROXY", "127.0.0.1");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        self.pipe("", line)
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Run {
        let mut child = self.command(line).spawn().unwrap();
        // It may stop reading early.
        drop(child.stdin.take().unwrap().write_all(input.as_ref()));
        let output = child.wait_with_output().unwrap();
        Run {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// The output of a run that has succeeded.
    #[track_caller]
    pub fn text(&self) -> &str {
        assert_eq!(self.status, Some(0), "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap()
    }

    #[track_caller]
    pub fn lines(&self) -> Vec<Value> {
        self.text()
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, reason: &str) -> &Self {
        assert!(
            self.status == Some(status) && self.stderr.contains(reason),
            "{self:#?}"
        );
        self
    }
}
