//! The workloads of an application: documents through `graphql!`, and a `Watch` for each component.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, ensure};
use tasuki::{Environment, Guard, Nodes, Output, Ref, Target};

use self::documents::{Backlog, IssueRow, Repo, Retitle, Screen, Whole};
use super::Setup;
use crate::Figure;
use crate::data::app::{backlog, repository, retitled, title};
use crate::probe::expect;

mod documents {
    tasuki::graphql!(file = "documents/app.graphql");
}

/// The rows of a screen that is navigated to, and of a page.
const SCREENFUL: usize = 20;
/// The repository with the long list.
const LARGE: &str = "large";

#[derive(Default)]
struct App {
    env: Environment,
    /// How often any component has been given new data.
    renders: Arc<AtomicUsize>,
}

impl App {
    /// An app that holds a repository of `rows` issues, for as long as the guard lives.
    fn with_large_repository(rows: usize) -> Result<(Self, Guard)> {
        let (app, query) = (Self::default(), Repo::new(LARGE));
        let retained = app.env.retain(&query)?;
        app.env.commit(&query, repository(rows, 0, "i"))?;
        Ok((app, retained))
    }

    /// What a component does: it takes the present value, and hears of the next.
    fn mount<T: Target<Output: Output>>(
        &self,
        target: T,
        mounted: &mut Vec<Guard>,
    ) -> Result<T::Output> {
        let (watch, renders) = (self.env.watch(target), self.renders.clone());
        mounted.push(watch.subscribe(move |state| {
            renders.fetch_add(state.data().is_some().into(), Ordering::Relaxed);
        }));
        watch
            .state()
            .data()
            .cloned()
            .context("a component has no data")
    }

    /// Mounts a repository's list and each of its rows, and gives the last row.
    fn mount_repository(&self, name: &str, mounted: &mut Vec<Guard>) -> Result<IssueRow> {
        let data = self.mount(Repo::new(name), mounted)?;
        let mut last = None;
        for issue in data.repository.context("no repository")?.issues.nodes() {
            last = Some(self.mount(&issue.issue_row, mounted)?);
        }
        last.context("there are no rows")
    }

    /// Mounts a repository, unmounts it, and gives the number of components and the last row.
    fn visit(&self, name: &str) -> Result<(usize, IssueRow)> {
        let mut mounted = Vec::new();
        let last = self.mount_repository(name, &mut mounted)?;
        Ok((mounted.len(), last))
    }

    fn row(&self, index: usize) -> Result<Ref<IssueRow>> {
        let repository = self.env.read(Repo::new(LARGE))?.repository;
        let issues = repository.context("no repository")?.issues;
        let issue = issues.nodes().nth(index).context("too few rows")?;
        Ok(issue.issue_row.clone())
    }

    fn expect_renders(&self, expected: usize) -> Result<()> {
        expect("renders", self.renders.load(Ordering::Relaxed), expected)
    }
}

pub(super) fn write(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let body = issues.body_with_ids()?;
    timer.time(
        |_| Ok(Environment::default()),
        |env| Ok(env.commit(Whole, &body)?),
        |run| expect("records", run.input.stats()?.records, issues.records),
    )
}

pub(super) fn read(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let (body, titles) = (issues.body_with_ids()?, issues.titles()?);
    timer.time(
        |_| {
            let env = Environment::default();
            env.commit(Whole, &body)?;
            Ok(env)
        },
        |env| Ok(env.read(Whole)?),
        |run| {
            let organization = run.output.organization.context("no organization")?;
            let repositories = organization.repositories.nodes();
            let read = repositories.flat_map(|repository| repository.issues.nodes());
            let is_right = (read.map(|issue| issue.title.as_str())).eq(titles.iter().copied());
            ensure!(is_right, "the titles that were read are not those written");
            Ok(())
        },
    )
}

pub(super) fn screen(Setup { issues, timer, .. }: &Setup) -> Result<Figure> {
    let (body, titles) = (issues.body_with_ids()?, issues.titles()?);
    let components = 1 + issues.repositories()?.len() + titles.len();
    let open = |app: &App| {
        let (mut mounted, mut last) = (Vec::new(), None);
        app.env.commit(Screen, &body)?;
        let organization = app.mount(Screen, &mut mounted)?.organization;
        for repository in organization
            .context("no organization")?
            .repositories
            .nodes()
        {
            let card = app.mount(&repository.repo_card, &mut mounted)?;
            for issue in card.issues.nodes() {
                last = Some(app.mount(&issue.issue_row, &mut mounted)?);
            }
        }
        Ok((mounted, last))
    };
    timer.time(
        |_| Ok(App::default()),
        open,
        |run| {
            let (mounted, last) = &run.output;
            expect("components", mounted.len(), components)?;
            let last = last.as_ref().map(|row| row.title.as_str());
            expect("the last title", last, titles.last().copied())
        },
    )
}

