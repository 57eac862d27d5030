//! Reaching a server.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tasuki::network::{Http, Network, WebSocket};

use crate::input::{self, Kind};
use crate::output::{Failure, Result};

#[derive(clap::Args)]
#[group(id = "server")]
pub struct Args {
    /// The GraphQL endpoint: http(s), which subscribes over SSE, or ws(s)
    url: String,

    #[command(flatten)]
    pub connection: Connection,
}

#[derive(clap::Args)]
#[group(id = "connection")]
pub struct Connection {
    /// A header to send, as 'Name: value'; may be repeated
    #[arg(short = 'H', long, value_name = "HEADER")]
    header: Vec<String>,

    /// For a WebSocket, the payload of connection_init: a JSON object, or @FILE
    #[arg(long, value_name = "JSON")]
    init_payload: Option<String>,

    /// Also trust this certificate authority, in PEM
    #[arg(long, value_name = "FILE")]
    root_certificate: Option<PathBuf>,

    /// How long to wait for an answer; a subscription waits for its events for ever
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
}

fn seconds(argument: &str) -> std::result::Result<Duration, &'static str> {
    let duration = argument
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("expected a number above zero")
}

/// Applies the options that both transports have, under the same names.
macro_rules! configured {
    ($transport:ty, $url:expr, $args:expr) => {{
        let headers = $args.headers()?;
        let mut transport = <$transport>::new($url)?.timeout($args.timeout);
        for (name, value) in headers {
            transport = transport.header(name, value);
        }
        if let Some(path) = &$args.root_certificate {
            transport = transport
                .root_certificate(input::read(path, Kind::new("certificate", 4))?.content)?;
        }
        transport
    }};
}

impl Args {
    pub fn connect(&self) -> Result<Arc<dyn Network>> {
        self.connection.to(&self.url)
    }
}

impl Connection {
    /// The network to the server. Nothing is sent until there is a request.
    pub fn to(&self, url: &str) -> Result<Arc<dyn Network>> {
        let scheme = url
            .split_once("://")
            .map(|(scheme, _)| scheme.to_ascii_lowercase());
        match (scheme.as_deref(), &self.init_payload) {
            (Some("http" | "https"), None) => Ok(Arc::new(configured!(Http, url, self))),
            (Some("http" | "https"), Some(_)) => Err(Failure::Usage(
                "--init-payload needs a ws:// or wss:// URL".into(),
            )),
            (Some("ws" | "wss"), None) => Ok(Arc::new(configured!(WebSocket, url, self))),
            (Some("ws" | "wss"), Some(json)) => {
                let payload = Value::from(input::json_object("--init-payload", json)?);
                let payload = move || std::future::ready(Ok(payload.clone()));
                Ok(Arc::new(
                    configured!(WebSocket, url, self).init_payload(payload),
                ))
            }
            _ => Err(Failure::input(
                "the URL must start with http://, https://, ws:// or wss://",
            )),
        }
    }

    /// Split here and not by clap, whose error would repeat the value.
    fn headers(&self) -> Result<Vec<(&str, &str)>> {
        let headers = self.header.iter().enumerate().map(|(index, header)| {
            let parts = header
                .split_once(':')
                .map(|(name, value)| (name.trim(), value.trim()));
            let is_name = |name: &str| !name.is_empty() && !name.contains(char::is_whitespace);
            let malformed = || {
                format!(
                    "--header number {} is not of the form 'Name: value'",
                    index + 1
                )
            };
            parts
                .filter(|(name, _)| is_name(name))
                .ok_or_else(|| Failure::Usage(malformed()))
        });
        headers.collect()
    }
}
