//! Reading records into snapshots, and keeping subscribed snapshots current.

mod arena;
mod bare;
mod by_selector;
mod computed;
mod cursor;
mod data;
mod direct;
mod findings;
mod frame;
mod keys;
mod list;
mod needs;
mod next_page;
mod nodes;
mod outline;
mod reader;
mod readings;
mod recent;
mod snapshot;
mod watchers;

pub(crate) use computed::Results;
pub use computed::{Compute, data_of};
pub use cursor::Fields;
pub use data::{Data, Spread};
pub use direct::{DirectObject, DirectValue};
pub use keys::SubscriberKey;
pub use list::{ListParts, part_of};
pub use needs::{Need, Sight};
pub use next_page::NextPage;
pub(crate) use outline::outline;
pub(crate) use reader::{read_once, read_without_computing};
pub(crate) use readings::Readings;
pub use snapshot::Snapshot;
