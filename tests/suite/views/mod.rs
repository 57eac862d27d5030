//! What is on screen is true, however requests, edits and errors overlap.

mod app;
mod computed;
mod costs;
mod expiry;
mod exports;
mod field_errors;
mod freshness;
mod identity;
mod insertions;
mod max_ages;
mod missing_only;
mod nodes;
mod numbered;
mod occasions;
mod paging;
mod parts;
mod redirects;
mod refetches;
mod resets;
mod restoring;
mod scopes;
mod searches;
mod shed;
mod threads;
mod typed;
