//! The value of a Rust string literal.

use std::str::Chars;

/// What a literal, given as it is written, holds; `None` if it is not a string.
pub fn string_value(written: &str) -> Option<String> {
    if let Some(raw) = written.strip_prefix('r') {
        let quoted = raw.trim_matches('#');
        return Some(quoted.strip_prefix('"')?.strip_suffix('"')?.to_owned());
    }
    let mut chars = written.strip_prefix('"')?.strip_suffix('"')?.chars();
    let mut value = String::new();
    while let Some(next) = chars.next() {
        if next != '\\' {
            value.push(next);
        } else if chars.as_str().starts_with(['\n', '\r']) {
            chars = chars.as_str().trim_ascii_start().chars();
        } else {
            value.push(escaped(&mut chars)?);
        }
    }
    Some(value)
}

fn escaped(chars: &mut Chars<'_>) -> Option<char> {
    let digits: String = match chars.next()? {
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        '0' => return Some('\0'),
        'x' => chars.take(2).collect(),
        'u' => (chars
            .take_while(|&c| c != '}')
            .filter(char::is_ascii_hexdigit))
        .collect(),
        itself @ ('\\' | '"' | '\'') => return Some(itself),
        _ => return None,
    };
    char::from_u32(u32::from_str_radix(&digits, 16).ok()?)
}

#[cfg(test)]
mod tests {
    use super::string_value;

    #[test]
    fn escapes_and_raw_strings_are_decoded() {
        let escaped = string_value(r#""a\n\"\\\x41\u{1F_600}""#);
        assert_eq!(escaped.as_deref(), Some("a\n\"\\A😀"));
        assert_eq!(string_value("\"a\\\n   b\"").as_deref(), Some("ab"));
        assert_eq!(string_value(r##"r#"#"\n"#"##).as_deref(), Some(r#"#"\n"#));
    }

    #[test]
    fn other_literals_have_no_string_value() {
        for written in ["1", "'a'", r#"b"a""#, r#""a"suffix"#, "\""] {
            assert_eq!(string_value(written), None, "{written}");
        }
    }
}
