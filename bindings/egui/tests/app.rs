//! An egui context on a scripted network.

use std::sync::{Arc, Mutex};

use egui::{Context, RawInput, Ui, ViewportId};
use tasuki::{Environment, EnvironmentBuilder};
use tasuki_egui::Client;
use tasuki_testkit::ScriptedNetwork;

use crate::fixture::*;

pub struct App {
    pub context: Context,
    pub network: ScriptedNetwork,
    pub env: Environment,
    pub client: Client,
    repaints: Arc<Mutex<Vec<ViewportId>>>,
}

impl App {
    pub fn new() -> Self {
        Self::with(|builder| builder)
    }

    pub fn with(options: fn(EnvironmentBuilder) -> EnvironmentBuilder) -> Self {
        let (context, network) = (Context::default(), ScriptedNetwork::new());
        let env = options(network.environment()).build();
        let client = Client::new(&context, env.clone());
        let repaints = Arc::new(Mutex::new(Vec::new()));
        let log = repaints.clone();
        context.set_repaint_observer(move |request| log.lock().unwrap().push(request.viewport_id));
        Self {
            context,
            network,
            env,
            client,
            repaints,
        }
    }

    /// Over a store that has the post `p1` with this many comments.
    pub fn with_comments(count: usize) -> Self {
        let app = Self::new();
        app.env
            .commit(PostPage::new("p1"), page("p1", 0..count, true))
            .unwrap();
        app
    }

    /// Runs a frame of the root viewport.
    pub fn frame<R>(&self, draw: impl FnMut(&mut Ui) -> R) -> R {
        self.frame_of(ViewportId::ROOT, draw)
    }

    /// Runs a frame, which serves the repaints that were requested until its end.
    pub fn frame_of<R>(&self, viewport_id: ViewportId, mut draw: impl FnMut(&mut Ui) -> R) -> R {
        let mut input = RawInput {
            viewport_id,
            ..RawInput::default()
        };
        input.viewports.entry(viewport_id).or_default();
        let mut result = None;
        self.context
            .run_ui(input, |ui| result = Some(draw(ui)))
            .drop_without_applying_deltas();
        self.repaints();
        result.unwrap()
    }

    /// The viewport of each request since the last frame or call.
    pub fn repaints(&self) -> Vec<ViewportId> {
        self.network.settle();
        std::mem::take(&mut self.repaints.lock().unwrap())
    }

    /// Asks for a post as its widgets would, and gives what they would draw.
    pub fn post(&self, id: &str) -> String {
        let thread = match self.client.query(&PostPage::new(id)).result() {
            None => return "loading".into(),
            Some(Err(error)) => return format!("{:?}", error.kind()),
            Some(Ok(page)) => self.client.fragment(&thread_of(page)),
        };
        let rows = thread.data().into_iter().flat_map(rows_of);
        let mut words = Vec::from_iter(rows.map(|row| self.body(row)));
        words.extend(thread.is_loading_next().then(|| "paging".into()));
        words.join(" ")
    }

    pub fn body(&self, row: &tasuki::Ref<CommentRow>) -> String {
        let row = self.client.fragment(row);
        row.data()
            .and_then(|row| row.body.as_deref())
            .unwrap_or("gone")
            .into()
    }

    pub fn subscribers(&self) -> usize {
        self.env.stats().unwrap().subscribers
    }
}

pub const ONE_REPAINT: [ViewportId; 1] = [ViewportId::ROOT];
