//! The frames of a streamed body must not depend on how it is cut into chunks.

use tasuki::network::NetworkErrorKind;
use tasuki::network::framing::{Frame, Framing};

/// The input is a size limit, a chunk size, and then the body.
pub fn check<F: Framing>(input: &[u8], parser: impl Fn(usize) -> F) {
    let [limit, size, body @ ..] = input else {
        return;
    };
    let limit = usize::from(*limit) * 4;
    let whole = frames(parser(limit), body, body.len().max(1));
    for frame in &whole {
        if let Ok(Frame::Payload(payload)) = frame {
            assert!((1..=limit).contains(&payload.len()));
        }
    }
    for size in [1, usize::from(*size) + 2] {
        assert_eq!(frames(parser(limit), body, size), whole, "chunks of {size}");
    }
}

fn frames(
    mut parser: impl Framing,
    body: &[u8],
    chunk_size: usize,
) -> Vec<Result<Frame, NetworkErrorKind>> {
    let mut frames = Vec::new();
    for chunk in body.chunks(chunk_size) {
        parser.push(chunk);
        while let Some(frame) = parser.next_frame().transpose() {
            let is_last = matches!(frame, Ok(Frame::End) | Err(_));
            frames.push(frame.map_err(|error| error.kind()));
            if is_last {
                return frames;
            }
        }
    }
    frames
}
