//! Decides whether a list may have, or lack, a row.
//!
//! Each page, insertion and removal makes a *claim* that a row is in a list or is not. A client must
//! act on a *binding* claim. It may pass over any other, such as that of a page that it cannot place.
//! So a list may agree with the highest binding claim about a row, or with any claim above that.

use crate::model::Tick;

#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Present,
    Absent,
    /// The client has reason to think that there may be rows here that it has not seen.
    InDoubt,
}

#[derive(Clone, Copy)]
pub struct Claim {
    pub presence: Presence,
    pub rank: Tick,
    pub is_binding: bool,
}

/// All the claims about one row in one list.
pub struct Claims(pub Vec<Claim>);

impl Claim {
    pub fn binding(presence: Presence, rank: Tick) -> Claim {
        Claim {
            presence,
            rank,
            is_binding: true,
        }
    }
}

impl Claims {
    /// Whether a list may show the row, going by claims that rank at `floor` or above.
    pub fn allow_presence(&self, floor: Tick) -> bool {
        self.allow(Presence::Present, floor)
    }

    /// Whether a list may lack the row, going by claims that rank at `floor` or above.
    pub fn allow_absence(&self, floor: Tick) -> bool {
        self.allow(Presence::Absent, floor)
    }

    pub fn ever_present(&self) -> bool {
        self.highest(Presence::Present).is_some()
    }

    /// Whether no claim that the row is absent ranks as high as one that it is present.
    pub fn is_undisputed(&self) -> bool {
        self.highest(Presence::Present) > self.highest(Presence::Absent)
    }

    fn allow(&self, presence: Presence, floor: Tick) -> bool {
        let binding = self.0.iter().filter(|claim| claim.is_binding);
        let floor = binding.map(|claim| claim.rank).fold(floor, Tick::max);
        self.highest(presence) >= Some(floor)
    }

    fn highest(&self, presence: Presence) -> Option<Tick> {
        let claims = self.0.iter().filter(|claim| claim.presence == presence);
        claims.map(|claim| claim.rank).max()
    }
}
