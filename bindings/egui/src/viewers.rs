//! Which viewports draw a thing, and so are repainted when it changes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Wake;

use egui::{Context, ViewportId};
use parking_lot::Mutex;

/// A native window.
pub(crate) struct Viewport {
    pub id: ViewportId,
    context: Context,
    /// Set from a request for a repaint until the next read, so that many changes make one request.
    repaint_is_due: AtomicBool,
}

impl Viewport {
    pub fn new(context: &Context, id: ViewportId) -> Self {
        Self {
            id,
            context: context.clone(),
            repaint_is_due: AtomicBool::new(false),
        }
    }
}

/// What has just happened to a viewport.
#[derive(Clone, Copy)]
pub(crate) enum Ending {
    /// A pass that is thrown away. It may have left out what the next one draws.
    DiscardedPass,
    Frame,
    Closed,
}

struct Viewer {
    viewport: Arc<Viewport>,
    drew_this_pass: bool,
}

/// Waking it, from any thread, repaints them.
#[derive(Default)]
pub(crate) struct Viewers(Mutex<Vec<Viewer>>);

impl Viewers {
    /// Notes that `viewport` is about to read the thing.
    pub fn add(&self, viewport: &Arc<Viewport>) {
        let mut viewers = self.0.lock();
        viewport.repaint_is_due.store(false, Ordering::SeqCst);
        match viewers
            .iter_mut()
            .find(|viewer| viewer.viewport.id == viewport.id)
        {
            Some(viewer) => viewer.drew_this_pass = true,
            None => viewers.push(Viewer {
                viewport: viewport.clone(),
                drew_this_pass: true,
            }),
        }
    }

    /// Takes note of `ending`, and gives whether any viewport still draws the thing.
    pub fn remain_after(&self, id: ViewportId, ending: Ending) -> bool {
        let mut viewers = self.0.lock();
        viewers.retain_mut(|viewer| {
            if viewer.viewport.id != id {
                return true;
            }
            let drew = std::mem::take(&mut viewer.drew_this_pass);
            match ending {
                Ending::DiscardedPass => true,
                Ending::Frame => drew,
                Ending::Closed => false,
            }
        });
        !viewers.is_empty()
    }
}

impl Wake for Viewers {
    fn wake(self: Arc<Self>) {
        for Viewer { viewport, .. } in self.0.lock().iter() {
            if !viewport.repaint_is_due.swap(true, Ordering::SeqCst) {
                viewport.context.request_repaint_of(viewport.id);
            }
        }
    }
}
