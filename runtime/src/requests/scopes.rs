//! Mutations that take turns.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;

use futures_channel::oneshot;
use parking_lot::Mutex;
use tasuki_compiler::OnDemand;
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::usage::Usage;

use crate::Str;

pub(super) static SCOPES: Usage = Usage::new();

/// For each scope that is in use, the mutations that wait behind the one in flight.
#[derive(Default)]
pub(crate) struct Scopes(Mutex<OnDemand<HashMap<Str, VecDeque<oneshot::Sender<Baton>>>>>);

/// The right to send. Dropping it passes it to the next in line.
struct Baton(Option<(Arc<Scopes>, Str)>);

/// A mutation's place in the line of its scope, which it leaves when this is dropped.
pub(super) struct Turn {
    pub is_first: bool,
    /// Gives the right to send, once it has come. It is boxed so that an app with no scopes has none
    /// of this code.
    pub arrival: Pin<Box<dyn Future<Output = Box<dyn Send>> + Send>>,
}

impl Scopes {
    #[inline(never)]
    pub(super) fn enter(self: &Arc<Self>, scope: Str) -> Turn {
        let mut all = self.0.lock();
        let all = all.get();
        if let Some(line) = all.get_mut(&scope) {
            let (sender, receiver) = oneshot::channel();
            line.push_back(sender);
            return Turn {
                is_first: false,
                arrival: Box::pin(async { Box::new(receiver.await) as _ }),
            };
        }
        all.insert(scope.clone(), VecDeque::new());
        let baton = Baton(Some((self.clone(), scope)));
        Turn {
            is_first: true,
            arrival: Box::pin(async { Box::new(baton) as _ }),
        }
    }

    /// The next in line; `None` frees the scope.
    fn next(&self, scope: &Str) -> Option<oneshot::Sender<Baton>> {
        let mut all = self.0.lock();
        let all = all.get();
        let next = all.get_mut(scope)?.pop_front();
        if next.is_none() {
            all.remove(scope);
        }
        next
    }
}

impl Drop for Baton {
    fn drop(&mut self) {
        let Some((scopes, scope)) = self.0.take() else {
            return;
        };
        while let Some(next) = scopes.next(&scope) {
            match next.send(Baton(Some((scopes.clone(), scope.clone())))) {
                Ok(()) => return,
                // That one was cancelled while it waited.
                Err(mut unwanted) => unwanted.0 = None,
            }
        }
    }
}
