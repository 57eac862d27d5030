//! The GraphQL of one call, read as the macro reads it.

use tasuki_compiler::rust::{Call, Token, string_value};

const BLOCK_QUOTE: &str = r#"""""#;

pub enum Written {
    /// The text, at the lines and columns that it has in the Rust file.
    InPlace(String),
    /// A path from the package's folder.
    InFile(String),
}

pub fn of(call: &Call<'_>, source: &str) -> Written {
    let mut text = Aligned {
        source,
        text: String::new(),
        copied: 0,
    };
    match without_preamble(call.body) {
        [keyword, equals, path] if (keyword.text, equals.text) == ("file", "=") => {
            return Written::InFile(string_value(path.text).unwrap_or_default());
        }
        [literal] if literal.text.contains('"') => {
            let value = string_value(literal.text).unwrap_or_default();
            let quote = literal.text.find('"').unwrap_or(0);
            text.put(literal.start + quote + 1, &value);
        }
        tokens => text.tokens(tokens),
    }
    Written::InPlace(text.text)
}

/// What follows the imports, the declarations and the attributes.
fn without_preamble<'t>(mut tokens: &'t [Token<'t>]) -> &'t [Token<'t>] {
    loop {
        let length = match tokens.first().map(|token| token.text) {
            Some("use" | "enum" | "input") => length_through(";", tokens),
            _ if is_attribute(tokens) => length_through("]", tokens),
            _ => return tokens,
        };
        tokens = &tokens[length..];
    }
}

fn is_attribute(tokens: &[Token<'_>]) -> bool {
    matches!(tokens, [hash, open, ..] if (hash.text, open.text) == ("#", "[") && hash.end() == open.start)
}

fn length_through(last: &str, tokens: &[Token<'_>]) -> usize {
    let found = tokens.iter().position(|token| token.text == last);
    found.map_or(tokens.len(), |index| index + 1)
}

/// A copy of a file in which all but the GraphQL is blank.
struct Aligned<'a> {
    source: &'a str,
    text: String,
    /// How much of the source the text stands for.
    copied: usize,
}

impl Aligned<'_> {
    fn tokens(&mut self, mut tokens: &[Token<'_>]) {
        while let [token, ..] = tokens {
            let rest = &self.source[token.start..];
            // The offset after all that goes with this token.
            let end = if is_attribute(tokens) {
                tokens[length_through("]", tokens) - 1].end()
            } else if token.text == "#" {
                token.start + rest.find('\n').unwrap_or(rest.len())
            } else if let Some(length) = rest
                .strip_prefix(BLOCK_QUOTE)
                .and_then(|rest| rest.find(BLOCK_QUOTE))
            {
                self.put(token.start, &rest[..length + 2 * BLOCK_QUOTE.len()]);
                self.copied
            } else {
                self.token(token);
                token.end()
            };
            tokens = &tokens[tokens.partition_point(|token| token.start < end)..];
        }
    }

    fn token(&mut self, token: &Token<'_>) {
        if let Some(value) = string_value(token.text) {
            // Its GraphQL spelling may be of another length, and is always on one line.
            self.put(token.start, "");
            self.text += &serde_json::Value::from(value).to_string();
            self.text.extend(token.text.matches('\n'));
            self.copied = token.end();
        } else {
            let name = token.text.strip_prefix("r#").unwrap_or(token.text);
            self.put(token.end() - name.len(), name);
        }
    }

    fn put(&mut self, offset: usize, piece: &str) {
        let skipped = self.source.get(self.copied..offset).unwrap_or("");
        let last_line = skipped.rsplit('\n').next().unwrap_or("");
        self.text.extend(skipped.matches('\n'));
        self.text.extend(last_line.chars().map(|_| ' '));
        self.text += piece;
        self.copied = offset + piece.len();
    }
}
