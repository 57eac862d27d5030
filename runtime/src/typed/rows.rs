//! A run of the items of a [`List`](super::List), which later lists can share whole or one by one.

use std::sync::Arc;

pub(super) enum Rows<T> {
    /// Built together, in one allocation.
    Block(Arc<[T]>),
    /// Some were kept from earlier blocks.
    Mixed(Arc<[Row<T>]>),
}

/// One item of a block.
pub(super) struct Row<T> {
    block: Arc<[T]>,
    index: usize,
}

impl<T> Row<T> {
    pub fn new(item: T) -> Self {
        let block = Arc::from([item]);
        Self { block, index: 0 }
    }
}

impl<T> Rows<T> {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Block(items) => items.len(),
            Self::Mixed(rows) => rows.len(),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        match self {
            Self::Block(items) => items.get(index),
            Self::Mixed(rows) => rows.get(index).and_then(|row| row.block.get(row.index)),
        }
    }

    pub fn share(&self, index: usize) -> Option<Row<T>> {
        let (block, index) = match self {
            Self::Block(block) => (block, index),
            Self::Mixed(rows) => rows.get(index).map(|row| (&row.block, row.index))?,
        };
        let block = block.clone();
        Some(Row { block, index })
    }

    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Block(left), Self::Block(right)) => Arc::ptr_eq(left, right),
            (Self::Mixed(left), Self::Mixed(right)) => Arc::ptr_eq(left, right),
            _ => false,
        }
    }
}

impl<T> Clone for Rows<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Block(items) => Self::Block(items.clone()),
            Self::Mixed(rows) => Self::Mixed(rows.clone()),
        }
    }
}
