//! One query on its way: the task that sends it and carries its responses to whoever asked.

use std::sync::{Arc, Weak};

use tasuki_store::{Moment, Phase};
use tracing::Instrument;

use super::exchange::{Exchange, Parts};
use super::responses::Responses;
use crate::{Environment, Error, Guard};

/// The one that asked. It knows each of its requests by when that was sent.
pub(super) trait Recipient: Send + Sync {
    /// Whether the request has been neither replaced nor cancelled.
    fn wants(&self, request: Moment) -> bool;

    /// Takes the guard whose drop cancels the request.
    fn launched(&self, request: Moment, task: Guard);

    /// Writes a response or a part of one, or takes a failure. Gives whether to go on listening.
    fn receive(self: Arc<Self>, exchange: &mut Exchange, parts: Result<Parts, Error>) -> bool;

    /// The task is gone. An executor that shuts down must not leave a query loading for good.
    fn dropped(self: Arc<Self>, request: Moment);
}

struct Flight {
    recipient: Weak<dyn Recipient>,
    request: Moment,
}

/// Sends the query once the lock is let go, if it is still wanted then.
pub(super) fn launch(env: &Environment, exchange: Exchange, recipient: Weak<dyn Recipient>) {
    let send = move || {
        let request = exchange.sent();
        let flight = Flight { recipient, request };
        let Some(recipient) = flight.recipient.upgrade().filter(|r| r.wants(request)) else {
            return;
        };
        let (env, responses) = (exchange.env.clone(), exchange.send());
        let span = responses.span.clone();
        let task = env.spawn(flight.run(exchange, responses).instrument(span));
        recipient.launched(request, task);
    };
    env.0.store.schedule(Phase::Launch, Box::new(send));
}

impl Flight {
    async fn run(self, mut exchange: Exchange, mut responses: Responses) {
        let mut next = Some(responses.required().await);
        while let Some(response) = next {
            let parts = response.and_then(|response| exchange.receive(&response));
            let recipient = self.recipient.upgrade();
            if !recipient.is_some_and(|recipient| recipient.receive(&mut exchange, parts)) {
                return;
            }
            next = if exchange.has_next() {
                Some(responses.required().await)
            } else {
                // A stream that has answered may go on to send newer results.
                exchange.next_response();
                responses.next().await
            };
        }
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        if let Some(recipient) = self.recipient.upgrade() {
            recipient.dropped(self.request);
        }
    }
}
