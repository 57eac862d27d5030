//! One request and its reply on a connection, within limits of size and time.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

/// Cookies are not kept apart by port, so those of every other local server come too.
const LARGEST_HEAD: usize = 64 << 10;
const LARGEST_BODY: usize = 1 << 20;
const MOST_HEADERS: usize = 64;
/// For a whole request, so that one that trickles in cannot keep its thread.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Connection {
    stream: TcpStream,
    deadline: Instant,
    /// What has been read and not yet used.
    unused: Vec<u8>,
}

pub(super) struct Head {
    pub method: String,
    pub path: String,
    headers: Vec<(String, String)>,
}

pub(super) struct Reply {
    status: &'static str,
    content_type: &'static str,
    body: String,
}

impl Head {
    /// The values of the header `name`, which is in lower case.
    pub fn values(&self, name: &str) -> Vec<&str> {
        let named = self.headers.iter().filter(|(key, _)| key == name);
        named.map(|(_, value)| value.as_str()).collect()
    }
}

impl Reply {
    pub fn ok(content_type: &'static str, body: String) -> Self {
        Self {
            status: "200 OK",
            content_type,
            body,
        }
    }

    pub fn refusal(status: &'static str) -> Self {
        Self {
            status,
            content_type: "text/plain",
            body: format!("{status}. The inspector is at the address that the app has printed.\n"),
        }
    }
}

fn malformed() -> Reply {
    Reply::refusal("400 Bad Request")
}

impl Connection {
    pub fn new(stream: TcpStream) -> Self {
        Self {
            stream,
            deadline: Instant::now() + PATIENCE,
            unused: Vec::new(),
        }
    }

    /// Fails at the deadline, and at the end of the stream.
    fn read_more(&mut self) -> io::Result<()> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        // A timeout of zero is refused, which is the error that is wanted.
        self.stream.set_read_timeout(Some(left))?;
        let mut chunk = [0; 8192];
        let length = self.stream.read(&mut chunk)?;
        self.unused.extend(&chunk[..length]);
        match length {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(()),
        }
    }

    pub fn head(&mut self) -> Result<Head, Reply> {
        while self.unused.len() < LARGEST_HEAD {
            self.read_more().map_err(|_| malformed())?;
            let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
            let mut request = httparse::Request::new(&mut headers);
            let parsed = request.parse(&self.unused).map_err(|_| malformed())?;
            if let httparse::Status::Complete(length) = parsed {
                let headers = request.headers.iter().map(|header| {
                    let value = String::from_utf8_lossy(header.value);
                    (header.name.to_lowercase(), value.into_owned())
                });
                let head = Head {
                    method: request.method.unwrap_or_default().to_owned(),
                    path: request.path.unwrap_or_default().to_owned(),
                    headers: headers.collect(),
                };
                self.unused.drain(..length);
                return Ok(head);
            }
        }
        Err(Reply::refusal("431 Request Header Fields Too Large"))
    }

    pub fn body(&mut self, head: &Head) -> Result<String, Reply> {
        let [length] = head.values("content-length")[..] else {
            return Err(Reply::refusal("411 Length Required"));
        };
        let length: usize = length.parse().map_err(|_| malformed())?;
        if length > LARGEST_BODY {
            return Err(Reply::refusal("413 Content Too Large"));
        }
        while self.unused.len() < length {
            self.read_more().map_err(|_| malformed())?;
        }
        String::from_utf8(self.unused.drain(..length).collect()).map_err(|_| malformed())
    }

    pub fn send(mut self, reply: &Reply, nonce: &str) -> io::Result<()> {
        let Reply {
            status,
            content_type,
            body,
        } = reply;
        let length = body.len();
        let text = format!(
            "HTTP/1.1 {status}\r\n\
             Content-Type: {content_type}; charset=utf-8\r\n\
             Content-Length: {length}\r\n\
             Connection: close\r\n\
             Cache-Control: no-store\r\n\
             Referrer-Policy: same-origin\r\n\
             X-Content-Type-Options: nosniff\r\n\
             Content-Security-Policy: default-src 'none'; connect-src 'self'; img-src data:; \
             script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; frame-ancestors 'none'\r\n\
             \r\n{body}"
        );
        self.stream.set_write_timeout(Some(PATIENCE))?;
        self.stream.write_all(text.as_bytes())?;
        // Closing with a refused request unread would reset the connection, and lose the reply.
        self.stream.shutdown(Shutdown::Write)?;
        while self.read_more().is_ok() {
            self.unused.clear();
        }
        Ok(())
    }
}
