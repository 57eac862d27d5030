//! Errors and warnings in schemas and documents, each with its place.

use std::cell::OnceCell;
use std::fmt;
use std::ops::Range;

use hashbrown::HashSet;

use crate::input::shorten;
use crate::ir::Span;
use crate::link::{MAX_ERRORS, MAX_MESSAGE_BYTES};

/// How many characters of a long line are shown on each side of an error.
const CONTEXT: usize = 80;

/// After this many comparisons of names, errors come with no suggestion.
const MAX_COMPARED: usize = 100_000;

/// A text and the name by which errors refer to it, usually its path.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    /// The name.
    pub name: &'a str,
    /// The text.
    pub text: &'a str,
}

/// One error or warning in a schema or a document.
///
/// It displays as `file:line:column: message`, followed by the line with the token marked.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostic {
    file: String,
    line: usize,
    column: usize,
    span: Range<usize>,
    message: String,
    suggestion: Option<String>,
    excerpt: String,
}

impl Diagnostic {
    /// The name of the source.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line of the offending token, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Its column in characters, from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// Its bytes in the source.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// What is wrong, ending with the suggestion if there is one.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The nearest name, for a misspelling.
    pub fn suggestion(&self) -> Option<&str> {
        self.suggestion.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, line, column) = (&self.file, self.line, self.column);
        write!(
            f,
            "{file}:{line}:{column}: {}{}",
            self.message, self.excerpt
        )
    }
}

impl std::error::Error for Diagnostic {}

/// Everything that is wrong with a schema or some documents, in the order of the text.
///
/// There is at least one error, and there are at most 1,000.
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    /// The errors.
    pub fn iter(&self) -> std::slice::Iter<'_, Diagnostic> {
        self.0.iter()
    }
}

impl<'a> IntoIterator for &'a Diagnostics {
    type Item = &'a Diagnostic;
    type IntoIter = std::slice::Iter<'a, Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.iter().enumerate() {
            write!(f, "{}{diagnostic}", if index == 0 { "" } else { "\n" })?;
        }
        Ok(())
    }
}

/// The same as `Display`, because this is what `unwrap` and a failing `main` show.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}

/// Collects errors and warnings.
pub(crate) struct Report<'a> {
    sources: Vec<(Source<'a>, OnceCell<Vec<usize>>)>,
    /// The source that errors are about.
    pub file: usize,
    found: Vec<(usize, Diagnostic)>,
    warnings: Vec<(usize, Diagnostic)>,
    seen: HashSet<(usize, Span, String)>,
    /// How many names have been compared in search of suggestions.
    compared: usize,
}

impl<'a> Report<'a> {
    pub fn new(sources: &[Source<'a>]) -> Self {
        Self {
            sources: sources.iter().map(|s| (*s, OnceCell::new())).collect(),
            file: 0,
            found: Vec::new(),
            warnings: Vec::new(),
            seen: HashSet::new(),
            compared: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.found.len() >= MAX_ERRORS
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.add(span, message.into(), None);
    }

    /// Remarks on something that compiles all the same.
    pub fn warn(&mut self, span: Span, message: impl Into<String>) {
        if self.warnings.len() < MAX_ERRORS {
            let warning = self.describe(span, message.into(), None);
            self.warnings.extend(warning);
        }
    }

    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        in_order(std::mem::take(&mut self.warnings))
    }

    /// An error about a name that is not among `known`.
    pub fn unknown<'n>(
        &mut self,
        span: Span,
        message: String,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) {
        let mut near = None;
        if self.compared < MAX_COMPARED {
            near = nearest(name, known.into_iter().inspect(|_| self.compared += 1));
        }
        match near {
            Some(near) => self.suggest(span, message, near),
            None => self.add(span, message, None),
        }
    }

    pub fn suggest(&mut self, span: Span, message: String, near: &str) {
        self.add(
            span,
            format!("{message}; did you mean `{near}`?"),
            Some(near),
        );
    }

    /// `file:line:column`, for a message that names a second place.
    pub fn place(&self, file: usize, span: Span) -> String {
        let (line, before) = self.locate(file, span);
        let name = self.sources[file].0.name;
        format!("{name}:{line}:{}", before.chars().count() + 1)
    }

