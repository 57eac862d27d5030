//! The `[package.metadata.tasuki]` table of a manifest.

use std::collections::BTreeMap;

use serde::Deserialize;

/// Paths are relative to the manifest's folder.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Config {
    pub(super) schema: Option<Paths>,
    pub(super) client_schema: Option<Paths>,
    /// The Rust type of each scalar that has one.
    pub(super) scalars: BTreeMap<String, String>,
    /// The path of each enum and input object that the crate declares once.
    pub(super) types: BTreeMap<String, String>,
    pub(super) converting_setters: bool,
    pub(super) semantic_non_null: bool,
    pub(super) ids_per_type: bool,
    pub(super) key_fields: BTreeMap<String, Vec<String>>,
    pub(super) interchangeable: Vec<String>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "expected a path or a list of paths")]
pub(super) enum Paths {
    One(String),
    Many(Vec<String>),
}

impl Paths {
    pub(super) fn as_slice(&self) -> &[String] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Many(paths) => paths,
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Manifest {
    package: Package,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Package {
    metadata: Metadata,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metadata {
    tasuki: Config,
}

impl Config {
    pub(super) fn parse(manifest: &str) -> Result<Self, String> {
        match toml::from_str::<Manifest>(manifest) {
            Ok(manifest) => Ok(manifest.package.metadata.tasuki),
            Err(error) => Err(format!(
                "cannot read [package.metadata.tasuki] in Cargo.toml: {error}"
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_optional_and_takes_one_path_or_several() {
        assert!(
            Config::parse("[package]\nname = 'app'")
                .unwrap()
                .schema
                .is_none()
        );
        let text = "[package.metadata.tasuki]\nschema = ['a', 'b']\nclient-schema = 'c'";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.schema.unwrap().as_slice(), ["a", "b"]);
        assert_eq!(config.client_schema.unwrap().as_slice(), ["c"]);
    }

    #[test]
    fn a_misspelt_key_is_placed_and_the_known_ones_are_listed() {
        let error = Config::parse("[package.metadata.tasuki]\nshema = 'a'").unwrap_err();
        assert!(
            error.contains("line 2") && error.contains("`schema`"),
            "{error}"
        );
    }
}
