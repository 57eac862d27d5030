//! Compiles the README's example against the schema beside this file.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
