//! The operations and fragments that steps choose from. They overlap on a handful of records.

use std::fmt;
use std::sync::LazyLock;

use fastrand::Rng;
use serde_json::json;
use tasuki::{Documents, Fragment, Operation};

use super::computed::{compile, initial, label};
use super::records::ROOT;
use super::selections::{
    CONNECTIONS, Directive, Field, Selection, braces, leaf, leaves, list, object,
};

pub const USERS: [&str; 4] = ["u0", "u1", "u2", "u3"];
pub const POSTS: [&str; 2] = ["p0", "p1"];
pub const COMMENTS: [&str; 5] = ["c0", "c1", "c2", "c3", "c4"];

pub static CATALOG: LazyLock<Catalog> = LazyLock::new(Catalog::new);

pub struct Catalog {
    pub queries: Vec<Shape<Operation>>,
    /// Queries for a page after or before a cursor.
    pub pages: Vec<Shape<Operation>>,
    pub mutations: Vec<Shape<Operation>>,
    pub event: Shape<Operation>,
    /// All are on `User`.
    pub fragments: Vec<Shape<Fragment>>,
}

/// One definition, as the model and the store each take it.
pub struct Shape<T> {
    text: String,
    pub selections: Vec<Selection>,
    pub compiled: T,
}

pub type Request = &'static Shape<Operation>;

/// What can be read, subscribed to or retained.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Target {
    Query(Request),
    Fragment(&'static Shape<Fragment>, &'static str),
}

impl Target {
    pub fn random(rng: &mut Rng) -> Self {
        match rng.u8(..3) {
            0 => Self::Fragment(pick(rng, &CATALOG.fragments), pick::<&str>(rng, &USERS)),
            _ => Self::Query(CATALOG.query(rng)),
        }
    }

    pub fn start(self) -> (&'static str, &'static [Selection]) {
        match self {
            Self::Query(query) => (ROOT, &query.selections),
            Self::Fragment(fragment, id) => (id, &fragment.selections),
        }
    }
}

pub fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.usize(..items.len())]
}

impl Catalog {
    pub fn query(&self, rng: &mut Rng) -> &Shape<Operation> {
        let kind = if rng.u8(..4) == 0 {
            &self.pages
        } else {
            &self.queries
        };
        pick(rng, kind)
    }

    /// The queries that select one of a few fields.
    pub fn rivals(&self, rng: &mut Rng) -> Vec<&Shape<Operation>> {
        let field = pick(
            rng,
            &["pastAddresses", "comments(first: 2)", "comments", "me {"],
        );
        let pages = self
            .pages
            .iter()
            .filter(|page| !page.text.contains("OLDEST"));
        let mut rivals = Vec::from_iter(self.queries.iter().filter(|q| q.text.contains(field)));
        if field.starts_with("comments") {
            rivals = rivals.repeat(4);
            rivals.extend(pages);
        }
        rivals
    }

