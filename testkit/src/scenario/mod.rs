//! Scenarios: JSON files of documents, steps, and what each step must give.

mod compare;
mod edits;
mod fields;
mod player;
mod step;
mod suite;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::value::RawValue;
use tasuki::{Documents, Environment, Schema};

use self::player::Player;
pub use self::step::Step;
pub use self::suite::assert_scenarios;
use crate::input::Kind;

/// A scenario whose schema and documents are compiled. The manual's page on scenarios has the format.
///
/// ```
/// # let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
/// use tasuki_testkit::Scenario;
///
/// let scenario = Scenario::open(folder.join("rename.json"))?;
/// for step in scenario.play() {
///     println!("{step} gives {}", step.outcome());
///     assert!(step.faults().is_empty());
/// }
/// # Ok::<(), tasuki_testkit::ScenarioError>(())
/// ```
pub struct Scenario {
    about: Option<String>,
    documents: Documents,
    release_buffer: usize,
    /// Kept as text, so that a response reaches the store just as it was written.
    steps: Vec<Box<RawValue>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `schema`, `documents` and `steps`")]
struct File {
    about: Option<Text>,
    schema: PathBuf,
    documents: Option<Text>,
    options: Option<Options>,
    steps: Vec<Box<RawValue>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
enum Text {
    Whole(String),
    Lines(Vec<String>),
}

impl Text {
    fn joined(self) -> String {
        match self {
            Self::Whole(text) => text,
            Self::Lines(lines) => lines.join("\n"),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Options {
    release_buffer: usize,
    identity: Identity,
    key_fields: BTreeMap<String, Vec<String>>,
    interchangeable: Vec<String>,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
enum Identity {
    #[default]
    Global,
    PerType,
}

impl Scenario {
    /// Reads a scenario file, and the schema that it names.
    ///
    /// # Errors
    /// If either cannot be read, or the documents do not compile.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path.as_ref();
        let text = Kind::SCENARIO.read_file(path).map_err(ScenarioError)?;
        let scenario = Self::parse(&text, path.parent().unwrap_or(path));
        scenario.map_err(|error| unusable(format_args!("{}: {error}", path.display())))
    }

    /// Reads a scenario from text. The path of its schema is relative to `folder`.
    ///
    /// # Errors
    /// If the text is no scenario, the schema cannot be read, or the documents do not compile.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let file: File = serde_json::from_str(text)
            .map_err(|error| unusable(format_args!("not a scenario: {error}")))?;
        let options = file.options.unwrap_or_default();
        let path = folder.as_ref().join(&file.schema);
        let sdl = Kind::SCHEMA.read_file(&path).map_err(ScenarioError)?;
        let mut schema = Schema::builder()
            .source(path.display().to_string(), sdl)
            .ids_per_type(options.identity == Identity::PerType);
        for (type_name, fields) in options.key_fields {
            schema = schema.key_fields(type_name, fields);
        }
        for name in options.interchangeable {
            schema = schema.interchangeable(name);
        }
        let text = file.documents.map(Text::joined);
        let sources = text
            .filter(|text| !text.trim().is_empty())
            .map(|text| ("documents", text));
        let documents = schema
            .build()
            .and_then(|schema| Documents::parse_files(&schema, sources));
        Ok(Self {
            about: file.about.map(Text::joined),
            documents: documents.map_err(unusable)?,
            release_buffer: options.release_buffer,
            steps: file.steps,
        })
    }

    /// What the file says that it is about.
    pub fn about(&self) -> Option<&str> {
        self.about.as_deref()
    }

    /// Starts to play it on an empty store. Each step is taken as the iterator reaches it.
    pub fn play(&self) -> Playback<'_> {
        let env = Environment::builder()
            .automatic_collection(false)
            .release_buffer(self.release_buffer)
            .build();
        Playback {
            player: Player::new(env, self.documents.clone()),
            steps: self.steps.iter().enumerate(),
        }
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario")
            .field("about", &self.about)
            .field("steps", &self.steps.len())
            .finish_non_exhaustive()
    }
}

/// A [`Scenario`] under way: an iterator over its steps. It goes on after a step that is refused.
#[must_use = "steps are taken only as the iterator reaches them"]
pub struct Playback<'a> {
    player: Player,
    steps: std::iter::Enumerate<std::slice::Iter<'a, Box<RawValue>>>,
}

impl Playback<'_> {
    /// The environment that it plays on, to look at between steps.
    pub fn environment(&self) -> &Environment {
        self.player.environment()
    }
}

impl Iterator for Playback<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let (index, step) = self.steps.next()?;
        Some(Step::take(&mut self.player, index, step))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.steps.size_hint()
    }
}

impl fmt::Debug for Playback<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Playback")
            .field("steps_left", &self.steps.len())
            .finish_non_exhaustive()
    }
}

/// Why a [`Scenario`] cannot be played at all.
#[derive(Clone, PartialEq, Eq)]
pub struct ScenarioError(String);

fn unusable(reason: impl fmt::Display) -> ScenarioError {
    ScenarioError(reason.to_string())
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The same as `Display`, since `unwrap` prints this form and a diagnostic spans lines.
impl fmt::Debug for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ScenarioError {}
