//! [tasuki] in egui: ask for data where you draw it, on every frame.
//!
//! ```
//! use tasuki_egui::tasuki::{Environment, Ref};
//! use tasuki_egui::{Client, graphql};
//!
//! graphql! { fragment Title on Post { title } }
//!
//! fn heading(ui: &mut egui::Ui, client: &Client, post: &Ref<Title>) {
//!     if let Some(post) = client.fragment(post).data() {
//!         ui.heading(post.title.as_deref().unwrap_or("Untitled"));
//!     }
//! }
//!
//! graphql! { query Pinned { me { pinned { ...Title } } } }
//!
//! fn page(ui: &mut egui::Ui, client: &Client) {
//!     match client.query(&Pinned).result() {
//!         None => drop(ui.spinner()),
//!         Some(Err(error)) => drop(ui.label(error.to_string())),
//!         Some(Ok(data)) => {
//!             if let Some(post) = data.me.as_ref().and_then(|me| me.pinned.as_ref()) {
//!                 heading(ui, client, &post.title);
//!             }
//!         }
//!     }
//! }
//!
//! let (context, env) = (egui::Context::default(), Environment::default());
//! env.commit(Pinned, r#"{"data": {"me": {"id": "u1", "pinned": {"id": "p1", "title": "Hello"}}}}"#)?;
//!
//! let client = Client::new(&context, env.clone());
//! context.run_ui(Default::default(), |ui| page(ui, &client)).drop_without_applying_deltas();
//! assert_eq!(env.stats()?.subscribers, 2);
//!
//! // A frame that does not draw the page releases it.
//! context.run_ui(Default::default(), |_| {}).drop_without_applying_deltas();
//! assert_eq!(env.stats()?.subscribers, 0);
//! # Ok::<(), tasuki_egui::tasuki::Error>(())
//! ```

mod client;
mod frames;
mod live;
mod mutation;
mod queue;
mod subscription;
mod tables;
mod viewers;

pub use tasuki;
#[cfg(feature = "macros")]
pub use tasuki::graphql;

pub use client::Client;
pub use live::Live;
pub use mutation::Mutator;
pub use subscription::Feed;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/egui.md")]
struct Manual;
