//! The browser's side: take over the page that the server rendered, or with no network, draw one
//! from what is stored.

use std::error::Error;

use leptos::mount::mount_to_renderer;
use leptos::prelude::*;
use tasuki_leptos::tasuki::network::{Http, NetworkExt, WebSocket};
use tasuki_leptos::tasuki::{Environment, ErrorKind};
use tasuki_storage::IndexedDb;

use crate::app::App;

pub fn main() -> Result<(), Box<dyn Error>> {
    console_error_panic_hook::set_once();
    let network = Http::new("/graphql")?.with_subscriptions(WebSocket::new("/graphql/live")?);
    let builder = Environment::builder();
    #[cfg(debug_assertions)]
    let builder = builder.observer(tasuki_inspector::Inspector::new());
    let env = builder
        .network(network)
        .storage(IndexedDb::open("tracker"))
        .on_storage_error(|error| {
            // The user has logged out in another tab.
            if error.kind() == ErrorKind::Cancelled {
                _ = location().reload();
            }
        })
        .build();
    let queue = env.queue();
    window_event_listener_untyped("online", move |_| queue.resume());

    let app = || view! { <App env /> };
    match document().get_element_by_id("offline") {
        Some(root) => mount_to_renderer(&root, app).forget(),
        None => hydrate_body(app),
    }
    Ok(())
}
