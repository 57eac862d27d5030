//! The panel in a browser: a frame, so that neither side's styles or shortcuts reach the other.

use std::sync::Arc;

use send_wrapper::SendWrapper;
use wasm_bindgen::JsValue;
use wasm_bindgen::closure::Closure;
use web_sys::Element;

use crate::page::page;
use crate::session::Session;

pub(crate) struct Overlay(SendWrapper<Frame>);

struct Frame {
    element: Element,
    /// The panel calls it as `frameElement.ask`.
    _ask: Closure<dyn Fn(String) -> String>,
}

impl Overlay {
    pub fn open(session: &Arc<Session>) -> Option<Self> {
        let warn = |error: &JsValue| {
            web_sys::console::warn_2(&"tasuki's inspector cannot be shown:".into(), error);
        };
        let frame = Frame::add(session.clone()).inspect_err(warn).ok()?;
        Some(Self(SendWrapper::new(frame)))
    }

    pub fn url(&self) -> Option<&str> {
        None
    }
}

impl Frame {
    fn add(session: Arc<Session>) -> Result<Self, JsValue> {
        let no_page = "there is no page, as in a worker";
        let document = web_sys::window().and_then(|window| window.document());
        let document = document.ok_or(no_page)?;
        let element = document.create_element("iframe")?;
        let ask = Closure::new(move |question: String| session.answer(&question));
        js_sys::Reflect::set(&element, &"ask".into(), ask.as_ref())?;
        element.set_attribute("title", "tasuki inspector")?;
        // The panel gives its frame a place once it has loaded.
        element.set_attribute("hidden", "")?;
        element.set_attribute("srcdoc", &page(""))?;
        // Outside the body, it is not in the way of a framework that hydrates or replaces that.
        let root = document.document_element().ok_or(no_page)?;
        root.append_child(&element)?;
        Ok(Self { element, _ask: ask })
    }
}

impl Drop for Overlay {
    fn drop(&mut self) {
        self.0.element.remove();
    }
}
