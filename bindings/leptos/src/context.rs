//! The environment in the reactive context.

use leptos::prelude::{provide_context, use_context};
use tasuki::Environment;

use crate::page::Page;

/// Makes `env` the environment of this component and those beneath it.
///
/// With server rendering, call it on both sides at the same place in the tree, and give each
/// request an environment of its own. Every record in it is written into the page, and is in the
/// browser's store before the first component is hydrated.
pub fn provide_environment(env: Environment) {
    provide_context(Page::join(&env));
    provide_context(env);
}

/// The nearest environment, for what the hooks do not cover, such as local edits.
///
/// # Panics
/// If no component above has called [`provide_environment`]. So does every other hook.
#[track_caller]
pub fn use_environment() -> Environment {
    use_context().expect("no tasuki environment: call `provide_environment` in a parent component")
}