    pub fn finish<T>(self, value: T) -> Result<T, Diagnostics> {
        if self.found.is_empty() {
            return Ok(value);
        }
        Err(Diagnostics(in_order(self.found)))
    }

    fn add(&mut self, span: Span, message: String, suggestion: Option<&str>) {
        if !self.is_full() {
            let error = self.describe(span, message, suggestion);
            self.found.extend(error);
        }
    }

    /// The diagnostic with the index of its source, unless it has been given before.
    fn describe(
        &mut self,
        span: Span,
        message: String,
        suggestion: Option<&str>,
    ) -> Option<(usize, Diagnostic)> {
        let message = shorten(message, 2 * MAX_MESSAGE_BYTES);
        if !self.seen.insert((self.file, span, message.clone())) {
            return None;
        }
        let source = self.sources[self.file].0;
        let (line, before) = self.locate(self.file, span);
        let diagnostic = Diagnostic {
            file: source.name.to_owned(),
            line,
            column: before.chars().count() + 1,
            span: span.start..span.end,
            message,
            suggestion: suggestion.map(str::to_owned),
            excerpt: excerpt(source.text, line, before, span),
        };
        Some((self.file, diagnostic))
    }

    /// The line of a span, and what comes before the span on it.
    fn locate(&self, file: usize, span: Span) -> (usize, &'a str) {
        let (source, starts) = &self.sources[file];
        let starts = starts.get_or_init(|| line_starts(source.text));
        let line = starts.partition_point(|&start| start <= span.start);
        let before = source.text.get(starts[line - 1]..span.start);
        (line, before.unwrap_or("").trim_start_matches('\u{feff}'))
    }
}

fn in_order(mut found: Vec<(usize, Diagnostic)>) -> Vec<Diagnostic> {
    found.sort_by_key(|(file, found)| (*file, found.span.start));
    found.into_iter().map(|(_, found)| found).collect()
}

/// The offset of each line. A line ends with LF, CRLF or CR.
pub(crate) fn line_starts(text: &str) -> Vec<usize> {
    let bytes = text.as_bytes();
    let ends_line = |&at: &usize| match bytes[at] {
        b'\r' => bytes.get(at + 1) != Some(&b'\n'),
        byte => byte == b'\n',
    };
    let later = (0..bytes.len()).filter(ends_line).map(|at| at + 1);
    std::iter::once(0).chain(later).collect()
}

/// The line with carets under the span; nothing for an error that has no token.
fn excerpt(text: &str, line: usize, before: &str, span: Span) -> String {
    if span == Span::default() {
        return String::new();
    }
    // Control characters would move the carets, or be obeyed by a terminal.
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let start = before.char_indices().rev().nth(CONTEXT);
    let before = &before[start.map_or(0, |(at, _)| at)..];
    let rest = text.get(span.start..).unwrap_or("").char_indices();
    let rest = rest
        .take(CONTEXT)
        .take_while(|c| !matches!(c.1, '\n' | '\r'));
    let marked = rest.clone().filter(|c| span.start + c.0 < span.end).count();
    let shown = before.chars().chain(rest.map(|c| c.1));
    let shown: String = shown.map(visible).collect();
    let gutter = " ".repeat(line.to_string().len());
    let indent = " ".repeat(before.chars().count());
    let carets = "^".repeat(marked.max(1));
    format!("\n {line} | {shown}\n {gutter} | {indent}{carets}")
}

/// The known name that `name` is most likely a misspelling of.
pub fn nearest<'n>(name: &str, known: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    if name.len() > 100 {
        return None;
    }
    let allowed = name.len() / 3 + 1;
    let lower = name.to_ascii_lowercase();
    let distance = |other: &str| strsim::osa_distance(&lower, &other.to_ascii_lowercase());
    known
        .into_iter()
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= allowed)
        .map(|other| (distance(other), other))
        .filter(|(distance, other)| *distance <= allowed && *distance < name.len().max(other.len()))
        .min()
        .map(|(_, other)| other)
}

/// A size limit as a message names it.
pub(crate) fn size(bytes: usize) -> String {
    match (bytes >> 20, bytes % (1 << 20)) {
        (mebibytes @ 1.., 0) => format!("{mebibytes} MiB"),
        _ => format!("{bytes} bytes"),
    }
}
