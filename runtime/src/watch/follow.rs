//! Moving a watch from a temporary id to the real one.

use super::observed::Context;
use super::requests::WatchedQuery;
use super::view::View;
use crate::Error;
use crate::temporary::Registry;

impl View {
    /// Observes its selectors under the real ids that are known. Gives whether that is a change.
    pub(super) fn follow_real_ids(
        &mut self,
        context: &Context<'_>,
        registry: &Registry,
    ) -> Result<bool, Error> {
        let keys = self.observed.keys().iter();
        let selectors = keys.map(|key| context.store().selector(*key));
        let mut selectors = selectors.collect::<Result<Vec<_>, _>>()?;
        if !registry.make_real(&mut selectors) {
            return Ok(false);
        }
        let _released = std::mem::take(&mut self.requests().retained);
        self.observe(context, &selectors)?;
        if let (Some(watched), [query]) = (&mut self.requests().query, &selectors[..]) {
            *watched = WatchedQuery::start(context, query, watched.policy)?;
        }
        Ok(true)
    }
}
