//! tasuki against servers on loopback sockets: real ones, and scripted ones that misbehave.

mod async_graphql_server;
mod environment_faults;
mod http;
mod http_streams;
mod incremental;
mod layers;
#[cfg(feature = "node-servers")]
mod node_servers;
mod persisted_and_batched;
mod secrets;
mod support;
mod tls;
mod websocket;
mod websocket_faults;
