//! Gathers queries that start close together into one HTTP request.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_channel::{mpsc, oneshot};
use futures_util::StreamExt;
use futures_util::future::{Either, select};
use parking_lot::Mutex;
use tasuki_compiler::OnDemand;
use tasuki_compiler::usage::Usage;
use tasuki_normalizer::json;

use super::Transport;
use super::exchange::{Call, Form};
use crate::network::NetworkErrorKind::{Interrupted, Protocol};
use crate::network::outline::Outline;
use crate::network::time::sleep;
use crate::network::transport::{FRAMING_ALLOWANCE, check_size, executor, reason};
use crate::network::{NetworkError, Request, Response, ResponseStream};

pub(super) static BATCHING: Usage = Usage::new();

#[derive(Debug, Clone, Copy)]
pub(super) struct Batching {
    pub window: Duration,
    pub max_size: usize,
}

/// The batches that still take members, one for each set of headers.
#[derive(Default)]
pub(super) struct OpenBatches(Mutex<OnDemand<Vec<OpenBatch>>>);

struct OpenBatch {
    first: Request,
    size: usize,
    members: mpsc::UnboundedSender<Member>,
}

impl OpenBatch {
    /// Gives the member back if the window has closed just now.
    fn add(&mut self, member: Member, batching: Batching) -> Option<Member> {
        let refused = self.members.unbounded_send(member).err();
        self.size += 1;
        if self.size >= batching.max_size {
            self.members.close_channel();
        }
        refused.map(mpsc::TrySendError::into_inner)
    }
}

struct Member {
    request: Request,
    body: String,
    answer: oneshot::Sender<Result<Response, NetworkError>>,
}

impl Member {
    fn tell(self, answer: Result<Response, NetworkError>) {
        let answer = answer.and_then(|response| {
            check_size(response.as_bytes().len(), self.request.max_response_bytes())?;
            Ok(response)
        });
        // A member that has left needs no answer.
        let _ = self.answer.send(answer);
    }
}

/// Adds a query to the open batch for its headers, or opens one.
pub(super) fn join(
    transport: &Arc<Transport>,
    batching: Batching,
    request: Request,
    body: String,
) -> ResponseStream {
    let (answer, answered) = oneshot::channel();
    let member = Member {
        request,
        body,
        answer,
    };
    let mut open = transport.batches.0.lock();
    let open = open.get();
    open.retain(|batch| !batch.members.is_closed());
    let fits = |batch: &&mut OpenBatch| batch.first.headers().eq(member.request.headers());
    let left_out = match open.iter_mut().find(fits) {
        Some(batch) => batch.add(member, batching),
        None => Some(member),
    };
    if let Some(member) = left_out {
        let (members, arrivals) = mpsc::unbounded();
        let mut batch = OpenBatch {
            first: member.request.clone(),
            size: 0,
            members,
        };
        // It joins before the task starts, which on another thread could close a short window first.
        batch.add(member, batching);
        open.push(batch);
        executor::spawn(run(transport.clone(), batching.window, arrivals));
    }
    ResponseStream::once(async {
        let stopped = || NetworkError::new(Interrupted, "the runtime stopped during the request");
        answered.await.unwrap_or_else(|_| Err(stopped()))
    })
}

async fn run(
    transport: Arc<Transport>,
    window: Duration,
    mut arrivals: mpsc::UnboundedReceiver<Member>,
) {
    let mut members: Vec<_> = arrivals.by_ref().take_until(sleep(window)).collect().await;
    arrivals.close();
    members.extend(arrivals.collect::<Vec<_>>().await);
    members.retain(|member| !member.answer.is_canceled());
    let Some(call) = combine(&members) else {
        return;
    };
    let mut responses = transport.exchange(Arc::new(call), Vec::new());
    let mut waiting = Waiting(members.into_iter().map(Some).collect());
    let size = waiting.0.len();
    let error = loop {
        let next = match select(responses.next(), pin!(waiting.all_gone())).await {
            Either::Left((next, _)) => next,
            Either::Right(_) => return,
        };
        match next {
            Some(Err(error)) => break error,
            Some(Ok(response)) if waiting.take(&response).is_some() => {}
            Some(Ok(response)) => break misfit(&transport, size, Some(&response)),
            None => break misfit(&transport, size, None),
        }
    };
    waiting.tell_all(&Err(error));
}

