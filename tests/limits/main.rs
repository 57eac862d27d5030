//! Input at and past each limit, with a small stack and caps on memory and time.
//!
//! This is a binary of its own because the cap is on the whole process. Passing it aborts the run
//! with "memory allocation failed"; `--test-threads=1` then shows which test it was.

mod documents;
mod nesting;
mod responses;
mod values;

use std::alloc::System;
use std::fmt::Debug;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;
use std::{panic, thread};

use cap::Cap;
use tasuki::{Error, ErrorKind};

const MIB: usize = 1 << 20;

/// What a browser gives a WebAssembly module.
const STACK: usize = MIB;

/// Tells a hang, or quadratic work, from a slow machine.
const PATIENCE: Duration = Duration::from_secs(90);

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// Runs `test` with `megabytes` of heap to spend, while no other test runs.
fn capped(megabytes: usize, test: impl FnOnce() + Send + 'static) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    ALLOCATOR
        .set_limit(ALLOCATOR.allocated() + megabytes * MIB)
        .unwrap();

    // Printing a backtrace takes more memory than some tests are allowed.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            ALLOCATOR.set_limit(usize::MAX).unwrap();
            report(info);
        }));
    });

    let (running, ended) = channel::<()>();
    let name = thread::current().name().unwrap_or("test").into();
    let worker = thread::Builder::new()
        .name(name)
        .stack_size(STACK)
        .spawn(move || {
            let _running = running;
            test();
        });
    let outcome = ended.recv_timeout(PATIENCE);
    ALLOCATOR.set_limit(usize::MAX).unwrap();
    assert_eq!(outcome, Err(RecvTimeoutError::Disconnected), "out of time");
    worker.unwrap().join().unwrap();
}

#[track_caller]
fn assert_past_limit(outcome: Result<impl Debug, Error>, limit: &str) {
    let Err(error) = outcome else {
        panic!("the input was accepted");
    };
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert!(error.to_string().contains(limit), "{error}");
}
