//! Finds the calls of `graphql!`.

use super::Token;

/// One call, such as `graphql! { query Me { .. } }`.
#[derive(Debug, Clone, Copy)]
pub struct Call<'t> {
    /// Its opening bracket.
    pub open: Token<'t>,
    /// What is between its brackets.
    pub body: &'t [Token<'t>],
    /// The offset of its closing bracket.
    pub end: usize,
}

/// The calls among the tokens of a file, in order. One that is never closed is left out.
pub fn calls<'t>(tokens: &'t [Token<'t>]) -> Vec<Call<'t>> {
    let mut calls = Vec::new();
    let mut rest = tokens;
    while let [name, bang, open, after @ ..] = rest {
        if (name.text, bang.text) != ("graphql", "!") || !matches!(open.text, "{" | "(" | "[") {
            rest = &rest[1..];
            continue;
        }
        let Some(close) = after.iter().position(|token| token.within == open.within) else {
            break;
        };
        calls.push(Call {
            open: *open,
            body: &after[..close],
            end: after[close].start,
        });
        rest = &after[close..];
    }
    calls
}
