use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};

use super::time::sleep;
use super::{Network, NetworkError, OperationKind, Request, ResponseStream};

type Condition = dyn Fn(&Request, &NetworkError) -> bool + Send + Sync;

/// When to try again, and how long to wait first.
///
/// By default a query that fails with a [transient](NetworkError::is_transient) error is retried
/// three times. The wait starts at 300 ms and doubles up to 30 s, less a random share of up to half.
/// A server's `Retry-After` is waited out in full; if it is past the longest wait, the error stands.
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
}

impl Retry {
    /// The default policy.
    pub fn new() -> Self {
        Self {
            max_retries: 3,
            initial_delay: Duration::from_millis(300),
            max_delay: Duration::from_secs(30),
            condition: None,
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

    /// The wait before the next try, when `retries` have been made; `None` to give up.
    pub(super) fn delay(&self, retries: u32, error: &NetworkError) -> Option<Duration> {
        let asked = error.retry_after().unwrap_or_default();
        if retries >= self.max_retries || asked > self.max_delay {
            return None;
        }
        let doubled = self
            .initial_delay
            .saturating_mul(2u32.saturating_pow(retries));
        Some(jitter(doubled.min(self.max_delay)).max(asked))
    }

    /// What the rule given to [`when`](Self::when) says, if there is one.
    pub(super) fn allows(&self, request: &Request, error: &NetworkError) -> Option<bool> {
        let condition = self.condition.as_ref();
        condition.map(|condition| condition(request, error))
    }

    pub(super) fn execute(self, network: Arc<dyn Network>, request: Request) -> ResponseStream {
        let first_success = async move {
            let mut retries = 0;
            loop {
                let (first, rest) = network.execute(request.clone()).into_future().await;
                if let Some(Err(error)) = &first
                    && (self.allows(&request, error))
                        .unwrap_or(request.kind() == OperationKind::Query && error.is_transient())
                    && let Some(delay) = self.delay(retries, error)
                {
                    retries += 1;
                    tracing::debug!(operation = request.name(), retries, ?delay, %error, "retrying");
                    sleep(delay).await;
                } else {
                    return stream::iter(first).chain(rest);
                }
            }
        };
        ResponseStream::new(stream::once(first_success).flatten())
    }
}

/// Takes up to half off `delay`, so that clients which failed together do not return together.
fn jitter(delay: Duration) -> Duration {
    // The hasher's keys are not random in a browser, so the clock is mixed in.
    let random = RandomState::new().hash_one(web_time::SystemTime::now());
    delay - delay / 2048 * (random % 1024) as u32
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
}
