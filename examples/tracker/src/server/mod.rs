//! The server's side: the GraphQL API, the rendered page and the program for the browser.

mod api;
mod model;
mod once;
mod page;
mod seed;

use anyhow::{Context, Result, bail};
use async_graphql_axum::GraphQLSubscription;
use axum::Router;
use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use axum::routing::{MethodRouter, get};
use tasuki_bundler::Bundle;
use tokio::net::TcpListener;

#[tokio::main(flavor = "current_thread")]
pub async fn main() -> Result<()> {
    let api = api::new();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let port = match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [] => 3000,
        ["--port", port] => port
            .parse()
            .with_context(|| format!("`{port}` is not a port"))?,
        ["--schema"] => {
            print!("{}", api.sdl());
            return Ok(());
        }
        _ => bail!("usage: tasuki-tracker [--port PORT | --schema]"),
    };
    let listener = TcpListener::bind(("127.0.0.1", port)).await;
    let listener = listener
        .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;

    eprintln!("Building the tracker for the browser; the first time takes a few minutes.");
    let profile = Vec::from_iter((!cfg!(debug_assertions)).then(|| "--release".to_owned()));
    let Bundle { script, wasm } =
        tasuki_bundler::bundle(env!("CARGO_MANIFEST_DIR").as_ref(), &profile)?;

    let routes = Router::new()
        .merge(page::routes(&api)?)
        .route("/graphql", once::endpoint(api.clone()))
        .route_service("/graphql/live", GraphQLSubscription::new(api))
        .route("/tracker.js", file("text/javascript", script.into()))
        .route("/tracker.wasm", file("application/wasm", wasm.into()))
        .route(
            "/worker.js",
            file("text/javascript", include_str!("../worker.js").into()),
        )
        .route(
            "/style.css",
            file("text/css", include_str!("../style.css").into()),
        );
    println!("The tracker is at http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}

fn file(content_type: &'static str, bytes: Bytes) -> MethodRouter {
    get(([(CONTENT_TYPE, content_type)], bytes))
}
