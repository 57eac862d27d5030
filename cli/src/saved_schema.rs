//! The server's schema, kept beside a store so that `run` needs no network to compile its operation.

use std::fs;
use std::path::{Path, PathBuf};

use tasuki::network::Network;
use tasuki::{FetchPolicy, Schema, SchemaBuilder};

use crate::input::{self, Kind};
use crate::introspect;
use crate::output::{Failure, Result, tell};

/// The saved schema, unless there is none or `policy` asks for the network and that answers.
pub fn for_store(
    store: &Path,
    network: &dyn Network,
    policy: FetchPolicy,
) -> Result<SchemaBuilder> {
    let path = with_suffix(store, "-schema.graphql");
    let saved = || {
        let text = input::read(&path, Kind::SCHEMA)?;
        Ok(Schema::builder().source(text.name, text.content))
    };
    match (policy, path.exists()) {
        (FetchPolicy::NetworkOnly, true) => fetch(&path, network).or_else(|_| saved()),
        (_, true) => saved(),
        (FetchPolicy::StoreOnly, false) => {
            let message = format!("no schema is saved for {}; pass --schema", store.display());
            Err(Failure::NoSchemaYet(message))
        }
        (_, false) => fetch(&path, network).map_err(|mut failure| {
            if let Failure::Input(why) | Failure::NoSchemaYet(why) = &mut failure {
                why.push_str("; none is saved yet, so pass --schema");
            }
            failure
        }),
    }
}

fn fetch(path: &Path, network: &dyn Network) -> Result<SchemaBuilder> {
    let sdl = introspect::schema_of(network)?.build()?.to_sdl();
    // Another process must never read half of it.
    let draft = with_suffix(path, &format!(".{}", std::process::id()));
    if let Err(error) = fs::write(&draft, &sdl).and_then(|()| fs::rename(&draft, path)) {
        let _ = fs::remove_file(draft);
        tell(
            "warning",
            format_args!("cannot save {}: {error}", path.display()),
        );
    }
    Ok(Schema::builder().source("introspection", sdl))
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
