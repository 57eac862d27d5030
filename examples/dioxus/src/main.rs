//! `cargo run -p tasuki-example-dioxus --features liveview [-- --port PORT]`, then open the address that it prints.
//!
//! The routes are written out because `dioxus_liveview::launch` serves the page at every path but `/`.

use std::error::Error;

use axum::Router;
use axum::extract::WebSocketUpgrade;
use axum::response::Html;
use axum::routing::get;
use dioxus_liveview::{LiveViewPool, axum_socket, interpreter_glue};
use tokio::net::TcpListener;

const PAGE: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Planets · tasuki</title>
<link rel="icon" href="data:,">
<div id="main"></div>"#;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let port: u16 = match &Vec::from_iter(std::env::args().skip(1))[..] {
        [] => 8080,
        [option, port] if option == "--port" => port.parse()?,
        _ => return Err("usage: planets-dioxus [--port PORT]".into()),
    };
    let pool = LiveViewPool::new();
    let connect = async move |upgrade: WebSocketUpgrade| {
        upgrade.on_upgrade(async move |socket| {
            // It fails only when the tab has gone.
            let _ = (pool.launch(axum_socket(socket), tasuki_example_dioxus::app)).await;
        })
    };
    let router = Router::new()
        .route("/", get(Html(PAGE.to_owned() + &interpreter_glue("/ws"))))
        .route("/ws", get(connect));
    let listener = TcpListener::bind(("127.0.0.1", port)).await?;
    println!("Open http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, router).await?)
}
