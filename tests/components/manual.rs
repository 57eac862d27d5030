//! The examples of the manual's page on mock data, compiled and run as tests.

#[cfg(doctest)]
#[doc = include_str!("../../docs/mock-data.md")]
struct Manual;
