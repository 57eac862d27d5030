//! A raw socket on which a test plays the server, byte by byte if it likes.

use std::net::SocketAddr;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{SinkExt, StreamExt};
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use serde_json::{Value, json};
use tasuki::network::{Http, WebSocket};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpSocket};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_websockets::{Message, ServerBuilder, WebSocketStream};

use super::{BRIEF, eager_retry, soon};

pub const JSON: &str = "content-type: application/json";
pub const MULTIPART: &str = "content-type: multipart/mixed; boundary=\"-\"";
pub const EVENTS: &str = "content-type: text/event-stream";

pub trait Io: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Io for T {}

/// An address that refuses connections for as long as the socket is held.
pub fn closed_port() -> (TcpSocket, SocketAddr) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

pub struct Server {
    listener: TcpListener,
    pub address: SocketAddr,
    tls: Option<TlsAcceptor>,
}

impl Server {
    pub fn start() -> Self {
        let (socket, address) = closed_port();
        Self {
            listener: socket.listen(64).unwrap(),
            address,
            tls: None,
        }
    }

    /// A server with a new self-signed certificate for `name`, and that certificate.
    pub fn with_tls(name: &str) -> (Self, rcgen::Certificate) {
        let made = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
        #[allow(deprecated)] // The provider that tasuki uses.
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], made.signing_key.into())
            .unwrap();
        let tls = Some(Arc::new(config).into());
        (
            Self {
                tls,
                ..Self::start()
            },
            made.cert,
        )
    }

    pub fn url(&self) -> String {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}/graphql", self.address)
    }

    pub fn http(&self) -> Http {
        Http::new(self.url()).unwrap()
    }

    pub fn websocket(&self) -> WebSocket {
        WebSocket::new(self.url()).unwrap().retry(eager_retry())
    }

    pub async fn connection(&self) -> std::io::Result<Box<dyn Io>> {
        let (stream, _) = soon(self.listener.accept()).await?;
        stream.set_nodelay(true)?;
        Ok(match &self.tls {
            Some(tls) => Box::new(soon(tls.accept(stream)).await?),
            None => Box::new(stream),
        })
    }

    /// Takes the next connection and reads its request.
    pub async fn accept(&self) -> Peer {
        let mut peer = Peer {
            stream: BufReader::new(self.connection().await.unwrap()),
            head: String::new(),
            body: Value::Null,
        };
        while !peer.head.ends_with("\r\n\r\n") {
            assert_ne!(
                soon(peer.stream.read_line(&mut peer.head)).await.unwrap(),
                0
            );
        }
        if let Some(length) = peer.header("content-length") {
            let mut body = vec![0; length.parse().unwrap()];
            soon(peer.stream.read_exact(&mut body)).await.unwrap();
            peer.body = serde_json::from_slice(&body).unwrap();
        }
        peer
    }

    /// Takes the next connection as a WebSocket and acknowledges it.
    pub async fn accept_socket(&self) -> Socket {
        let mut socket = self.accept().await.upgrade().await;
        socket.expect("connection_init").await;
        socket.send(json!({ "type": "connection_ack" })).await;
        socket
    }

    pub async fn assert_no_connection(&self) {
        let accepted = tokio::time::timeout(BRIEF, self.listener.accept()).await;
        assert!(accepted.is_err(), "the client connected");
    }
}

/// A connection whose request has been read. Dropping it hangs up.
pub struct Peer {
    stream: BufReader<Box<dyn Io>>,
    pub head: String,
    pub body: Value,
}

impl Peer {
    pub fn header(&self, name: &str) -> Option<&str> {
        (self.head.lines()).find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    /// Returns whether the client is still there.
    pub async fn write(&mut self, bytes: impl AsRef<[u8]>) -> bool {
        let written = soon(self.stream.write_all(bytes.as_ref())).await;
        written.and(self.stream.flush().await).is_ok()
    }

    pub async fn write_head(&mut self, status: u16, headers: &str) {
        let head = format!("HTTP/1.1 {status} X\r\nconnection: close\r\n{headers}\r\n\r\n");
        self.write(head).await;
    }

    pub async fn respond(mut self, status: u16, headers: &str, body: impl AsRef<[u8]>) {
        let headers = format!("{headers}\r\ncontent-length: {}", body.as_ref().len());
        self.write_head(status, &headers).await;
        self.write(body).await;
    }

    pub async fn answer(self, response: Value) {
        self.respond(200, JSON, response.to_string()).await;
    }

    /// Writes `piece` again and again, and expects the client to hang up long before a gigabyte.
    pub async fn flood(mut self, piece: impl AsRef<[u8]>) {
        let block = piece.as_ref().repeat((64 << 10) / piece.as_ref().len());
        for _ in 0..1024 {
            if !self.write(&block).await {
                return;
            }
        }
        panic!("the client took 64 MiB");
    }

    pub async fn assert_hung_up(mut self) {
        assert_eq!(soon(self.stream.read(&mut [0])).await.unwrap_or(0), 0);
    }

    pub async fn switch_protocols(&mut self, subprotocol: &str) {
        let key = self.header("sec-websocket-key").unwrap();
        let keyed = format!("{key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11");
        let proof = BASE64_STANDARD.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, keyed.as_bytes()));
        let head = format!(
            "HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: websocket\r\n\
             sec-websocket-accept: {proof}\r\nsec-websocket-protocol: {subprotocol}\r\n\r\n"
        );
        self.write(head).await;
    }

    /// Takes the subprotocol that the client asks for.
    pub async fn upgrade(mut self) -> Socket {
        let subprotocol = self.header("sec-websocket-protocol").unwrap().to_owned();
        self.switch_protocols(&subprotocol).await;
        Socket(ServerBuilder::new().serve(self.stream))
    }
}

/// The server's end of a WebSocket. Dropping it hangs up with no close frame.
pub struct Socket(pub WebSocketStream<BufReader<Box<dyn Io>>>);

impl Socket {
    pub async fn frame(&mut self) -> Message {
        soon(self.0.next()).await.unwrap().unwrap()
    }

    /// The next message, which must be of type `kind`.
    pub async fn expect(&mut self, kind: &str) -> Value {
        let message: Value = serde_json::from_slice(self.frame().await.as_payload()).unwrap();
        assert_eq!(message["type"], kind, "{message}");
        message
    }

    /// The id of the next operation.
    pub async fn subscribed(&mut self) -> Value {
        self.expect("subscribe").await["id"].take()
    }

    pub async fn expect_close(&mut self, code: u16) {
        let frame = self.frame().await;
        assert_eq!(frame.as_close().map(|(code, _)| code.into()), Some(code));
    }

    pub async fn send(&mut self, message: Value) {
        let _ = self.0.send(Message::text(message.to_string())).await;
    }

    pub async fn next(&mut self, id: &Value, payload: Value) {
        self.send(json!({ "id": id, "type": "next", "payload": payload }))
            .await;
    }

    pub async fn complete(&mut self, id: &Value) {
        self.send(json!({ "id": id, "type": "complete" })).await;
    }

    pub async fn close(mut self, code: u16, reason: &str) {
        let code = code.try_into().unwrap();
        self.0
            .send(Message::close(Some(code), reason))
            .await
            .unwrap();
        while let Some(Ok(_)) = soon(self.0.next()).await {}
    }

    pub fn into_peer(self) -> Peer {
        Peer {
            stream: self.0.into_inner(),
            head: String::new(),
            body: Value::Null,
        }
    }
}
