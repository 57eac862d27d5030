//! Which cookies a jar sends, and that they stay out of errors.

use tasuki::network::CookieJar;
use tasuki::network::NetworkErrorKind::{Config, Status};

use crate::support::scripted::{JSON, Server};
use crate::support::{call, data, query};

#[tokio::test]
async fn cookies_follow_their_attributes_and_need_a_jar() {
    let server = Server::start();
    let http = server.http().cookies(&CookieJar::new());
    let exchanges = [
        (None, "set-cookie: a=1\r\nset-cookie: b=2; Path=/other"),
        (Some("a=1"), "set-cookie: a=; Max-Age=0"),
        (None, JSON),
    ];
    for (sent, headers) in exchanges {
        for (http, sent) in [(&http, sent), (&server.http(), None)] {
            let answer = call(http, query());
            let peer = server.accept().await;
            assert_eq!(peer.header("cookie"), sent);
            peer.respond(200, headers, data(1).to_string()).await;
            assert_eq!(answer.rest().await, [data(1)]);
        }
    }
}

#[tokio::test]
async fn a_cookie_is_masked_and_goes_to_its_own_host_only() {
    let server = Server::start();
    let jar = CookieJar::new();
    jar.set(&server.url(), "session=SECRET").unwrap();
    assert_eq!(jar.get("https://example.com/graphql"), Ok(None));
    assert_eq!(jar.get("nowhere").unwrap_err().kind(), Config);

    let http = server.http().cookies(&jar);
    let answer = call(&http, query());
    let peer = server.accept().await;
    peer.respond(403, JSON, "session SECRET is over").await;
    let error = answer.fails(Status, "session *** is over").await;
    assert!(!format!("{jar:?} {http:?} {error:?}").contains("SECRET"));
}
