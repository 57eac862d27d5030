//! The workloads through `graphql!`.

use anyhow::{Context, Result};
use tasuki::{Environment, Ref, ToOperation};

use super::Setup;
use super::style::Style;
use crate::Figure;
use crate::data::rows::{Rows, list};
use crate::probe::{Probe, expect};

mod documents {
    tasuki::graphql!(file = "documents/issues.graphql");
    tasuki::graphql!(file = "documents/patch.graphql");
    tasuki::graphql!(file = "documents/rows.graphql");
}

/// Generated structs, through `subscribe`.
pub(super) struct Typed;

impl Style for Typed {
    type Row = documents::Row;

    fn filled(_: &Rows, count: usize) -> Result<(Environment, Vec<Ref<Self::Row>>)> {
        let (env, query) = (Environment::default(), documents::Rows::new());
        env.commit(&query, list(count, 0, "u"))?;
        let me = env.read(&query)?.me.context("there is no user")?;
        let friends = me.friends.iter().flatten().flatten();
        Ok((env, friends.map(|friend| friend.row.clone()).collect()))
    }

    fn name(row: &Self::Row) -> Option<&str> {
        row.name.as_deref()
    }
}

pub(super) fn patch(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let (env, query, probe) = (Environment::default(), documents::Issues, Probe::new());
    env.commit(&query, &issues.input.body)?;
    let _guard = env.subscribe(&query, probe.callback())?;
    let patch = documents::Patch::new(issues.first_id()?).to_operation()?;
    timer.time(
        |run| issues.patched(run),
        |body| Ok(env.commit(&patch, body)?),
        |run| {
            let (seen, title) = (
                probe.after_calls(run.index + 1)?,
                format!("title {}", run.index),
            );
            expect("the title", first_title(&seen), Some(&title))
        },
    )
}

fn first_title(data: &documents::issues::Data) -> Option<&str> {
    let repositories = data.organization.as_ref()?.repositories.nodes.as_ref()?;
    let issues = repositories.first()?.as_ref()?.issues.nodes.as_ref()?;
    Some(&issues.first()?.as_ref()?.title)
}
