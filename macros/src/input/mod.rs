//! What was written between the braces: imports, then GraphQL as tokens, a string or a file.

mod literal;
mod tokens;

use std::ops::Range;
use std::path::Path;

use proc_macro::{Delimiter, Span, TokenStream, TokenTree};
use tasuki_compiler::{Diagnostic, Source};

use crate::error::Error;
use crate::names::unescape;
use crate::project::files::{File, manifest_dir};
use literal::string_value;

/// One call of the macro.
pub(crate) struct Invocation {
    /// The `$crate` of tasuki, which the application may know by another name or not at all.
    pub(crate) runtime: TokenTree,
    pub(crate) imports: Vec<Import>,
    pub(crate) document: Document,
}

/// `use path::Theme;`: an enum or input object that is not to be generated again.
pub(crate) struct Import {
    pub(crate) name: String,
    pub(crate) path: TokenStream,
    pub(crate) span: Span,
}

/// GraphQL text, and the way back from a place in it to the user's tokens.
pub(crate) struct Document {
    name: String,
    text: String,
    origin: Origin,
}

enum Origin {
    Tokens {
        spans: Vec<(usize, Span)>,
        docs: Vec<(usize, String)>,
    },
    String(Span),
    File(Span, File),
}

impl Invocation {
    pub(crate) fn parse(input: TokenStream) -> Result<Self, Error> {
        let tokens: Vec<_> = input.into_iter().map(ungroup).collect();
        let Some((runtime, mut rest)) = tokens.split_first().filter(|(_, rest)| !rest.is_empty())
        else {
            return Err(Error::new(
                Span::call_site(),
                "expected an operation or a fragment",
            ));
        };
        let mut imports = Vec::new();
        while let [keyword, after @ ..] = rest
            && is(keyword, "use")
        {
            let end = after.iter().position(|token| is(token, ";"));
            let Some((end, TokenTree::Ident(name))) =
                end.and_then(|end| Some((end, after[..end].last()?)))
            else {
                return Err(Error::new(
                    keyword.span(),
                    "expected one type, as in `use path::Type;`",
                ));
            };
            imports.push(Import {
                name: unescape(&name.to_string()).to_owned(),
                path: after[..end].iter().cloned().collect(),
                span: name.span(),
            });
            rest = &after[end + 1..];
        }
        let document = Document::parse(rest)?;
        Ok(Self {
            runtime: runtime.clone(),
            imports,
            document,
        })
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

/// Takes off the invisible group that `macro_rules!` puts around a `$name:literal`.
fn ungroup(token: TokenTree) -> TokenTree {
    if let TokenTree::Group(group) = &token
        && group.delimiter() == Delimiter::None
        && let [only] = group.stream().into_iter().collect::<Vec<_>>().as_slice()
    {
        return only.clone();
    }
    token
}

fn string(token: &TokenTree) -> Result<String, Error> {
    string_value(&token.to_string()).ok_or_else(|| Error::new(token.span(), "expected a string"))
}

impl Document {
    fn parse(tokens: &[TokenTree]) -> Result<Self, Error> {
        let (name, text, origin) = match tokens {
            [literal @ TokenTree::Literal(_)] => (
                "string".to_owned(),
                string(literal)?,
                Origin::String(literal.span()),
            ),
            [keyword, equals, path] if is(keyword, "file") && is(equals, "=") => {
                let (name, span) = (string(path)?, path.span());
                let read = manifest_dir().and_then(|folder| File::read(&folder.join(&name)));
                let (file, text) = read.map_err(|message| Error::new(span, message))?;
                (name, text, Origin::File(span, file))
            }
            _ => {
                let tokens::Printed { text, spans, docs } = tokens::print(tokens.to_vec())?;
                ("graphql!".to_owned(), text, Origin::Tokens { spans, docs })
            }
        };
        Ok(Self { name, text, origin })
    }

    pub(crate) fn source(&self) -> Source<'_> {
        Source {
            name: &self.name,
            text: &self.text,
        }
    }

    pub(crate) fn file(&self) -> Option<&File> {
        match &self.origin {
            Origin::File(_, file) => Some(file),
            _ => None,
        }
    }

    /// The name of the file without its folder and extension.
    pub(crate) fn file_stem(&self) -> Option<&str> {
        self.file().and(Path::new(&self.name).file_stem()?.to_str())
    }

    /// The token that holds this byte. Stable Rust cannot point inside a string.
    pub(crate) fn span_at(&self, offset: usize) -> Span {
        match &self.origin {
            Origin::String(span) | Origin::File(span, _) => *span,
            Origin::Tokens { spans, .. } => {
                let after = spans.partition_point(|(start, _)| *start <= offset);
                let found = spans.get(after.saturating_sub(1));
                found.map_or_else(Span::call_site, |(_, span)| *span)
            }
        }
    }

    /// The `///` comment before the definition whose name, or first token, is at `offset`.
    pub(crate) fn comment_before(&self, offset: usize) -> Vec<&str> {
        let Origin::Tokens { docs, .. } = &self.origin else {
            return Vec::new();
        };
        let is_adjacent = |at: usize| {
            let between = self.text.get(at..offset).map(str::trim);
            matches!(
                between,
                Some("" | "fragment" | "query" | "mutation" | "subscription")
            )
        };
        let adjacent = docs.iter().filter(|(at, _)| is_adjacent(*at));
        adjacent.map(|(_, line)| line.as_str()).collect()
    }

    /// For a string or a file, the message gives the line and column and shows the line.
    pub(crate) fn error(&self, diagnostic: &Diagnostic) -> Error {
        let Range { start, end } = diagnostic.span();
        let message = match self.origin {
            // Tokens are printed on one line, so a second place would mean nothing to the user.
            Origin::Tokens { .. } => without_place(diagnostic.message()).to_owned(),
            _ => diagnostic.to_string(),
        };
        let last = self.span_at(end.saturating_sub(1).max(start));
        Error::between(self.span_at(start), last, message)
    }
}

fn without_place(message: &str) -> &str {
    match message.split_once(" at graphql!:") {
        Some((before, _)) => before.trim_end_matches(" (the other is"),
        None => message,
    }
}
