//! Leads from what graphql-parser says about a skeleton back to places in the source.

use std::fmt::Display;

use graphql_parser::Pos;
use graphql_parser::query::Type;

use super::SyntaxError;
use super::ast::Ident;
use super::lexer::Lexer;
use crate::Name;
use crate::ir::Span;

pub struct Skeleton<'a> {
    pub source: &'a str,
    pub text: String,
}

impl Skeleton<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }

    /// The offset of a name that graphql-parser borrowed from the skeleton.
    pub fn offset(&self, name: &str) -> usize {
        name.as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn ident(&self, name: &str) -> Ident {
        let start = self.offset(name);
        let end = start + name.len();
        Ident {
            name: Name::new(name),
            span: Span { start, end },
        }
    }

    pub fn ty<'s>(&self, ty: &Type<'s, &'s str>) -> Ident {
        let mut inner = ty;
        loop {
            match inner {
                Type::ListType(next) | Type::NonNullType(next) => inner = next,
                Type::NamedType(name) => {
                    let span = self.ident(name).span;
                    let name = Name::new(&ty.to_string());
                    return Ident { name, span };
                }
            }
        }
    }

    /// The token at a position that graphql-parser gave.
    pub fn span(&self, position: Pos) -> Span {
        let token = Lexer::new(self.source, position.column - 1).peek();
        token.map_or_else(|error| error.span, |token| token.span)
    }

    /// Rewrites graphql-parser's error, which is only text:
    /// `Parse error at 1:COLUMN`, then `Unexpected ...` and `Expected ...` lines.
    pub fn error(&self, error: &impl Display) -> SyntaxError {
        let text = error.to_string();
        let mut lines = text.lines();
        let column = lines.next().and_then(|line| line.rsplit(':').next());
        let column = column.and_then(|column| column.parse::<usize>().ok());
        let expected = lines.find_map(|line| line.strip_prefix("Expected "));
        let expected = expectation(expected.unwrap_or(""));
        let at = column.map_or(0, |column| column.saturating_sub(1));
        match Lexer::new(self.source, self.source.floor_char_boundary(at)).peek() {
            Ok(token) => token.unexpected(&expected),
            Err(error) => error,
        }
    }
}

/// Rewords a list such as `{, on or Name`.
fn expectation(list: &str) -> String {
    // Once inside variable definitions, it lists all their tokens and not just those that could follow.
    if list.is_empty() || list.contains('=') {
        return String::new();
    }
    let reword = |item| match item {
        "Name" => "a name".to_owned(),
        "end of input" => "a definition".to_owned(),
        token => format!("`{token}`"),
    };
    let items = list.split(", ").flat_map(|part| part.split(" or "));
    items.map(reword).collect::<Vec<_>>().join(" or ")
}
