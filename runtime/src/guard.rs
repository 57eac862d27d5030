//! One guard type for all that lasts until it is dropped.

use std::fmt;
use std::sync::Arc;

/// Keeps a subscription, a retain or a server's stream of events alive. Dropping it ends that.
#[must_use = "dropping a guard ends what it guards"]
pub struct Guard {
    _held: Held,
}

#[expect(dead_code, reason = "the values are held to be dropped")]
enum Held {
    /// The common cases need no allocation.
    Store(tasuki_store::Guard),
    Member(Member),
    Other(Box<dyn Send + Sync>),
}

/// Something that a guard keeps alive, and is a member of.
pub(crate) trait Members: Send + Sync {
    fn remove(&self, key: usize);
}

struct Member(Arc<dyn Members>, usize);

impl Drop for Member {
    fn drop(&mut self) {
        self.0.remove(self.1);
    }
}

impl Guard {
    #[inline]
    pub(crate) fn member(of: Arc<dyn Members>, key: usize) -> Self {
        Self {
            _held: Held::Member(Member(of, key)),
        }
    }

    #[inline]
    pub(crate) fn store(guard: tasuki_store::Guard) -> Self {
        Self {
            _held: Held::Store(guard),
        }
    }

    pub(crate) fn holding(value: impl Send + Sync + 'static) -> Self {
        Self {
            _held: Held::Other(Box::new(value)),
        }
    }

    pub(crate) fn on_drop(action: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self::holding(OnDrop(Some(action)))
    }
}

struct OnDrop<F: FnOnce()>(Option<F>);

impl<F: FnOnce()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        if let Some(action) = self.0.take() {
            action();
        }
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
