//! Splits Rust into tokens, well enough to tell code from comments and strings.

/// A word, a literal or one punctuation mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token<'a> {
    /// As it is written.
    pub text: &'a str,
    /// The offset of its first byte.
    pub start: usize,
    /// The offset of the innermost bracket that is open around it. A bracket is outside itself.
    pub within: Option<usize>,
}

impl Token<'_> {
    /// The offset after its last byte.
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// The tokens of any text. A comment or string that is never closed runs to the end.
pub fn tokens(source: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut open, mut start) = (Vec::new(), Vec::new(), 0);
    while let Some(first) = source[start..].chars().next() {
        let rest = &source[start..];
        if let Some(length) = ignored_length(rest, first) {
            start += length;
            continue;
        }
        if matches!(first, '}' | ')' | ']') {
            open.pop();
        }
        let text = &rest[..token_length(rest, first)];
        let within = open.last().copied();
        tokens.push(Token {
            text,
            start,
            within,
        });
        if matches!(first, '{' | '(' | '[') {
            open.push(start);
        }
        start += text.len();
    }
    tokens
}

fn ignored_length(text: &str, first: char) -> Option<usize> {
    if first.is_whitespace() {
        return Some(first.len_utf8());
    }
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if !text.starts_with("/*") {
        return None;
    }
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < text.len() {
        (depth, at) = match &text.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

fn token_length(text: &str, first: char) -> usize {
    let word_length = |text: &str| {
        let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
        end.unwrap_or(text.len())
    };
    let (word, rest) = text.split_at(word_length(text));
    let hashes = rest.len() - rest.trim_start_matches('#').len();
    match (word, first) {
        ("r" | "br" | "cr", _) if rest[hashes..].starts_with('"') => {
            let (body, close) = (word.len() + hashes + 1, format!("\"{}", &rest[..hashes]));
            let end = text[body..].find(&close);
            end.map_or(text.len(), |end| body + end + close.len())
        }
        ("r", _) if hashes == 1 => 2 + word_length(&text[2..]),
        ("", '"') => quoted_length(text),
        // Any other apostrophe begins a lifetime.
        ("", '\'') if text[1..].starts_with('\\') || text.chars().nth(2) == Some('\'') => {
            quoted_length(text)
        }
        ("", _) => first.len_utf8(),
        _ => word.len(),
    }
}

/// Up to the next quote like the first that has no backslash before it.
fn quoted_length(text: &str) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while let Some(&byte) = bytes.get(at) {
        if byte == bytes[0] {
            return at + 1;
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::tokens;

    #[test]
    fn brackets_in_comments_and_literals_do_not_count() {
        let source = "f<'a>('}', /* ) /* } */ */ \"\\\")\", r#\"\")\"#, r#in) // {\n x";
        let found = tokens(source);
        let texts: Vec<_> = found.iter().map(|token| token.text).collect();
        assert_eq!(
            texts.join(" "),
            "f < ' a > ( '}' , \"\\\")\" , r#\"\")\"# , r#in ) x"
        );
        assert_eq!(
            found.iter().filter(|token| token.within == Some(5)).count(),
            7
        );
    }

    #[test]
    fn a_text_may_end_anywhere() {
        let source = "é /* é */ '\\'' 'é' \"é\\é\" r##\"é\"## r#é }";
        for (end, _) in source.char_indices() {
            assert!(
                tokens(&source[..end])
                    .iter()
                    .all(|token| token.end() <= end)
            );
        }
    }
}
