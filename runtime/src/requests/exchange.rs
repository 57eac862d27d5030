//! One request: sending it, and writing each response or part that comes back.

use std::borrow::Cow;
use std::sync::Arc;

use parking_lot::Mutex;
use tasuki_compiler::bind::Bound;
use tasuki_compiler::{OnDemand, json, usage};
use tasuki_normalizer::{Incremental, Normalized, Root};
use tasuki_store::{
    Answered, Arrival, Cause, Intent, Moment, Progress, Selector, Ticket, WriteContext,
};
use tracing::Span;

use super::responses::{Responses, open_stream};
use crate::network::{
    NetworkError, OperationKind, Request, Response, ResponseHead, ResponseStream, UPLOADS, Upload,
};
use crate::operation::kind_of;
use crate::temporary::{Registry, ids_in, ids_of};
use crate::{Committed, DataId, Environment, Error, ErrorKind, Output, Snapshot, Transaction};

impl From<NetworkError> for Error {
    fn from(error: NetworkError) -> Self {
        let head = error.head().cloned();
        Self::wrap(ErrorKind::Network, error).with_head(head.as_ref())
    }
}

/// An updater that runs in the same step as a response is written, and is given its data.
pub(crate) type Updater =
    Box<dyn FnMut(&mut Transaction<'_>, &Snapshot) -> Result<(), Error> + Send + Sync>;

/// An updater that is given typed data. The lock makes it `Sync`, and is never contended.
pub(super) fn erase<T: Output>(
    updater: impl FnMut(&mut Transaction<'_>, &T) -> Result<(), Error> + Send + 'static,
) -> Updater {
    let updater = Mutex::new(updater);
    Box::new(move |transaction, payload| updater.lock()(transaction, &T::from_snapshot(payload)?))
}

/// What to do in the same step as writing a response.
#[derive(Default)]
pub(crate) struct SameStep<'a> {
    pub settles: Option<tasuki_store::Guard>,
    pub updater: Option<&'a mut Updater>,
    /// Whether to read the response's data.
    pub reads: bool,
}

/// What came of writing a response or a part of one.
#[derive(Default)]
pub(crate) struct Written {
    pub committed: Committed,
    /// Its data, if [`SameStep`] needed that.
    pub payload: Option<Snapshot>,
    /// Whether some connection has kept rows that its page did not cover.
    pub kept_rows: bool,
    /// See [`Merged::was_in_vain`](tasuki_store::Merged::was_in_vain).
    pub was_in_vain: bool,
}

pub(crate) struct Exchange {
    pub env: Environment,
    /// The operation, on the root that its current response is written to.
    pub selector: Selector,
    pub intent: Intent,
    pub cause: Cause,
    /// Whether it fetches only a page for another query's list.
    pub is_page: bool,
    /// The query as the app knows it, when `selector` has its guarded form.
    pub unguarded: Option<Arc<Bound>>,
    /// Whether some of those guards are closed.
    pub is_pruned: bool,
    ticket: Option<Ticket>,
    /// Present once a response to an operation with `@defer` or `@stream` has come.
    unfinished: OnDemand<Unfinished>,
    /// The files to send, each with the path of its variable.
    pub uploads: Vec<(String, Upload)>,
    /// That of the latest response from the network.
    head: Option<ResponseHead>,
}

#[derive(Default)]
struct Unfinished {
    parts: Incremental,
    progress: Progress,
    awaited: Option<tasuki_store::Guard>,
}

/// The parts of one response. Most have one, which needs no allocation.
pub(crate) struct Parts(Normalized, Vec<Normalized>);

impl Parts {
    pub fn have_errors(&self) -> bool {
        (std::iter::once(&self.0).chain(&self.1)).any(|part| !part.errors.is_empty())
    }
}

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
            intent: Intent::Plain,
            cause: Cause::News,
            is_page: false,
            unguarded: None,
            is_pruned: false,
            ticket,
            unfinished: OnDemand::default(),
            uploads: Vec::new(),
            head: None,
        }
    }

    /// An exchange whose request counts as sent now.
    pub fn begin(env: &Environment, bound: Arc<Bound>) -> Result<Self, Error> {
        let ticket = env.0.store.begin(kind_of(&bound))?;
        Ok(Self::new(env, bound, Some(ticket)))
    }

    pub fn is_query(&self) -> bool {
        kind_of(&self.selector.bound) == OperationKind::Query
    }

    /// When its request was sent. A commit by hand counts as sent since the last reset.
    pub fn sent(&self) -> Moment {
        (self.ticket.as_ref()).map_or_else(|| self.env.0.store.last_reset(), Ticket::sent)
    }

    /// Whether more parts of the current response are to come.
    #[inline(always)]
    pub fn has_next(&self) -> bool {
        usage::INCREMENTAL.is_possible()
            && self
                .unfinished
                .peek()
                .is_some_and(|unfinished| unfinished.parts.has_next())
    }

    /// Prepares for another whole response on the same stream, which counts from its arrival.
    pub fn next_response(&mut self) {
        self.follow_real_ids();
        if !self.is_query() {
            self.selector.id = self.env.0.store.new_root();
        } else if let Some(ticket) = &mut self.ticket {
            ticket.count_from_arrival();
            self.intent = Intent::Refresh;
            self.cause = Cause::News;
        }
    }

    /// Has what follows written under the storage keys and connection ids that the real ids give.
    #[inline(always)]
    pub fn follow_real_ids(&mut self) {
        if let Some(real) = self.env.0.temporary_ids.real_selector(&self.selector) {
            self.selector = real;
        }
    }

    /// Gives up on the rest of the current response. The lists that it was streaming look whole,
    /// and so are marked stale.
    pub fn abandon(&mut self) {
        if usage::INCREMENTAL.is_possible()
            && let Some(unfinished) = self.unfinished.take()
            && unfinished.progress.has_open_lists()
        {
            let store = &self.env.0.store;
            store.cut_short(unfinished.progress, self.sent(), self.cause.clone());
        }
    }

    /// Normalizes and writes in one go.
    #[inline]
    pub fn commit(&mut self, bytes: &[u8]) -> Result<Committed, Error> {
        let parts = self.normalize(bytes)?;
        Ok(self.write(parts, SameStep::default())?.committed)
    }

    /// Normalizes a response from the network, whose head then goes with the outcome.
    pub fn receive(&mut self, response: &Response) -> Result<Parts, Error> {
        self.head = response.head().cloned();
        let parts = self.normalize(response.as_bytes());
        parts.map_err(|error| error.with_head(response.head()))
    }

    /// The costly half of a commit, which needs no lock.
    #[inline]
    pub fn normalize(&mut self, bytes: &[u8]) -> Result<Parts, Error> {
        if !self.has_next() {
            self.follow_real_ids();
        }
        let Selector { bound, id, .. } = &self.selector;
        let (limits, set) = (self.env.0.limits, bound.writer());
        let root = Root {
            set,
            id,
            type_name: None,
        };
        let plan = bound.owner.plan.as_ref();
        if usage::INCREMENTAL.is_possible() && plan.is_some_and(|plan| plan.incremental) {
            let unfinished = self.unfinished.get();
            let parts = unfinished.parts.push(root, bytes, limits)?;
            let mut parts = parts.into_iter();
            return Ok(Parts(parts.next().unwrap_or_default(), parts.collect()));
        }
        Ok(Parts(
            tasuki_normalizer::response(root, bytes, limits)?,
            Vec::new(),
        ))
    }

    /// Writes a response, or some parts of one, in one commit.
    pub fn write(&mut self, parts: Parts, same_step: SameStep<'_>) -> Result<Written, Error> {
        let Parts(first, rest) = parts;
        let all = || std::iter::once(&first).chain(&rest);
        let (is_query, has_next) = (self.is_query(), self.has_next());
        if let Some(attachment) = self.env.attachment() {
            attachment.meet(&self.selector.bound);
        }
        let operation = usage::PRUNING.filter(self.unguarded.as_ref());
        let operation = operation.unwrap_or(&self.selector.bound);
        self.env.learn_ages(operation)?;
        let store = &self.env.0.store;
        let context = WriteContext {
            records: Some(all().map(|part| part.source.entries.len()).sum()),
            ticket: self.ticket.as_ref(),
            settles: same_step.settles,
            query: is_query.then(|| Answered {
                query: operation,
                time: self.env.fetch_time(),
                partly: has_next,
                is_worth_keeping: !self.is_page,
                is_pruned: self.is_pruned,
            }),
            cause: self.cause.clone(),
            operation: Some(&self.selector.bound),
        };
        let mut no_progress = Progress::default();
        let progress = match usage::INCREMENTAL.filter(self.unfinished.existing()) {
            Some(unfinished) => {
                if has_next && unfinished.awaited.is_none() {
                    unfinished.awaited = Some(store.await_parts()?);
                }
                unfinished.progress.has_next = has_next;
                &mut unfinished.progress
            }
            None => &mut no_progress,
        };
        let mut arrival = Arrival {
            intent: &self.intent,
            is_payload: !is_query,
            progress,
        };
        let wanted = (same_step.reads || same_step.updater.is_some()).then_some(&self.selector);
        let mut written = Written::default();
        store.write(context, |writer| {
            for part in all() {
                let read_now = wanted.filter(|_| rest.is_empty());
                let merged = writer.merge_response(&part.source, &mut arrival, read_now)?;
                written.committed.unplaced.extend(merged.unplaced);
                written.kept_rows |= merged.kept_rows;
                written.was_in_vain |= merged.was_in_vain;
                written.payload = merged.payload;
            }
            if written.payload.is_none() {
                written.payload = wanted.map(|selector| writer.read(selector));
            }
            if let (Some(updater), Some(payload)) = (same_step.updater, &written.payload) {
                let (limits, ids) = (self.env.0.limits, &self.env.0.temporary_ids);
                updater(&mut Transaction::new(writer, limits, ids), payload)?;
            }
            Ok(())
        })?;
        if !has_next {
            self.unfinished = OnDemand::default();
        }
        for mut part in std::iter::once(first).chain(rest) {
            part.source.recycle();
            written.committed.extend(Committed {
                errors: part.errors,
                extensions: part.extensions,
                unplaced: Vec::new(),
                head: self.head.clone(),
            });
        }
        Ok(written)
    }

    /// Sends the request, unless the store has been reset since it was begun. Call it with no lock held.
    pub fn send(&self) -> Responses {
        let bound = &self.selector.bound;
        let span =
            tracing::debug_span!("request", operation = bound.name(), kind = ?kind_of(bound));
        if let Some(registry) = self.env.0.temporary_ids.get()
            && ids_of(bound).chain(ids_in(self.text())).next().is_some()
        {
            return self.send_with_real_ids(registry, span);
        }
        Responses::open(&self.env, self.sent(), span, || self.execute())
    }

    fn text(&self) -> &str {
        let plan = self.selector.bound.owner.plan.as_ref();
        plan.map_or("", |plan| &plan.text)
    }

    /// Sends it once the temporary ids in its text and variables have real ones.
    fn send_with_real_ids(&self, registry: &Registry, span: Span) -> Responses {
        let is_own = |id: &str| registry.is_created_by(id, &self.selector);
        let arrival = registry.arrival(self.text(), &self.selector.bound.owner.variables, &is_own);
        let mut copy = Self::new(&self.env, self.selector.bound.clone(), None);
        copy.uploads = self.uploads.clone();
        let sent = self.sent();
        let Some(arrival) = arrival else {
            copy.follow_real_ids();
            return Responses::open(&self.env, sent, span, || copy.execute());
        };
        Responses::held(span, async move {
            arrival.await?;
            copy.follow_real_ids();
            open_stream(&copy.env, sent, || copy.execute())
        })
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
        let mut request = Request::of_plan(
            kind_of(bound),
            plan,
            json::object(variables),
            self.env.0.limits.bytes,
            self.env.0.reconnect_listener.clone(),
        );
        if let Some(registry) = self.env.0.temporary_ids.get()
            && let Cow::Owned(text) = registry.real_document(&plan.text)
        {
            request = request.with_real_text(text);
        }
        for (path, file) in self.uploads.iter().take_while(|_| UPLOADS.is_possible()) {
            request = request.with_upload(path, file.clone());
        }
        tracing::debug!("sent");
        Ok(network.execute(request))
    }
}

impl Drop for Exchange {
    #[inline]
    fn drop(&mut self) {
        self.abandon();
        if let Some(tracer) = self.env.tracer() {
            tracer.forget_reason(self.sent());
        }
    }
}
