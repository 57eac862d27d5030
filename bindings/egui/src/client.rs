//! The handle through which widgets ask for data.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use egui::Context;
use tasuki::{Environment, FetchPolicy, Listen, Output, QueueState, Target, ToOperation};

use crate::frames::Drawn;
use crate::live::Watched;
use crate::mutation::Calls;
use crate::queue::WatchedQueue;
use crate::subscription::Receiver;
use crate::tables::{Hashed, Listed};
use crate::{Feed, Live, Mutator};

/// An environment, as seen from an egui context. Make one when the app starts, and pass it to the
/// widgets. Clones share everything.
///
/// Call its methods on every frame that shows their result. The first call starts the work, and later
/// ones find it again without allocating. A change repaints the viewports that draw it. What a
/// frame no longer asks for is released when that frame ends, and everything is when the last clone
/// is dropped.
///
/// It uses the context, and so does a write to the store that changes what is drawn. As with
/// egui's own methods, neither belongs inside a closure that locks the context, like that of
/// [`Context::input`].
#[derive(Clone)]
pub struct Client {
    env: Environment,
    drawn: Arc<Drawn>,
}

impl Client {
    /// Ties `env` to the frames of `context`.
    pub fn new(context: &Context, env: Environment) -> Self {
        Self {
            env,
            drawn: Drawn::new(context),
        }
    }

    /// The environment, to put mutations together or to edit the store.
    pub fn environment(&self) -> &Environment {
        &self.env
    }

    /// The state of a query, which is fetched when it is first drawn unless its data is all there
    /// and fresh. Other variables make it another query.
    pub fn query<Q>(&self, query: &Q) -> Live<Q::Output>
    where
        Q: ToOperation + Clone + PartialEq + Send + 'static,
    {
        self.query_with(query, FetchPolicy::default())
    }

    /// The same as [`query`](Self::query), under another policy.
    pub fn query_with<Q>(&self, query: &Q, policy: FetchPolicy) -> Live<Q::Output>
    where
        Q: ToOperation + Clone + PartialEq + Send + 'static,
    {
        let start = |repaint| Watched::new(self.env.watch_with(query, policy), repaint);
        self.drawn
            .keep::<Listed<Q, _, _>, _>(&(query, policy), start)
            .now()
    }

    /// The state of the fragment behind a [`Ref`](tasuki::Ref), or behind each of a list of them.
    /// It has no data if the record was deleted. Its [`watch`](Live::watch) loads pages.
    pub fn fragment<R>(&self, reference: &R) -> Live<R::Output>
    where
        R: Target + Hash + Eq + ToOwned<Owned: Hash + Eq + Send + 'static> + ?Sized,
    {
        let start = |repaint| Watched::new(self.env.watch(reference), repaint);
        self.drawn
            .keep::<Hashed<R::Owned, _>, R>(reference, start)
            .now()
    }

    /// The means to send mutations that give a `T`, and what has come of them. `key` tells one
    /// widget's from another's; the id of the record suits.
    ///
    /// ```
    /// # use tasuki_egui::{Client, graphql, tasuki::Str};
    /// graphql! { mutation Like($id: ID!) { like(id: $id) { id liked } } }
    ///
    /// fn like_button(ui: &mut egui::Ui, client: &Client, id: &Str) {
    ///     let like = client.mutation(id);
    ///     if ui.add_enabled(!like.is_pending(), egui::Button::new("Like")).clicked() {
    ///         let guess = Like::draft().like(|post| post.id(id.clone()).liked(true));
    ///         like.send(client.environment().mutate(Like { id: id.clone() }).optimistic(guess));
    ///     }
    /// }
    /// ```
    pub fn mutation<T: Output>(&self, key: impl Hash) -> Mutator<T> {
        let key = BuildHasherDefault::<DefaultHasher>::new().hash_one(key);
        self.drawn
            .keep::<Hashed<u64, _>, u64>(&key, Calls::new)
            .now()
    }

    /// The state of the offline [`Queue`](tasuki::Queue), as for "3 changes waiting".
    pub fn queue(&self) -> QueueState {
        let start = |repaint| WatchedQueue::new(self.env.queue(), repaint);
        self.drawn.keep::<Hashed<(), _>, ()>(&(), start).now()
    }

    /// Writes the events of a GraphQL subscription to the store for as long as frames ask for it.
    pub fn subscription<S>(&self, subscription: &S) -> Feed<S::Output>
    where
        S: ToOperation + Clone + PartialEq + Send + 'static,
    {
        self.subscription_with(subscription, |listen| listen)
    }

    /// The same as [`subscription`](Self::subscription). Whenever it subscribes, `prepare` can add
    /// an [updater](Listen::update).
    pub fn subscription_with<S>(
        &self,
        subscription: &S,
        prepare: impl FnOnce(Listen<S::Output>) -> Listen<S::Output>,
    ) -> Feed<S::Output>
    where
        S: ToOperation + Clone + PartialEq + Send + 'static,
    {
        let receiver = self
            .drawn
            .keep::<Listed<S, _, _>, _>(&(subscription, ()), Receiver::new);
        receiver.started(|| prepare(self.env.listen(subscription)))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}
