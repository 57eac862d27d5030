//! Random queries, kept as trees so that a part can be asked about by itself.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::json;
use tasuki::Operation;

use super::schema::{FieldType, compile, fields, has_ids, members};
use super::server::PAGE_SIZE;

const VARIABLES: [(&str, &str); 3] = [("$two", "Int"), ("$yes", "Boolean!"), ("$no", "Boolean!")];

#[derive(Clone)]
pub struct Query(Vec<Node>);

#[derive(Clone)]
struct Node {
    kind: Kind,
    /// A field's alias, name and arguments, or a fragment's name.
    head: String,
    directives: &'static str,
    /// The type of its selections.
    ty: &'static str,
    selections: Vec<Node>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Leaf,
    /// A `__typename` under an alias of its own, which shows the server running its parent.
    Witness,
    Object,
    /// A list whose items may have no id.
    IdlessList,
    Connection,
    Inline,
    Spread,
}

struct Writer<'a> {
    rng: &'a mut Rng,
    spreads: Vec<Node>,
    names: usize,
}

impl Node {
    fn new(kind: Kind, head: String, ty: &'static str, selections: Vec<Node>) -> Self {
        Self {
            kind,
            head,
            directives: "",
            ty,
            selections,
        }
    }

    fn leaf(head: impl Into<String>) -> Self {
        Self::new(Kind::Leaf, head.into(), "", Vec::new())
    }

    fn key(&self) -> &str {
        self.head.split(':').next().unwrap()
    }

    fn has_witness(&self, witness: &str) -> bool {
        self.selections
            .iter()
            .any(|it| it.kind == Kind::Witness && it.key() == witness)
    }
}

impl Writer<'_> {
    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn selections(&mut self, ty: &'static str, depth: usize) -> Vec<Node> {
        let count = self.rng.usize(1..4);
        let mut all = Vec::from_iter((0..count).filter_map(|_| self.selection(ty, depth)));
        // Without a witness, an object whose fragments are all skipped comes back empty.
        if all.is_empty() || self.rng.u8(..4) > 0 {
            let head = self.name("witness") + ": __typename";
            all.push(Node::new(Kind::Witness, head, "", Vec::new()));
        }
        all
    }

    fn selection(&mut self, ty: &'static str, depth: usize) -> Option<Node> {
        let mut fields = fields(ty);
        fields.retain(|field| depth > 0 || members(field.ty).is_empty());
        let mut node = match self.rng.u8(..8) {
            0 if depth > 0 && ty == "Query" => self.fragment(ty, depth),
            0..3 if depth > 0 && ty != "Query" => self.fragment(ty, depth),
            3 if ty == "User" => {
                let computed = ["initial", "circle", "picture(size: $two)"];
                Node::leaf(self.rng.choice(computed)?)
            }
            _ if fields.is_empty() => self.fragment(ty, depth),
            _ => {
                let field = self.rng.choice(fields)?;
                self.field(ty, field, depth)
            }
        };
        let is_fragment = matches!(node.kind, Kind::Inline | Kind::Spread);
        node.directives = match self.rng.u8(..16) {
            0 => "@include(if: $yes)",
            1 => "@include(if: $no)",
            2 => "@skip(if: $no)",
            3 | 4 if is_fragment => "@defer",
            _ => "",
        };
        Some(node)
    }

    fn fragment(&mut self, ty: &'static str, depth: usize) -> Node {
        let on = self.rng.choice(members(ty)).unwrap();
        let known = self.spreads.iter().find(|spread| spread.ty == on);
        if let Some(known) = known.filter(|_| self.rng.u8(..4) == 0) {
            return known.clone();
        }
        let depth = depth.saturating_sub(self.rng.usize(..3).min(1));
        let selections = self.selections(on, depth);
        if self.rng.u8(..3) == 0 {
            return Node::new(Kind::Inline, String::new(), on, selections);
        }
        let spread = Node::new(Kind::Spread, self.name("F"), on, selections);
        self.spreads.push(spread.clone());
        spread
    }

    fn field(&mut self, owner: &str, field: FieldType, depth: usize) -> Node {
        // Equal aliases merge. A second one has the same place in the store under another key.
        let mut alias = format!("{owner}_{}_{}", field.name, self.rng.usize(..4) / 3);
        let mut call = field.name.to_owned();
        if field.takes_size {
            let (value, size) = self.rng.choice([(1, "1"), (2, "$two")]).unwrap();
            alias += &format!("_{value}");
            call += &format!("(size: {size})");
        } else if field.name == "user" {
            let number = self.rng.usize(..2);
            alias += &format!("_{number}");
            call += &format!(r#"(id: "User{number}")"#);
        } else if field.name == "comments" {
            return self.connection(alias, depth);
        }
        if field.is_list && self.rng.u8(..8) == 0 {
            alias = self.name("streamed");
            call += " @stream(initialCount: 1)";
        }
        let head = format!("{alias}: {call}");
        if members(field.ty).is_empty() {
            return Node::leaf(head);
        }
        let is_idless_list = field.is_list && !has_ids(field.ty);
        let kind = if is_idless_list {
            Kind::IdlessList
        } else {
            Kind::Object
        };
        Node::new(kind, head, field.ty, self.selections(field.ty, depth - 1))
    }

    fn connection(&mut self, alias: String, depth: usize) -> Node {
        let head = match self.rng.u8(..4) {
            0 => format!("{alias}_page: comments(first: {PAGE_SIZE})"),
            _ => format!(
                r#"{alias}: comments(first: {PAGE_SIZE}) @connection(key: "Post_comments")"#
            ),
        };
        let object = |name: &str, ty, inner| Node::new(Kind::Object, name.into(), ty, inner);
        let node = object("node", "Comment", self.selections("Comment", depth - 1));
        let mut selections = vec![object("edges", "CommentEdge", vec![node])];
        selections.extend(self.rng.bool().then(|| Node::leaf("total")));
        Node::new(Kind::Connection, head, "CommentConnection", selections)
    }
}

