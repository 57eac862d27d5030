//! Builds browser/, serves it, and runs a script over it in Chromium.

use std::process::Stdio;

use axum::Router;
use axum::response::Html;
use axum::routing::{get, post};
use serde_json::Value;
use tasuki_bundler::Bundle;
use tokio::process::Command;
use tokio::sync::mpsc;

use crate::support::soon;

/// Gives the origin.
pub async fn serve(router: Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    origin
}

/// Gives the page's origin, which also has `routes`, and the value of the expression `script`. That
/// may await `call(name, ...arguments)`, which runs an export in a new instance of the program.
pub async fn run(routes: Router, script: &str) -> (String, Value) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/browser");
    // Documents are then linked as in a release build.
    let arguments = ["--config=profile.dev.package.tasuki-compiler.debug-assertions=false".into()];
    let Bundle {
        script: module,
        wasm,
    } = tasuki_bundler::bundle(folder.as_ref(), &arguments).unwrap();
    let page = format!(
        r#"<script type="module">
          const module_or_path = await WebAssembly.compileStreaming(fetch("/app.wasm"));
          let instances = 0;
          async function call(name, ...values) {{
            const app = await import(`/app.js?${{instances++}}`);
            await app.default({{ module_or_path }});
            return app[name](...values).then(JSON.parse, String);
          }}
          document.cookie = "flavour=oat";
          fetch("/outcomes", {{ method: "POST", body: JSON.stringify({script}) }});
        </script>"#
    );
    let (sender, mut outcomes) = mpsc::unbounded_channel::<String>();
    let router = routes
        .route("/", get(Html(page)))
        .route(
            "/app.js",
            get(([("content-type", "text/javascript")], module)),
        )
        .route(
            "/app.wasm",
            get(([("content-type", "application/wasm")], wasm)),
        )
        .route(
            "/outcomes",
            post(async move |body| sender.send(body).unwrap()),
        );
    let origin = serve(router).await;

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
        .args([format!("--user-data-dir={profile}"), origin.clone()])
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .expect("the feature browser needs chromium on PATH, or its path in CHROMIUM");
    let outcomes = soon(outcomes.recv()).await.unwrap();
    (origin, serde_json::from_str(&outcomes).unwrap())
}
