//! What an inspector may be shown. As in an export, that is not what only a payload has brought and
//! no query reaches: the answer to a login holds a token, and the ids beneath it spell the password.

use std::cell::OnceCell;

use tasuki_compiler::Name;

use super::STEP;
use crate::collect::Marks;
use crate::export::{concealed, is_of_a_query};
use crate::records::Slot;
use crate::state::StoreState;
use crate::{DataId, FieldKey};

pub(crate) struct Privacy<'a> {
    state: &'a StoreState,
    /// What queries reach, as far as one step finds. In a larger store the rest counts as private
    /// unless a query's watch reads it.
    reached: OnceCell<Marks>,
}

impl<'a> Privacy<'a> {
    pub fn new(state: &'a StoreState) -> Self {
        let reached = OnceCell::new();
        Self { state, reached }
    }

    fn reached(&self) -> &Marks {
        self.reached.get_or_init(|| {
            let (state, mut marks, mut budget) = (self.state, Marks::default(), STEP);
            let selectors = state.roots.all().chain(state.readings.selectors());
            for (bound, slot) in selectors.take(STEP).filter(|(b, _)| is_of_a_query(b)) {
                marks.add_root(bound.writer(), slot);
            }
            marks.advance(&state.table, &mut budget);
            marks
        })
    }

    fn is_read_for_a_query(&self, slot: Slot, key: Option<&Name>) -> bool {
        (self.state.readings).is_read_by(slot, key, is_of_a_query)
    }

    pub fn shows_record(&self, slot: Slot) -> bool {
        let (table, id) = (&self.state.table, self.state.table.id(slot));
        // A guess may repeat a variable, and its paths spell them even once it is rolled back.
        let may_be_guessed = table.base(slot).record().is_none()
            && (table.visible().record(slot).is_some() || (id.is_path() && id.contains('(')));
        if !self.state.is_payload(slot) && !may_be_guessed {
            return true;
        }
        // Every payload has a root, and no query can lead to it.
        if (id.local_number()).is_some_and(|number| DataId::local_root(number) == *id) {
            return false;
        }
        self.is_read_for_a_query(slot, None) || self.reached().is_reached(slot)
    }

    pub fn shows_field(&self, slot: Slot, key: &Name) -> bool {
        let table = &self.state.table;
        let is_private = (self.state.payloads.keys(slot)).is_some_and(|keys| keys.contains(key))
            || !table.has_committed(slot, key);
        !is_private
            || self.is_read_for_a_query(slot, Some(key))
            || self.reached().selected_keys(table, slot).contains(key)
    }

    /// The id of a record, if that may be shown.
    pub fn id(&self, slot: Slot) -> Option<DataId> {
        self.shows_record(slot).then(|| self.link(slot))
    }

    /// The id of a record that something shown leads to, with no mutation's arguments in it.
    pub fn link(&self, slot: Slot) -> DataId {
        concealed(&self.state.table, self.state.table.id(slot))
    }

    /// A field's key, without its arguments if those may be a mutation's.
    pub fn key(&self, slot: Slot, key: &Name) -> FieldKey {
        match key.split_once('(') {
            Some((name, _)) if !self.shows_field(slot, key) => format!("{name}(…)").into(),
            _ => key.as_str().into(),
        }
    }

    /// The record that is shown under `id`, which may be one that [`link`](Self::link) has made up.
    pub fn find(&self, id: &str) -> Option<Slot> {
        let table = &self.state.table;
        let by_number = || {
            let index = id.rsplit(':').next()?.parse().ok();
            let slot = Slot::at(index.filter(|index| *index < table.slots())?);
            (self.link(slot) == *id).then_some(slot)
        };
        (table.find(id).or_else(by_number)).filter(|slot| self.shows_record(*slot))
    }
}
