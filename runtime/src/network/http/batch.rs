//! Gathers queries that start close together into one HTTP request.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_channel::{mpsc, oneshot};
use futures_util::StreamExt;
use futures_util::future::{Either, select};
use parking_lot::Mutex;
use serde_json::value::RawValue;

use super::Transport;
use super::exchange::{Call, Form};
use crate::network::NetworkErrorKind::{Interrupted, Protocol};
use crate::network::time::sleep;
use crate::network::transport::{FRAMING_ALLOWANCE, Outline, check_size, executor};
use crate::network::{NetworkError, Request, Response, ResponseStream};

#[derive(Debug, Clone, Copy)]
pub(super) struct Batching {
    pub window: Duration,
    pub max_size: usize,
}

/// The batches that still take members, one for each set of headers.
#[derive(Default)]
pub(super) struct OpenBatches(Mutex<Vec<OpenBatch>>);

struct OpenBatch {
    first: Request,
    size: usize,
    members: mpsc::UnboundedSender<Member>,
}

struct Member {
    request: Request,
    body: String,
    answer: oneshot::Sender<Result<Response, NetworkError>>,
}

/// Adds a query to the open batch for its headers, or opens one.
pub(super) fn join(
    transport: &Arc<Transport>,
    batching: Batching,
    request: Request,
    body: String,
) -> ResponseStream {
    let (answer, answered) = oneshot::channel();
    let mut member = Member {
        request,
        body,
        answer,
    };
    let mut open = transport.batches.0.lock();
    loop {
        open.retain(|batch| !batch.members.is_closed());
        let fits = |batch: &OpenBatch| batch.first.headers().eq(member.request.headers());
        let index = open.iter().position(fits).unwrap_or_else(|| {
            let (members, arrivals) = mpsc::unbounded();
            executor::spawn(run(transport.clone(), batching.window, arrivals));
            open.push(OpenBatch {
                first: member.request.clone(),
                size: 0,
                members,
            });
            open.len() - 1
        });
        let batch = &mut open[index];
        batch.size += 1;
        match batch.members.unbounded_send(member) {
            // The window closed just now. A new batch that is closed has no runtime to run on.
            Err(closed) if batch.size > 1 => member = closed.into_inner(),
            _ => {
                if batch.size >= batching.max_size {
                    open.swap_remove(index);
                }
                break;
            }
        }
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
    let size = members.len();
    let abandoned = async {
        for member in &mut members {
            member.answer.cancellation().await;
        }
    };
    let answers = match select(pin!(exchange(&transport, call, size)), pin!(abandoned)).await {
        Either::Left((answers, _)) => answers,
        Either::Right(_) => return,
    };
    for (index, member) in members.into_iter().enumerate() {
        let limit = member.request.max_response_bytes();
        let answer = answers.as_ref().map_err(Clone::clone).and_then(|answers| {
            check_size(answers[index].as_bytes().len(), limit)?;
            Ok(answers[index].clone())
        });
        // A member that has left needs no answer.
        let _ = member.answer.send(answer);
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
        form: Form::Post(format!("[{}]", bodies.join(","))),
    })
}

/// Sends a batch of `size` queries, and gives exactly that many responses.
async fn exchange(
    transport: &Transport,
    call: Call,
    size: usize,
) -> Result<Vec<Response>, NetworkError> {
    let first = transport.exchange(call).await?.next().await.transpose()?;
    let body = first.map(Response::into_bytes).unwrap_or_default();
    // A server that does not batch refuses the whole with one list of errors.
    if size == 1 && !body.is_empty() || Outline::of(&body).errors.is_some() {
        return Ok(vec![body.into(); size]);
    }
    match serde_json::from_slice::<Vec<&RawValue>>(&body) {
        Ok(items) if items.len() == size => {
            let slices = items
                .iter()
                .map(|item| body.slice_ref(item.get().as_bytes()));
            Ok(slices.map(Response::from).collect())
        }
        _ => {
            let what = format_args!("did not answer a batch of {size} with {size} responses");
            Err(transport.options.endpoint.error(Protocol, what))
        }
    }
}
