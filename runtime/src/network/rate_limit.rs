//! How long a server asks to be left alone: by `Retry-After`, or in the ways that GitHub has.

use std::time::Duration;

use super::outline::{Outline, mentions};
use super::{NetworkError, NetworkErrorKind, Response, ResponseHead};

/// What GitHub asks for after a secondary limit that names no time.
const UNNAMED_WAIT: Duration = Duration::from_secs(60);
/// A reset further off is in another unit: some servers count milliseconds.
const FURTHEST_RESET: Duration = Duration::from_secs(24 * 60 * 60);

/// What a rate limit asks of the client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RateLimit {
    Wait(Duration),
    /// No time was named, so each retry waits twice as long as the last.
    BackOff,
}

impl RateLimit {
    /// The limit that a failed request ran into, if it did.
    pub fn of(head: &ResponseHead, body: &[u8], arrival: Duration) -> Option<Self> {
        if !matches!(head.status(), 200 | 403 | 429) {
            return None;
        }
        // The last request that the quota allows may fail for a reason of its own.
        let is_blamed = head.status() != 200 || mentions(body, "rate limit");
        let reset = until_reset(head, arrival).filter(|_| is_blamed);
        match retry_after(head, arrival).or(reset) {
            Some(wait) => Some(Self::Wait(wait)),
            None => mentions(body, "secondary rate limit").then_some(Self::BackOff),
        }
    }

    /// The wait before the next try, when `retries` have been made.
    pub fn wait(self, retries: u32) -> Duration {
        match self {
            Self::Wait(wait) => wait,
            Self::BackOff => UNNAMED_WAIT.saturating_mul(2u32.saturating_pow(retries)),
        }
    }
}

/// The error that `response` amounts to if it reports a rate limit, as GitHub does with status 200.
pub(super) fn as_error(response: &Response) -> Option<NetworkError> {
    let (head, body) = (response.head()?, response.as_bytes());
    if !Outline::of_refusal(body).has_only_errors() {
        return None;
    }
    RateLimit::of(head, body, now())?;
    let error = NetworkError::new(NetworkErrorKind::Status, "the rate limit was exceeded");
    let error = error.with_status(head.status());
    Some(error.with_response(head.clone(), body))
}

pub(super) fn retry_after(head: &ResponseHead, arrival: Duration) -> Option<Duration> {
    let value = head.header("retry-after")?;
    match value.parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => Some(until(head, since_epoch(value)?, arrival)),
    }
}

fn until_reset(head: &ResponseHead, arrival: Duration) -> Option<Duration> {
    if head.header("x-ratelimit-remaining")? != "0" {
        return None;
    }
    let reset = Duration::from_secs(head.header("x-ratelimit-reset")?.parse().ok()?);
    Some(until(head, reset, arrival)).filter(|wait| *wait <= FURTHEST_RESET)
}

/// Goes by the server's clock where it is shown, since this machine's may be minutes off.
fn until(head: &ResponseHead, time: Duration, arrival: Duration) -> Duration {
    let sent = head.header("date").and_then(since_epoch);
    time.saturating_sub(sent.unwrap_or(arrival))
}

/// The time since 1970, by this machine's clock.
pub(super) fn now() -> Duration {
    #[cfg(target_arch = "wasm32")]
    return Duration::from_millis(js_sys::Date::now() as u64);
    #[cfg(not(target_arch = "wasm32"))]
    std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
}

#[cfg(not(target_arch = "wasm32"))]
fn since_epoch(date: &str) -> Option<Duration> {
    let date = httpdate::parse_http_date(date).ok()?;
    date.duration_since(std::time::UNIX_EPOCH).ok()
}

#[cfg(target_arch = "wasm32")]
fn since_epoch(date: &str) -> Option<Duration> {
    // A browser would find a date even in `1.5`, and takes one that names no zone for local time.
    if !date.as_bytes().first()?.is_ascii_alphabetic() || !date.as_bytes().contains(&b':') {
        return None;
    }
    let zone = if date.ends_with("GMT") { "" } else { " GMT" };
    let millis = js_sys::Date::parse(&format!("{date}{zone}"));
    (millis >= 0.0).then(|| Duration::from_millis(millis as u64))
}
