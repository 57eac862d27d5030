//! The events of requests. They come from the outermost layer of the network, which every request
//! passes, whoever sends it.

use std::cell::Cell;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures_core::Stream;
use serde::Deserialize;
use tasuki_store::{Cause, Intent, Moment};

use super::{Event, Gap, Outcome, Reason, RequestSent, Tracer};
use crate::Error;
use crate::network::{
    self, Network, NetworkError, OperationKind, Request, Response, ResponseStream,
};
use crate::requests::Exchange;

thread_local! {
    /// When the request that this thread is handing to the network was begun. A `Request` has no
    /// room for that, and it is what ties a request to its reason and to its writes.
    static BEGUN: Cell<Moment> = const { Cell::new(Moment::BEGINNING) };
}

impl Tracer {
    /// Works out why a loader has begun `exchange`, while the store is still as the loader found it.
    pub fn explain(&self, exchange: &Exchange, loader_query: &tasuki_store::Selector) {
        match reason_for(exchange, loader_query) {
            Ok(reason) => drop(self.reasons.lock().insert(exchange.sent(), reason)),
            Err(error) => tracing::error!(%error, "the reason for a request is not known"),
        }
    }

    /// Forgets the reason for a request, which may never have been sent.
    pub fn forget_reason(&self, begun: Moment) {
        self.reasons.lock().remove(&begun);
    }

    /// Call it just before the network is given the request.
    pub fn note_sending(&self, begun: Moment) {
        BEGUN.set(begun);
    }

    /// `network`, as the observer wants it, inside the layer that reports on it.
    pub fn wrap(self: &Arc<Self>, network: Arc<dyn Network>) -> Arc<dyn Network> {
        let (tracer, network) = (self.clone(), self.observer.wrap_network(network));
        network::from_stream_fn(move |request| tracer.send(&network, request))
    }

    fn send(self: &Arc<Self>, network: &dyn Network, request: Request) -> Reported {
        let begun = BEGUN.get();
        let unexplained = match request.header("idempotency-key") {
            Some(_) => Reason::Queued,
            None => Reason::Direct,
        };
        let explained = self.reasons.lock().remove(&begun);
        let (reason, gaps) = explained.unwrap_or((unexplained, Vec::new()));
        self.tell(Event::RequestSent(RequestSent {
            id: begun.number(),
            request: request.clone(),
            reason,
            gaps,
        }));
        // It is made first, so that a network that panics still ends the request.
        let mut reported = Reported {
            tracer: self.clone(),
            id: begun.number(),
            request: request.clone(),
            stream: None,
            outcome: Some(Outcome::Cancelled),
        };
        reported.stream = Some(network.execute(request));
        reported
    }
}

fn reason_for(
    exchange: &Exchange,
    loader_query: &tasuki_store::Selector,
) -> Result<(Reason, Vec<Gap>), Error> {
    let (env, query) = (&exchange.env, &exchange.selector);
    let identity = &query.bound.owner.identity;
    let is_repair = matches!(&exchange.cause, Cause::Answer(all) if all.count(identity) > 0);
    let reason = match exchange.intent {
        Intent::Refresh if exchange.is_page && query == loader_query => Reason::Page,
        _ if exchange.is_page => Reason::Renewal,
        Intent::Restart => Reason::Refetch,
        Intent::Refresh if is_repair => Reason::Repair,
        Intent::Refresh => Reason::Poll,
        _ => {
            // Unlike `Environment::shortfall`, this follows no redirects, which would write.
            let expired = (env.0.query_expiry).and_then(|age| env.clock().now().checked_sub(age));
            let lacking = env.0.store.check(query, expired)?;
            if !lacking.is_complete() || lacking.stale {
                Reason::Lacking
            } else if lacking.due {
                Reason::Expired
            } else {
                Reason::Policy
            }
        }
    };
    let gaps = match reason {
        Reason::Lacking | Reason::Repair => env.0.store.gaps(query)?,
        _ => Vec::new(),
    };
    Ok((reason, gaps))
}

/// A response stream whose items and end the observer is told of.
struct Reported {
    tracer: Arc<Tracer>,
    id: u64,
    request: Request,
    stream: Option<ResponseStream>,
    /// What to report if it is dropped now; `None` once its end has been reported.
    outcome: Option<Outcome>,
}

impl Reported {
    /// Whether nothing more is expected, so that its reader may let go without cancelling anything.
    fn is_answered_by(&self, response: &Response) -> bool {
        #[derive(Deserialize)]
        struct Part {
            #[serde(rename = "hasNext")]
            has_next: bool,
        }
        let has_next =
            || serde_json::from_slice(response.as_bytes()).is_ok_and(|p: Part| p.has_next);
        self.request.kind() != OperationKind::Subscription
            && !(self.request.is_incremental() && has_next())
    }

    fn end(&mut self, outcome: Outcome) {
        self.outcome = None;
        self.tracer.tell(Event::RequestEnded(self.id, outcome));
    }
}

impl Stream for Reported {
    type Item = Result<Response, NetworkError>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Some(stream) = &mut self.stream else {
            return Poll::Ready(None);
        };
        let item = ready!(Pin::new(stream).poll_next(context));
        match &item {
            Some(Ok(response)) => {
                if self.is_answered_by(response) {
                    self.outcome = Some(Outcome::Complete);
                }
                self.tracer.tell(Event::Response(self.id, response.clone()));
            }
            Some(Err(error)) => self.end(Outcome::Failed(error.clone())),
            None => self.end(Outcome::Complete),
        }
        Poll::Ready(item)
    }
}

impl Drop for Reported {
    fn drop(&mut self) {
        if let Some(outcome) = self.outcome.take() {
            self.end(outcome);
        }
    }
}
