//! The watches that follow the loading of one query.

use std::sync::Weak;

use tasuki_store::Observer;

/// What a watch wants of a query.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wish {
    /// It watches the query, and has it fetched when need be.
    Online,
    /// It watches the query under `StoreOnly`. If all its watches do, its fragments fetch nothing either.
    Offline,
    /// It only waits for a load.
    Load,
}

type Member = (Weak<dyn Observer>, Wish);

#[derive(Default)]
pub(super) struct Audience {
    /// By the order in which they joined. One that has left is a gap, until half of them are.
    members: Vec<(u64, Option<Member>)>,
    gaps: usize,
    joined: u64,
    online: usize,
    offline: usize,
}

impl Audience {
    /// Gives the key by which to leave.
    pub fn join(&mut self, observer: Weak<dyn Observer>, wish: Wish) -> u64 {
        self.online += usize::from(wish == Wish::Online);
        self.offline += usize::from(wish == Wish::Offline);
        self.joined += 1;
        self.members.push((self.joined, Some((observer, wish))));
        self.joined
    }

    pub fn leave(&mut self, key: u64) {
        if let Ok(index) = self.members.binary_search_by_key(&key, |member| member.0)
            && let Some((_, wish)) = self.members[index].1.take()
        {
            self.gaps += 1;
            self.online -= usize::from(wish == Wish::Online);
            self.offline -= usize::from(wish == Wish::Offline);
        }
        if self.gaps * 2 > self.members.len() {
            self.members.retain(|member| member.1.is_some());
            self.gaps = 0;
        }
    }

    pub fn is_online(&self) -> bool {
        self.online > 0
    }

    pub fn is_offline(&self) -> bool {
        self.offline > 0 && self.online == 0
    }

    pub fn observers(&self) -> Vec<Weak<dyn Observer>> {
        self.members
            .iter()
            .flat_map(|member| &member.1)
            .map(|(observer, _)| observer.clone())
            .collect()
    }
}
