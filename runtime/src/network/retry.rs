//! When a failed request is sent again, and the layer that does so.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use web_time::Instant;

use super::outline::Outline;
use super::time::sleep;
use super::{
    Network, NetworkError, NetworkErrorKind, OperationKind, Request, Response, ResponseStream,
    rate_limit,
};

/// A connection that lasts this long, or delivers a response, starts the count of retries afresh.
/// Being accepted is not enough: a server that then hangs up would be redialled for ever.
pub(super) const STABLE_AFTER: Duration = Duration::from_secs(10);

type Condition = dyn Fn(&Request, &NetworkError) -> bool + Send + Sync;

/// When to try again, and how long to wait first.
///
/// By default a query that fails with a [transient](NetworkError::is_transient) error is retried
/// three times. The wait starts at 300 ms and doubles up to 30 s, less a random share of up to half.
/// A server's `Retry-After` is waited out in full; if it is past the longest wait, the error stands.
/// So is a rate limit as GitHub reports it, even in a GraphQL response with status 200.
///
/// ```
/// use std::time::Duration;
/// use tasuki::network::{OperationKind, Retry};
///
/// let patient = Retry::new()
///     .max_retries(8)
///     .max_delay(Duration::from_secs(120))
///     .when(|request, error| request.kind() != OperationKind::Mutation && error.is_transient());
/// ```
#[derive(Clone)]
#[must_use]
pub struct Retry {
    max_retries: u32,
    initial_delay: Duration,
    max_delay: Duration,
    condition: Option<Arc<Condition>>,
    resubscribe: bool,
}

impl Retry {
    /// The default policy.
    pub fn new() -> Self {
        Self {
            max_retries: 3,
            initial_delay: Duration::from_millis(300),
            max_delay: Duration::from_secs(30),
            condition: None,
            resubscribe: false,
        }
    }

    /// Sets how many tries may follow the first.
    pub fn max_retries(mut self, retries: u32) -> Self {
        self.max_retries = retries;
        self
    }

    /// Sets the wait before the first retry.
    pub fn initial_delay(mut self, delay: Duration) -> Self {
        self.initial_delay = delay;
        self
    }

    /// Sets the longest wait.
    pub fn max_delay(mut self, delay: Duration) -> Self {
        self.max_delay = delay;
        self
    }

    /// Replaces the rule for which failures are retried.
    pub fn when(
        mut self,
        condition: impl Fn(&Request, &NetworkError) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.condition = Some(Arc::new(condition));
        self
    }

    /// Makes [`with_retry`](super::NetworkExt::with_retry) retry subscriptions too, even after
    /// their first event. That is how one over HTTP reconnects. The count of retries starts afresh
    /// with each event that has data, and when a stream is cut after 10 s or more.
    pub fn resubscribe(mut self, enabled: bool) -> Self {
        self.resubscribe = enabled;
        self
    }

    /// The wait before the next try, when `retries` have been made; `None` to give up.
    pub(super) fn delay(&self, retries: u32, error: &NetworkError) -> Option<Duration> {
        let limited = error.rate_limit().map(|limit| limit.wait(retries));
        let asked = limited.max(error.retry_after()).unwrap_or_default();
        if retries >= self.max_retries || asked > self.max_delay {
            return None;
        }
        Some(self.backoff(retries).max(asked))
    }

    /// That wait, if the server has asked for none.
    pub(super) fn backoff(&self, retries: u32) -> Duration {
        let doubled = self
            .initial_delay
            .saturating_mul(2u32.saturating_pow(retries));
        jitter(doubled.min(self.max_delay))
    }

    /// What the rule given to [`when`](Self::when) says, if there is one.
    pub(super) fn allows(&self, request: &Request, error: &NetworkError) -> Option<bool> {
        let condition = self.condition.as_ref();
        condition.map(|condition| condition(request, error))
    }

    pub(super) fn execute(self, network: Arc<dyn Network>, request: Request) -> ResponseStream {
        let tries = Tries {
            resubscribes: self.resubscribe && request.kind() == OperationKind::Subscription,
            policy: self,
            network,
            request,
            responses: None,
            sent_at: Instant::now(),
            retries: 0,
            has_delivered: false,
        };
        ResponseStream::new(stream::unfold(tries, async |mut tries| {
            Some((tries.next().await?, tries))
        }))
    }
}

