//! Standard output, standard error and the exit status.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::process::ExitCode;

pub type Result<T = ()> = std::result::Result<T, Failure>;

/// Why a command stopped early.
pub enum Failure {
    Input(String),
    /// There is no schema, though there may be once the server can be asked.
    NoSchemaYet(String),
    Usage(String),
    Compile(tasuki::Diagnostics),
    /// Whoever reads the output has seen enough, as `head` does.
    ClosedPipe,
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    /// Says what went wrong, and gives the exit status for it.
    pub fn report(self) -> ExitCode {
        match &self {
            Self::Input(message) | Self::NoSchemaYet(message) | Self::Usage(message) => {
                tell("error", message)
            }
            Self::Compile(all) => all.iter().for_each(|diagnostic| tell("error", diagnostic)),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        }
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Input(message)
    }
}

impl From<tasuki::Diagnostics> for Failure {
    fn from(diagnostics: tasuki::Diagnostics) -> Self {
        Self::Compile(diagnostics)
    }
}

impl From<tasuki::Error> for Failure {
    fn from(error: tasuki::Error) -> Self {
        Self::input(error)
    }
}

impl From<tasuki::network::NetworkError> for Failure {
    fn from(error: tasuki::network::NetworkError) -> Self {
        Self::input(error)
    }
}

/// Writes to standard error, which may be closed.
pub fn tell(label: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{label}: {}", printable(message));
}

/// Text from a file or a server, without the control characters that a terminal would obey.
pub fn printable(text: impl Display) -> String {
    let is_command = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    text.to_string().replace(is_command, "\u{fffd}")
}

/// `1 step`, `2 steps`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Buffered standard output.
pub struct Output(BufWriter<StdoutLock<'static>>);

impl Output {
    pub fn new() -> Self {
        Self(BufWriter::new(io::stdout().lock()))
    }

    pub fn line(&mut self, text: impl Display) -> Result {
        writeln!(self.0, "{text}").map_err(unwritable)
    }

    pub fn flush(&mut self) -> Result {
        self.0.flush().map_err(unwritable)
    }
}

fn unwritable(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::input(format_args!("cannot write the output: {error}")),
    }
}
