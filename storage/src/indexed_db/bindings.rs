//! What web-sys lacks, or has only behind an unstable flag.

use js_sys::{Function, Object, Promise};
use wasm_bindgen::prelude::*;
use web_sys::{IdbFactory, IdbTransaction};

#[wasm_bindgen]
extern "C" {
    /// A window or a worker.
    pub type Global;
    #[wasm_bindgen(method, getter, catch, js_name = indexedDB)]
    pub fn indexed_db(this: &Global) -> Result<Option<IdbFactory>, JsValue>;
    #[wasm_bindgen(method, getter)]
    pub fn navigator(this: &Global) -> Option<Navigator>;

    pub type Navigator;
    #[wasm_bindgen(method, getter)]
    pub fn locks(this: &Navigator) -> Option<LockManager>;

    pub type LockManager;
    #[wasm_bindgen(method, catch)]
    pub fn request(this: &LockManager, name: &str, granted: &Function) -> Result<Promise, JsValue>;

    /// An `IdbDatabase`.
    pub type Database;
    #[wasm_bindgen(method, catch)]
    pub fn transaction(
        this: &Database,
        store: &str,
        mode: &str,
        options: &Object,
    ) -> Result<IdbTransaction, JsValue>;

    /// Such as `QuotaExceededError: ...`.
    #[wasm_bindgen(js_name = String)]
    pub fn describe(thrown: &JsValue) -> String;
}

pub fn global() -> Global {
    js_sys::global().unchecked_into()
}
