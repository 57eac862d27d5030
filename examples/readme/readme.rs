//! Compiles the README's example against the quickstart's schema.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
