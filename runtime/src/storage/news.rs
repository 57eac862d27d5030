//! Hearing what other processes write.

use std::sync::Arc;

use super::Durable;

pub(super) async fn listen(durable: Arc<Durable>) {
    // A storage that cannot listen cannot be read either, and that is reported.
    while durable.storage.changed().await.is_ok() {
        if let Err(error) = durable.get(Vec::new()).await {
            durable.report(&error);
        }
        let listeners = &mut durable.state.lock().listeners;
        listeners.retain(|listener| listener.unbounded_send(()).is_ok());
    }
}
