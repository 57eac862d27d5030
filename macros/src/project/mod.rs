//! The schema and options of the package that is being compiled, loaded once for all its calls.

mod config;
pub(crate) mod files;
pub(crate) mod recipe;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use tasuki_compiler::Schema;
use tasuki_compiler::schema::{Model, TypeDef, TypeKind};

use crate::names::{pascal_case, unescape};
use config::{Config, Paths};
use files::File;

const DEFAULT_SCHEMA: &str = "schema.graphql";
const TABLE: &str = "[package.metadata.tasuki]";

/// By folder: an editor keeps one process for days, over many packages and edits.
static LOADED: Mutex<BTreeMap<PathBuf, Arc<Project>>> = Mutex::new(BTreeMap::new());

pub(crate) struct Project {
    pub(crate) schema: Schema,
    /// The Rust type of each scalar that has been given one.
    pub(crate) scalars: BTreeMap<String, String>,
    /// The path of each enum and input object that the crate declares once.
    pub(crate) types: BTreeMap<String, String>,
    /// Whether setters take text in any type, at the price of a bare `None` or `vec![]`.
    pub(crate) converting_setters: bool,
    /// Whether `@semanticNonNull` takes the `Option` off a field whose errors are handled.
    pub(crate) semantic_non_null: bool,
    /// The manifest and every file of the schema.
    files: Vec<File>,
    tracked: AtomicBool,
}

impl Project {
    pub(crate) fn current() -> Result<Arc<Self>, String> {
        let folder = files::manifest_dir()?;
        let loaded = || LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        let held = loaded().get(&folder).cloned();
        if let Some(project) = held.filter(|held| held.files.iter().all(File::is_unchanged)) {
            return Ok(project);
        }
        let project = Arc::new(Self::load(&folder)?);
        loaded().insert(folder, project.clone());
        Ok(project)
    }

    /// Its files, for the first call to ask. rustc compiles one crate in a process, and would read
    /// and hash the schema again for every call that named it.
    pub(crate) fn untracked_files(&self) -> &[File] {
        let is_first = !self.tracked.swap(true, Ordering::Relaxed);
        if is_first { &self.files } else { &[] }
    }

    pub(crate) fn model(&self) -> &Model {
        Model::of(&self.schema)
    }

    /// The enum or input object of this name.
    pub(crate) fn shared_type(&self, name: &str) -> Result<&TypeDef, String> {
        let types = self.model().types().iter();
        let shared = types.filter(|ty| matches!(ty.kind, TypeKind::Enum | TypeKind::InputObject));
        let exact = shared.clone().find(|ty| *ty.name == *name);
        exact
            .or_else(|| shared.clone().find(|ty| is_name_of(name, ty)))
            .ok_or_else(|| {
                let hint = did_you_mean(name, shared.map(|ty| &*ty.name));
                format!("`{name}` is not an enum or input object of the schema{hint}")
            })
    }

    fn load(folder: &Path) -> Result<Self, String> {
        let (manifest, text) = File::read(&folder.join("Cargo.toml"))?;
        let config = Config::parse(&text)?;
        let mut files = vec![manifest];
        let mut read = |path: &str| {
            let (file, text) = File::read(&folder.join(path)).map_err(|message| {
                format!("{message}\nThe schema is `{DEFAULT_SCHEMA}` beside Cargo.toml, unless {TABLE} names another.")
            })?;
            files.push(file);
            Ok::<_, String>(text)
        };
        let mut builder = Schema::builder().ids_per_type(config.ids_per_type);
        let server = config
            .schema
            .unwrap_or(Paths::One(DEFAULT_SCHEMA.to_owned()));
        for path in server.as_slice() {
            builder = builder.source(path, read(path)?);
        }
        for path in config.client_schema.iter().flat_map(Paths::as_slice) {
            builder = builder.client_source(path, read(path)?);
        }
        for name in config.interchangeable {
            builder = builder.interchangeable(name);
        }
        for (ty, fields) in config.key_fields {
            builder = builder.key_fields(ty, fields);
        }
        let schema = builder.build().map_err(|errors| errors.to_string())?;
        let project = Self {
            schema,
            scalars: config.scalars,
            types: config.types,
            converting_setters: config.converting_setters,
            semantic_non_null: config.semantic_non_null,
            files,
            tracked: AtomicBool::new(false),
        };
        project.check_types()?;
        Ok(project)
    }

    fn check_types(&self) -> Result<(), String> {
        let types = self.model().types().iter();
        let scalars = types
            .filter(|ty| ty.kind == TypeKind::Scalar)
            .map(|ty| &*ty.name);
        for name in self.scalars.keys() {
            if !scalars.clone().any(|scalar| scalar == name) {
                let hint = did_you_mean(name, scalars);
                return Err(format!(
                    "{TABLE} gives a type to `{name}`, which is not a scalar of the schema{hint}"
                ));
            }
        }
        for name in self.types.keys() {
            let found = self.shared_type(name);
            found.map_err(|problem| format!("in the `types` of {TABLE}, {problem}"))?;
        }
        for (name, rust) in self.scalars.iter().chain(&self.types) {
            if !looks_like_type(rust) {
                return Err(format!(
                    "{TABLE} gives `{name}` the type `{rust}`, which is not a Rust type"
                ));
            }
        }
        Ok(())
    }
}

/// Whether it names this type, as GraphQL or as Rust spells it.
pub(crate) fn is_name_of(name: &str, ty: &TypeDef) -> bool {
    *name == *ty.name || name == unescape(&pascal_case(&ty.name))
}

/// The end of a message about a name that is not among `known`.
pub(crate) fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let near = tasuki_compiler::nearest(name, known);
    near.map_or_else(String::new, |near| format!("; did you mean `{near}`?"))
}

/// Catches here what would otherwise be syntax errors in code that the user cannot see.
fn looks_like_type(text: &str) -> bool {
    let allowed = |c: char| c.is_alphanumeric() || "_:<>()[];,#& ".contains(c);
    let balanced = |(open, close)| text.matches(open).count() == text.matches(close).count();
    let brackets = [('<', '>'), ('(', ')'), ('[', ']')];
    !text.trim().is_empty() && text.chars().all(allowed) && brackets.into_iter().all(balanced)
}
