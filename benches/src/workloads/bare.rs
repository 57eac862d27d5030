//! `update` on the inner crates alone, which shows what the Environment adds to them.

use anyhow::{Result, bail};
use tasuki::{Selectors, Target};
use tasuki_normalizer::{Limits, Root};
use tasuki_store::{Options, Selector, Store, WriteContext};

use super::Setup;
use super::rows::BATCH;
use crate::Figure;
use crate::data::rows::{Rows, list, renamed};
use crate::probe::{Probe, expect};

fn selector(target: impl Target) -> Result<Selector> {
    match target.selectors()? {
        Selectors::One(selector) => Ok(selector.into_owned()),
        Selectors::Many(_) => bail!("the target is a list"),
    }
}

fn commit(store: &Store, operation: &Selector, id: &str, body: &str) -> Result<()> {
    let root = Root {
        set: operation.bound.writer(),
        id,
        type_name: None,
    };
    let source = tasuki_normalizer::response(root, body.as_bytes(), Limits::default())?.source;
    store.write(WriteContext::default(), |writer| writer.merge(&source))?;
    Ok(())
}

pub(super) fn update(setup: &Setup) -> Result<Figure> {
    let (rows, store, probe) = (Rows::new()?, Store::new(&Options::default()), Probe::new());
    let (query, rename) = (selector(&rows.list)?, selector(&rows.rename)?);
    let mut guards = vec![store.retain(&query)?];
    commit(&store, &query, &query.id, &list(setup.rows, 0, "u"))?;
    for row in rows.filled(setup.rows)?.1 {
        let mut callback = probe.callback();
        let listener = move |snapshot, _| callback(&snapshot);
        guards.push(store.subscribe(&selector(row)?, false, listener)?.0);
    }
    setup.timer.batched(BATCH).time(
        |run| Ok(renamed(run)),
        |body| commit(&store, &rename, &store.new_root(), body),
        |run| {
            let (seen, name) = (
                probe.after_calls(run.index + 1)?,
                format!("name {}", run.index),
            );
            expect("the name", seen["name"].as_str(), Some(&name))
        },
    )
}
