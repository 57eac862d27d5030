//! Keeping what a subscriber is told.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use tasuki::{Environment, Error, Guard, Output, State, Target, Watch};

/// A subscriber that keeps its notifications for a test to look at. Dropping it unsubscribes.
///
/// ```
/// use tasuki::{Documents, Environment, Schema};
/// use tasuki_testkit::Recorder;
///
/// let schema = Schema::parse("type Query { price: Int }")?;
/// let query = Documents::parse(&schema, "{ price }")?.operation(None, ())?;
/// let env = Environment::default();
/// let told = Recorder::subscribe(&env, &query)?;
///
/// env.commit(&query, r#"{"data": {"price": 3}}"#)?;
/// assert_eq!(told.take_one()["price"].as_i64(), Some(3));
/// env.commit(&query, r#"{"data": {"price": 3}}"#)?;
/// assert!(told.take().is_empty());
/// # Ok::<(), tasuki::Error>(())
/// ```
#[must_use = "dropping a recorder unsubscribes it"]
pub struct Recorder<T> {
    told: Arc<Mutex<Vec<T>>>,
    _subscribed: Guard,
}

impl<T: Output> Recorder<T> {
    /// Records what [`Environment::subscribe`] delivers for `target`.
    ///
    /// # Errors
    /// If the target's variables cannot be used.
    pub fn subscribe(env: &Environment, target: impl Target<Output = T>) -> Result<Self, Error> {
        let (told, record) = log();
        let _subscribed = env.subscribe(target, record)?;
        Ok(Self { told, _subscribed })
    }
}

impl<T: Output> Recorder<State<T>> {
    /// Records each state of `watch` after the present one, and keeps the watch alive.
    pub fn watch(watch: &Watch<T>) -> Self {
        let (told, record) = log();
        let _subscribed = watch.subscribe(record);
        Self { told, _subscribed }
    }
}

fn log<T: Clone + Send>() -> (Arc<Mutex<Vec<T>>>, impl FnMut(&T) + Send) {
    let told = Arc::new(Mutex::new(Vec::new()));
    (told.clone(), move |value| told.lock().push(T::clone(value)))
}

impl<T> Recorder<T> {
    /// The notifications since they were last taken, oldest first.
    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.told.lock())
    }

    /// The only notification since they were last taken.
    ///
    /// # Panics
    /// If there were none, or several.
    #[track_caller]
    pub fn take_one(&self) -> T
    where
        T: fmt::Debug,
    {
        match <[T; 1]>::try_from(self.take()) {
            Ok([only]) => only,
            Err(all) => panic!("expected one notification, got {}: {all:#?}", all.len()),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Recorder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Recorder").field(&*self.told.lock()).finish()
    }
}
