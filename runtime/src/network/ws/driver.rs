//! The background task: connects while there are operations, and again when the connection is lost.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use futures_channel::mpsc::{UnboundedReceiver, UnboundedSender};
use futures_timer::Delay;
use futures_util::future::{Either, select};
use futures_util::{FutureExt, StreamExt};
use web_time::Instant;

use super::Options;
use super::connection::Connection;
use super::operations::{Event, Operations};
use super::protocol::{self, Message};
use crate::network::NetworkErrorKind::{Closed, Interrupted, Protocol, Timeout};
use crate::network::retry::STABLE_AFTER;
use crate::network::time::sleep;
use crate::network::{NetworkError, Request};

pub(super) enum Command {
    Start(u64, Request, UnboundedSender<Event>),
    Stop(u64),
    Reconnect,
}

/// Runs until the transport and all its operations are dropped.
pub(super) async fn run(options: Options, commands: UnboundedReceiver<Command>) {
    let mut driver = Driver {
        options: &options,
        commands,
        operations: Operations::default(),
        retries: 0,
    };
    while let Some(command) = driver.commands.next().await {
        driver.obey(command);
        driver.retries = 0;
        let mut reached = false;
        while !driver.operations.is_empty() {
            if let Err(error) = driver.connect(&mut reached).await {
                driver.recover(error, reached).await;
            }
        }
    }
}

struct Driver<'a> {
    options: &'a Options,
    commands: UnboundedReceiver<Command>,
    operations: Operations,
    retries: u32,
}

enum Wake {
    Command(Option<Command>),
    Message(Result<Message, NetworkError>),
    PingIsDue,
    Idle,
}

impl Driver<'_> {
    /// Returns whether the current connection may go on.
    fn obey(&mut self, command: Command) -> bool {
        match command {
            Command::Start(id, request, events) => self.operations.start(id, request, events),
            Command::Stop(id) => self.operations.stop(id),
            Command::Reconnect => {
                let error = NetworkError::new(Interrupted, "the WebSocket was told to reconnect");
                self.operations.disconnect(&error, |_| true);
                return false;
            }
        }
        true
    }

    /// Takes commands while `wait` runs, and gives up on it if they make it pointless.
    async fn meanwhile<T>(&mut self, wait: impl Future<Output = T>) -> Option<T> {
        let mut wait = pin!(wait);
        while !self.operations.is_empty() {
            match select(self.commands.next(), wait.as_mut()).await {
                Either::Left((command, _)) => {
                    if !self.obey(command?) {
                        break;
                    }
                }
                Either::Right((output, _)) => return Some(output),
            }
        }
        None
    }

    /// Runs one connection from start to end. `Ok` means that this side ended it.
    async fn connect(&mut self, reached: &mut bool) -> Result<(), NetworkError> {
        let opening = Connection::open(self.options, reached);
        let Some(mut connection) = self.meanwhile(opening).await.transpose()? else {
            return Ok(());
        };
        tracing::debug!(url = %self.options.endpoint, "WebSocket connected");
        let opened = Instant::now();
        let outcome = self.serve(&mut connection).await;
        if opened.elapsed() >= STABLE_AFTER {
            self.retries = 0;
        }
        let code = match &outcome {
            Err(error) if error.kind() == Protocol => protocol::BAD_RESPONSE,
            _ => protocol::NORMAL_CLOSURE,
        };
        connection.close(code).await;
        outcome
    }

    async fn serve(&mut self, connection: &mut Connection<'_>) -> Result<(), NetworkError> {
        let mut ping = sleep(self.options.keep_alive);
        let mut awaiting_pong = false;
        let mut linger = None;
        loop {
            self.send_queued(connection).await?;
            linger = (self.operations.is_empty())
                .then(|| linger.take().unwrap_or_else(|| sleep(self.options.linger)));
            match self.next_wake(connection, &mut ping, &mut linger).await {
                Wake::Command(None) | Wake::Idle => return Ok(()),
                Wake::Command(Some(command)) => {
                    if !self.obey(command) {
                        return Ok(());
                    }
                }
                Wake::Message(message) => {
                    awaiting_pong = false;
                    self.receive(message?, connection).await?;
                }
                Wake::PingIsDue if awaiting_pong => {
                    let what = match self.options.dialect.ping {
                        Some(_) => "timed out: it did not answer a ping",
                        None => "timed out: its keep-alive messages have stopped",
                    };
                    return Err(self.options.endpoint.error(Timeout, what));
                }
                Wake::PingIsDue => {
                    awaiting_pong = connection.ping().await?;
                    ping = sleep(self.options.keep_alive);
                }
            }
        }
    }

    async fn send_queued(&mut self, connection: &mut Connection<'_>) -> Result<(), NetworkError> {
        let mut has_sent = false;
        while let Some((message, limit)) = self.operations.next_message(self.options.dialect) {
            connection.allow(limit);
            connection.send(message).await?;
            has_sent = true;
        }
        if has_sent {
            self.operations.report_reconnection();
        }
        Ok(())
    }

    async fn next_wake(
        &mut self,
        connection: &mut Connection<'_>,
        ping: &mut Delay,
        linger: &mut Option<Delay>,
    ) -> Wake {
        poll_fn(|cx| {
            if let Poll::Ready(command) = self.commands.poll_next_unpin(cx) {
                Poll::Ready(Wake::Command(command))
            } else if linger
                .as_mut()
                .is_some_and(|timer| timer.poll_unpin(cx).is_ready())
            {
                Poll::Ready(Wake::Idle)
            } else if let Poll::Ready(message) = connection.poll_message(cx) {
                // Before the ping timer, so that a pong which waited out a busy executor counts.
                Poll::Ready(Wake::Message(message))
            } else {
                ping.poll_unpin(cx).map(|()| Wake::PingIsDue)
            }
        })
        .await
    }

    async fn receive(
        &mut self,
        message: Message,
        connection: &mut Connection<'_>,
    ) -> Result<(), NetworkError> {
        match message {
            Message::Ping => connection.send(protocol::PONG.into()).await?,
            Message::Next(id, response) => {
                self.retries = 0;
                self.operations.deliver(id, response);
            }
            Message::Error(id, errors) => {
                self.operations.deliver(id, errors);
                self.operations.end(id, Ok(None));
            }
            Message::Complete(id) => self.operations.end(id, Ok(None)),
            Message::Refusal(payload) => return Err(connection.refused(&payload)),
            Message::Ack | Message::KeepAlive | Message::Other => {}
        }
        Ok(())
    }

    /// Fails the operations that cannot go on after `error`, and waits before the rest try again.
    async fn recover(&mut self, error: NetworkError, reached: bool) {
        let retry = &self.options.retry;
        let delay = retry
            .delay(self.retries, &error)
            .filter(|_| error.kind() != Closed);
        let by_default = reached && error.is_transient();
        self.operations.disconnect(&error, |request| {
            delay.is_some() && retry.allows(request, &error).unwrap_or(by_default)
        });
        if let Some(delay) = delay.filter(|_| !self.operations.is_empty()) {
            self.retries += 1;
            tracing::debug!(%error, ?delay, retries = self.retries, "WebSocket reconnecting");
            self.meanwhile(sleep(delay)).await;
        }
    }
}
