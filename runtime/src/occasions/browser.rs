//! The events of a page or a worker that are occasions.

use std::sync::Arc;

use js_sys::wasm_bindgen::closure::Closure;
use js_sys::wasm_bindgen::{JsCast, JsValue};
use js_sys::{Function, Reflect};
use send_wrapper::SendWrapper;

use super::Occasion;
use crate::Environment;

const EVENTS: [(&str, Occasion); 3] = [
    ("focus", Occasion::Focus),
    ("visibilitychange", Occasion::Focus),
    ("online", Occasion::Online),
];

type Handler = Closure<dyn Fn()>;

/// It listens until it is dropped.
pub(super) struct Events(SendWrapper<[(&'static str, Handler); 3]>);

impl Events {
    pub fn signalling(env: &Environment) -> Self {
        let handlers = EVENTS.map(|(event, occasion)| {
            let env = Arc::downgrade(&env.0);
            let handler = Handler::new(move || {
                if let Some(env) = env.upgrade()
                    && (occasion != Occasion::Focus || !is_hidden())
                {
                    Environment(env).signal(occasion);
                }
            });
            call_global("addEventListener", event, &handler);
            (event, handler)
        });
        Self(SendWrapper::new(handlers))
    }
}

impl Drop for Events {
    fn drop(&mut self) {
        for (event, handler) in self.0.iter() {
            call_global("removeEventListener", event, handler);
        }
    }
}

fn property(object: &JsValue, name: &str) -> JsValue {
    Reflect::get(object, &name.into()).unwrap_or_default()
}

fn is_hidden() -> bool {
    property(&property(&js_sys::global(), "document"), "hidden").is_truthy()
}

/// Where there is no such method, as in Node, there are no such events either.
fn call_global(method: &str, event: &str, handler: &Handler) {
    let global = js_sys::global();
    if let Some(method) = property(&global, method).dyn_ref::<Function>() {
        _ = method.call2(&global, &event.into(), handler.as_ref());
    }
}
