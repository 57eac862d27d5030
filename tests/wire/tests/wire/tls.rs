//! https and wss, with a certificate made on the spot.

use tasuki::network::Network;
use tasuki::network::NetworkErrorKind::{Config, Tls};

use crate::support::scripted::Server;
use crate::support::{call, data, query, subscription};

#[tokio::test]
async fn a_trusted_certificate_serves_both_transports() {
    let (server, certificate) = Server::with_tls("127.0.0.1");
    let answer = call(
        &server.http().root_certificate(certificate.pem()).unwrap(),
        query(),
    );
    server.accept().await.answer(data(1)).await;
    assert_eq!(answer.rest().await, [data(1)]);

    let websocket = server
        .websocket()
        .root_certificate(certificate.der())
        .unwrap();
    let mut events = call(&websocket, subscription());
    let mut socket = server.accept_socket().await;
    let id = socket.subscribed().await;
    socket.next(&id, data(2)).await;
    assert_eq!(events.next().await, data(2));
}

#[tokio::test]
async fn an_unknown_issuer_or_another_name_is_refused() {
    let (server, certificate) = Server::with_tls("other.test");
    let (_, unrelated) = Server::with_tls("127.0.0.1");
    for root in [certificate.pem(), unrelated.pem()] {
        let transports: [Box<dyn Network>; 2] = [
            Box::new(server.http().root_certificate(&root).unwrap()),
            Box::new(server.websocket().root_certificate(&root).unwrap()),
        ];
        for transport in transports {
            let answer = call(&transport, query());
            assert!(server.connection().await.is_err());
            assert!(!answer.fails(Tls, "certificate").await.is_transient());
        }
    }
}

#[tokio::test]
async fn a_root_must_be_a_certificate() {
    for file in [
        "",
        "text",
        "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n",
    ] {
        let error = Server::start().http().root_certificate(file).unwrap_err();
        assert_eq!(error.kind(), Config);
    }
}
