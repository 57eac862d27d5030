//! `patch` through `graphql!`, where one change makes a new value of a whole large query.

use anyhow::Result;
use tasuki::{Environment, Nodes, ToOperation};

use super::Setup;
use crate::Figure;
use crate::probe::{Probe, expect};

mod documents {
    tasuki::graphql!(file = "documents/issues.graphql");
    tasuki::graphql!(file = "documents/patch.graphql");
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
    let repository = data.organization.as_ref()?.repositories.nodes().next()?;
    Some(&repository.issues.nodes().next()?.title)
}
