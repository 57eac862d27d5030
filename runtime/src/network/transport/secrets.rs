use tasuki_compiler::Cut;

/// Shorter values, like the `1` of `?v=1`, would match all over a message.
const SHORTEST_SECRET: usize = 4;
const LONGEST_QUOTE: usize = 300;

/// What was sent that must not come back in an error, as in "token abc123 has expired".
#[derive(Clone, Default)]
pub(crate) struct Secrets(Vec<String>);

impl Secrets {
    /// Adds the words of `value`, since a server may repeat just the token of `Bearer <token>`.
    pub fn add(&mut self, value: &str) {
        let words =
            value.split(|c: char| c.is_whitespace() || matches!(c, '"' | '&' | ',' | ';' | '='));
        let words = words.filter(|word| word.len() >= SHORTEST_SECRET && *word != "Bearer");
        // Longest first, so that no secret is masked only as far as a shorter one matches.
        for word in words {
            let place = self.0.partition_point(|other| other.len() >= word.len());
            self.0.insert(place, word.to_owned());
        }
    }

    /// Foreign text made fit for an error: short, on one line and with no secret in it.
    pub fn quote(&self, text: &str) -> String {
        let mut quote = String::new();
        let mut rest = text.trim();
        while let Some(next) = rest.chars().next() {
            if quote.len() >= LONGEST_QUOTE {
                quote.push('…');
                break;
            }
            if let Some(after) = self.0.iter().find_map(|secret| rest.strip_prefix(secret)) {
                quote.push_str("***");
                rest = after;
            } else {
                quote.push(if next.is_control() { ' ' } else { next });
                rest = rest.cut(next.len_utf8()..);
            }
        }
        quote
    }
}
