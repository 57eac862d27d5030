//! The response streams that are open, so that a reset can end them.

use std::sync::{Arc, Weak};

use futures_util::stream::{AbortHandle, Abortable};
use parking_lot::Mutex;

use crate::network::ResponseStream;

#[derive(Default)]
pub(crate) struct OpenStreams(Mutex<Vec<Weak<AbortHandle>>>);

/// A stream that is listed for as long as it lives.
pub(super) struct OpenStream {
    pub stream: Abortable<ResponseStream>,
    _handle: Arc<AbortHandle>,
}

impl OpenStreams {
    pub(super) fn add(&self, stream: ResponseStream) -> OpenStream {
        let (handle, registration) = AbortHandle::new_pair();
        let (handle, mut all) = (Arc::new(handle), self.0.lock());
        if all.len() == all.capacity() {
            all.retain(|open| open.strong_count() > 0);
        }
        all.push(Arc::downgrade(&handle));
        OpenStream {
            stream: Abortable::new(stream, registration),
            _handle: handle,
        }
    }

    pub fn abort_all(&self) {
        let all = std::mem::take(&mut *self.0.lock());
        all.iter()
            .filter_map(Weak::upgrade)
            .for_each(|handle| handle.abort());
    }
}
