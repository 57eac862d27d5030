//! The readable account of a run. Most runs pass and are never read, so lines are made on demand.

use std::fmt::Write;

/// A longer history, such as one of endless requests, is printed without its middle.
const MAX_LINES: usize = 240;

pub struct History {
    text: Option<String>,
}

impl History {
    pub fn kept() -> History {
        History {
            text: Some(String::new()),
        }
    }

    pub fn discarded() -> History {
        History { text: None }
    }

    /// Notes something that the script did.
    pub fn step(&mut self, actor: &str, line: impl FnOnce() -> String) {
        if let Some(text) = &mut self.text {
            writeln!(text, "{actor:<7} {}", line()).expect("a string takes any text");
        }
    }

    /// Notes something that followed from the last step.
    pub fn effect(&mut self, line: impl FnOnce() -> String) {
        self.step("", || format!("    {}", line()));
    }

    pub fn into_text(self) -> String {
        let text = self.text.unwrap_or_default();
        let mut lines = Vec::from_iter(text.lines());
        if lines.len() > MAX_LINES {
            lines.splice(MAX_LINES / 2..lines.len() - MAX_LINES / 4, ["..."]);
        }
        lines.join("\n") + "\n"
    }
}
