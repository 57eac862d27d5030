//! The program that the wire test `browser` builds for wasm and runs in Chromium.

#[cfg(target_arch = "wasm32")]
mod documents;
#[cfg(target_arch = "wasm32")]
mod fetch;
#[cfg(target_arch = "wasm32")]
mod requests;

fn main() {}
