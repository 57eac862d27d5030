//! The operations that a WebSocket is running, and what a lost connection means for each.

use std::collections::{BTreeMap, VecDeque};

use futures_channel::mpsc::UnboundedSender;

use super::protocol::Dialect;
use crate::network::transport::check_size;
use crate::network::{NetworkError, OperationKind, Request, Response, reconnect};

/// A response, the end (`None`) or a failure.
pub(super) type Event = Result<Option<Response>, NetworkError>;

#[derive(Default)]
pub(super) struct Operations {
    running: BTreeMap<u64, Operation>,
    /// Operations that the current connection has not carried yet, oldest first.
    unsent: VecDeque<u64>,
    /// Operations that the server has to be told to stop.
    stopped: Vec<u64>,
}

struct Operation {
    request: Request,
    events: UnboundedSender<Event>,
    sent: bool,
    answered: bool,
    /// Whether it is a subscription that has waited for a new connection, and nobody has been told.
    has_gap: bool,
}

impl Operation {
    fn tell(&self, event: Event) {
        // A caller that has left has a `Stop` on its way.
        let _ = self.events.unbounded_send(event);
    }

    fn is_repeatable(&self) -> bool {
        match self.request.kind() {
            OperationKind::Subscription => true,
            OperationKind::Query => !self.answered,
            OperationKind::Mutation => !self.sent,
        }
    }

    /// Whether all that is missing is the server's `complete`.
    fn has_whole_answer(&self) -> bool {
        let streams = self.request.kind() == OperationKind::Subscription;
        self.answered && !streams && !self.request.is_incremental()
    }
}

impl Operations {
    pub fn is_empty(&self) -> bool {
        self.running.is_empty()
    }

    pub fn start(&mut self, id: u64, request: Request, events: UnboundedSender<Event>) {
        let operation = Operation {
            has_gap: request.reconnect().take_gap(),
            request,
            events,
            sent: false,
            answered: false,
        };
        self.running.insert(id, operation);
        self.unsent.push_back(id);
    }

    pub fn stop(&mut self, id: u64) {
        if self.running.remove(&id).is_some_and(|op| op.sent) {
            self.stopped.push(id);
        }
    }

    /// The next message for the server, and the size of answer that it allows.
    pub fn next_message(&mut self, dialect: &Dialect) -> Option<(String, usize)> {
        if let Some(id) = self.stopped.pop() {
            return Some((dialect.stop(id), 0));
        }
        while let Some(id) = self.unsent.pop_front() {
            let Some(operation) = self.running.get_mut(&id) else {
                continue;
            };
            operation.sent = true;
            let message = dialect.subscribe(id, &operation.request);
            return Some((message, operation.request.max_response_bytes()));
        }
        None
    }

    /// Reports the subscriptions that a new connection has taken up again.
    pub fn report_reconnection(&mut self) {
        let mut resumed = Vec::new();
        for operation in self.running.values_mut().filter(|op| op.has_gap) {
            operation.has_gap = false;
            resumed.push(operation.request.reconnect());
        }
        reconnect::report(resumed);
    }

    pub fn deliver(&mut self, id: u64, response: Response) {
        let Some(operation) = self.running.get_mut(&id) else {
            return;
        };
        operation.answered = true;
        let limit = operation.request.max_response_bytes();
        match check_size(response.as_bytes().len(), limit) {
            Ok(()) => operation.tell(Ok(Some(response))),
            Err(error) => {
                operation.tell(Err(error));
                self.stop(id);
            }
        }
    }

    pub fn end(&mut self, id: u64, last: Event) {
        if let Some(operation) = self.running.remove(&id) {
            operation.tell(last);
        }
    }

    /// Keeps for the next connection the operations that can be sent again and that `keep` wants.
    /// The rest fail with `error`.
    pub fn disconnect(&mut self, error: &NetworkError, keep: impl Fn(&Request) -> bool) {
        self.running.retain(|_, operation| {
            let kept = operation.is_repeatable() && keep(&operation.request);
            if kept {
                operation.sent = false;
                operation.has_gap = operation.request.kind() == OperationKind::Subscription;
            } else if operation.has_whole_answer() {
                operation.tell(Ok(None));
            } else {
                operation.tell(Err(error.clone()));
            }
            kept
        });
        self.unsent = self.running.keys().copied().collect();
        self.stopped.clear();
    }
}
