//! Text to syntax trees in which every name and value has its span.
//!
//! graphql-parser reads the structure. `bridge` stands in front of it, and is the one place that
//! makes up for what it refuses, misreads or has no position for.

pub(crate) mod ast;
mod bridge;
mod document;
mod lexer;
mod literal;
mod sdl;
mod skeleton;

pub(crate) use bridge::{parse_type, parse_value};
pub(crate) use document::parse_document;
pub(crate) use lexer::{Kind, Lexer, Token, is_name};
pub(crate) use sdl::parse_sdl;

use crate::ir::Span;

/// The first thing in a text that is not GraphQL.
pub(crate) struct SyntaxError {
    pub span: Span,
    pub message: String,
}

impl SyntaxError {
    fn new(span: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { span, message }
    }
}

type Result<T> = std::result::Result<T, SyntaxError>;
