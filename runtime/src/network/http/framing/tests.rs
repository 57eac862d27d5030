use super::*;
use crate::network::NetworkErrorKind;

/// Payloads as text, then `END` or the kind of error.
fn frames<'a>(mut parser: impl Framing, chunks: impl IntoIterator<Item = &'a [u8]>) -> Vec<String> {
    let mut seen = Vec::new();
    for chunk in chunks {
        parser.push(chunk);
        while let Some(frame) = parser.next_frame().transpose() {
            seen.push(match &frame {
                Ok(Frame::Payload(payload)) => String::from_utf8_lossy(payload).into(),
                Ok(Frame::Error(data)) => format!("ERROR {}", String::from_utf8_lossy(data)),
                Ok(Frame::End) => "END".into(),
                Err(error) => format!("{:?}", error.kind()),
            });
            if !matches!(frame, Ok(Frame::Payload(_) | Frame::Error(_))) {
                return seen;
            }
        }
    }
    seen
}

#[track_caller]
fn assert_at_every_split<P: Framing>(parser: impl Fn() -> P, body: &str, expected: &[&str]) {
    let body = body.as_bytes();
    assert_eq!(frames(parser(), body.chunks(1)), expected);
    for at in 0..=body.len() {
        let (head, tail) = body.split_at(at);
        assert_eq!(frames(parser(), [head, tail]), expected, "split at {at}");
    }
}

#[test]
fn multipart_bodies() {
    let cases: [(&str, &str, &[&str]); 8] = [
        (
            "-",
            "\r\n---\r\na: b\r\n\r\n{é}\r\n---\r\n\r\n2\r\n-----\r\n",
            &["{é}", "2", "END"],
        ),
        ("b", "--b\r\nA: 1\r\nB: 2\r\n\r\n1\r\n--b--", &["1", "END"]),
        (
            "b",
            "preamble\n--b  \na: b\n\n{\n\n}\n--b--\nepilogue",
            &["{\n\n}", "END"],
        ),
        ("-", "\r\n---\r\n\r\n\"---\"\r\n---", &["\"---\""]),
        ("-", "\r\n---\r\na: b\r\n\r\n\r\n---\r\n-----", &["END"]),
        ("-", "\r\n---\r\n\r\n{\"cut\":", &[]),
        ("-", "\r\n---\r\na: b\r\n{}\r\n-----", &["Protocol"]),
        (
            "-",
            "---\n\n12345678\n---\n\n123456789\n-----",
            &["12345678", "TooLarge"],
        ),
    ];
    for (boundary, body, expected) in cases {
        assert_at_every_split(|| Multipart::new(boundary, 8), body, expected);
    }
}

#[test]
fn event_streams() {
    let cases: [(&str, &[&str]); 8] = [
        (
            "{\"a\":1}\n\nevent: error\ndata: no\n\n",
            &["{\"a\":1}", "ERROR no"],
        ),
        (
            ":\n\nevent: next\ndata: {é}\n\nevent: complete\ndata:\n\n",
            &["{é}", "END"],
        ),
        (
            "\u{feff}data:1\r\n\r\ndata: 2\r\rdata:  3\n\n",
            &["1", "2", " 3"],
        ),
        (
            "data: {\r\nid: 7\r\ndata\r\ndata: }\r\n\r\nevent:complete\n\n",
            &["{\n\n}", "END"],
        ),
        (
            "event: ping\ndata: x\n\ndata:\n\nretry: 5\n\ndata: 1\n\n",
            &["1"],
        ),
        ("data: 1\n\ndata: cut\n", &["1"]),
        (
            "data: 12345678\n\ndata: 123456789\n\n",
            &["12345678", "TooLarge"],
        ),
        ("data: 1234\ndata: 5678\n", &["TooLarge"]),
    ];
    for (body, expected) in cases {
        assert_at_every_split(|| EventStream::new(8), body, expected);
    }
}

#[test]
fn endless_input_is_refused_near_the_limit() {
    let parsers: [(Box<dyn Framing>, &str, &str); 5] = [
        (Box::new(Multipart::new("-", 100)), "", "preamble\r\n"),
        (
            Box::new(Multipart::new("-", 100)),
            "---\r\n",
            "header: value\r\n",
        ),
        (Box::new(Multipart::new("-", 100)), "---\r\n\r\n", "body"),
        (Box::new(EventStream::new(100)), ":", "comment"),
        (Box::new(EventStream::new(100)), "", "data\n"),
    ];
    for (mut parser, opening, repeated) in parsers {
        parser.push(opening.as_bytes());
        let error = (0..10_000 / repeated.len()).find_map(|_| {
            parser.push(repeated.as_bytes());
            parser.next_frame().err()
        });
        assert_eq!(error.map(|e| e.kind()), Some(NetworkErrorKind::TooLarge));
    }
}
