//! Files as editors and shells save them.

use tasuki_compiler::decode_text;

const TEXT: &str = "{ a }\r\n# é 😀\r\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_encoding_gives_the_same_text() {
    for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
        assert_eq!(decode_text(text.as_bytes()).unwrap(), TEXT);
        assert_eq!(decode_text(&utf16(&text, u16::to_le_bytes)).unwrap(), TEXT);
        assert_eq!(decode_text(&utf16(&text, u16::to_be_bytes)).unwrap(), TEXT);
    }
    assert_eq!(decode_text(b"").unwrap(), "");
}

#[test]
fn an_encoding_that_cannot_be_told_names_its_line_and_cause() {
    let cases: [(&[u8], usize, &str); 5] = [
        (b"{ a }\r\n\r# caf\xe9\n", 3, "byte 0xE9 is not valid UTF-8"),
        (b"{ a }\nb\0c\0", 2, "zero byte"),
        (b"\xff\xfe\0\0a\0\0\0", 1, "UTF-32"),
        (b"\xff\xfe\n\0a", 2, "middle of a character"),
        (b"\xff\xfe\x3d\xd8a\0", 1, "surrogate"),
    ];
    for (bytes, line, cause) in cases {
        let error = decode_text(bytes).unwrap_err();
        assert_eq!(error.line(), line);
        assert!(error.to_string().contains(cause), "{error}");
    }
}
