//! Opening the database, and opening it again once it has been closed.
//!
//! Version 1 has one object store, [`STORE`], from strings to `Uint8Array`s. The rows in that have a
//! version of their own, which `runtime/src/storage/header.rs` describes.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::lock::Mutex;
use js_sys::Promise;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::IdbDatabase;

use super::bindings::global;

const VERSION: u32 = 1;
pub(super) const STORE: &str = "rows";

#[derive(Default)]
pub(super) struct Connection(Mutex<Option<Open>>);

struct Open {
    database: IdbDatabase,
    is_closed: Rc<Cell<bool>>,
    _on_close: Closure<dyn Fn()>,
}

impl Connection {
    pub async fn database(&self, name: &str) -> Result<IdbDatabase, JsValue> {
        let mut held = self.0.lock().await;
        let open = match held.take().filter(|open| !open.is_closed.get()) {
            Some(open) => open,
            None => Open::new(open(name).await?),
        };
        Ok(held.insert(open).database.clone())
    }

    /// Has the next call open it again. The transactions that are under way still finish.
    pub async fn close(&self) {
        *self.0.lock().await = None;
    }
}

async fn open(name: &str) -> Result<IdbDatabase, JsValue> {
    let factory = global()
        .indexed_db()?
        .ok_or("the browser has no IndexedDB")?;
    let request = factory.open_with_u32(name, VERSION)?;
    let upgraded = request.clone();
    let create = Closure::<dyn Fn() -> Result<(), JsValue>>::new(move || {
        let database: IdbDatabase = upgraded.result()?.unchecked_into();
        database.create_object_store(STORE).map(drop)
    });
    request.set_onupgradeneeded(Some(create.as_ref().unchecked_ref()));
    let ended = Promise::new(&mut |resolve, _| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&resolve));
    });
    JsFuture::from(ended).await?;
    match request.error()? {
        None => Ok(request.result()?.unchecked_into()),
        Some(error) if error.name() == "VersionError" => Err("a newer release wrote it".into()),
        Some(error) => Err(error.into()),
    }
}

impl Open {
    /// An open connection would block a tab that upgrades or deletes the database.
    fn new(database: IdbDatabase) -> Self {
        let is_closed = Rc::new(Cell::new(false));
        let (closing, flag) = (database.clone(), is_closed.clone());
        let on_close = Closure::<dyn Fn()>::new(move || {
            closing.close();
            flag.set(true);
        });
        database.set_onversionchange(Some(on_close.as_ref().unchecked_ref()));
        database.set_onclose(Some(on_close.as_ref().unchecked_ref()));
        Self {
            database,
            is_closed,
            _on_close: on_close,
        }
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        self.database.set_onversionchange(None);
        self.database.set_onclose(None);
        self.database.close();
    }
}
