//! One request: sending it, and writing each response or part that comes back.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use futures_util::{FutureExt, StreamExt};
use tasuki_compiler::bind::Bound;
use tasuki_normalizer::{Incremental, Normalized, Root};
use tasuki_store::{Answered, Selector, Ticket, WriteContext};
use tracing::Span;

use super::open::OpenStream;
use super::reply::cancelled;
use crate::network::{NetworkError, OperationKind, Request, Response, ResponseStream};
use crate::operation::kind_of;
use crate::{Committed, DataId, Environment, Error, ErrorKind, Snapshot, Transaction};

impl From<NetworkError> for Error {
    fn from(error: NetworkError) -> Self {
        Self::wrap(ErrorKind::Network, error)
    }
}

/// An updater that runs in the same step as a response is written, and is given its data.
pub(crate) type Updater =
    Box<dyn FnMut(&mut Transaction<'_>, &Snapshot) -> Result<(), Error> + Send + Sync>;

/// What to do in the same step as writing a response.
#[derive(Default)]
pub(crate) struct Alongside<'a> {
    pub settles: Option<tasuki_store::Guard>,
    pub updater: Option<&'a mut Updater>,
    /// Whether to read the response's data.
    pub reads: bool,
}

pub(crate) struct Exchange {
    pub env: Environment,
    /// The operation, on the root that its current response is written to.
    pub selector: Selector,
    ticket: Option<Ticket>,
    /// Present once a response to an operation with `@defer` or `@stream` has come.
    incremental: Option<Box<Incremental>>,
}

/// The parts of one response. Most have one, which needs no allocation.
pub(crate) struct Parts(Normalized, Vec<Normalized>);

impl Exchange {
    #[inline]
    pub fn new(env: &Environment, bound: Arc<Bound>, ticket: Option<Ticket>) -> Self {
        let id = match kind_of(&bound) {
            OperationKind::Query => DataId::ROOT,
            _ => env.0.store.new_root(),
        };
        Self {
            env: env.clone(),
            selector: Selector::new(bound, id),
            ticket,
            incremental: None,
        }
    }

    /// An exchange whose request counts as sent now.
    pub fn begin(env: &Environment, bound: Arc<Bound>) -> Result<Self, Error> {
        let ticket = env.0.store.begin(kind_of(&bound) == OperationKind::Query)?;
        Ok(Self::new(env, bound, Some(ticket)))
    }

    pub fn is_query(&self) -> bool {
        kind_of(&self.selector.bound) == OperationKind::Query
    }

    /// Whether more parts of the current response are to come.
    pub fn has_next(&self) -> bool {
        self.incremental
            .as_ref()
            .is_some_and(|parts| parts.has_next())
    }

    /// Prepares for another whole response on the same stream, which ranks from its arrival.
    pub fn next_response(&mut self) {
        if !self.is_query() {
            self.selector.id = self.env.0.store.new_root();
        } else if let Some(ticket) = &mut self.ticket {
            ticket.rank_from_arrival();
        }
    }

    /// Normalizes and writes in one go.
    #[inline]
    pub fn commit(&mut self, bytes: &[u8]) -> Result<Committed, Error> {
        let parts = self.normalize(bytes)?;
        Ok(self.write(parts, Alongside::default())?.0)
    }

    /// The costly half of a commit, which needs no lock.
    #[inline]
    pub fn normalize(&mut self, bytes: &[u8]) -> Result<Parts, Error> {
        let Selector { bound, id, .. } = &self.selector;
        let (limits, set) = (self.env.0.limits, bound.writer());
        let root = Root {
            set,
            id,
            type_name: None,
        };
        if bound
            .owner
            .plan
            .as_ref()
            .is_some_and(|plan| plan.incremental)
        {
            let parts = self
                .incremental
                .get_or_insert_default()
                .push(root, bytes, limits)?;
            let mut parts = parts.into_iter();
            return Ok(Parts(parts.next().unwrap_or_default(), parts.collect()));
        }
        Ok(Parts(
            tasuki_normalizer::response(root, bytes, limits)?,
            Vec::new(),
        ))
    }

