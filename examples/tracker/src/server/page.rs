//! Server rendering.

use any_spawner::Executor;
use axum::Router;
use axum::response::Html;
use axum::routing::get;
use leptos::prelude::*;
use leptos_axum::{render_app_async, render_app_to_stream, render_app_to_stream_in_order};
use tasuki_leptos::tasuki::Environment;
use tasuki_leptos::tasuki::network::{self, NetworkError};

use super::api::Api;
use crate::app::App;

/// The same page in each of Leptos's rendering modes, and an empty one for the service worker.
pub fn routes(api: &Api) -> anyhow::Result<Router> {
    Executor::init_tokio()?;
    let api = api.clone();
    let page = move || {
        let env = environment(api.clone());
        document(view! { <App env /> })
    };
    let empty = document(view! { <div id="offline"></div> }).to_html();
    Ok(Router::new()
        .route("/", get(render_app_to_stream(page.clone())))
        .route(
            "/in-order",
            get(render_app_to_stream_in_order(page.clone())),
        )
        .route("/offline", get(Html(empty)))
        .route("/async", get(render_app_async(page))))
}

/// A store for one request, whose network calls the API in this process.
fn environment(api: Api) -> Environment {
    let network = network::from_fn(move |request| {
        let api = api.clone();
        async move {
            let variables = async_graphql::Variables::from_json(request.variables().clone().into());
            let response = api
                .execute(async_graphql::Request::new(request.text()).variables(variables))
                .await;
            Ok(serde_json::to_vec(&response)
                .map_err(NetworkError::other)?
                .into())
        }
    });
    Environment::builder().network(network).build()
}

fn document(body: impl IntoView) -> impl IntoView {
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <title>"Issues · tasuki"</title>
                <link rel="icon" href="data:," />
                <link rel="stylesheet" href="/style.css" />
                <script type="module">
                    "import start from '/tracker.js'; start({ module_or_path: '/tracker.wasm' });"
                    "navigator.serviceWorker?.register('/worker.js');"
                </script>
            </head>
            <body>{body}</body>
        </html>
    }
}
