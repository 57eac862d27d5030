//! The `tasuki` binary, run as a user would.

mod check;
mod inputs;
mod kills;
mod ledger;
mod missing_only;
mod normalize;
mod project;
mod replay;
mod run;
mod rust;
mod server;
mod store;
