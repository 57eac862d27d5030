//! A value that is made when it is first needed.

use std::borrow::BorrowMut;

/// It is held behind a vtable, so an app that never makes it does not link the code that drops it.
pub struct OnDemand<T>(Option<Box<dyn BorrowMut<T> + Send + Sync>>);

impl<T: Default + Send + Sync + 'static> OnDemand<T> {
    /// The value, which is made if need be.
    pub fn get(&mut self) -> &mut T {
        let held = self.0.get_or_insert_with(|| Box::new(T::default()));
        (**held).borrow_mut()
    }

    /// The value, if it has been made.
    #[inline]
    pub fn existing(&mut self) -> Option<&mut T> {
        Some((**self.0.as_mut()?).borrow_mut())
    }

    /// The same, to look at.
    #[inline]
    pub fn peek(&self) -> Option<&T> {
        Some((**self.0.as_ref()?).borrow())
    }

    /// Takes the value out, if it has been made.
    #[inline]
    pub fn take(&mut self) -> Option<T> {
        Some(std::mem::take((*self.0.take()?).borrow_mut()))
    }
}

impl<T> Default for OnDemand<T> {
    fn default() -> Self {
        Self(None)
    }
}
