//! Everything that graphql-parser refuses, misreads or has no position for.
//!
//! It is given a *skeleton*: a single ASCII line as long as the source, in which each token that it
//! should see is at its own offset and all else is spaces. So a column, or the address of a name,
//! is an offset into the source, whatever the line endings. Arguments, defaults, descriptions and
//! the directives of variables are *lifted* out, parsed here, and claimed back by their owner.

use hashbrown::{HashMap, HashSet};

use super::ast::{Argument, Directive, Ident, Value, ValueKind};
use super::lexer::{Kind, Lexer, Token, is_name};
use super::skeleton::Skeleton;
use super::{Result, SyntaxError, literal};
use crate::ir::{Input, Span};
use crate::{MAX_DEPTH, Name, type_ref};

/// The words that begin a definition in a schema.
const KEYWORDS: [&str; 9] = [
    "type",
    "interface",
    "union",
    "enum",
    "input",
    "scalar",
    "directive",
    "extend",
    "schema",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Document { max_selections: usize },
    Schema,
}

/// What was taken out of the skeleton, by the offset of the name that it belongs to.
#[derive(Default)]
pub struct Lifted {
    pub arguments: HashMap<usize, Vec<Argument>>,
    pub defaults: HashMap<usize, Value>,
    pub variable_directives: HashMap<usize, Vec<Directive>>,
    /// By the offset of the token that follows.
    pub descriptions: HashMap<usize, String>,
    /// Each `schema` that had `extend` before it.
    pub schema_extensions: HashSet<usize>,
}

struct Bridge<'a> {
    lexer: Lexer<'a>,
    dialect: Dialect,
    skeleton: Vec<u8>,
    lifted: Lifted,
    /// The brackets that are open in the skeleton.
    open: Vec<&'a str>,
    previous: Option<Token<'a>>,
    /// The offset of the name before the last `:`.
    declared: usize,
    /// How many selections the current definition has, at least.
    selections: usize,
    /// Whether the arguments of `@argumentDefinitions` are being read, where `type: [ID!]` is a value.
    takes_types: bool,
}

pub fn split(source: &str, dialect: Dialect) -> Result<(Skeleton<'_>, Lifted)> {
    let mut bridge = Bridge::new(source, dialect);
    loop {
        let token = bridge.lexer.next()?;
        if token.kind == Kind::End {
            let text = String::from_utf8(bridge.skeleton).unwrap_or_default();
            return Ok((Skeleton { source, text }, bridge.lifted));
        }
        bridge.token(token)?;
    }
}

/// The value that `text` spells, if it is one value and nothing more.
pub fn parse_value(text: &str) -> Option<Input> {
    let mut bridge = Bridge::new(text, Dialect::Schema);
    let value = bridge.value(0).ok()?;
    (bridge.lexer.next().ok()?.kind == Kind::End).then(|| value.to_input())
}

impl<'a> Bridge<'a> {
    fn new(source: &'a str, dialect: Dialect) -> Self {
        Self {
            lexer: Lexer::new(source, 0),
            dialect,
            skeleton: vec![b' '; source.len()],
            lifted: Lifted::default(),
            open: Vec::new(),
            previous: None,
            declared: 0,
            selections: 0,
            takes_types: false,
        }
    }

    fn token(&mut self, token: Token<'a>) -> Result<()> {
        let in_schema = self.dialect == Dialect::Schema;
        let at_top = self.open.is_empty();
        let in_parentheses = self.open.last() == Some(&"(");
        let previous = self.previous.map_or("", |token| token.text);
        let previous_start = self.previous.map_or(0, |token| token.span.start);
        match token.text {
            _ if token.kind == Kind::Number => return Err(token.unexpected("")),
            _ if token.kind == Kind::String => return self.description(token, previous),
            "@" if !in_schema && in_parentheses => return self.variable_directive(),
            "@" if !(in_schema && at_top && previous == "directive") => {
                return self.directive(token);
            }
            "(" if !in_schema && self.open.last() == Some(&"{") => {
                if !is_name(previous) {
                    return Err(token.unexpected(""));
                }
                return self.lift_arguments(previous_start);
            }
            "=" if !at_top => return self.default(token, previous),
            "{" if in_schema && self.lexer.peek()?.text == "}" => {
                return self.lexer.next().map(drop);
            }
            "extend" if in_schema && at_top && self.lexer.peek()?.text == "schema" => {
                return self.schema_extension();
            }
            "implements" if in_schema && at_top => return self.interfaces(token),
            ":" => self.declared = previous_start,
            "{" | "(" | "[" => {
                self.open.push(token.text);
                if self.open.len() > MAX_DEPTH {
                    return Err(too_deep(token));
                }
            }
            "}" | ")" | "]" => drop(self.open.pop()),
            _ => {}
        }
        self.keep(token);
        self.count_selection(token, previous)
    }

