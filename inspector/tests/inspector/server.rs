//! The native server's guards, each tried on a server of the test's own.

use std::net::TcpStream;

use crate::support::*;

fn status(app: &Inspected, request: impl AsRef<[u8]>) -> String {
    app.send(request).split(' ').nth(1).unwrap().to_owned()
}

#[test]
fn it_is_on_loopback_with_a_token_of_its_own() {
    let (app, other) = (Inspected::new(), Inspected::new());
    assert!(app.host.starts_with("127.0.0.1:"));
    assert_eq!(app.token.len(), 32);
    assert_ne!(app.token, other.token);
}

#[test]
fn the_page_may_not_be_framed_and_runs_only_its_own_script() {
    let app = Inspected::new();
    let Inspected { host, token, .. } = &app;
    let reply = app.send(format!("GET /{token}/ HTTP/1.1\r\nHost: {host}\r\n\r\n"));
    let head = reply.split_once("\r\n\r\n").unwrap().0;
    for part in [
        "200 OK",
        "frame-ancestors 'none'",
        "script-src 'nonce-",
        "no-store",
    ] {
        assert!(head.contains(part), "{head}");
    }
    assert!(!head.contains("Access-Control"));
}

#[test]
fn it_needs_the_whole_token() {
    let app = Inspected::new();
    let Inspected { host, token, .. } = &app;
    let wrong = [&token[..31], &format!("{token}0"), &"0".repeat(32), ""];
    for path in wrong
        .map(|token| format!("/{token}/"))
        .into_iter()
        .chain(["/".into(), "/ask".into()])
    {
        assert_eq!(
            status(&app, format!("GET {path} HTTP/1.1\r\nHost: {host}\r\n\r\n")),
            "403"
        );
    }
}

#[test]
fn another_host_or_origin_is_refused_and_its_edit_is_not_made() {
    let app = Inspected::new();
    app.env.commit(query("Me"), ann()).unwrap();
    let Inspected { host, token, .. } = &app;
    let local = host.replace("127.0.0.1", "localhost");
    let edit = |headers: &str| {
        let body = r#"{"ask": "set", "id": "me", "key": "name", "json": "\"Bo\""}"#;
        let length = body.len();
        let head = format!("POST /{token}/ask HTTP/1.1\r\n{headers}Content-Length: {length}");
        let status = status(&app, format!("{head}\r\n\r\n{body}"));
        let me = app.env.read(query("Me")).unwrap();
        format!("{status} {}", me["me"]["name"].as_str().unwrap())
    };
    for headers in [
        String::new(),
        format!("Host: {}\r\n", host.replace("127.0.0.1", "other.test")),
        "Host: 127.0.0.1\r\n".into(),
        format!("Host: {host}\r\nHost: other.test\r\n"),
        format!("Host: {host}\r\nOrigin: http://other.test\r\n"),
        format!("Host: {host}\r\nOrigin: http://127.0.0.1:1\r\n"),
        format!("Host: {host}\r\nOrigin: http://{host}.other.test\r\n"),
        format!("Host: {host}\r\nOrigin: null\r\n"),
    ] {
        assert_eq!(edit(&headers), "403 Ann", "{headers}");
    }
    assert_eq!(
        edit(&format!("Host: {local}\r\nOrigin: http://{local}\r\n")),
        "200 Bo"
    );
}

#[test]
fn malformed_and_oversized_requests_are_refused_and_it_goes_on() {
    let app = Inspected::new();
    let Inspected { host, token, .. } = &app;
    let post = format!("POST /{token}/ask HTTP/1.1\r\nHost: {host}\r\n");
    let _silent = TcpStream::connect(host).unwrap();
    for (request, expected) in [
        ("\0\u{1}\u{2}".to_owned(), "400"),
        ("GET / HTT".to_owned(), "400"),
        (format!("{post}\r\n"), "411"),
        (format!("{post}Content-Length: -1\r\n\r\n"), "400"),
        (format!("{post}Content-Length: 9\r\n\r\n{{"), "400"),
        (format!("{post}Content-Length: 99999999\r\n\r\n"), "413"),
        (
            format!("{post}Cookie: {}\r\n\r\n", "a".repeat(100_000)),
            "431",
        ),
        (
            format!("GET /{token}/ask HTTP/1.1\r\nHost: {host}\r\n\r\n"),
            "404",
        ),
    ] {
        assert_eq!(status(&app, &request), expected, "{request:.80}");
    }
    assert_eq!(app.news()["network"], "online");
}

#[test]
fn it_ends_with_its_environment() {
    let Inspected { env, host, .. } = Inspected::new();
    assert!(std::net::TcpListener::bind(&host).is_err());
    drop(env);
    // Binding the port, unlike connecting to it, cannot reach whoever has it next.
    let is_free = || {
        std::thread::sleep(std::time::Duration::from_millis(10));
        std::net::TcpListener::bind(&host).is_ok()
    };
    assert!((0..6000).any(|_| is_free()));
}