impl Query {
    pub fn random(rng: &mut Rng) -> Self {
        let mut writer = Writer {
            rng,
            spreads: Vec::new(),
            names: 0,
        };
        Self(writer.selections("Query", 4))
    }

    /// Some of its selections, as another screen might have them.
    pub fn sample(&self, rng: &mut Rng) -> Self {
        fn sample(nodes: &[Node], rng: &mut Rng) -> Vec<Node> {
            let sure = rng.usize(..nodes.len().max(1));
            let mut kept = Vec::new();
            for (index, node) in nodes.iter().enumerate() {
                let is_whole = node.kind == Kind::Connection || rng.bool();
                if index == sure || rng.u8(..4) > 0 {
                    kept.push(if is_whole {
                        node.clone()
                    } else {
                        inlined(node, sample(&node.selections, rng))
                    });
                }
            }
            kept
        }
        Self(sample(&self.0, rng))
    }

    pub fn text(&self) -> String {
        let mut fragments = BTreeMap::new();
        let body = print(&self.0, &mut fragments) + &String::from_iter(fragments.into_values());
        let used = VARIABLES.iter().filter(|(name, _)| body.contains(name));
        match String::from_iter(used.map(|(name, ty)| format!("{name}: {ty} "))) {
            none if none.is_empty() => format!("query Q {body}"),
            variables => format!("query Q({variables}) {body}"),
        }
    }

    pub fn operation(&self) -> Operation {
        let variables = json!({"two": 2, "yes": true, "no": false});
        compile(&self.text()).operation("Q", variables).unwrap()
    }

    /// For each part that must be skipped if the store holds it: its witness, and a query for that
    /// part alone.
    pub fn parts(&self) -> Vec<(String, Query)> {
        let mut survey = Survey::default();
        survey.visit(&self.0, "Query", true);
        let guarded = survey
            .witnesses
            .iter()
            .filter(|(_, is_guarded)| **is_guarded);
        let parts = guarded.map(|(witness, _)| (witness.clone(), Self(ways_to(&self.0, witness))));
        // Two selections of one such list are sent together, so one may be run for the other's sake.
        let shares_a_list = |part: &Query| {
            survey
                .shared_lists
                .iter()
                .any(|key| part.text().contains(key))
        };
        parts.filter(|(_, part)| !shares_a_list(part)).collect()
    }
}

/// Where the manual says that the guards are.
#[derive(Default)]
struct Survey {
    /// Whether the parent of each is guarded wherever it is spread.
    witnesses: BTreeMap<String, bool>,
    lists: BTreeSet<String>,
    shared_lists: Vec<String>,
}

impl Survey {
    fn visit(&mut self, nodes: &[Node], owner: &'static str, may_prune: bool) {
        for node in nodes {
            let is_whole = matches!(node.kind, Kind::IdlessList | Kind::Connection);
            if is_whole && !self.lists.insert(node.key().into()) {
                self.shared_lists.push(node.key().into());
            }
            let is_guarded = match node.kind {
                Kind::Inline => false,
                Kind::Spread => may_prune,
                _ => may_prune && (owner == "Query" || has_ids(owner)),
            };
            for witness in node.selections.iter().filter(|it| it.kind == Kind::Witness) {
                *self.witnesses.entry(witness.key().into()).or_insert(true) &= is_guarded;
            }
            self.visit(&node.selections, node.ty, may_prune && !is_whole);
        }
    }
}

/// The parents of a witness, whole, and nothing else but what leads to them.
fn ways_to(nodes: &[Node], witness: &str) -> Vec<Node> {
    let ways = nodes.iter().filter_map(|node| {
        if node.has_witness(witness) {
            return Some(node.clone());
        }
        let inner = ways_to(&node.selections, witness);
        (!inner.is_empty()).then(|| inlined(node, inner))
    });
    ways.collect()
}

/// A spread with other selections is no longer the fragment of that name.
fn inlined(node: &Node, selections: Vec<Node>) -> Node {
    let kind = if node.kind == Kind::Spread {
        Kind::Inline
    } else {
        node.kind
    };
    Node {
        kind,
        selections,
        ..node.clone()
    }
}

fn print(nodes: &[Node], fragments: &mut BTreeMap<String, String>) -> String {
    let printed = nodes.iter().map(|node| {
        let Node {
            head,
            directives,
            ty,
            ..
        } = node;
        let body = print(&node.selections, fragments);
        match node.kind {
            Kind::Inline => format!("... on {ty} {directives} {body} "),
            Kind::Spread if body.contains("size: $two") => {
                let own = r#"@argumentDefinitions(own: {type: "Int"})"#;
                let body = body.replace("$two", "$own");
                fragments.insert(
                    head.clone(),
                    format!("\nfragment {head} on {ty} {own} {body}"),
                );
                format!("...{head} @arguments(own: $two) {directives} ")
            }
            Kind::Spread => {
                fragments.insert(head.clone(), format!("\nfragment {head} on {ty} {body}"));
                format!("...{head} {directives} ")
            }
            _ => format!("{head} {directives} {body} "),
        }
    });
    match String::from_iter(printed) {
        none if none.is_empty() => none,
        all => format!("{{ {all}}}"),
    }
}
