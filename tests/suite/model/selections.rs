//! The model's own form of a document, so that it owes nothing to the compiler.

use std::fmt::{self, Display};

#[derive(Clone)]
pub enum Selection {
    Field(Field),
    On(&'static str, Vec<Selection>),
    Spread(&'static str, Vec<Selection>),
    /// A field's name, and its inputs.
    Computed(&'static str, Vec<Selection>),
}

#[derive(Clone, Default)]
pub struct Field {
    pub name: &'static str,
    /// Sorted by name. The values are GraphQL, and JSON too unless they are enum values.
    pub arguments: Vec<(&'static str, String)>,
    /// The type of an object; empty for a leaf.
    pub ty: &'static str,
    pub is_list: bool,
    pub selections: Vec<Selection>,
    /// Fetched and stored, though the document does not ask for it.
    pub is_generated: bool,
    pub directive: Option<Directive>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Directive {
    Connection,
    Insert { at_end: bool, is_edge: bool },
    DeleteEdge,
    DeleteRecord,
}

/// The connections that the directives of mutations name.
pub const CONNECTIONS: [&str; 2] = [
    "client:p0:__Feed_comments_connection",
    r#"client:p0:__Feed_comments_connection(order:"OLDEST")"#,
];

pub fn leaf(name: &'static str) -> Field {
    Field {
        name,
        ..Field::default()
    }
}

pub fn leaves(names: &'static str) -> Vec<Selection> {
    names
        .split_whitespace()
        .map(|name| leaf(name).into())
        .collect()
}

pub fn object(name: &'static str, ty: &'static str, scalars: &'static str) -> Field {
    let mut field = Field {
        ty,
        selections: leaves(scalars),
        ..leaf(name)
    };
    if matches!(ty, "User" | "Post" | "Comment" | "Actor" | "Node") {
        field = field.with(Field {
            is_generated: true,
            ..leaf("id")
        });
    }
    field
}

pub fn list(name: &'static str, ty: &'static str, scalars: &'static str) -> Field {
    Field {
        is_list: true,
        ..object(name, ty, scalars)
    }
}

impl Field {
    pub fn with(mut self, selection: impl Into<Selection>) -> Self {
        self.selections.push(selection.into());
        self
    }

    pub fn given(mut self, name: &'static str, value: impl Display) -> Self {
        self.arguments.push((name, value.to_string()));
        self.arguments.sort();
        self
    }

    pub fn under(mut self, directive: Directive) -> Self {
        self.directive = Some(directive);
        self
    }

    pub fn argument(&self, name: &str) -> Option<&str> {
        let found = self.arguments.iter().find(|argument| argument.0 == name);
        found.map(|argument| argument.1.trim_matches('"'))
    }

    pub fn storage_key(&self) -> String {
        key(self.name, self.arguments.iter())
    }

    /// Where the merged pages are, if this is a connection.
    pub fn connection_key(&self) -> Option<String> {
        let filters = self
            .arguments
            .iter()
            .filter(|argument| argument.0 == "order");
        (self.directive == Some(Directive::Connection))
            .then(|| key("__Feed_comments_connection", filters))
    }
}

fn key<'a>(name: &str, arguments: impl Iterator<Item = &'a (&'static str, String)>) -> String {
    let printed = arguments.map(|(name, value)| match *name {
        "order" => format!("{name}:{value:?}"),
        _ => format!("{name}:{value}"),
    });
    match printed.collect::<Vec<_>>().join(",") {
        none if none.is_empty() => name.into(),
        arguments => format!("{name}({arguments})"),
    }
}

/// The fields that a server answers for an object of type `ty`.
pub fn fields_for<'a>(selections: &'a [Selection], ty: &str) -> Vec<&'a Field> {
    let fields = selections.iter().flat_map(|selection| match selection {
        Selection::Field(field) => vec![field],
        Selection::On(condition, _) if *condition != ty => Vec::new(),
        Selection::On(_, inner) | Selection::Spread(_, inner) | Selection::Computed(_, inner) => {
            fields_for(inner, ty)
        }
    });
    fields.collect()
}

impl From<Field> for Selection {
    fn from(field: Field) -> Self {
        Self::Field(field)
    }
}

pub fn braces(selections: &[Selection]) -> String {
    format!(
        "{{ {}}}",
        selections
            .iter()
            .map(Selection::to_string)
            .collect::<String>()
    )
}

impl Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Field(field) if field.is_generated => Ok(()),
            Self::Field(field) => write!(f, "{field} "),
            Self::On(ty, inner) => write!(f, "... on {ty} {} ", braces(inner)),
            Self::Spread(name, _) => write!(f, "...{name} "),
            Self::Computed(name, _) => write!(f, "{name} "),
        }
    }
}

impl Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        if !self.arguments.is_empty() {
            let arguments = self
                .arguments
                .iter()
                .map(|(name, value)| format!("{name}: {value}"));
            write!(f, "({})", arguments.collect::<Vec<_>>().join(", "))?;
        }
        if let Some(directive) = self.directive {
            write!(f, " {directive}")?;
        }
        if !self.ty.is_empty() {
            write!(f, " {}", braces(&self.selections))?;
        }
        Ok(())
    }
}

impl Display for Directive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Connection => f.write_str(r#"@connection(key: "Feed_comments")"#),
            Self::DeleteRecord => f.write_str("@deleteRecord"),
            Self::DeleteEdge => f.write_str("@deleteEdge(connections: $connections)"),
            Self::Insert { at_end, is_edge } => {
                f.write_str(if at_end { "@append" } else { "@prepend" })?;
                f.write_str(match is_edge {
                    true => "Edge(connections: $connections)",
                    false => r#"Node(connections: $connections, edgeTypeName: "CommentEdge")"#,
                })
            }
        }
    }
}
