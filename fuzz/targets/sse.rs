//! `text/event-stream` bodies.

#![no_main]

use tasuki::network::framing::EventStream;

libfuzzer_sys::fuzz_target!(|input: &[u8]| tasuki_fuzz::framing::check(input, EventStream::new));
