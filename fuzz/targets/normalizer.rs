//! Responses, one a line. The first letter of a line names its operation; lines that start with `+`
//! are the parts of one response with `@defer` and `@stream`, which is sent after the others.

#![no_main]

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use futures_util::{FutureExt, stream};
use serde_json::{Value, json};
use tasuki::{Documents, Environment, ErrorKind, FetchPolicy, Operation, network};

static OPERATIONS: LazyLock<[Operation; 5]> = LazyLock::new(|| {
    let text = include_str!("normalizer.graphql");
    let documents = Documents::parse(&tasuki_fuzz::SOCIAL, text).unwrap();
    let variables = json!({"connections": ["client:p1:__Page_comments_connection"]});
    ["People", "Page", "NextPage", "Edit", "Parts"]
        .map(|name| documents.operation(name, &variables).unwrap())
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [people, page, next_page, edit, in_parts] = &*OPERATIONS;
    let lines = || input.split(|byte| *byte == b'\n');
    let parts = lines().filter_map(|line| Some(Ok(line.strip_prefix(b"+")?.to_vec().into())));
    let parts: Vec<_> = parts.collect();
    let env = Environment::builder()
        .network(network::from_stream_fn(move |_| {
            stream::iter(parts.clone())
        }))
        .spawner(|task| task.now_or_never().expect("every part is ready"))
        .build();
    let told = Arc::new(AtomicUsize::new(0));
    let _subscribed = [people, page, in_parts].map(|query| {
        let told = told.clone();
        let count = move |_: &_| _ = told.fetch_add(1, Ordering::Relaxed);
        env.subscribe(query.unmasked(), count).unwrap()
    });

    for line in lines() {
        let (operation, response) = match line {
            [b'a', response @ ..] => (people, response),
            [b'b', response @ ..] => (page, response),
            [b'c', response @ ..] => (next_page, response),
            [b'd', response @ ..] => (edit, response),
            _ => continue,
        };
        let state = || (env.records().unwrap(), told.load(Ordering::Relaxed));
        let before = state();
        let outcome = env.commit(operation, response).err().map(|e| e.kind());
        if outcome.is_some() {
            assert_eq!(state(), before);
        }
        assert_ne!(outcome, Some(ErrorKind::Update), "a write panicked");
        if outcome.is_none() {
            assert_is_json(response);
        }
        scalar_agrees_with_serde_json(people, response);
        env.verify().unwrap();
    }
    let fetched = env.fetch_with(in_parts, FetchPolicy::NetworkOnly);
    let outcome = fetched.now_or_never().expect("the request has ended");
    assert_ne!(outcome.err().map(|e| e.kind()), Some(ErrorKind::Update));
    tasuki_fuzz::verify(&env);
});

/// Checks the grammar only, as a value that nobody asked for need not fit any Rust type.
fn assert_is_json(bytes: &[u8]) {
    let text = std::str::from_utf8(bytes).unwrap();
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    serde_json::from_str::<&serde_json::value::RawValue>(text).unwrap();
}

/// Whatever serde_json reads is read alike as a custom scalar.
fn scalar_agrees_with_serde_json(people: &Operation, json: &[u8]) {
    let response = [br#"{"data":{"me":{"id":"u","profile":"#, json, b"}}}"].concat();
    if let (Ok(expected), Ok(_)) = (
        serde_json::from_slice::<Value>(json),
        serde_json::from_slice::<Value>(&response),
    ) {
        let records = people.normalize(response).unwrap().to_relay_json();
        let stored = &records["u"]["profile"];
        assert!(is_same(stored, &expected), "{stored} is not {expected}");
    }
}

/// Equality under which `1` is `1.0`, and the digits of a long number are the float nearest to it.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(x), Value::Number(y)) if x.is_f64() || y.is_f64() => {
            x.as_f64() == y.as_f64()
        }
        (Value::String(digits), Value::Number(rounded)) => digits.parse().ok() == rounded.as_f64(),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_same(a, b))
        }
        _ => a == b,
    }
}
