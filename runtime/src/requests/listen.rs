//! GraphQL subscriptions.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_core::Stream;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, future};
use tasuki_compiler::bind::Bound;
use tasuki_store::call_back;

use super::exchange::{Exchange, SameStep, Updater, erase};
use super::responses::Responses;
use crate::network::{OperationKind, Response};
use crate::{
    Environment, Error, ErrorKind, Fetched, Guard, Output, Snapshot, ToOperation, Transaction,
};

/// A GraphQL subscription that is being put together. Each of its events is written to the store,
/// and its connection directives are carried out.
///
/// An event that fails gives an error, and the next one is still taken. An error of the network
/// is the last item.
#[must_use = "a subscription does nothing until `spawn` or `stream` starts it"]
pub struct Listen<T> {
    env: Environment,
    bound: Result<Arc<Bound>, Error>,
    updater: Option<Updater>,
    output: PhantomData<fn() -> T>,
}

impl Environment {
    /// Starts to put a GraphQL subscription together.
    pub fn listen<O: ToOperation>(&self, subscription: O) -> Listen<O::Output> {
        let operation = subscription.to_operation();
        Listen {
            env: self.clone(),
            bound: operation
                .and_then(|o| Ok(o.expect_kind(OperationKind::Subscription)?.root.bound)),
            updater: None,
            output: PhantomData,
        }
    }
}

impl<T: Output> Listen<T> {
    /// Edits to make for each event, in the same step as it is written.
    pub fn update(
        mut self,
        updater: impl FnMut(&mut Transaction<'_>, &T) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        self.updater = Some(erase(updater));
        self
    }

    /// Subscribes, and takes events in the background until the guard is dropped.
    pub fn spawn(
        self,
        mut on_event: impl FnMut(Result<Fetched<T>, Error>) + Send + 'static,
    ) -> Guard {
        let env = self.env.clone();
        env.spawn(self.stream().for_each(move |event| {
            call_back(|| on_event(event));
            future::ready(())
        }))
    }

    /// Subscribes, and takes each event when the stream is polled for it. Dropping the stream
    /// unsubscribes.
    pub fn stream(self) -> Events<T> {
        let exchange = self
            .bound
            .and_then(|bound| Exchange::begin(&self.env, bound));
        let events = match exchange {
            Ok(exchange) => Receiver::start(exchange, self.updater),
            Err(error) => stream::once(future::ready(Err(error))).boxed(),
        };
        Events {
            events,
            output: PhantomData,
        }
    }
}

struct Receiver {
    exchange: Exchange,
    responses: Responses,
    updater: Option<Updater>,
    /// Keeps the current event between its parts.
    retained: Option<Arc<tasuki_store::Guard>>,
}

impl Receiver {
    fn start(
        exchange: Exchange,
        updater: Option<Updater>,
    ) -> BoxStream<'static, Result<Fetched<Snapshot>, Error>> {
        let responses = exchange.send();
        let receiver = Self {
            exchange,
            responses,
            updater,
            retained: None,
        };
        let events = stream::unfold(Some(receiver), |receiver| async {
            let mut receiver = receiver?;
            let response = if receiver.exchange.has_next() {
                receiver.responses.required().await
            } else {
                receiver.responses.next().await?
            };
            let event = response.and_then(|response| receiver.take(&response));
            let kind = event.as_ref().err().map(Error::kind);
            let is_last = matches!(kind, Some(ErrorKind::Network | ErrorKind::Cancelled));
            Some((event, (!is_last).then_some(receiver)))
        });
        events.fuse().boxed()
    }

    fn take(&mut self, response: &Response) -> Result<Fetched<Snapshot>, Error> {
        let _span = self.responses.span.enter();
        let store = self.exchange.env.0.store.clone();
        let is_first_part = !self.exchange.has_next();
        let retained = match self.retained.take().filter(|_| !is_first_part) {
            Some(retained) => retained,
            None => {
                self.exchange.abandon();
                self.exchange.next_response();
                Arc::new(store.retain(&self.exchange.selector)?)
            }
        };
        let parts = self.exchange.receive(response)?;
        self.retained = self.exchange.has_next().then(|| retained.clone());
        let updater = self.updater.as_mut().filter(|_| is_first_part);
        let same_step = SameStep {
            settles: None,
            updater,
            reads: true,
        };
        let written = self.exchange.write(parts, same_step)?;
        let data = (written.payload).map_or_else(|| store.read(&self.exchange.selector), Ok)?;
        Ok(Fetched {
            data,
            response: written.committed,
            _retained: retained,
        })
    }
}

/// The events of a GraphQL subscription, from [`Listen::stream`].
#[must_use = "events are taken only while the stream is polled"]
pub struct Events<T> {
    events: BoxStream<'static, Result<Fetched<Snapshot>, Error>>,
    output: PhantomData<fn() -> T>,
}

impl<T: Output> Stream for Events<T> {
    type Item = Result<Fetched<T>, Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let next = self.events.poll_next_unpin(context);
        next.map(|event| event.map(|event| event.and_then(Fetched::decode)))
    }
}

impl<T> fmt::Debug for Listen<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Listen").field(&self.bound).finish()
    }
}

impl<T> fmt::Debug for Events<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").finish_non_exhaustive()
    }
}
