//! An array with a place for each slot, made of pages that are allocated when first written.
//!
//! One `Vec` for a million records takes longer than a frame to move when it grows, or to fill
//! when the last of them is the first to be marked.

use super::Slot;

const PAGE: usize = 512;

pub(crate) struct BySlot<T> {
    pages: Vec<Option<Box<[T; PAGE]>>>,
}

impl<T: Default> BySlot<T> {
    /// `None` stands for the default.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn get(&self, slot: Slot) -> Option<&T> {
        let page = self.pages.get(slot.index() / PAGE)?.as_ref()?;
        Some(&page[slot.index() % PAGE])
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    pub fn get_mut(&mut self, slot: Slot) -> &mut T {
        let index = slot.index() / PAGE;
        if self.pages.len() <= index {
            self.reach(index);
        }
        &mut self.pages[index].get_or_insert_with(blank_page)[slot.index() % PAGE]
    }

    #[cold]
    fn reach(&mut self, page: usize) {
        self.pages.resize_with(page + 1, || None);
    }

    /// The places in the pages that there are.
    pub fn iter(&self) -> impl Iterator<Item = (Slot, &T)> {
        let slots = (0..self.pages.len() * PAGE).map(Slot::at);
        slots.filter_map(|slot| Some((slot, self.get(slot)?)))
    }
}

#[cold]
#[inline(never)]
fn blank_page<T: Default>() -> Box<[T; PAGE]> {
    let places: Box<[T]> = (0..PAGE).map(|_| T::default()).collect();
    (places.try_into()).unwrap_or_else(|_| unreachable!("it has a page of places"))
}

impl<T> Default for BySlot<T> {
    fn default() -> Self {
        Self { pages: Vec::new() }
    }
}
