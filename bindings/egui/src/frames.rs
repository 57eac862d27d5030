//! Keeping what is drawn from frame to frame, and releasing the rest.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::task::Waker;

use egui::{Context, FullOutput, Plugin};
use parking_lot::Mutex;

use crate::tables::{Entry, Lookup, Released, Table};
use crate::viewers::{Ending, Viewers, Viewport};

/// All that one client has been asked for and that is still drawn.
pub(crate) struct Drawn {
    context: Context,
    held: Mutex<Held>,
}

#[derive(Default)]
struct Held {
    tables: HashMap<TypeId, Box<dyn Table>>,
    /// Each with the number of passes that it had completed when we last looked.
    viewports: Vec<(Arc<Viewport>, u64)>,
}

impl Drawn {
    pub fn new(context: &Context) -> Arc<Self> {
        let drawn = Arc::new(Self {
            context: context.clone(),
            held: Mutex::default(),
        });
        context
            .plugin_or_default::<Releaser>()
            .lock()
            .0
            .push(Arc::downgrade(&drawn));
        drawn
    }

    /// Gives the value under `key`, and keeps it for this frame. If there is none, `start` makes it,
    /// and is given the means to repaint those who draw it.
    pub fn keep<L: Lookup<Key>, Key: ?Sized>(
        &self,
        key: &Key,
        start: impl FnOnce(Waker) -> L::Value,
    ) -> Arc<L::Value> {
        let mut held = self.held.lock();
        let viewport = held.current_viewport(&self.context);
        if let Some(entry) = held.table::<L>().find(key) {
            entry.viewers.add(&viewport);
            return entry.value.clone();
        }
        // Starting can run the store's callbacks.
        drop(held);
        let viewers = Arc::new(Viewers::default());
        let value = Arc::new(start(viewers.clone().into()));
        viewers.add(&viewport);
        self.held.lock().table::<L>().add(
            key,
            Entry {
                value: value.clone(),
                viewers,
            },
        );
        value
    }

    fn end_pass(&self, output: &FullOutput) {
        let (context, platform) = (&self.context, &output.platform_output);
        let max_passes = context.options(|options| options.max_passes.get());
        let is_discarded =
            platform.requested_discard() && platform.num_completed_passes < max_passes;
        let mut released = Released::new();
        let mut held = self.held.lock();
        let Held { tables, viewports } = &mut *held;
        // egui does not say whose pass has ended, but only that viewport's count has moved.
        viewports.retain_mut(|(viewport, passes)| {
            let (id, now) = (viewport.id, context.cumulative_pass_nr_for(viewport.id));
            let is_open = output.viewport_output.contains_key(&id);
            let ending = match std::mem::replace(passes, now) == now {
                _ if !is_open => Ending::Closed,
                true => return true,
                false if is_discarded => Ending::DiscardedPass,
                false => Ending::Frame,
            };
            for table in tables.values_mut() {
                table.release_unless(&|viewers| viewers.remain_after(id, ending), &mut released);
            }
            is_open
        });
        drop(held);
        drop(released);
    }
}

impl Held {
    fn current_viewport(&mut self, context: &Context) -> Arc<Viewport> {
        let id = context.viewport_id();
        if let Some((known, _)) = self.viewports.iter().find(|(known, _)| known.id == id) {
            return known.clone();
        }
        let viewport = Arc::new(Viewport::new(context, id));
        self.viewports
            .push((viewport.clone(), context.cumulative_pass_nr_for(id)));
        viewport
    }

    fn table<L: Table + Default>(&mut self) -> &mut L {
        let table = self
            .tables
            .entry(TypeId::of::<L>())
            .or_insert_with(|| Box::new(L::default()));
        let table: &mut dyn Any = table.as_mut();
        table
            .downcast_mut()
            .expect("a table is filed under its own type")
    }
}

/// Tells clients of the end of each pass. They hold the context, so it must not hold them.
#[derive(Default)]
struct Releaser(Vec<Weak<Drawn>>);

impl Plugin for Releaser {
    fn debug_name(&self) -> &'static str {
        "tasuki"
    }

    // Unlike `on_end_pass`, this also runs under integrations that begin and end passes by hand.
    fn output_hook(&mut self, _: &Context, output: &mut FullOutput) {
        self.0.retain(|drawn| {
            drawn
                .upgrade()
                .map(|drawn| drawn.end_pass(output))
                .is_some()
        });
    }
}
