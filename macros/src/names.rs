//! GraphQL names as Rust names.

use std::collections::HashSet;

/// Strict and reserved keywords, in any edition, that `r#` turns into identifiers.
const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

/// The name itself, unless it is a keyword.
pub(crate) fn escape(name: &str) -> String {
    match name {
        "_" | "crate" | "self" | "Self" | "super" => format!("{name}_"),
        _ if KEYWORDS.contains(&name) => format!("r#{name}"),
        _ => name.to_owned(),
    }
}

/// The name without its `r#`, for use inside a longer one.
pub(crate) fn unescape(name: &str) -> &str {
    name.strip_prefix("r#").unwrap_or(name)
}

/// Splits at underscores and where the case changes: `bodyHTMLText` is `body`, `HTML`, `Text`.
fn words(name: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for part in name.split('_').filter(|part| !part.is_empty()) {
        let bytes = part.as_bytes();
        let is_lower = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_lowercase);
        let mut start = 0;
        for at in (1..bytes.len()).filter(|&at| bytes[at].is_ascii_uppercase()) {
            // The `s` of `userIDs` does not make a word of `Ds`.
            let is_plural = bytes.get(at + 1) == Some(&b's') && !is_lower(at + 2);
            let follows_digit = bytes[at - 1].is_ascii_digit() && is_lower(start + 1);
            if is_lower(at - 1) || follows_digit || (is_lower(at + 1) && !is_plural) {
                words.push(&part[start..at]);
                start = at;
            }
        }
        words.push(&part[start..]);
    }
    words
}

/// Keeps leading underscores, so that `_id` and `id` stay apart.
pub(crate) fn snake_case(name: &str) -> String {
    let underscores = name.len() - name.trim_start_matches('_').len();
    name[..underscores].to_owned() + &words(name).join("_").to_ascii_lowercase()
}

pub(crate) fn pascal_case(name: &str) -> String {
    let mut pascal = String::new();
    for word in words(name) {
        let mut letters = word.chars();
        pascal.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        pascal.extend(letters.map(|letter| letter.to_ascii_lowercase()));
    }
    if !pascal.starts_with(|first: char| first.is_ascii_alphabetic()) {
        pascal.insert(0, '_');
    }
    pascal
}

/// The module that holds a definition's other types.
pub(crate) fn module_of(definition: &str) -> String {
    let module = snake_case(definition);
    // A module and a struct share one namespace.
    if module == definition {
        module + "_types"
    } else {
        escape(&module)
    }
}

/// The names in use in one module, struct, enum or `impl`.
pub(crate) struct Namespace(HashSet<String>);

impl Namespace {
    pub(crate) fn reserving(names: &[&str]) -> Self {
        Self(names.iter().map(|&name| name.to_owned()).collect())
    }

    pub(crate) fn is_free(&self, name: &str) -> bool {
        !self.0.contains(name)
    }

    /// Takes `wanted`, with as many underscores after it as make it a free identifier.
    pub(crate) fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.0.insert(unescape(&escape(&name)).to_owned()) {
            name.push('_');
        }
        escape(&name)
    }

    /// Claims a snake_case name for each key. A key that needs no change keeps its name,
    /// wherever it stands.
    pub(crate) fn claim_snake_case(&mut self, keys: &[&str]) -> Vec<String> {
        let mut names: Vec<_> = keys.iter().map(|key| snake_case(key)).collect();
        let (exact, changed): (Vec<_>, Vec<_>) =
            (0..keys.len()).partition(|&at| names[at] == keys[at]);
        for at in exact.into_iter().chain(changed) {
            names[at] = self.claim(&names[at]);
        }
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_split_at_case_changes_and_underscores() {
        for (name, snake, pascal) in [
            ("bodyHTML", "body_html", "BodyHtml"),
            ("HTMLParser", "html_parser", "HtmlParser"),
            ("userIDs", "user_ids", "UserIds"),
            ("IssueRow_issue", "issue_row_issue", "IssueRowIssue"),
            ("THUMBS_UP", "thumbs_up", "ThumbsUp"),
            ("sha256Hash", "sha256_hash", "Sha256Hash"),
            ("base64URL", "base64_url", "Base64Url"),
            ("_id", "_id", "Id"),
            ("_2FA", "_2fa", "_2fa"),
        ] {
            assert_eq!((&*snake_case(name), &*pascal_case(name)), (snake, pascal));
        }
    }

    #[test]
    fn keywords_and_clashes_get_distinct_identifiers() {
        let keys = [
            "fooBar", "foo_bar", "type", "Type", "self", "self_", "new", "_",
        ];
        let names = Namespace::reserving(&["new"]).claim_snake_case(&keys);
        let expected = [
            "foo_bar_", "foo_bar", "r#type", "type_", "self_", "self__", "new_", "__",
        ];
        assert_eq!(names, expected);
    }
}
