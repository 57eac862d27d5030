//! What differs in a browser, in headless Chromium: forms, CORS and its WebSocket.

use std::process::Stdio;

use axum::response::Html;
use axum::routing::{get, post};
use serde_json::{Value, json};
use tasuki_bundler::Bundle;
use tokio::process::Command;
use tokio::sync::mpsc;

use crate::support::node::NodeServer;
use crate::support::soon;

#[tokio::test]
async fn in_chromium() {
    let (yoga, apollo) = (NodeServer::start("yoga"), NodeServer::start("apollo"));
    let outcomes = run_page(&yoga.url(""), &apollo.url("/graphql")).await;
    let me = json!({ "data": { "me": { "name": "Zoë" } } });
    let uploaded = json!({ "data": { "attach": ["Zoë.png image/png 000d0aff"] } });
    let expected = json!({
        "upload to Yoga": uploaded,
        "upload to Apollo": uploaded,
        "GET from Yoga": me,
        "GET from Apollo": me,
        "GET with no preflight": me,
        "incremental GET with no preflight": me,
        "GET that asks for a preflight": "Connect",
        "token refresh": me,
        "legacy WebSocket": { "data": { "present": true } },
    });
    assert_eq!(outcomes, expected);
}

/// Builds browser/, serves it, and gives what its `run` returns.
async fn run_page(yoga: &str, apollo: &str) -> Value {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/browser");
    let Bundle { script, wasm } = tasuki_bundler::bundle(folder.as_ref(), &[]).unwrap();
    let page = format!(
        r#"<script type="module">
          import init, {{ run }} from "/app.js";
          const body = await init({{ module_or_path: "/app.wasm" }})
            .then(() => run("{yoga}", "{apollo}"))
            .catch((error) => JSON.stringify(String(error)));
          fetch("/outcomes", {{ method: "POST", body }});
        </script>"#
    );
    let (sender, mut outcomes) = mpsc::unbounded_channel::<String>();
    let router = axum::Router::new()
        .route("/", get(Html(page)))
        .route(
            "/app.js",
            get(([("content-type", "text/javascript")], script)),
        )
        .route(
            "/app.wasm",
            get(([("content-type", "application/wasm")], wasm)),
        )
        .route(
            "/outcomes",
            post(async move |body| sender.send(body).unwrap()),
        );
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());

    let profile = format!("{}/chromium", env!("CARGO_TARGET_TMPDIR"));
    // A profile from an earlier run would bring its lock and its cache.
    let _ = std::fs::remove_dir_all(&profile);
    let _browser = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()))
        .args([
            "--headless",
            "--no-sandbox",
            "--no-first-run",
            "--disable-gpu",
        ])
        .args([
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ])
        .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        // Without a debugger to wait for, a headless browser may leave once the page has loaded.
        .arg("--remote-debugging-port=0")
        .args([format!("--user-data-dir={profile}"), url])
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .expect("the feature browser needs chromium on PATH, or its path in CHROMIUM");
    serde_json::from_str(&soon(outcomes.recv()).await.unwrap()).unwrap()
}