/// The error for an answer that does not fit a batch of `size`.
fn misfit(transport: &Transport, size: usize, answer: Option<&Response>) -> NetworkError {
    let what = format_args!("did not answer a batch of {size} with {size} responses");
    let endpoint = &transport.options.endpoint;
    // Anything but an object without data holds answers, which do not belong in a message.
    let is_refusal = |body: &&[u8]| body.starts_with(b"{") && Outline::of(body).data.is_none();
    match answer
        .map(Response::as_bytes)
        .filter(is_refusal)
        .and_then(reason)
    {
        Some(reason) => {
            let reason = endpoint.secrets().quote(&reason);
            endpoint.error(Protocol, format_args!("{what}: {reason}"))
        }
        None => endpoint.error(Protocol, what),
    }
}

fn combine(members: &[Member]) -> Option<Call> {
    let request = members.first()?.request.clone();
    if let [only] = members {
        let form = Form::Post(only.body.clone());
        return Some(Call { request, form });
    }
    let limits = members.iter().map(|m| m.request.max_response_bytes());
    let limit = limits.fold(FRAMING_ALLOWANCE, usize::saturating_add);
    let bodies = Vec::from_iter(members.iter().map(|member| member.body.as_str()));
    Some(Call {
        request: request.with_max_response_bytes(limit),
        form: Form::Batch(format!("[{}]", bodies.join(","))),
    })
}

/// The members of a batch that was sent, in order. One that has its answer leaves a gap.
struct Waiting(Vec<Option<Member>>);

impl Waiting {
    /// Ends when each member has been answered or has left.
    async fn all_gone(&mut self) {
        for member in self.0.iter_mut().flatten() {
            member.answer.cancellation().await;
        }
    }

    fn tell_all(&mut self, answer: &Result<Response, NetworkError>) {
        for member in self.0.iter_mut().filter_map(Option::take) {
            member.tell(answer.clone());
        }
    }

    /// Hands out a whole body, or one part of a streamed one. `None` if it does not fit the batch.
    fn take(&mut self, response: &Response) -> Option<()> {
        if let [only] = &mut self.0[..] {
            only.take()?.tell(Ok(response.clone()));
            return Some(());
        }
        if let Some(items) = json::items(response.as_bytes()) {
            if items.len() != self.0.len() {
                return None;
            }
            let mut items = items.map(|item| response.slice(item));
            return items.try_for_each(|item| self.answer_one(item));
        }
        let content_type = response.head()?.header("content-type").unwrap_or_default();
        if content_type.to_ascii_lowercase().starts_with("multipart/") {
            return self.answer_one(response.clone());
        }
        // A server that does not batch refuses the whole with one list of errors.
        let is_refusal = !Outline::of(response.as_bytes()).errors().is_empty();
        is_refusal.then(|| self.tell_all(&Ok(response.clone())))
    }

    /// Answers the member that `item` names, or else the first that waits.
    fn answer_one(&mut self, item: Response) -> Option<()> {
        let outline = Outline::of(item.as_bytes());
        let member = match outline.request_index {
            Some(index) => self.0.get_mut(index)?.take(),
            None => self.0.iter_mut().find_map(Option::take),
        };
        let payload = outline.payload.filter(|_| outline.data.is_none());
        let unwrapped = payload.map(|payload| item.slice(payload));
        member?.tell(Ok(unwrapped.unwrap_or(item)));
        Some(())
    }
}
