//! The hooks, with no browser. An effect stands for each reactive part of a view, as it does in the DOM.

mod fragments;
mod queries;
mod server;
mod support;
mod temporary_ids;
mod writes;
