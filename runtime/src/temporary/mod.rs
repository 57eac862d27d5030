//! Temporary ids: what an object is called between its optimistic update and the server's answer.
//!
//! Nothing in the store is renamed. The guess lives in its layer under the temporary id, and the
//! answer is committed under the real one. In the batch that swaps the two, the [`Registry`] learns
//! the real id, and from then on whatever mentions the temporary one has it replaced: requests,
//! the layers above, transactions and watches.

mod claim;
mod registry;
mod replace;

use std::any::Any;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use tasuki_compiler::usage::Usage;
use tasuki_store::Selector;

pub(crate) use claim::{Claim, real_ids_in};
pub(crate) use registry::Registry;
pub(crate) use replace::{ids_in, ids_of};

use crate::target::Selectors;
use crate::{DataId, Environment, Str};

pub(crate) static TEMPORARY_IDS: Usage = Usage::new();

/// An environment's registry, which is made with its first temporary id. It is held as `Any`, so
/// that an app which makes none does not link the code that drops it.
#[derive(Clone, Default)]
pub(crate) struct TemporaryIds(OnceLock<Arc<dyn Any + Send + Sync>>);

impl TemporaryIds {
    /// The registry, if there has ever been a temporary id.
    #[inline(always)]
    pub fn get(&self) -> Option<&Registry> {
        if !TEMPORARY_IDS.is_possible() {
            return None;
        }
        self.0.get()?.downcast_ref()
    }

    /// It does not note [`TEMPORARY_IDS`], as code behind that flag calls it.
    pub fn get_or_create(&self) -> &Registry {
        let held = self.0.get_or_init(|| Arc::new(Registry::default()));
        held.downcast_ref().expect("nothing else is put here")
    }

    /// `text`, such as the id of a record, with the real ids that are known.
    #[inline(always)]
    pub fn real_text<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.get() {
            Some(registry) => registry.real_text(text),
            None => Cow::Borrowed(text),
        }
    }

    /// `selector` with the real ids that are known; `None` if that changes nothing.
    #[inline(always)]
    pub fn real_selector(&self, selector: &Selector) -> Option<Selector> {
        self.get()?.real_selector(selector)
    }

    /// `selectors` with the real ids that are known.
    #[inline(always)]
    pub fn real_selectors<'a>(&self, mut selectors: Selectors<'a>) -> Selectors<'a> {
        if let Some(registry) = self.get() {
            match &mut selectors {
                Selectors::One(one) => registry.make_real(std::slice::from_mut(one.to_mut())),
                Selectors::Many(many) => registry.make_real(many),
            };
        }
        selectors
    }
}

impl Environment {
    /// An id for an object that the server has yet to create, unique across processes and runs.
    ///
    /// Put it in the [`optimistic`](crate::Mutation::optimistic) data of the mutation that creates
    /// the object. What the response has in the same place is the real id. Any other request that
    /// mentions the temporary id waits for the real one and is sent with that, or fails with
    /// [`ErrorKind::Dependency`](crate::ErrorKind::Dependency) if the creation does.
    ///
    /// ```
    /// use tasuki::{Environment, Error, graphql};
    ///
    /// graphql! { mutation Invite($name: String!) { invite(name: $name) { name } } }
    /// graphql! { mutation Rename($id: ID!, $name: String!) { rename(id: $id, name: $name) { name } } }
    ///
    /// async fn invite_and_mend_a_typo(env: &Environment) -> Result<(), Error> {
    ///     let id = env.temporary_id();
    ///     let guess = Invite::draft().invite(|user| user.id(id.clone()).name("Anm"));
    ///     env.mutate(Invite::new("Anm")).optimistic(guess).send().detach();
    ///     env.mutate(Rename::new(id, "Ann")).await?;
    ///     Ok(())
    /// }
    /// # fn main() {}
    /// ```
    pub fn temporary_id(&self) -> Str {
        TEMPORARY_IDS.note();
        self.0.temporary_ids.get_or_create().mint()
    }

    /// A key for the row of the record `id` that stays the same when the server's id replaces a
    /// [temporary](Self::temporary_id) one. For any other record it is `id` itself.
    pub fn stable_key(&self, id: impl Into<DataId>) -> DataId {
        let id = id.into();
        let registry = self.0.temporary_ids.get();
        registry.and_then(|r| r.first_id_of(&id)).unwrap_or(id)
    }
}
