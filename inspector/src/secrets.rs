//! Keeping a mutation's variables out of error messages, as servers repeat them:
//! `Variable "$password" got invalid value "hunter2"`.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::sync::Arc;

use serde_json::{Map, Value};

use crate::describe::clip;

/// A shorter value, such as `1` or `en`, is hidden only as a whole word, or it would garble every message.
const SHORTEST_ANYWHERE: usize = 3;
/// For how many requests an error that is stored, or that a watch shows, is searched.
const MOST_RECENT: usize = 100;

/// The strings and numbers among a mutation's variables, longest first.
#[derive(Clone, Default)]
pub(crate) struct Secrets(Arc<[String]>);

/// Those of the latest requests that had any.
#[derive(Clone, Default)]
pub(crate) struct RecentSecrets(VecDeque<Secrets>);

impl Secrets {
    pub fn of(variables: &Map<String, Value>) -> Self {
        let (mut pending, mut texts) = (Vec::from_iter(variables.values()), Vec::new());
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items),
                Value::Object(fields) => pending.extend(fields.values()),
                Value::Number(number) => texts.push(number.to_string()),
                Value::String(text) => texts.extend(spellings(text)),
                Value::Null | Value::Bool(_) => {}
            }
        }
        texts.retain(|text| !text.is_empty());
        texts.sort_by_key(|text| Reverse(text.len()));
        Self(texts.into())
    }

    /// As much of `message` as the panel shows, with dots in place of each secret.
    pub fn hide_in(&self, message: &str) -> String {
        hide(self.0.iter(), message)
    }
}

impl RecentSecrets {
    pub fn add(&mut self, secrets: &Secrets) {
        if !secrets.0.is_empty() {
            self.0.truncate(MOST_RECENT - 1);
            self.0.push_front(secrets.clone());
        }
    }

    pub fn hide_in(&self, message: &str) -> String {
        let mut all = Vec::from_iter(self.0.iter().flat_map(|secrets| secrets.0.iter()));
        all.sort_by_key(|text| Reverse(text.len()));
        hide(all.into_iter(), message)
    }
}

/// As it is, as JSON has it, and as a transport quotes it on one line.
fn spellings(text: &str) -> Vec<String> {
    let quoted = Value::from(text).to_string();
    let escaped = quoted.strip_prefix('"').and_then(|q| q.strip_suffix('"'));
    let on_one_line = text.replace(char::is_control, " ");
    let mut all = vec![escaped.unwrap_or(text).into(), text.into(), on_one_line];
    all.dedup();
    all
}

fn hide<'a>(secrets: impl Iterator<Item = &'a String> + Clone, message: &str) -> String {
    let message = clip(message);
    let (mut shown, mut rest) = (String::new(), message.as_str());
    while let Some(next) = rest.chars().next() {
        let is_in_a_word = shown.ends_with(char::is_alphanumeric);
        match (secrets.clone()).find_map(|secret| after(secret, rest, is_in_a_word)) {
            Some(after) => {
                shown.push_str("•••");
                rest = after;
            }
            None => {
                shown.push(next);
                rest = &rest[next.len_utf8()..];
            }
        }
    }
    shown
}

/// What follows `secret`, if `text` starts with it, or with as much of it as was not cut off.
fn after<'t>(secret: &str, text: &'t str, is_in_a_word: bool) -> Option<&'t str> {
    let pairs = secret.chars().zip(text.chars());
    let shared = pairs.take_while(|(a, b)| a == b).map(|(same, _)| same);
    let (count, length) = shared.fold((0, 0), |(n, bytes), c| (n + 1, bytes + c.len_utf8()));
    let rest = &text[length..];
    let is_whole = length == secret.len();
    let is_secret = if count >= SHORTEST_ANYWHERE {
        is_whole || rest.starts_with('…')
    } else {
        is_whole && !is_in_a_word && !rest.starts_with(char::is_alphanumeric)
    };
    is_secret.then_some(rest)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn hidden(value: Value, message: &str) -> String {
        Secrets::of(&Map::from_iter([("x".into(), value)])).hide_in(message)
    }

    #[test]
    fn a_short_value_is_hidden_only_as_a_word() {
        let message = "pin 12 is not 123, nor en in often";
        assert_eq!(
            hidden(json!([12, "en", ""]), message),
            "pin ••• is not 123, nor ••• in often"
        );
    }

    #[test]
    fn a_value_that_was_cut_short_or_put_on_one_line_is_hidden() {
        assert_eq!(
            hidden(json!("sécrète"), "bad sécr… (400)"),
            "bad •••… (400)"
        );
        assert_eq!(hidden(json!("a\nb"), r"a b, a\nb"), "•••, •••");
        let long = "k".repeat(9000);
        assert_eq!(hidden(json!(long), &format!("bad {long}")), "bad •••…");
    }
}
