//! The other tabs that have the database open: telling them of commits, and taking turns.

use std::sync::Arc;

use futures_channel::{mpsc, oneshot};
use futures_util::StreamExt;
use futures_util::future::{Either, select};
use futures_util::lock::Mutex;
use tasuki::storage::Answer;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, future_to_promise};
use web_sys::BroadcastChannel;

use super::bindings::global;

pub(super) struct Tabs {
    /// Of both the channel and the lock.
    name: String,
    /// `None` if the browser refuses one.
    channel: Option<BroadcastChannel>,
    /// It has room for one message, which stands for all that came since the last was taken.
    heard: Arc<Mutex<mpsc::Receiver<()>>>,
    _on_message: Closure<dyn FnMut()>,
}

impl Tabs {
    pub fn join(database: &str) -> Self {
        let name = format!("tasuki:{database}");
        let (mut hear, heard) = mpsc::channel(0);
        let on_message = Closure::<dyn FnMut()>::new(move || _ = hear.try_send(()));
        let channel = BroadcastChannel::new(&name).ok();
        if let Some(channel) = &channel {
            channel.set_onmessage(Some(on_message.as_ref().unchecked_ref()));
        }
        Self {
            name,
            channel,
            heard: Arc::new(Mutex::new(heard)),
            _on_message: on_message,
        }
    }

    pub fn announce(&self) {
        if let Some(channel) = &self.channel {
            // It fails only once the channel is closed.
            _ = channel.post_message(&JsValue::NULL);
        }
    }

    pub fn changed(&self) -> Answer<()> {
        let heard = self.heard.clone();
        Box::pin(async move {
            match heard.lock().await.next().await {
                Some(()) => Ok(()),
                None => std::future::pending().await,
            }
        })
    }

    /// The browser holds a lock until the promise from its callback settles.
    pub async fn lock(&self) -> Result<Box<dyn Send>, JsValue> {
        let Some(locks) = global().navigator().and_then(|navigator| navigator.locks()) else {
            return Ok(Box::new(()));
        };
        let (grant, granted) = oneshot::channel();
        let on_grant = Closure::once_into_js(move || {
            let (guard, released) = oneshot::channel::<()>();
            _ = grant.send(guard);
            future_to_promise(async {
                _ = released.await;
                Ok(JsValue::UNDEFINED)
            })
        });
        let request = JsFuture::from(locks.request(&self.name, on_grant.unchecked_ref())?);
        match select(granted, request).await {
            Either::Left((Ok(guard), _)) => Ok(Box::new(guard)),
            Either::Right((Err(refusal), _)) => Err(refusal),
            _ => Err("the lock was not granted".into()),
        }
    }
}

impl Drop for Tabs {
    fn drop(&mut self) {
        if let Some(channel) = &self.channel {
            channel.set_onmessage(None);
            channel.close();
        }
    }
}
