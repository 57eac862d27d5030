//! A whole web client with no UI framework: a query, a fragment, an optimistic mutation and HTTP.

#[cfg(target_arch = "wasm32")]
mod client;

fn main() {
    #[cfg(target_arch = "wasm32")]
    client::start();
}