    /// Linking would refuse it too, but only after a tree a hundred times its size was built.
    fn count_selection(&mut self, token: Token<'a>, previous: &str) -> Result<()> {
        let Dialect::Document { max_selections } = self.dialect else {
            return Ok(());
        };
        let is_field = token.kind == Kind::Name && !matches!(previous, ":" | "..." | "on");
        match self.open.last() {
            Some(&"{") => self.selections += usize::from(is_field || token.text == "..."),
            _ => self.selections = 0,
        }
        if self.selections > max_selections {
            let message =
                format!("this definition is past the limit of {max_selections} selections");
            return Err(SyntaxError::new(token.span, message));
        }
        Ok(())
    }

    fn keep(&mut self, token: Token<'a>) {
        self.skeleton[token.span.start..token.span.end].copy_from_slice(token.text.as_bytes());
        self.previous = Some(token);
    }

    fn description(&mut self, token: Token<'a>, previous: &str) -> Result<()> {
        let next = self.lexer.peek()?;
        let fits = match (self.dialect, self.open.as_slice()) {
            (Dialect::Schema, _) => {
                next.kind == Kind::Name && !matches!(previous, ":" | "@" | "=" | "|" | "&" | "[")
            }
            (Dialect::Document { .. }, []) => {
                next.kind == Kind::Name && matches!(previous, "" | "}")
            }
            (Dialect::Document { .. }, _) => next.text == "$",
        };
        if !fits {
            return Err(token.unexpected(""));
        }
        let text = literal::string(token)?;
        self.lifted.descriptions.insert(next.span.start, text);
        Ok(())
    }

    fn directive(&mut self, at: Token<'a>) -> Result<()> {
        let name = self.name()?;
        self.keep(at);
        self.keep(name);
        if self.take("(")? {
            self.takes_types = name.text == "argumentDefinitions";
            self.lift_arguments(name.span.start)?;
            self.takes_types = false;
        }
        Ok(())
    }

    fn lift_arguments(&mut self, owner: usize) -> Result<()> {
        let arguments = self.pairs(")", 0)?;
        self.lifted.arguments.insert(owner, arguments);
        self.previous = None;
        Ok(())
    }

    fn variable_directive(&mut self) -> Result<()> {
        let name = ident(self.name()?);
        let mut arguments = Vec::new();
        if self.take("(")? {
            arguments = self.pairs(")", 0)?;
        }
        let directives = self.lifted.variable_directives.entry(self.declared);
        directives.or_default().push(Directive { name, arguments });
        self.end_declaration()
    }

    fn default(&mut self, equals: Token<'a>, previous: &str) -> Result<()> {
        if !is_name(previous) && !matches!(previous, "]" | "!") {
            return Err(equals.unexpected(""));
        }
        let value = self.value(0)?;
        if self.lifted.defaults.insert(self.declared, value).is_some() {
            return Err(equals.unexpected(""));
        }
        self.end_declaration()
    }

    /// With what came between lifted out, more of a type would look as if it belonged.
    fn end_declaration(&mut self) -> Result<()> {
        let next = self.lexer.peek()?;
        match next.text {
            "!" | "]" | "[" | ":" | "=" => Err(next.unexpected("")),
            _ => Ok(()),
        }
    }

    /// `extend schema` becomes `schema` if it names root types, and otherwise nothing.
    fn schema_extension(&mut self) -> Result<()> {
        let keyword = self.lexer.next()?;
        while self.take("@")? {
            self.name()?;
            if self.take("(")? {
                self.pairs(")", 0)?;
            }
        }
        if self.lexer.peek()?.text == "{" {
            self.lifted.schema_extensions.insert(keyword.span.start);
            self.keep(keyword);
        }
        Ok(())
    }

    /// Writes the `&` that the old spelling, `implements A, B`, does not have.
    fn interfaces(&mut self, keyword: Token<'a>) -> Result<()> {
        self.keep(keyword);
        let mut last = None;
        loop {
            let next = self.lexer.peek()?;
            if next.kind != Kind::Name || KEYWORDS.contains(&next.text) {
                return Ok(());
            }
            if let Some(end) = last.replace(next.span.end) {
                self.skeleton[end] = b'&';
            }
            self.lexer.next()?;
            self.keep(next);
        }
    }

