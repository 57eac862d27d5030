//! The panel of a native app: a page on loopback. It needs no async runtime, as an app may have none.

mod guard;
mod http;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use guard::Guard;
use http::{Connection, Reply};

use crate::page::page;
use crate::session::Session;

/// Each has a thread. A browser opens six.
const MOST_CONNECTIONS: usize = 32;
/// How long to wait after a failure to accept, as when the process is out of files.
const PAUSE: Duration = Duration::from_millis(100);

/// Serves until it is dropped.
pub(crate) struct Server {
    url: String,
    address: SocketAddr,
    is_closed: Arc<AtomicBool>,
}

/// What each connection's thread holds.
struct Site {
    guard: Guard,
    session: Weak<Session>,
}

impl Server {
    pub fn open(session: &Arc<Session>) -> Option<Self> {
        let server = Self::start(Arc::downgrade(session));
        let line = match &server {
            Ok(server) => format!("tasuki's inspector is at {}", server.url),
            Err(error) => format!("tasuki's inspector cannot be served: {error}"),
        };
        // Unlike `eprintln!`, this does not panic in an app whose stderr is closed.
        _ = io::Write::write_all(&mut io::stderr(), format!("{line}\n").as_bytes());
        server.ok()
    }

    pub fn url(&self) -> Option<&str> {
        Some(&self.url)
    }

    fn start(session: Weak<Session>) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let address = listener.local_addr()?;
        let guard = Guard::new(address.port())?;
        let url = format!("http://{address}/{}/", guard.token());
        let is_closed = Arc::new(AtomicBool::new(false));
        let (site, closed) = (Arc::new(Site { guard, session }), is_closed.clone());
        named_thread().spawn(move || accept(&listener, &site, &closed))?;
        Ok(Self {
            url,
            address,
            is_closed,
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::Release);
        // Only a connection ends the wait for one.
        _ = TcpStream::connect_timeout(&self.address, PAUSE);
    }
}

fn named_thread() -> thread::Builder {
    thread::Builder::new().name("tasuki-inspector".into())
}

fn accept(listener: &TcpListener, site: &Arc<Site>, is_closed: &AtomicBool) {
    for stream in listener.incoming() {
        if is_closed.load(Ordering::Acquire) {
            return;
        }
        match stream {
            Ok(stream) if Arc::strong_count(site) <= MOST_CONNECTIONS => {
                let site = site.clone();
                // A connection that fails, or gets no thread, is closed. The panel asks again.
                _ = named_thread().spawn(move || site.serve(Connection::new(stream)));
            }
            Ok(_one_too_many) => {}
            Err(_) => thread::sleep(PAUSE),
        }
    }
}

impl Site {
    fn serve(&self, mut connection: Connection) -> io::Result<()> {
        let reply = self
            .reply(&mut connection)
            .unwrap_or_else(|refusal| refusal);
        connection.send(&reply, self.guard.nonce())
    }

    fn reply(&self, connection: &mut Connection) -> Result<Reply, Reply> {
        let head = connection.head()?;
        match (head.method.as_str(), self.guard.admit(&head)?) {
            ("GET", "") => Ok(Reply::ok("text/html", page(self.guard.nonce()))),
            ("POST", "ask") => {
                let question = connection.body(&head)?;
                let session = self.session.upgrade().ok_or(Reply::refusal("410 Gone"))?;
                Ok(Reply::ok("application/json", session.answer(&question)))
            }
            _ => Err(Reply::refusal("404 Not Found")),
        }
    }
}
