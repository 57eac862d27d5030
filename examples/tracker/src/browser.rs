//! The browser's side: take over the page that the server rendered.

use std::error::Error;

use leptos::prelude::*;
use tasuki_leptos::tasuki::Environment;
use tasuki_leptos::tasuki::network::{Http, NetworkExt, WebSocket};

use crate::app::App;

pub fn main() -> Result<(), Box<dyn Error>> {
    console_error_panic_hook::set_once();
    let network = Http::new("/graphql")?.with_subscriptions(WebSocket::new("/graphql/live")?);
    let env = Environment::builder().network(network).build();
    hydrate_body(|| view! { <App env /> });
    Ok(())
}
