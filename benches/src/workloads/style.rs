//! The ways in which a view can follow a row.

use anyhow::{Context, Result};
use tasuki::{Environment, Guard, Output, Ref, Snapshot};

use crate::data::rows::Rows;

pub(super) trait Style {
    /// What a row reads as.
    type Row: Output;

    /// A new environment that holds `count` rows, and a reference to each.
    fn filled(rows: &Rows, count: usize) -> Result<(Environment, Vec<Ref<Self::Row>>)>;

    fn name(row: &Self::Row) -> Option<&str>;

    /// Subscribes to a row, and gives its present value.
    fn mount(
        env: &Environment,
        row: &Ref<Self::Row>,
        callback: impl FnMut(&Self::Row) + Send + 'static,
    ) -> Result<(Guard, Self::Row)> {
        Ok((env.subscribe(row, callback)?, env.read(row)?))
    }
}

/// Snapshots, through `subscribe`.
pub(super) struct Untyped;

impl Style for Untyped {
    type Row = Snapshot;

    fn filled(rows: &Rows, count: usize) -> Result<(Environment, Vec<Ref>)> {
        rows.filled(count)
    }

    fn name(row: &Snapshot) -> Option<&str> {
        row["name"].as_str()
    }
}

/// Another style's values, through `watch`, as the UI bindings get them.
pub(super) struct Watched<S>(S);

impl<S: Style> Style for Watched<S> {
    type Row = S::Row;

    fn filled(rows: &Rows, count: usize) -> Result<(Environment, Vec<Ref<S::Row>>)> {
        S::filled(rows, count)
    }

    fn name(row: &S::Row) -> Option<&str> {
        S::name(row)
    }

    fn mount(
        env: &Environment,
        row: &Ref<S::Row>,
        mut callback: impl FnMut(&S::Row) + Send + 'static,
    ) -> Result<(Guard, S::Row)> {
        let watch = env.watch(row);
        let guard = watch.subscribe(move |state| state.data().into_iter().for_each(&mut callback));
        let value = watch.state().data().cloned();
        Ok((guard, value.context("the row has no data")?))
    }
}
