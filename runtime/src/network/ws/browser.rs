//! A WebSocket in the browser.

use std::task::{Context, Poll, ready};

use futures_channel::mpsc;
use futures_util::StreamExt;
use js_sys::{ArrayBuffer, Uint8Array};
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{BinaryType, CloseEvent, Event, MessageEvent, WebSocket};

use super::Options;
use super::protocol::{NO_CLOSE_FRAME, Received};
use crate::network::transport::{FRAMING_ALLOWANCE, too_large};
use crate::network::{NetworkError, NetworkErrorKind};

pub(super) struct Socket {
    socket: WebSocket,
    /// `open`, `message` and `close`. An `error` tells nothing, and `close` always follows it.
    events: mpsc::UnboundedReceiver<Event>,
    _listener: Closure<dyn Fn(Event)>,
}

impl Socket {
    pub async fn open(options: &Options) -> Result<Self, NetworkError> {
        let (endpoint, subprotocol) = (&options.endpoint, options.dialect.subprotocol);
        // The browser's own message would repeat the whole URL.
        let socket = WebSocket::new_with_str(endpoint.url.as_str(), subprotocol).map_err(|_| {
            let what = "is not a WebSocket that this page may open; a secure page needs wss";
            endpoint.error(NetworkErrorKind::Config, what)
        })?;
        socket.set_binary_type(BinaryType::Arraybuffer);
        let (sender, events) = mpsc::unbounded();
        let listener =
            Closure::<dyn Fn(Event)>::new(move |event| drop(sender.unbounded_send(event)));
        listen(&socket, Some(listener.as_ref().unchecked_ref()));
        let mut socket = Self {
            socket,
            events,
            _listener: listener,
        };
        match socket.events.next().await {
            Some(event) if event.type_() == "open" => Ok(socket),
            _ => {
                let message = format!("cannot connect to {endpoint}");
                Err(NetworkError::new(NetworkErrorKind::Connect, message))
            }
        }
    }

    /// A failure shows when reading, where it comes with the close code.
    pub async fn send(&mut self, text: String) {
        if self.socket.ready_state() == WebSocket::OPEN {
            let _ = self.socket.send_with_str(&text);
        }
    }

    /// The browser has the whole message by now; the limit keeps it out of the module's memory.
    pub fn poll_receive(
        &mut self,
        cx: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Result<Received, NetworkError>> {
        let event = ready!(self.events.poll_next_unpin(cx));
        let Some(message) = event.as_ref().filter(|event| event.type_() == "message") else {
            let close = event.map(Event::unchecked_into::<CloseEvent>);
            let (code, reason) =
                close.map_or((NO_CLOSE_FRAME, String::new()), |c| (c.code(), c.reason()));
            return Poll::Ready(Ok(Received::Closed { code, reason }));
        };
        let data = message.unchecked_ref::<MessageEvent>().data();
        let fits = |length: u32| length as usize <= limit.saturating_add(FRAMING_ALLOWANCE);
        let bytes = match data.dyn_ref::<ArrayBuffer>() {
            Some(buffer) => fits(buffer.byte_length()).then(|| Uint8Array::new(buffer).to_vec()),
            None => fits(data.unchecked_ref::<js_sys::JsString>().length())
                .then(|| data.as_string().unwrap_or_default().into_bytes()),
        };
        let bytes = bytes.ok_or_else(|| too_large(limit))?;
        Poll::Ready(Ok(Received::Message(bytes.into())))
    }

    pub async fn close(&mut self, code: u16) {
        let _ = self.socket.close_with_code(code);
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        listen(&self.socket, None);
        let _ = self.socket.close();
    }
}

fn listen(socket: &WebSocket, listener: Option<&js_sys::Function>) {
    socket.set_onopen(listener);
    socket.set_onmessage(listener);
    socket.set_onclose(listener);
}
