//! The form that `graphql!` embeds.

use tasuki_compiler::{decode, encode, resolve};

use crate::{EVERYTHING, SCHEMA, source};

/// The `Debug` text of a value, less the spans, which are not encoded.
fn without_spans(value: &impl std::fmt::Debug) -> String {
    let text = format!("{value:#?}");
    let about_spans = |line: &&str| {
        let starts = [
            "start:",
            "end:",
            "Span {",
            "argument_spans:",
            "(",
            ")",
            "]",
            "}",
        ];
        starts
            .iter()
            .any(|start| line.trim_start().starts_with(start))
    };
    text.lines().filter(|line| !about_spans(line)).collect()
}

#[test]
fn a_definition_survives_the_round_trip() {
    for definition in resolve(&SCHEMA, source(EVERYTHING)).unwrap().definitions {
        let decoded = decode(&encode(&definition)).unwrap();
        assert_eq!(without_spans(&decoded), without_spans(&definition));
    }
}

#[test]
fn a_type_is_written_once() {
    let size = |text| encode(&resolve(&SCHEMA, source(text)).unwrap().definitions[0]).len();
    let once = size("{ a: node(id: 1) { id } }");
    let twice = size("{ a: node(id: 1) { id } b: node(id: 1) { id } }");
    assert!(twice - once < once / 2, "{once}, then {twice}");
}

#[test]
fn damaged_bytes_are_refused_or_decoded_and_never_panic() {
    let bytes = encode(&resolve(&SCHEMA, source(EVERYTHING)).unwrap().definitions[1]);
    for at in 0..bytes.len() {
        assert!(decode(&bytes[..at]).is_err());
        for byte in [0, 1, 0x7f, 0xff] {
            let mut damaged = bytes.clone();
            damaged[at] = byte;
            if let Ok(definition) = decode(&damaged) {
                assert!(decode(&encode(&definition)).is_ok());
            }
        }
    }
    assert!(decode(&[&bytes[..], &[0]].concat()).is_err());
}