    /// `name: value` pairs, up to `close`. Only an object may have none.
    fn pairs(&mut self, close: &str, depth: usize) -> Result<Vec<Argument>> {
        let mut pairs = Vec::new();
        while (pairs.is_empty() && close == ")") || !self.take(close)? {
            let name = ident(self.name()?);
            if !self.take(":")? {
                return Err(self.lexer.peek()?.unexpected("`:`"));
            }
            let is_type = self.takes_types && depth == 1 && *name.name == *"type";
            let next = self.lexer.peek()?;
            let value = if is_type && (next.kind == Kind::Name || next.text == "[") {
                self.unquoted_type()?
            } else {
                self.value(depth)?
            };
            pairs.push(Argument { name, value });
        }
        Ok(pairs)
    }

    /// Reads `[ID!]` as `"[ID!]"`. Whether its brackets match is checked with the quoted ones.
    fn unquoted_type(&mut self) -> Result<Value> {
        let start = self.lexer.peek()?.span.start;
        let mut text = String::new();
        while self.take("[")? {
            text.push('[');
        }
        text.push_str(self.name()?.text);
        while matches!(self.lexer.peek()?.text, "!" | "]") {
            text.push_str(self.lexer.next()?.text);
        }
        let end = self.lexer.offset();
        Ok(Value {
            kind: ValueKind::Leaf(Input::Scalar(text.into())),
            span: Span { start, end },
        })
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        let token = self.lexer.next()?;
        let leaf = |value: serde_json::Value| ValueKind::Leaf(Input::Scalar(value));
        let kind = match (token.kind, token.text) {
            (Kind::Number, _) => ValueKind::Leaf(literal::number(token)?),
            (Kind::String, _) => leaf(literal::string(token)?.into()),
            (_, "true" | "false") => leaf((token.text == "true").into()),
            (_, "null") => leaf(serde_json::Value::Null),
            (Kind::Name, name) => ValueKind::Leaf(Input::Enum(Name::new(name))),
            (_, "$") => ValueKind::Leaf(Input::Variable(Name::new(self.name()?.text))),
            (_, "[" | "{") if depth == MAX_DEPTH => return Err(too_deep(token)),
            (_, "{") => ValueKind::Object(self.pairs("}", depth + 1)?),
            (_, "[") => {
                let mut items = Vec::new();
                while !self.take("]")? {
                    items.push(self.value(depth + 1)?);
                }
                ValueKind::List(items)
            }
            _ => return Err(token.unexpected("a value")),
        };
        let (start, end) = (token.span.start, self.lexer.offset());
        let span = Span { start, end };
        Ok(Value { kind, span })
    }

    fn name(&mut self) -> Result<Token<'a>> {
        let token = self.lexer.next()?;
        match token.kind {
            Kind::Name => Ok(token),
            _ => Err(token.unexpected("a name")),
        }
    }

    fn take(&mut self, text: &str) -> Result<bool> {
        let found = self.lexer.peek()?.text == text;
        if found {
            self.lexer.next()?;
        }
        Ok(found)
    }
}

fn ident(token: Token<'_>) -> Ident {
    Ident {
        name: Name::new(token.text),
        span: token.span,
    }
}

fn too_deep(token: Token<'_>) -> SyntaxError {
    let message = format!("nested past the depth limit of {MAX_DEPTH} levels");
    SyntaxError::new(token.span, message)
}

impl Lifted {
    /// Fails if something was lifted from a place where a document cannot have it.
    pub fn expect_claimed(&self) -> Result<()> {
        let arguments = self.arguments.values().flatten().map(|a| a.name.span);
        let defaults = self.defaults.values().map(|value| value.span);
        let directives = self.variable_directives.values().flatten();
        let left = arguments
            .map(|span| {
                (
                    span,
                    "arguments cannot go here; a spread takes `@arguments(...)`",
                )
            })
            .chain(defaults.map(|span| (span, "a default cannot go here")))
            .chain(directives.map(|d| (d.name.span, "a directive cannot go here")));
        match left.min_by_key(|(span, _)| span.start) {
            Some((span, problem)) => {
                Err(SyntaxError::new(span, format!("syntax error: {problem}")))
            }
            None => Ok(()),
        }
    }
}

/// The usual spelling of a type that was written in a string, if it is one.
pub fn parse_type(text: &str) -> Option<Name> {
    let mut lexer = Lexer::new(text, 0);
    let tokens = std::iter::from_fn(|| match lexer.next() {
        Ok(token) if token.kind == Kind::End => None,
        token => Some(token.ok()),
    });
    let tokens: Vec<_> = tokens.collect::<Option<_>>()?;
    let ty: String = tokens.iter().map(|token| token.text).collect();
    let mut inner = ty.as_str();
    for _ in 0..MAX_DEPTH {
        inner = type_ref::item(inner).unwrap_or(inner);
    }
    let names = tokens.iter().filter(|token| token.kind != Kind::Punctuator);
    (names.count() == 1 && is_name(type_ref::nullable(inner))).then(|| Name::new(&ty))
}