    fn new() -> Self {
        let card = [
            leaves("name"),
            vec![object("address", "Address", "city").into()],
        ]
        .concat();
        let best_friend = || object("bestFriend", "User", "name age");
        let circle = vec![
            best_friend().into(),
            list("friends", "User", "age")
                .with(Selection::Spread("Card", card.clone()))
                .into(),
        ];
        let fragments = [("Card", card), ("Circle", circle), ("Badge", vec![label()])];
        let [card, circle, badge] = fragments
            .clone()
            .map(|(name, inner)| Selection::Spread(name, inner));
        let texts = fragments
            .clone()
            .map(|(name, inner)| format!("fragment {name} on User {}", braces(&inner)));

        let me = |scalars| object("me", "User", scalars);
        let user = |id: &str, scalars| object("user", "User", scalars).given("id", json!(id));
        let author = object("author", "Actor", "name")
            .with(Selection::On("User", leaves("age")))
            .with(Selection::On(
                "Bot",
                vec![object("owner", "User", "name").into()],
            ));
        let homes =
            list("pastAddresses", "Address", "city").with(list("residents", "User", "name"));
        let located = |scalars, axis| {
            list("pastAddresses", "Address", scalars).with(object("geo", "Geo", axis))
        };
        let queries = [
            me("name age"),
            me("age").with(card.clone()),
            me("name").with(circle),
            me("id").with(best_friend().with(best_friend())),
            me("nicknames").with(list("friends", "User", "name").given("limit", 2)),
            user("u1", "age").with(homes).with(card.clone()),
            user("u1", "id").with(located("city", "lat")),
            user("u1", "id").with(located("", "lon")),
            user("u2", "name").with(object("pinned", "Post", "title likes").with(author)),
            user("u0", "name").with(list("friends", "User", "id name").with(best_friend())),
            me("name").with(label()),
            me("id").with(list("friends", "User", "").with(initial())),
            user("u1", "id").with(initial()).with(badge),
            feed(comments().given("first", 2)),
            feed(comments().given("last", 2)),
            feed(comments().given("first", 2).given("order", "OLDEST")),
        ];
        let pages = COMMENTS.iter().flat_map(|id| {
            let cursor = json!(format!("at-{id}"));
            let next = comments().given("first", 2).given("after", &cursor);
            let previous = comments().given("last", 2).given("before", &cursor);
            [next.clone().given("order", "OLDEST"), next, previous].map(feed)
        });
        let event = object("userChanged", "User", "age")
            .given("id", json!("u1"))
            .with(card);
        let roots = [
            ("query", queries.into()),
            ("query", pages.collect()),
            ("mutation", mutations(best_friend()).into()),
            ("subscription", vec![event]),
        ];
        let mut count = 0;
        let operations = roots.map(|(kind, roots): (_, Vec<Field>)| {
            Vec::from_iter(roots.into_iter().map(|root| {
                count += 1;
                Draft::new(kind, format!("O{count}"), root)
            }))
        });
        // They are compiled together, so that they share the results of computed fields.
        let all = operations.iter().flatten().map(|draft| &*draft.text);
        let documents = compile(&(String::from_iter(all) + &texts.join(" ")));
        let [queries, pages, mutations, mut events] = operations
            .map(|drafts| Vec::from_iter(drafts.into_iter().map(|it| it.finish(&documents))));
        Self {
            queries,
            pages,
            mutations,
            event: events.remove(0),
            fragments: fragments
                .map(|(name, selections)| Shape {
                    text: name.into(),
                    selections,
                    compiled: documents.fragment(name).unwrap(),
                })
                .into(),
        }
    }
}

/// An operation that is not compiled yet.
struct Draft {
    name: String,
    text: String,
    selections: Vec<Selection>,
}

impl Draft {
    fn new(kind: &str, name: String, root: Field) -> Self {
        let selections = vec![root.into()];
        let body = braces(&selections);
        let variables = if body.contains('$') {
            "($connections: [ID!]!)"
        } else {
            ""
        };
        Self {
            text: format!("{kind} {name}{variables} {body}"),
            name,
            selections,
        }
    }

    fn finish(self, documents: &Documents) -> Shape<Operation> {
        let compiled = documents.operation(&*self.name, json!({"connections": CONNECTIONS}));
        Shape {
            text: self.text,
            selections: self.selections,
            compiled: compiled.unwrap(),
        }
    }
}

fn edge(field: Field) -> Field {
    field
        .with(leaf("cursor"))
        .with(object("node", "Comment", "__typename body"))
}

fn comments() -> Field {
    let page_info = "startCursor endCursor hasNextPage hasPreviousPage";
    object("comments", "CommentConnection", "totalCount")
        .with(edge(list("edges", "CommentEdge", "")))
        .with(object("pageInfo", "PageInfo", page_info))
        .under(Directive::Connection)
}

fn feed(comments: Field) -> Field {
    let post = object("node", "Node", "").given("id", json!("p0"));
    post.with(Selection::On(
        "Post",
        vec![leaf("likes").into(), comments.into()],
    ))
}

fn mutations(best_friend: Field) -> [Field; 9] {
    let rename = |user: Field| {
        let payload = object("rename", "RenamePayload", "");
        payload.given("input", r#"{id: "u", name: "n"}"#).with(user)
    };
    let add = |at_end, is_edge| {
        let item = match is_edge {
            true => edge(object("edge", "CommentEdge", "")),
            false => object("comment", "Comment", "body"),
        };
        let payload = object("addComment", "AddCommentPayload", "");
        let payload = payload.given("postId", 0).given("body", json!(""));
        payload.with(item.under(Directive::Insert { at_end, is_edge }))
    };
    let remove = |directive| {
        let payload = object("removeComment", "RemoveCommentPayload", "");
        payload
            .given("id", 0)
            .with(leaf("removedId").under(directive))
    };
    [
        rename(object("user", "User", "name")),
        rename(
            object("user", "User", "age")
                .with(best_friend)
                .with(object("address", "Address", "city")),
        ),
        object("like", "Post", "likes").given("id", json!("p0")),
        add(true, true),
        add(true, false),
        add(false, true),
        add(false, false),
        remove(Directive::DeleteEdge),
        remove(Directive::DeleteRecord),
    ]
}

impl<T> PartialEq for Shape<T> {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl<T> fmt::Debug for Shape<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