/// One request, through all its tries.
struct Tries {
    policy: Retry,
    resubscribes: bool,
    network: Arc<dyn Network>,
    request: Request,
    /// The answer to the current try, once that is sent.
    responses: Option<ResponseStream>,
    sent_at: Instant,
    retries: u32,
    has_delivered: bool,
}

impl Tries {
    async fn next(&mut self) -> Option<Result<Response, NetworkError>> {
        loop {
            let responses = self.responses.get_or_insert_with(|| {
                self.sent_at = Instant::now();
                self.network.execute(self.request.clone())
            });
            let item = responses.next().await?;
            let Some(delay) = self.delay_after(&item) else {
                if let Ok(response) = &item {
                    self.note_delivery(response);
                }
                return Some(item);
            };
            self.responses = None;
            if self.resubscribes {
                self.request = self.request.clone().after_a_gap();
            }
            sleep(delay).await;
        }
    }

    fn note_delivery(&mut self, response: &Response) {
        self.has_delivered = true;
        // A server that says "expired" and hangs up, each time, must not be redialled for ever.
        if self.resubscribes && !Outline::of_refusal(response.as_bytes()).has_only_errors() {
            self.retries = 0;
            // For a network that does not say when it is connected.
            self.request.reconnect().connected();
        }
    }

    /// The wait before another try, if `item` calls for one.
    fn delay_after(&mut self, item: &Result<Response, NetworkError>) -> Option<Duration> {
        if self.has_delivered && !self.resubscribes {
            return None;
        }
        let error = match item {
            Ok(response) => &rate_limit::as_error(response)?,
            Err(error) => error,
        };
        let is_repeatable = self.resubscribes || self.request.kind() == OperationKind::Query;
        let allowed = self.policy.allows(&self.request, error);
        if !allowed.unwrap_or(is_repeatable && error.is_transient()) {
            return None;
        }
        // A server that takes long to be unreachable, or to answer 504, was never connected.
        let was_connected = error.kind() == NetworkErrorKind::Interrupted;
        if self.resubscribes && was_connected && self.sent_at.elapsed() >= STABLE_AFTER {
            self.retries = 0;
        }
        let delay = self.policy.delay(self.retries, error)?;
        self.retries += 1;
        let (operation, retries) = (self.request.name(), self.retries);
        tracing::debug!(operation, retries, ?delay, %error, "retrying");
        Some(delay)
    }
}

/// Takes up to half off `delay`, so that clients which failed together do not return together.
fn jitter(delay: Duration) -> Duration {
    delay - delay / 2048 * (crate::unique::random() % 1024)
}

impl Default for Retry {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Retry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Retry")
            .field("max_retries", &self.max_retries)
            .field("initial_delay", &self.initial_delay)
            .field("max_delay", &self.max_delay)
            .field("resubscribe", &self.resubscribe)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_its_cap_with_jitter() {
        let retry = Retry::new().max_retries(u32::MAX);
        let error = NetworkError::other("failed");
        for (retries, millis) in [(0, 300), (1, 600), (2, 1200), (7, 30_000), (999, 30_000)] {
            let full = Duration::from_millis(millis);
            let waits = Vec::from_iter((0..50).filter_map(|_| retry.delay(retries, &error)));
            assert!(waits.iter().all(|wait| (full / 2..=full).contains(wait)));
            assert!(waits.iter().any(|wait| *wait != waits[0]));
        }
    }

    #[test]
    fn retry_after_is_waited_out_or_given_up_on() {
        let asking = |secs| NetworkError::other("busy").with_retry_after(Duration::from_secs(secs));
        let retry = Retry::new();
        assert_eq!(retry.delay(0, &asking(7)), Some(Duration::from_secs(7)));
        assert_eq!(retry.delay(0, &asking(31)), None);
        assert_eq!(retry.delay(3, &asking(1)), None);
    }

    #[test]
    fn a_rate_limit_that_names_no_time_starts_at_a_minute_and_doubles() {
        let head = crate::network::ResponseHead::new(403, [("server", "GitHub.com")]);
        let error = NetworkError::other("refused").with_status(403);
        let error = error.with_response(head, "You have exceeded a secondary rate limit.");
        let retry = Retry::new().max_delay(Duration::from_secs(200));
        let waits =
            [0, 1, 2].map(|retries| retry.delay(retries, &error).map(|wait| wait.as_secs()));
        assert_eq!(waits, [Some(60), Some(120), None]);
    }
}
