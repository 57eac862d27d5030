//! Rows in the browser's IndexedDB.

mod bindings;
mod connection;
mod tabs;
mod transaction;

use std::fmt;
use std::rc::Rc;

use send_wrapper::SendWrapper;
use tasuki::storage::{Answer, Change, Read, Row, Storage};
use tasuki::{Error, ErrorKind};
use wasm_bindgen::JsValue;

use crate::promise;
use connection::Connection;
use tabs::Tabs;

/// A [`Storage`] in an IndexedDB database, which all tabs and workers of an origin may share.
///
/// A page that is not a secure context has no Web Locks, so each of its tabs sends the queue.
pub struct IndexedDb(SendWrapper<Rc<Shared>>);

struct Shared {
    name: String,
    connection: Connection,
    tabs: Tabs,
}

/// Why a call failed.
enum Failure {
    Browser(JsValue),
    Change(Error),
}

impl From<JsValue> for Failure {
    fn from(thrown: JsValue) -> Self {
        Self::Browser(thrown)
    }
}

impl IndexedDb {
    /// The storage in the database `name`, which is made if there is none.
    ///
    /// This cannot fail, as an app should start without its cache. If the browser refuses storage,
    /// or the database comes from a newer release, each use of it gives an error that
    /// [`on_storage_error`](tasuki::EnvironmentBuilder::on_storage_error) is told of.
    pub fn open(name: &str) -> Self {
        Self(SendWrapper::new(Rc::new(Shared {
            name: name.into(),
            connection: Connection::default(),
            tabs: Tabs::join(name),
        })))
    }

    /// Runs `work` to its end whatever becomes of the answer, as the browser will call back into it.
    fn run<T: Send + 'static>(
        &self,
        verb: &'static str,
        work: impl AsyncFnOnce(&Shared) -> Result<T, Failure> + 'static,
    ) -> Answer<T> {
        let (sender, answer) = promise();
        let shared = Rc::clone(&self.0);
        wasm_bindgen_futures::spawn_local(async move {
            let result = work(&shared).await;
            // A connection that a browser has lost with no `close` event would fail every later call.
            if let Err(Failure::Browser(_)) = result {
                shared.connection.close().await;
            }
            let result = result.map_err(|failure| match failure {
                Failure::Change(error) => error,
                Failure::Browser(thrown) => {
                    let (name, cause) = (&shared.name, bindings::describe(&thrown));
                    let message = format!("cannot {verb} the IndexedDB database {name}: {cause}");
                    Error::new(ErrorKind::Storage, message)
                }
            });
            _ = sender.send(result);
        });
        answer
    }
}

impl Storage for IndexedDb {
    fn get(&self, reads: Vec<Read>) -> Answer<Vec<Row>> {
        self.run("read", async |shared| {
            let database = shared.connection.database(&shared.name).await?;
            transaction::get(&database, reads).await
        })
    }

    fn apply(&self, change: Change) -> Answer<()> {
        self.run("write to", async |shared| {
            let database = shared.connection.database(&shared.name).await?;
            transaction::apply(&database, change).await?;
            shared.tabs.announce();
            Ok(())
        })
    }

    fn lock(&self) -> Answer<Box<dyn Send>> {
        self.run("lock", async |shared| Ok(shared.tabs.lock().await?))
    }

    fn changed(&self) -> Answer<()> {
        self.0.tabs.changed()
    }
}

impl fmt::Debug for IndexedDb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IndexedDb").field(&self.0.name).finish()
    }
}
