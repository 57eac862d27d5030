//! Errors and warnings at the offending tokens.

use proc_macro::{Delimiter, Group, Literal, Span, TokenStream, TokenTree};

/// A message about the tokens from `first` to `last`.
#[derive(Debug)]
pub(crate) struct Error {
    first: Span,
    last: Span,
    message: String,
}

impl Error {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Self {
        Self::between(span, span, message)
    }

    pub(crate) fn between(first: Span, last: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            first,
            last,
            message,
        }
    }

    /// Spans cannot be joined on stable Rust, but rustc underlines a whole macro call, so the
    /// call is made to start at one span and end at the other.
    pub(crate) fn into_tokens(self) -> TokenStream {
        let message = TokenTree::from(Literal::string(&self.message));
        let body = TokenTree::from(Group::new(Delimiter::Brace, message.into()));
        let path = "::core::compile_error!".parse().unwrap_or_default();
        let mut call = respan(path, self.first);
        call.extend(respan(body.into(), self.last));
        call
    }

    /// On stable Rust, the one way for a macro to warn is to use something that it has deprecated.
    pub(crate) fn into_warning(self) -> TokenStream {
        let note = Literal::string(&self.message);
        let code =
            format!("const _: u8 = {{ #[deprecated = {note}] const GRAPHQL: u8 = 0; GRAPHQL }};");
        respan(code.parse().unwrap_or_default(), self.first)
    }
}

/// Moves every token to `span`, so that rustc reports what is wrong with them there.
pub(crate) fn respan(tokens: TokenStream, span: Span) -> TokenStream {
    let moved = tokens.into_iter().map(|mut token| {
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), respan(group.stream(), span)).into();
        }
        token.set_span(span);
        token
    });
    moved.collect()
}

impl From<Error> for Vec<Error> {
    fn from(error: Error) -> Self {
        vec![error]
    }
}
