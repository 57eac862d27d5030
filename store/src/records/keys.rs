//! The storage keys that connections give a meaning.
//!
//! Those that start with `#` are the store's own notes. They are fields so that transactions,
//! layers and collection treat them like the rest, but no copy of a record shows them.

use std::sync::LazyLock;

use tasuki_compiler::Name;
use tasuki_compiler::bind::{ANY_FIELD, Direction, UNCONFIRMED};

use super::Value;

pub(crate) struct Keys {
    pub edges: Name,
    pub nodes: Name,
    pub node: Name,
    pub id: Name,
    pub cursor: Name,
    pub page_info: Name,
    pub next_edge_index: Name,
    pub start: End,
    pub end: End,
    pub any_field: Name,
    /// On an edge: that the server has yet to confirm its place, and that no row lies before it.
    pub unconfirmed: Name,
    /// On an edge that no page has placed: true if it was appended, false if prepended.
    pub inserted: Name,
    /// On an edge: the item of `nodes` for it, if that is not its `node`.
    pub item: Name,
    /// On a connection: the `Page::list` of its rows.
    pub list: Name,
    /// On a connection, one of these: the cursor of the page that started it, or null for none.
    after: Name,
    before: Name,
    /// On a connection: the storage key of the page that started it.
    pub first_page: Name,
    /// On a connection that was started from a cursor: that it now has rows from behind that.
    pub grown_back: Name,
    /// On a connection: that some query can fetch any of its pages.
    pub pageable: Name,
    /// On a connection that has an id: the merged connections that show its fields.
    pub merged_into: Name,
}

/// The fields of `pageInfo` that describe one end of a list.
pub(crate) struct End {
    pub cursor: Name,
    pub has_more: Name,
}

pub(crate) static KEYS: LazyLock<Keys> = LazyLock::new(|| Keys {
    edges: "edges".into(),
    nodes: "nodes".into(),
    node: "node".into(),
    id: "id".into(),
    cursor: "cursor".into(),
    page_info: "pageInfo".into(),
    next_edge_index: "__connection_next_edge_index".into(),
    start: End {
        cursor: "startCursor".into(),
        has_more: "hasPreviousPage".into(),
    },
    end: End {
        cursor: "endCursor".into(),
        has_more: "hasNextPage".into(),
    },
    any_field: ANY_FIELD.into(),
    unconfirmed: UNCONFIRMED.into(),
    inserted: "#inserted".into(),
    item: "#item".into(),
    list: "#list".into(),
    after: "#after".into(),
    before: "#before".into(),
    first_page: "#firstPage".into(),
    grown_back: "#grownBack".into(),
    pageable: "#pageable".into(),
    merged_into: "#mergedInto".into(),
});

impl Keys {
    /// The end that a page in this direction moves.
    pub fn far_end(&self, direction: Direction) -> &End {
        match direction {
            Direction::Forward => &self.end,
            Direction::Backward => &self.start,
        }
    }

    /// The note on a connection that was started by a page in this direction.
    pub fn origin(&self, direction: Direction) -> &Name {
        match direction {
            Direction::Forward => &self.after,
            Direction::Backward => &self.before,
        }
    }

    /// Whether a field of a connection differs from page to page, unlike `totalCount`.
    pub fn is_of_one_page(&self, key: &Name) -> bool {
        [&self.edges, &self.nodes, &self.page_info].contains(&key) || self.is_note(key)
    }

    /// The keys that say which rows a connection has and how each came there.
    pub fn of_lists(&self) -> impl Iterator<Item = &Name> {
        let shown = [&self.edges, &self.nodes, &self.page_info];
        shown.into_iter().chain(self.bookkeeping())
    }

    /// Those of them that no query selects.
    pub fn bookkeeping(&self) -> impl Iterator<Item = &Name> {
        let exported = [&self.next_edge_index, &self.unconfirmed];
        exported.into_iter().chain(self.notes())
    }

    pub fn is_bookkeeping(&self, key: &Name) -> bool {
        self.bookkeeping().any(|own| own == key)
    }

    pub fn is_of_lists(&self, key: &Name) -> bool {
        self.of_lists().any(|of_lists| of_lists == key)
    }

    /// Whether another value under this key shows that a place in a list holds another object.
    pub fn tells_items_apart(&self, key: &Name, value: &Value) -> bool {
        value.is_answer() && !self.is_bookkeeping(key)
    }

    pub fn is_note(&self, key: &Name) -> bool {
        self.notes().contains(&key)
    }

    fn notes(&self) -> [&Name; 9] {
        [
            &self.inserted,
            &self.item,
            &self.list,
            &self.after,
            &self.before,
            &self.first_page,
            &self.grown_back,
            &self.pageable,
            &self.merged_into,
        ]
    }
}
