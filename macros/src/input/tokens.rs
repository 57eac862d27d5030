//! Rust tokens as GraphQL text, remembering where each piece of the text came from.

use proc_macro::{Delimiter, Span, TokenStream, TokenTree};

use super::attributes::Attributes;
use crate::error::Error;
use tasuki_compiler::rust::string_value;

const BLOCK_QUOTE: &str = r#"""""#;

/// GraphQL text that was written as tokens.
#[derive(Default)]
pub(super) struct Printed {
    pub(super) text: String,
    /// Each token's offset in the text, in order.
    pub(super) spans: Vec<(usize, Span)>,
    /// Each run of attributes, with the offset of what follows it.
    pub(super) attributes: Vec<(usize, Attributes)>,
    /// How many braces and parentheses are open.
    depth: usize,
}

/// A token, or one bracket of a group.
struct Atom {
    text: String,
    span: Span,
}

impl Atom {
    fn touches(&self, next: &Self) -> bool {
        let end = self.span.end();
        (end.line(), end.column()) == (next.span.line(), next.span.column())
    }
}

pub(super) fn print(tokens: Vec<TokenTree>) -> Result<Printed, Error> {
    let atoms = flatten(tokens);
    let mut printed = Printed::default();
    let mut rest = atoms.as_slice();
    while let Some(first) = rest.first() {
        let taken = match first.text.as_str() {
            "#" => printed.comment(rest)?,
            "\"\"" if opens_block_string(rest) => printed.block_string(rest)?,
            _ => printed.token(first).map(|()| 1)?,
        };
        rest = &rest[taken..];
    }
    Ok(printed)
}

/// The texts of the tokens inside a group.
pub(super) fn texts(tokens: TokenStream) -> Vec<String> {
    let atoms = flatten(tokens.into_iter().collect());
    atoms.into_iter().map(|atom| atom.text).collect()
}

/// Uses no recursion: the compiler, not the stack, sets the limit on nesting.
fn flatten(tokens: Vec<TokenTree>) -> Vec<Atom> {
    let mut atoms = Vec::new();
    let mut open = vec![(TokenStream::from_iter(tokens).into_iter(), None)];
    while let Some((tokens, _)) = open.last_mut() {
        match tokens.next() {
            None => atoms.extend(open.pop().and_then(|(_, closing)| closing)),
            Some(TokenTree::Group(group)) => {
                let brackets = match group.delimiter() {
                    Delimiter::Brace => Some(("{", "}")),
                    Delimiter::Bracket => Some(("[", "]")),
                    Delimiter::Parenthesis => Some(("(", ")")),
                    Delimiter::None => None,
                };
                let atom = |text: &str, span| Atom {
                    text: text.to_owned(),
                    span,
                };
                atoms.extend(brackets.map(|(text, _)| atom(text, group.span_open())));
                let closing = brackets.map(|(_, text)| atom(text, group.span_close()));
                open.push((group.stream().into_iter(), closing));
            }
            Some(token) => atoms.push(Atom {
                text: token.to_string(),
                span: token.span(),
            }),
        }
    }
    atoms
}

/// Rust reads `"""text"""` as three strings that touch.
fn opens_block_string(atoms: &[Atom]) -> bool {
    matches!(atoms, [first, second, ..] if second.text.starts_with('"') && first.touches(second))
}

impl Printed {
    fn push(&mut self, text: &str, span: Span) {
        let joins =
            self.text.ends_with(['$', '@', '-']) || (text == "." && self.text.ends_with('.'));
        if !joins {
            self.text.push(' ');
        }
        match text {
            "{" | "(" => self.depth += 1,
            "}" | ")" => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.spans.push((self.text.len(), span));
        self.text.push_str(text);
    }

    fn token(&mut self, atom: &Atom) -> Result<(), Error> {
        let text = atom.text.as_str();
        if let Some(value) = string_value(text) {
            self.push(&serde_json::Value::from(value).to_string(), atom.span);
        } else if is_foreign_literal(text) {
            let message = format!("`{text}` is a Rust literal that GraphQL does not have");
            return Err(Error::new(atom.span, message));
        } else {
            self.push(text.strip_prefix("r#").unwrap_or(text), atom.span);
        }
        Ok(())
    }

    /// Takes a `#` comment or an attribute. A `///` comment arrives as `#[doc = ".."]`.
    fn comment(&mut self, atoms: &[Atom]) -> Result<usize, Error> {
        let hash = &atoms[0];
        let texts = || atoms.iter().map(|atom| atom.text.as_str());
        let is_doc = texts().take(4).eq(["#", "[", "doc", "="]);
        if !is_doc && !matches!(atoms, [_, next, ..] if next.text == "[" && hash.touches(next)) {
            let line = hash.span.line();
            return Ok(atoms
                .iter()
                .take_while(|atom| atom.span.line() == line)
                .count());
        }
        let inside: Vec<_> = texts().skip(2).take_while(|text| *text != "]").collect();
        let offset = self.text.len();
        let earlier = self.attributes.pop_if(|(at, _)| *at == offset);
        let mut attributes = earlier.map(|(_, earlier)| earlier).unwrap_or_default();
        attributes.add(&inside, hash.span)?;
        if !is_doc && self.depth > 0 {
            return Err(Error::new(
                hash.span,
                "an attribute goes before a definition",
            ));
        }
        self.attributes.push((offset, attributes));
        Ok(atoms.len().min(inside.len() + 3))
    }

    /// Quotes inside a block string split it into more tokens, so it is put together by position.
    fn block_string(&mut self, atoms: &[Atom]) -> Result<usize, Error> {
        let mut block = atoms[0].text.clone();
        for (index, pair) in atoms.windows(2).enumerate() {
            let (end, next) = (pair[0].span.end(), pair[1].span);
            let lines = next.line().saturating_sub(end.line());
            let from_column = if lines == 0 { end.column() } else { 1 };
            block.push_str(&"\n".repeat(lines));
            block.push_str(&" ".repeat(next.column().saturating_sub(from_column)));
            block.push_str(&pair[1].text);
            if block[BLOCK_QUOTE.len()..].ends_with(BLOCK_QUOTE) {
                self.push(&block, atoms[0].span);
                return Ok(index + 2);
            }
        }
        let message = "this block string does not end; if it has quotes or backslashes, \
                       pass the whole document as a raw string";
        Err(Error::new(atoms[0].span, message))
    }
}

/// Characters, byte strings, and numbers with a radix, a suffix or underscores.
fn is_foreign_literal(text: &str) -> bool {
    let in_number = |c: char| c.is_ascii_digit() || matches!(c, '.' | 'e' | 'E' | '+' | '-');
    let is_number = text.starts_with(|c: char| c.is_ascii_digit());
    text.contains(['"', '\'']) || (is_number && !text.chars().all(in_number))
}
