//! `Nodes`, for connections and their edges.

use super::data::{Named, Property};
use crate::shape::{Kind, Member, Object};

/// The object that a member holds, if it is the field `name` inside so many lists.
fn object_of<'m, 'a>(member: &'m Member<'a>, name: &str, lists: u8) -> Option<&'m Object<'a>> {
    match &member.kind {
        Kind::Field(selected)
            if *selected.field.name == *name && selected.field.list_depth == lists =>
        {
            selected.object.as_ref()
        }
        _ => None,
    }
}

/// Whether it is `edges { node { .. } }`.
pub(super) fn is_edges(member: &Member<'_>) -> bool {
    let has_node = |edge: &Object<'_>| {
        edge.members
            .iter()
            .any(|m| object_of(m, "node", 0).is_some())
    };
    object_of(member, "edges", 1).is_some_and(has_node)
}

fn has_written_node(edges: &Member<'_>) -> bool {
    let is_written = |member: &Member<'_>| matches!(&member.kind, Kind::Field(node) if *node.field.name == *"node" && !node.field.implied);
    object_of(edges, "edges", 1).is_some_and(|edge| edge.members.iter().any(is_written))
}

/// The `impl` for the struct `name`, or nothing if it is neither a connection nor an edge.
pub(super) fn implementation(
    name: &str,
    named: &Named<'_, '_>,
    properties: &[Property<'_, '_>],
) -> String {
    let (key, lists) = if named.is_edge {
        ("node", 0)
    } else {
        ("nodes", 1)
    };
    let edges = properties
        .iter()
        .find(|p| !named.is_edge && is_edges(p.member));
    let own = properties
        .iter()
        .find(|p| object_of(p.member, key, lists).is_some());
    // `@connection` adds `edges { node }` to a list of `nodes`, with nothing selected on them.
    let edges = edges.filter(|edges| own.is_none() || has_written_node(edges.member));
    let (node, nodes) = match (edges, own) {
        (Some(Property { child, ident, .. }), _) => (
            format!("<{child} as $t::Nodes>::Node"),
            format!("$t::Nodes::nodes(&self.{ident})"),
        ),
        (
            None,
            Some(Property {
                child, ident, ty, ..
            }),
        ) => {
            let mut nodes = format!("$t::once(&self.{ident})");
            for wrapper in ty.value.split('<') {
                nodes = match wrapper {
                    "$t::Deferred" => {
                        format!("$t::Iterator::filter_map({nodes}, $t::Deferred::ready)")
                    }
                    "$t::Option" | "$t::List" | "$t::Caught" => {
                        format!("$t::Iterator::flatten({nodes})")
                    }
                    _ => nodes,
                };
            }
            (child.clone(), nodes)
        }
        (None, None) => return String::new(),
    };
    format!(
        "impl $t::Nodes for {name} {{
            type Node = {node};
            fn nodes(&self) -> impl $t::DoubleEndedIterator<Item = &Self::Node> + $t::Clone {{ {nodes} }}
        }}"
    )
}
