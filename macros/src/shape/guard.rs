//! What has to hold for a selection to be in the data.

use tasuki_compiler::ir::{Condition, Defer, Input, Selection, SelectionKind};

/// Whether a member is there when its object is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Presence {
    Always,
    /// It will be, once a deferred part has arrived.
    Deferred,
    /// It depends on a variable, or on the client having set it.
    Sometimes,
}

/// The conditions and `@defer`s around a selection.
#[derive(Clone, Default)]
pub(super) struct Guards<'a>(Vec<Guard<'a>>);

#[derive(Clone, Copy)]
enum Guard<'a> {
    If(&'a Condition),
    Defer(&'a Defer),
}

impl PartialEq for Guard<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::If(this), Self::If(that)) => this == that,
            // Two parts arrive apart, however alike they were written.
            (Self::Defer(this), Self::Defer(that)) => std::ptr::eq(*this, *that),
            _ => false,
        }
    }
}

impl<'a> Guards<'a> {
    /// These and the selection's own.
    pub(super) fn and(&self, selection: &'a Selection) -> Self {
        let always_passes = |c: &Condition| c.value == Input::Scalar(c.passes_when.into());
        let conditions = selection.conditions.iter().filter(|c| !always_passes(c));
        let defer = match &selection.kind {
            SelectionKind::Field(_) => None,
            SelectionKind::Inline(inline) => inline.defer.as_ref(),
            SelectionKind::Spread(spread) => spread.defer.as_ref(),
        };
        let own = conditions.map(Guard::If).chain(defer.map(Guard::Defer));
        Self(self.0.iter().copied().chain(own).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn presence(&self) -> Presence {
        if self.0.iter().any(|guard| matches!(guard, Guard::If(_))) {
            Presence::Sometimes
        } else if self.is_empty() {
            Presence::Always
        } else {
            Presence::Deferred
        }
    }
}

/// The presence of a key that is selected in all these places. It leaves in each place only the
/// guards that may still fail when the key is there.
pub(super) fn merge<T>(places: &mut [(T, Guards<'_>)]) -> Presence {
    let has = |presence| {
        places
            .iter()
            .any(|(_, guards)| guards.presence() == presence)
    };
    let surest = [Presence::Always, Presence::Deferred]
        .into_iter()
        .find(|&presence| has(presence));
    let mut shared = places
        .first()
        .map_or_else(Vec::new, |(_, guards)| guards.0.clone());
    shared.retain(|guard| places.iter().all(|(_, guards)| guards.0.contains(guard)));
    for (_, guards) in places {
        guards.0.retain(|guard| !shared.contains(guard));
    }
    surest.unwrap_or(Presence::Sometimes)
}
