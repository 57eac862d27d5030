//! Literals and documentation in generated code.
//!
//! Code is built as text, which rustc turns into tokens far faster than an unoptimised macro
//! could. In that text `$m::` stands for the definition's module and `$t::` for the runtime.

/// Appends formatted code to a string.
macro_rules! put {
    ($code:expr, $($format:tt)*) => {{
        let piece = format!($($format)*);
        $code.push_str(&piece)
    }};
}

pub(super) use put;

/// Spells out `$m::` and `$t::` for code that reaches the module through `prefix`.
pub(super) fn resolve_paths(code: &str, prefix: &str) -> String {
    let mut pieces = code.split('$');
    let mut resolved = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        resolved.push_str(prefix);
        match piece.strip_prefix("m::") {
            Some(rest) => resolved.push_str(rest),
            None => {
                resolved.push_str("__");
                resolved.push_str(piece);
            }
        }
    }
    resolved
}

/// A string literal, with no `$` left in it to be taken for a path.
pub(super) fn quoted(text: &str) -> String {
    proc_macro::Literal::string(text)
        .to_string()
        .replace('$', "\\x24")
}

pub(super) fn doc(text: &str) -> String {
    format!("#[doc = {}]", quoted(text))
}

/// The documentation of something in the schema: `summary`, unless it has a description.
pub(super) fn schema_doc(
    summary: &str,
    description: Option<&str>,
    deprecation: Option<&str>,
) -> String {
    let description = description.filter(|text| !text.trim().is_empty());
    let mut text = description.unwrap_or(summary).to_owned();
    if let Some(reason) = deprecation {
        put!(text, "\n\n**Deprecated:** {reason}");
    }
    doc(&without_doctests(&text))
}

/// rustdoc would compile a schema's indented and fenced blocks as Rust.
fn without_doctests(markdown: &str) -> String {
    let mut safe = String::new();
    let mut in_fence = false;
    for line in markdown.lines() {
        let trimmed = line.trim_start();
        let is_fence = (trimmed.starts_with("```")
            && !trimmed.trim_start_matches('`').contains('`'))
            || trimmed.starts_with("~~~");
        if is_fence {
            in_fence = !in_fence;
            safe.push_str(if in_fence { "```text" } else { "```" });
        } else if in_fence {
            safe.push_str(line);
        } else {
            // A quotation or a list item can open a block too.
            let words: Vec<_> = trimmed.split_whitespace().collect();
            safe.push_str(&words.join(" ").replace("```", "`").replace("~~~", "~"));
        }
        safe.push('\n');
    }
    safe.truncate(safe.trim_end().len());
    safe
}

#[cfg(test)]
mod tests {
    use super::without_doctests;

    #[test]
    fn blocks_in_descriptions_are_not_rust() {
        let safe = without_doctests("Use:\n\n    a b\n\n```\n  { x }\n```\n> ```\n");
        assert_eq!(safe, "Use:\n\na b\n\n```text\n  { x }\n```\n> `");
    }
}
