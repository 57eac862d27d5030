//! Seeded damage to valid input: the answer is a result or a located error, never a panic.

use tasuki_compiler::{Diagnostics, Schema, compile};

use crate::{EVERYTHING, SDL, source, try_compile};

const PIECES: [&str; 16] = [
    "{", "}", "(", ")", "[", "\"", "\"\"\"", "\\", "$", "@", "...", "é", "\r", "=", "!", " id ",
];

fn damaged(text: &str, seed: usize) -> String {
    let mut state = seed as u64;
    let mut below = |bound: usize| {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    let mut words: Vec<&str> = text.split_inclusive([' ', '(', ':', '$', '"']).collect();
    for _ in 0..=below(2) {
        let at = below(words.len());
        match below(3) {
            0 => words[at] = "",
            1 => words[at] = words[below(words.len())],
            _ => words.insert(at, PIECES[below(PIECES.len())]),
        }
    }
    words.concat()
}

fn assert_located(errors: &Diagnostics, text: &str) {
    assert!(
        errors.iter().all(|e| text.get(e.span()).is_some()),
        "{text}"
    );
}

#[test]
fn the_text_of_whatever_compiles_is_valid_on_the_servers_schema() {
    let server = Schema::parse(SDL).unwrap();
    let mut accepted = 0;
    for seed in 0..1000 {
        let text = damaged(EVERYTHING, seed);
        match try_compile(&text) {
            Ok(compiled) => {
                accepted += 1;
                for plan in compiled.operations {
                    compile(&server, &[source(&plan.text)]).expect(&text);
                }
            }
            Err(errors) => assert_located(&errors, &text),
        }
    }
    assert!(accepted > 10, "{accepted}");
}

#[test]
fn whatever_schema_parses_can_be_used_and_printed() {
    for seed in 0..300 {
        let text = damaged(SDL, seed);
        match Schema::parse(&text) {
            Ok(schema) => {
                let printed = schema.to_sdl();
                assert_eq!(Schema::parse(&printed).expect(&printed).to_sdl(), printed);
                if let Err(errors) = compile(&schema, &[source(EVERYTHING)]) {
                    assert_located(&errors, EVERYTHING);
                }
            }
            Err(errors) => assert_located(&errors, &text),
        }
    }
}
