//! A reply that succeeds has done what was asked, and one that fails has a reason.
//!
//! A refetch is answered by a request that was sent after the call. A page that is asked for during a
//! refresh loads after it. A fetch does not give data that was invalidated before the call.

use tasuki::{Error, ErrorKind, Snapshot};

use crate::app::{Ask, Awaited, Outcome, PageAsk, Seen, Shown, ShownList};
use crate::fault::{Kind, Verdict};
use crate::model::{Cell, Filter};
use crate::script::{Level, Slot};
use crate::world::World;

/// Also enters in the ledger what only the end of a reply reveals.
pub fn check(world: &mut World, awaited: &Awaited, outcome: Outcome) -> Verdict {
    let fetched = match outcome {
        Ok(fetched) => fetched,
        Err(error) => return has_reason_to_fail(world, awaited, &error),
    };
    if !awaited.is_superseded {
        match &awaited.ask {
            Ask::Refetch(slot, level) => refetched(world, awaited, *slot, *level)?,
            Ask::Switch(slot, filter) => switched(world, *slot, *filter)?,
            Ask::Page(page) => paged(world, awaited, page)?,
            Ask::Fetch => is_fresh(world, awaited, fetched.as_ref().expect("a fetch has data"))?,
            Ask::Mutation(write) => {
                if let Some(scope) = write.invalidates {
                    world.ledger.invalidate(scope, world.now);
                }
            }
        }
    }
    world.app.fetched.extend(fetched);
    Ok(())
}

fn has_reason_to_fail(world: &World, awaited: &Awaited, error: &Error) -> Verdict {
    if awaited.is_superseded || world.last_failure > Some(awaited.asked) {
        return Ok(());
    }
    let detail = format!("{}: {error}", awaited.ask.describe());
    let was_overtaken = matches!(error.kind(), ErrorKind::UnplacedPage | ErrorKind::Cancelled);
    match awaited.ask {
        Ask::Page(page) if page.only_awaits_refresh => Kind::PageNotLoaded.because(detail),
        Ask::Page(_) if was_overtaken => Ok(()),
        _ => Kind::ReplyFailed.because(detail),
    }
}

/// The pane's list, unless it may be showing a last complete value, perhaps of other variables.
fn current_list<'a>(world: &'a World, slot: Slot) -> Option<(&'a Seen, &'a ShownList)> {
    let list = world.app.panes.get(&slot)?.list();
    list.filter(|(seen, _)| !seen.is_stale && !world.has_partial_guess())
}

fn refetched(world: &mut World, awaited: &Awaited, slot: Slot, level: Level) -> Verdict {
    let rank = |filter| world.ledger.rank(Cell::Count(filter));
    let answered = match (level, current_list(world, slot)) {
        (Level::Query, _) => rank(Filter::All),
        (Level::List, Some((_, list))) => rank(list.filter),
        (Level::List, None) => rank(Filter::All).max(rank(Filter::Starred)),
    };
    if answered < awaited.asked {
        let detail = format!(
            "{} was answered by an older request",
            awaited.ask.describe()
        );
        return Kind::RefetchNotAnswered.because(detail);
    }
    for told in &mut world.ledger.lists.pages {
        told.restarts |= told.arrived == world.now && told.rank > awaited.asked;
    }
    Ok(())
}

/// No request is asked of `refetch_with`, which may find its data in the store.
fn switched(world: &World, slot: Slot, filter: Filter) -> Verdict {
    match current_list(world, slot) {
        Some((_, list)) if list.filter != filter => {
            Kind::WrongVariables.because(format!("{slot:?} shows {list}, not {filter:?}"))
        }
        _ => Ok(()),
    }
}

fn paged(world: &mut World, awaited: &Awaited, ask: &PageAsk) -> Verdict {
    let Some((seen, list)) = current_list(world, ask.slot) else {
        return Ok(());
    };
    let mut pages = world.ledger.lists.pages.iter().filter(|told| {
        let is_further = told.page.has_cursor && told.page.direction == ask.end;
        is_further && told.page.filter == list.filter && told.arrived > awaited.asked
    });
    let Some(last) = pages.next_back() else {
        if ask.had_more && seen.is_fresh() && list.has_more(ask.end) {
            let detail = format!("{} succeeded, and no page came", awaited.ask.describe());
            return Kind::PageNotLoaded.because(detail);
        }
        return Ok(());
    };
    let is_due = last.arrived == world.now && !world.is_restarting();
    let filter = list.filter;
    let owed = world.owed.entry(ask.slot).or_default();
    if is_due && owed.filter == filter {
        owed.promised.extend(&last.page.rows);
    }
    Ok(())
}

/// Rows are left out: a fetch reads every loaded page, and can renew only the first.
fn is_fresh(world: &World, awaited: &Awaited, data: &Snapshot) -> Verdict {
    let mut shown = Shown::default();
    shown.read(data);
    for (cell, _) in shown.cells.iter().filter(|(cell, _)| cell.row().is_none()) {
        if let Some(scope) = world.ledger.open_invalidation(*cell, awaited.asked) {
            let detail = format!("the fetch gave {cell:?} from before {scope:?} was invalidated");
            return Kind::InvalidatedButFresh.because(detail);
        }
    }
    Ok(())
}
