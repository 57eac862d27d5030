//! The panel: one page that loads nothing else. Its scripts make up one module.

const SCRIPT: &str = concat!(
    include_str!("../panel/dom.js"),
    include_str!("../panel/app.js"),
    include_str!("../panel/parts.js"),
    include_str!("../panel/records.js"),
    include_str!("../panel/watches.js"),
    include_str!("../panel/requests.js"),
    include_str!("../panel/writes.js"),
    include_str!("../panel/pending.js"),
    include_str!("../panel/frame.js"),
);
const STYLE: &str = include_str!("../panel/style.css");

/// The page, with the `nonce` that a content security policy wants on its script and style.
pub(crate) fn page(nonce: &str) -> String {
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>tasuki inspector</title>
<link rel="icon" href="data:,">
<style nonce="{nonce}">{STYLE}</style>
<body><script type="module" nonce="{nonce}">{SCRIPT}</script>"#
    )
}
