//! What was written between the braces: imports and declarations, then GraphQL as tokens, a string or a file.

mod attributes;
mod tokens;

use std::ops::Range;
use std::path::Path;

use proc_macro::{Delimiter, Span, TokenStream, TokenTree};
use tasuki_compiler::rust::string_value;
use tasuki_compiler::{Diagnostic, Source};

use crate::error::Error;
use crate::names::unescape;
use crate::project::files::{File, manifest_dir};

pub(crate) use attributes::{Attributes, Derive};

/// One call of the macro.
pub(crate) struct Invocation {
    /// The `$crate` of tasuki, which the application may know by another name or not at all.
    pub(crate) runtime: TokenTree,
    pub(crate) imports: Vec<Import>,
    pub(crate) declarations: Vec<Declaration>,
    /// Empty in a call that only declares types.
    pub(crate) document: Document,
}

/// `use path::Theme;`: an enum or input object that is not to be generated again.
pub(crate) struct Import {
    pub(crate) name: String,
    pub(crate) path: TokenStream,
    pub(crate) span: Span,
}

/// `enum Theme;` or `input Filter;`: a type of the schema to generate at the call.
pub(crate) struct Declaration {
    pub(crate) keyword: String,
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) attributes: Attributes,
}

/// GraphQL text, and the way back from a place in it to the user's tokens.
pub(crate) struct Document {
    name: String,
    text: String,
    origin: Origin,
    /// Those before a string or a file, which hold for all its definitions.
    attributes: Attributes,
}

enum Origin {
    Tokens {
        spans: Vec<(usize, Span)>,
        attributes: Vec<(usize, Attributes)>,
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
        let (mut imports, mut declarations) = (Vec::new(), Vec::new());
        loop {
            match split_attributes(rest) {
                ([], [keyword, after @ ..]) if is(keyword, "use") => {
                    let end = after.iter().position(|token| is(token, ";"));
                    let path = end.map_or(&[][..], |end| &after[..end]);
                    imports.push(Import::parse(path, keyword.span())?);
                    rest = &after[path.len() + 1..];
                }
                (leading, [keyword, after @ ..]) if is(keyword, "enum") || is(keyword, "input") => {
                    declarations.push(Declaration::parse(leading, keyword, after)?);
                    rest = &after[2..];
                }
                _ => break,
            }
        }
        Ok(Self {
            runtime: runtime.clone(),
            imports,
            declarations,
            document: Document::parse(rest)?,
        })
    }
}

impl Import {
    fn parse(path: &[TokenTree], keyword: Span) -> Result<Self, Error> {
        let Some(TokenTree::Ident(name)) = path.last() else {
            return Err(Error::new(
                keyword,
                "expected one type, as in `use path::Type;`",
            ));
        };
        // It is used as a type, where `unused_qualifications` judges a path that is all the user's.
        let mut tokens = path.to_vec();
        let is_segment =
            |token: &&mut TokenTree| matches!(token, TokenTree::Ident(_)) && !is(token, "$crate");
        if let Some(first) = tokens[..path.len() - 1].iter_mut().find(is_segment) {
            first.set_span(first.span().resolved_at(Span::call_site()));
        }
        Ok(Self {
            name: unescape(&name.to_string()).to_owned(),
            path: tokens.into_iter().collect(),
            span: name.span(),
        })
    }
}

impl Declaration {
    fn parse(
        leading: &[TokenTree],
        keyword: &TokenTree,
        after: &[TokenTree],
    ) -> Result<Self, Error> {
        match after {
            [TokenTree::Ident(name), end, ..] if is(end, ";") => Ok(Self {
                keyword: keyword.to_string(),
                name: unescape(&name.to_string()).to_owned(),
                span: name.span(),
                attributes: parse_attributes(leading)?,
            }),
            _ => {
                let message = format!(
                    "expected only the name of a type of the schema, as in `{keyword} Name;`"
                );
                Err(Error::new(keyword.span(), message))
            }
        }
    }
}

/// The `#[..]`s at the start, and what follows them.
fn split_attributes(tokens: &[TokenTree]) -> (&[TokenTree], &[TokenTree]) {
    let is_attribute = |pair: &&[TokenTree]| matches!(pair, [hash, TokenTree::Group(group)] if is(hash, "#") && group.delimiter() == Delimiter::Bracket);
    tokens.split_at(2 * tokens.chunks(2).take_while(is_attribute).count())
}

fn parse_attributes(tokens: &[TokenTree]) -> Result<Attributes, Error> {
    let mut attributes = Attributes::default();
    for token in tokens {
        if let TokenTree::Group(group) = token {
            let texts = tokens::texts(group.stream());
            let texts: Vec<_> = texts.iter().map(String::as_str).collect();
            attributes.add(&texts, group.span())?;
        }
    }
    Ok(attributes)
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
        let (leading, rest) = split_attributes(tokens);
        let (name, text, origin) = match rest {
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
                let tokens::Printed {
                    text,
                    spans,
                    attributes,
                    ..
                } = tokens::print(tokens.to_vec())?;
                (
                    "graphql!".to_owned(),
                    text,
                    Origin::Tokens { spans, attributes },
                )
            }
        };
        let attributes = match origin {
            Origin::Tokens { .. } => Attributes::default(),
            _ => parse_attributes(leading)?,
        };
        Ok(Self {
            name,
            text,
            origin,
            attributes,
        })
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

    /// The attributes of the definition whose name, or first token, is at `offset`.
    pub(crate) fn attributes_at(&self, offset: usize) -> &Attributes {
        let Origin::Tokens { attributes, .. } = &self.origin else {
            return &self.attributes;
        };
        let is_adjacent = |at: usize| {
            let between = self.text.get(at..offset).map(str::trim);
            matches!(
                between,
                Some("" | "fragment" | "query" | "mutation" | "subscription")
            )
        };
        let adjacent = attributes.iter().find(|(at, _)| is_adjacent(*at));
        adjacent.map_or(&self.attributes, |(_, attributes)| attributes)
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