pub(super) fn navigate(setup: &Setup) -> Result<Figure> {
    let (app, mut visits) = (App::default(), 0);
    let figure = setup.timer.batched(16).at_most(200).time(
        |run| {
            Ok((
                format!("n{run}"),
                repository(SCREENFUL, 0, &format!("n{run}-")),
            ))
        },
        |(name, body)| {
            let _retained = app.env.retain(Repo::new(name))?;
            app.env.commit(Repo::new(name), body)?;
            app.visit(name)
        },
        |run| {
            visits = run.index + 1;
            let last_id = format!("n{}-{}", run.index, SCREENFUL - 1);
            expect_visited(&run.output, SCREENFUL, &last_id)
        },
    )?;
    // A short run may end before any collection is due.
    let (stats, written) = (app.env.stats()?, visits * 2 * SCREENFUL);
    ensure!(
        visits < 1000 || stats.records < written / 2,
        "{} of {written} records were never collected",
        stats.records
    );
    expect("subscribers left", stats.subscribers, 0).map(|()| figure)
}

fn expect_visited((components, last): &(usize, IssueRow), rows: usize, id: &str) -> Result<()> {
    expect("components", *components, rows + 1)?;
    expect("the last title", last.title.as_str(), &title(id))
}

pub(super) fn mount(setup: &Setup) -> Result<Figure> {
    let (app, _retained) = App::with_large_repository(setup.rows)?;
    setup.timer.time(
        |_| Ok(()),
        |()| app.visit(LARGE),
        |run| {
            expect_visited(&run.output, setup.rows, &format!("i{}", setup.rows - 1))?;
            expect("subscribers left", app.env.stats()?.subscribers, 0)
        },
    )
}

pub(super) fn update(setup: &Setup) -> Result<Figure> {
    let (app, retained) = App::with_large_repository(setup.rows)?;
    let (mut mounted, row) = (vec![retained], app.row(5)?);
    app.mount_repository(LARGE, &mut mounted)?;
    // A browser's clock ticks every 5 µs.
    setup.timer.batched(128).time(
        |run| Ok(retitled(run)),
        |body| Ok(app.env.commit(Retitle, body)?),
        |run| {
            app.expect_renders(run.index + 1)?;
            let (seen, title) = (app.env.read(&row)?, format!("title {}", run.index));
            expect("the title", seen.title.as_str(), &title)
        },
    )
}

pub(super) fn fanout(setup: &Setup) -> Result<Figure> {
    let (app, retained) = App::with_large_repository(setup.rows)?;
    let (mut mounted, row) = (vec![retained], app.row(setup.rows - 1)?);
    app.mount_repository(LARGE, &mut mounted)?;
    setup.timer.time(
        |run| Ok(repository(setup.rows, run + 1, "i")),
        |body| Ok(app.env.commit(Repo::new(LARGE), body)?),
        |run| {
            app.expect_renders((run.index + 1) * setup.rows)?;
            let comments = app.env.read(&row)?.comments.total_count;
            expect("comments", usize::try_from(comments)?, run.index + 1)
        },
    )
}

pub(super) fn page(setup: &Setup) -> Result<Figure> {
    let (app, mut mounted) = (App::default(), Vec::new());
    let held_before = |run: usize| setup.rows / 2 + SCREENFUL * run;
    app.env.commit(Backlog::new(), backlog(0..held_before(0)))?;
    app.mount(Backlog::new(), &mut mounted)?;
    let mut pages = 0;
    let figure = setup.timer.at_most(25).time(
        |run| {
            let after = format!("at{}", held_before(run) - 1);
            Ok((after, backlog(held_before(run)..held_before(run + 1))))
        },
        |(after, body)| Ok(app.env.commit(Backlog::new().after(after), body)?),
        |run| {
            pages = run.index + 1;
            app.expect_renders(pages)
        },
    )?;
    let repository = app.env.read(Backlog::new())?.repository;
    let rows = repository.context("no repository")?.issues.nodes().count();
    expect("rows", rows, held_before(pages)).map(|()| figure)
}
