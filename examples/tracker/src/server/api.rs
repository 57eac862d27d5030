//! The GraphQL API. `schema.graphql` is what `--schema` prints of it.

use std::time::Duration;

use async_graphql::{Context, ID, Interface, Object, Result, Schema, SimpleObject, Subscription};
use futures_util::stream::{self, BoxStream, StreamExt};
use parking_lot::{Mutex, MutexGuard};
use tokio::sync::broadcast;

use super::model::{Issue, Label, Tracker};
use super::seed;

/// Long enough to see a star turn on before the server has answered.
const STAR_DELAY: Duration = Duration::from_millis(500);
const PROJECT_ID: &str = "project";

pub type Api = Schema<Query, Mutation, Subscription>;
type Changes = broadcast::Sender<Change>;

pub fn new() -> Api {
    Schema::build(Query, Mutation, Subscription)
        .data(Mutex::new(seed::tracker()))
        .data(Changes::new(256))
        .finish()
}

fn tracker<'a>(context: &Context<'a>) -> MutexGuard<'a, Tracker> {
    context.data_unchecked::<Mutex<Tracker>>().lock()
}

#[derive(Interface)]
#[graphql(field(name = "id", ty = "ID"))]
enum Node {
    Project(Project),
    Issue(Issue),
}

pub struct Query;

#[Object]
impl Query {
    async fn project(&self) -> Project {
        Project
    }

    async fn issue(&self, context: &Context<'_>, id: ID) -> Option<Issue> {
        tracker(context).find(&id).ok().cloned()
    }

    async fn node(&self, context: &Context<'_>, id: ID) -> Option<Node> {
        match id.as_str() {
            PROJECT_ID => Some(Project.into()),
            _ => tracker(context).find(&id).ok().cloned().map(Node::from),
        }
    }
}

#[derive(Clone, Default)]
struct Project;

#[Object]
impl Project {
    async fn id(&self) -> ID {
        PROJECT_ID.into()
    }

    async fn issue_count(&self, context: &Context<'_>) -> usize {
        tracker(context).issues.len()
    }

    async fn star_count(&self, context: &Context<'_>) -> usize {
        tracker(context)
            .issues
            .values()
            .filter(|issue| issue.starred)
            .count()
    }

    /// Whether `setStarred` fails, so that a rollback can be seen.
    async fn refuses_stars(&self, context: &Context<'_>) -> bool {
        tracker(context).refuses_stars
    }

    /// Newest first.
    async fn issues(
        &self,
        context: &Context<'_>,
        first: usize,
        after: Option<String>,
    ) -> Result<IssueConnection> {
        let below = after.map_or(Ok(i32::MAX), |cursor| cursor.parse())?;
        let tracker = tracker(context);
        let mut older = tracker
            .issues
            .range(..below)
            .rev()
            .map(|(_, issue)| IssueEdge::of(issue));
        let edges: Vec<_> = older.by_ref().take(first).collect();
        let page_info = PageInfo {
            has_next_page: older.next().is_some(),
            end_cursor: edges.last().map(|edge| edge.cursor.clone()),
        };
        Ok(IssueConnection { edges, page_info })
    }
}

#[derive(SimpleObject)]
struct IssueConnection {
    edges: Vec<IssueEdge>,
    page_info: PageInfo,
}

#[derive(SimpleObject)]
struct PageInfo {
    has_next_page: bool,
    end_cursor: Option<String>,
}

#[derive(Clone, SimpleObject)]
struct IssueEdge {
    cursor: String,
    node: Issue,
}

impl IssueEdge {
    fn of(issue: &Issue) -> Self {
        Self {
            cursor: issue.number.to_string(),
            node: issue.clone(),
        }
    }
}

/// What a mutation did. Its caller and every subscriber get the same.
#[derive(Clone, Default, SimpleObject)]
struct Change {
    project: Project,
    added: Option<IssueEdge>,
    updated: Option<Issue>,
    deleted_id: Option<ID>,
}

impl Change {
    fn announce(self, context: &Context<'_>) -> Self {
        // Sending fails only when nobody listens.
        context.data_unchecked::<Changes>().send(self.clone()).ok();
        self
    }
}

pub struct Mutation;

#[Object]
impl Mutation {
    async fn add_issue(
        &self,
        context: &Context<'_>,
        title: String,
        label: Label,
    ) -> Result<Change> {
        let title = valid_title(&title)?;
        let added = Some(IssueEdge::of(tracker(context).add(title, "", label)));
        Ok(Change {
            added,
            ..Change::default()
        }
        .announce(context))
    }

    async fn rename_issue(&self, context: &Context<'_>, id: ID, title: String) -> Result<Change> {
        let mut tracker = tracker(context);
        let issue = tracker.find(&id)?;
        issue.title = valid_title(&title)?.to_owned();
        Ok(Change {
            updated: Some(issue.clone()),
            ..Change::default()
        }
        .announce(context))
    }

    async fn set_starred(&self, context: &Context<'_>, id: ID, starred: bool) -> Result<Change> {
        tokio::time::sleep(STAR_DELAY).await;
        let mut tracker = tracker(context);
        if tracker.refuses_stars {
            return Err("stars are being refused".into());
        }
        let issue = tracker.find(&id)?;
        issue.starred = starred;
        Ok(Change {
            updated: Some(issue.clone()),
            ..Change::default()
        }
        .announce(context))
    }

    async fn delete_issue(&self, context: &Context<'_>, id: ID) -> Result<Change> {
        let mut tracker = tracker(context);
        let number = tracker.find(&id)?.number;
        tracker.issues.remove(&number);
        Ok(Change {
            deleted_id: Some(id),
            ..Change::default()
        }
        .announce(context))
    }

    async fn set_refuses_stars(&self, context: &Context<'_>, refuses: bool) -> Change {
        tracker(context).refuses_stars = refuses;
        Change::default().announce(context)
    }
}

fn valid_title(title: &str) -> Result<&str> {
    Some(title.trim())
        .filter(|title| !title.is_empty())
        .ok_or_else(|| "an issue needs a title".into())
}

pub struct Subscription;

#[Subscription]
impl Subscription {
    /// Every change from now on, after an empty one that confirms the subscription.
    async fn changes(&self, context: &Context<'_>) -> BoxStream<'static, Change> {
        let receiver = context.data_unchecked::<Changes>().subscribe();
        let changes = stream::unfold(receiver, async |mut receiver| {
            Some((receiver.recv().await.ok()?, receiver))
        });
        stream::iter([Change::default()]).chain(changes).boxed()
    }
}
