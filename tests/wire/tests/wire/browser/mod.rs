//! What differs in a browser, in headless Chromium: `fetch`, forms, CORS, its WebSocket, its floats,
//! and the parts of tasuki that wasm has only when they are asked for.

mod page;
mod routes;

use serde_json::{Value, json};

use crate::support::node::NodeServer;
use crate::support::scripted::closed_port;

#[tokio::test]
async fn in_chromium() {
    let (yoga, apollo) = (NodeServer::start("yoga"), NodeServer::start("apollo"));
    let (yoga_url, apollo_url) = (yoga.url(""), apollo.url("/graphql"));
    let other = page::serve(routes::router()).await;
    let (_socket, closed) = closed_port();
    let closed = format!("http://{closed}");
    let documents = with_documents();
    let names = Vec::from_iter(documents.as_object().unwrap().keys());
    let script = format!(
        r#"[
          await call("server_cases", "{yoga_url}", "{apollo_url}"),
          await call("fetch_cases", "{other}", "{closed}"),
          Object.fromEntries(await Promise.all(
            {names:?}.map(async (name) => [name, await call("document_case", name)]),
          )),
        ]"#
    );
    let (origin, outcomes) = page::run(routes::router(), &script).await;

    let expected = [with_servers(), with_fetch(&origin, &closed), documents];
    let mut faults = Vec::new();
    for (expected, outcomes) in expected.iter().zip(outcomes.as_array().unwrap()) {
        assert!(outcomes.is_object(), "{outcomes}");
        for (name, expected) in expected.as_object().unwrap() {
            if outcomes.get(name) != Some(expected) {
                faults.push(format!("{name}: {}, not {expected}", outcomes[name]));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn with_servers() -> Value {
    let me = json!({ "data": { "me": { "name": "Zoë" } } });
    let uploaded = json!({ "data": { "attach": ["Zoë.png image/png 000d0aff"] } });
    let present = json!({ "data": { "present": true } });
    json!({
        "upload to Yoga": uploaded,
        "upload to Apollo": uploaded,
        "GET from Yoga": me,
        "GET from Apollo": me,
        "GET with no preflight": me,
        "incremental GET with no preflight": me,
        "GET that asks for a preflight": "Connect",
        "token refresh": me,
        "batch": [me, me],
        "parts": 2,
        "server-sent events": present,
        "WebSocket": present,
        "legacy WebSocket": present,
    })
}

fn with_fetch(origin: &str, closed: &str) -> Value {
    let floats = json!([1.0, -0.0, 0.1 + 0.2, 1.5e-6, 1e-7, 1.5e16, 1e21]);
    let too_large =
        "TooLarge: the response is larger than the limit of 20 bytes (max_response_bytes)";
    let invalid = |problem| {
        format!("Config: invalid URL ({problem}): expected one like http:// or https://host/path")
    };
    json!({
        "POST": {
            "uri": "/echo",
            "body": format!(r#"{{"query":"{{ n }}","variables":{{"x":{floats}}}}}"#),
            "team": "blue",
            "type": "application/json",
            "cookie": "flavour=oat",
        },
        "GET": "/echo?a=%7E+b&id=a+b%26%C3%A9",
        "header of the response": "warm",
        "no cookie": null,
        "cookie to another origin": null,
        "cookie included": "flavour=oat",
        "event of an open stream": "event",
        "dropped stream": "hung up",
        "silent stream": format!("Timeout: {origin}/events timed out: its stream was silent for 500ms"),
        "stream that timed out": "hung up",
        "no answer": format!("Timeout: {origin}/silence timed out: no answer within 500ms"),
        "request that timed out": "hung up",
        "endless body": too_large,
        "body past the limit": "hung up",
        "declared length": too_large,
        "broken stream": format!("Interrupted: the response was cut short by {origin}/broken: TypeError: network error"),
        "resubscription": "event",
        "no body": format!("Protocol: {origin}/nothing answered with an empty body"),
        "refusal": format!("Status: {origin}/busy answered HTTP 503 Service Unavailable: *** is over its quota"),
        "wait": 120,
        "no server": format!("Connect: cannot connect to {closed}/: TypeError: Failed to fetch"),
        "header name": "Config: a header name is empty, or holds a space, a colon or the like",
        "header value": "Config: the header `a` holds a line break or control character",
        "header outside ASCII": format!("Config: cannot build a request for {origin}/echo: the header `a` is not ASCII"),
        "password is shown": false,
        "no URL": invalid("the browser cannot parse it"),
        "other scheme": invalid("unsupported scheme"),
    })
}

fn with_documents() -> Value {
    json!({
        "connection": ["p1", "p2"],
        "numbered pages": ["u1", "u2"],
        "edit by directive": ["p1", "p2"],
        "edit by hand": [],
        "deletion": false,
        "defer": "hi",
        "guards": ["a @required field is null at me.bio"],
        "arguments": [r#"name(style: "short")"#, r#"name(style: "long")"#],
        "guess": "pinned",
        "redirect": true,
        "invalidated type": "Stale",
        "floats": [[0.1, -12.25, 0.1 + 0.2, f64::MAX, 5e-324], true],
        "computed field": [null, "HIHI"],
        "maximum age": 2,
        "missing only": ["hi", r#"{"_p0":false,"_p1":true}"#],
        "focus": "new",
        "online": "new",
    })
}
