//! tasuki against servers on loopback sockets: real ones, and scripted ones that misbehave.

mod async_graphql_server;
#[cfg(feature = "browser")]
mod browser;
mod cookies;
mod environment_faults;
mod http;
mod http_streams;
mod incremental;
mod layers;
mod legacy_websocket;
#[cfg(feature = "node-servers")]
mod node_servers;
mod persisted_and_batched;
mod rate_limits;
mod reconnecting;
mod refusals;
mod resubscribing;
mod secrets;
mod support;
mod tls;
mod token_refresh;
mod uploads;
mod websocket;
mod websocket_faults;