    /// Writes a response, and gives its data if `alongside` needs that.
    pub fn write(
        &self,
        parts: Parts,
        alongside: Alongside<'_>,
    ) -> Result<(Committed, Option<Snapshot>), Error> {
        let Alongside {
            settles,
            updater,
            reads,
        } = alongside;
        let Parts(first, rest) = parts;
        let all = std::iter::once(&first).chain(&rest);
        let context = WriteContext {
            records: Some(all.map(|part| part.source.entries.len()).sum()),
            ticket: self.ticket.as_ref(),
            settles,
            query: self.is_query().then(|| Answered {
                query: &self.selector.bound,
                time: self.env.fetch_time(),
                partly: self.has_next(),
            }),
        };
        let mut committed = Committed::default();
        let payload = self.env.0.store.write(context, |writer| {
            let wanted = (reads || updater.is_some()).then_some(&self.selector);
            let merged = writer.merge(&first.source, wanted.filter(|_| rest.is_empty()))?;
            committed.unplaced = merged.unplaced;
            for part in &rest {
                committed
                    .unplaced
                    .extend(writer.merge(&part.source, None)?.unplaced);
            }
            let payload = merged
                .payload
                .or_else(|| wanted.map(|selector| writer.read(selector)));
            if let (Some(updater), Some(payload)) = (updater, &payload) {
                updater(&mut Transaction::new(writer, self.env.0.limits), payload)?;
            }
            Ok(payload)
        })?;
        (committed.errors, committed.extensions) = (first.errors, first.extensions);
        for Normalized {
            errors, extensions, ..
        } in rest
        {
            committed.extend(Committed {
                errors,
                extensions,
                unplaced: Vec::new(),
            });
        }
        Ok((committed, payload))
    }

    /// Sends the request. Call it with no lock held.
    pub fn send(&self) -> Responses {
        let bound = &self.selector.bound;
        let span =
            tracing::debug_span!("request", operation = bound.name(), kind = ?kind_of(bound));
        let stream = span.in_scope(|| {
            let send = catch_unwind(AssertUnwindSafe(|| self.execute()));
            send.unwrap_or_else(|panic| Err(network_panicked(&*panic)))
        });
        Responses {
            stream: Some(stream.map(|stream| self.env.0.open_streams.add(stream))),
            span,
        }
    }

    fn execute(&self) -> Result<ResponseStream, Error> {
        let bound = &self.selector.bound;
        let Some(plan) = bound
            .owner
            .plan
            .as_ref()
            .filter(|plan| !plan.text.is_empty())
        else {
            // It has only client fields, so the answer is known.
            return Ok(ResponseStream::once(async { Ok(r#"{"data":{}}"#.into()) }));
        };
        let network = self.env.0.network.as_ref().ok_or_else(|| {
            NetworkError::other(format_args!(
                "cannot send {}: the environment has no network",
                bound.name()
            ))
        })?;
        let variables = plan.variables.iter().filter_map(|name| {
            Some((
                name.to_string(),
                bound.owner.variables.get(name.as_str())?.clone(),
            ))
        });
        let mut request = Request::new(kind_of(bound), plan.text.as_str())
            .with_variables(variables.collect())
            .with_incremental(plan.incremental)
            .with_max_response_bytes(self.env.0.limits.bytes);
        if let Some(name) = &bound.definition().name {
            request = request.with_name(name.as_str());
        }
        tracing::debug!("sent");
        Ok(network.execute(request))
    }
}

fn network_panicked(panic: &(dyn std::any::Any + Send)) -> Error {
    let message = Error::from_panic(ErrorKind::Network, "the network", panic);
    NetworkError::other(message).into()
}

/// What a network sends back. It ends after its first error.
pub(crate) struct Responses {
    stream: Option<Result<OpenStream, Error>>,
    pub span: Span,
}

impl Responses {
    pub async fn next(&mut self) -> Option<Result<Response, Error>> {
        let next = match self.stream.as_mut()? {
            Err(error) => Some(Err(error.clone())),
            Ok(OpenStream { stream, .. }) => {
                match AssertUnwindSafe(stream.next()).catch_unwind().await {
                    Ok(None) if stream.is_aborted() => Some(Err(cancelled())),
                    Ok(next) => next.map(|item| item.map_err(Error::from)),
                    Err(panic) => Some(Err(network_panicked(&*panic))),
                }
            }
        };
        match &next {
            Some(Ok(response)) => {
                tracing::debug!(parent: &self.span, bytes = response.as_bytes().len(), "received")
            }
            Some(Err(error)) => tracing::debug!(parent: &self.span, %error, "failed"),
            None => {}
        }
        self.stream.take_if(|_| !matches!(next, Some(Ok(_))));
        next
    }

    /// The next response or part, where the end of the stream would be too early.
    pub async fn required(&mut self) -> Result<Response, Error> {
        self.next().await.unwrap_or_else(|| Err(ended_early()))
    }
}

pub(crate) fn ended_early() -> Error {
    let kind = crate::network::NetworkErrorKind::Interrupted;
    NetworkError::new(kind, "the stream ended before the response was complete").into()
}
