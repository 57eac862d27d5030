//! `multipart/mixed` bodies, under the boundaries that servers use.

#![no_main]

use tasuki::network::framing::Multipart;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for boundary in ["-", "graphql"] {
        tasuki_fuzz::framing::check(input, |limit| Multipart::new(boundary, limit));
    }
});
