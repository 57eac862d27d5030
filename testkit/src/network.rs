//! A network on which the test plays the server.

use std::fmt;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use futures_channel::mpsc;
use parking_lot::Mutex;
use tasuki::network::{Network, NetworkError, Request, Response, ResponseStream};
use tasuki::{Environment, EnvironmentBuilder};

use crate::ManualClock;
use crate::executor::Executor;

/// A network that answers nothing until the test does. Clones share one list of calls.
///
/// It also runs the background work of its [`environment`](Self::environment): on the test's
/// thread, before it reports anything and after each answer. So when [`Call::respond`] returns, the
/// response is in the store and subscribers have been told.
///
/// The [crate's front page](crate) has an example.
#[derive(Clone, Default)]
pub struct ScriptedNetwork {
    calls: Arc<Mutex<Vec<Call>>>,
    clock: ManualClock,
}

impl ScriptedNetwork {
    /// A network that has had no calls.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts an environment that has this network, its [`clock`](Self::clock) and its executor.
    ///
    /// To test layers, go on with `.network(network.clone().with_headers(..))`.
    pub fn environment(&self) -> EnvironmentBuilder {
        let executor = self.clock.executor.clone();
        Environment::builder()
            .network(self.clone())
            .clock(self.clock.clone())
            .spawner(move |task| executor.spawn(task))
    }

    /// The clock by which its environments' queries expire and are polled.
    pub fn clock(&self) -> &ManualClock {
        &self.clock
    }

    /// Every call so far, oldest first, ended or not.
    pub fn calls(&self) -> Vec<Call> {
        self.settle();
        self.calls.lock().clone()
    }

    /// The calls that wait for an answer, oldest first.
    pub fn pending(&self) -> Vec<Call> {
        let mut calls = self.calls();
        calls.retain(Call::is_pending);
        calls
    }

    /// The oldest pending call of the operation `name`.
    ///
    /// # Panics
    /// If there is none, listing those that there are.
    #[track_caller]
    pub fn call(&self, name: &str) -> Call {
        let is_wanted = |call: &Call| call.request().name() == Some(name);
        match self.pending().into_iter().find(is_wanted) {
            Some(call) => call,
            None => panic!("no call of {name} is pending; {}", self.summary()),
        }
    }

    /// Runs background work until all of it waits. The other methods do that by themselves.
    pub fn settle(&self) {
        self.clock.executor.run_until_stalled();
    }

    /// The result of a reply, or of any other future, that has been given all it needs.
    ///
    /// # Panics
    /// If the future would wait, listing the pending calls. A test fails here and does not hang.
    #[track_caller]
    pub fn run<F: IntoFuture>(&self, future: F) -> F::Output {
        // Kept until the message is made, as dropping it would cancel its calls.
        let mut future = pin!(future.into_future());
        match self.try_run(&mut future) {
            Some(output) => output,
            None => panic!("the future is still waiting; {}", self.summary()),
        }
    }

    /// The result of a future, or `None` if it would wait. Pass `&mut reply` to try again later:
    /// a future that is passed by value is dropped.
    pub fn try_run<F: IntoFuture>(&self, future: F) -> Option<F::Output> {
        let mut future = pin!(future.into_future());
        let woken = Arc::new(Woken(AtomicBool::new(true)));
        let waker = Waker::from(woken.clone());
        self.settle();
        while woken.0.swap(false, Ordering::AcqRel) {
            let progress = future.as_mut().poll(&mut Context::from_waker(&waker));
            self.settle();
            if let Poll::Ready(output) = progress {
                return Some(output);
            }
        }
        None
    }

    fn summary(&self) -> String {
        let pending = self.pending();
        match Vec::from_iter(pending.iter().map(Call::name)).as_slice() {
            [] => "nothing is pending".into(),
            names => format!("pending: {}", names.join(", ")),
        }
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Release);
    }
}

impl Network for ScriptedNetwork {
    fn execute(&self, request: Request) -> ResponseStream {
        let (sender, receiver) = mpsc::unbounded();
        self.calls.lock().push(Call {
            request,
            sender: Arc::new(Mutex::new(Some(sender))),
            executor: self.clock.executor.clone(),
        });
        ResponseStream::new(receiver)
    }
}

impl fmt::Debug for ScriptedNetwork {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let calls = self.calls.lock().clone();
        f.debug_tuple("ScriptedNetwork").field(&calls).finish()
    }
}

type Item = Result<Response, NetworkError>;

/// The server's end of one request on a [`ScriptedNetwork`].
///
/// A response is a `serde_json::Value` or JSON text. What is sent to a cancelled call is lost, as
/// on a real network. Answering a call that the test has ended already panics.
#[derive(Clone)]
pub struct Call {
    request: Request,
    /// `None` once the test has ended the call.
    sender: Arc<Mutex<Option<mpsc::UnboundedSender<Item>>>>,
    executor: Arc<Executor>,
}

impl Call {
    /// What was asked: the operation's name, text and variables, and any headers.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Answers with one response, and ends the call.
    #[track_caller]
    pub fn respond(&self, response: impl Into<Response>) {
        self.answer(Some(Ok(response.into())), true);
    }

    /// Sends a subscription's event or one part of a response, and leaves the call open.
    #[track_caller]
    pub fn send(&self, response: impl Into<Response>) {
        self.answer(Some(Ok(response.into())), false);
    }

    /// Ends the call with nothing more to send.
    #[track_caller]
    pub fn complete(&self) {
        self.answer(None, true);
    }

    /// Ends the call with a network error, such as `NetworkError::other("offline")`.
    #[track_caller]
    pub fn fail(&self, error: NetworkError) {
        self.answer(Some(Err(error)), true);
    }

    /// Whether neither side has ended the call.
    pub fn is_pending(&self) -> bool {
        self.is_heard() == Some(true)
    }

    /// Whether the client stopped listening while the call was open.
    pub fn is_cancelled(&self) -> bool {
        self.is_heard() == Some(false)
    }

    fn is_heard(&self) -> Option<bool> {
        self.executor.run_until_stalled();
        self.sender
            .lock()
            .as_ref()
            .map(|sender| !sender.is_closed())
    }

    fn name(&self) -> &str {
        self.request.name().unwrap_or("an anonymous operation")
    }

    #[track_caller]
    fn answer(&self, item: Option<Item>, ends: bool) {
        let Some(is_heard) = self.is_heard() else {
            panic!("the call of {} has been ended already", self.name());
        };
        if !is_heard {
            return;
        }
        let mut sender = self.sender.lock();
        if let (Some(sender), Some(item)) = (&*sender, item) {
            drop(sender.unbounded_send(item));
        }
        sender.take_if(|_| ends);
        drop(sender);
        self.executor.run_until_stalled();
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match &*self.sender.lock() {
            None => "ended",
            Some(sender) if sender.is_closed() => "cancelled",
            Some(_) => "pending",
        };
        write!(f, "Call({}, {state})", self.name())
    }
}
