//! Documents as they were written.

use crate::Name;
use crate::ir::{Input, OperationKind, Span};

/// A name, or a type such as `[ID!]` with the span of the name inside it.
#[derive(Clone)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

pub struct Definition {
    pub name: Option<Ident>,
    pub kind: DefinitionKind,
    pub directives: Vec<Directive>,
    pub selections: Vec<Selection>,
    /// Its name, or its first token.
    pub span: Span,
}

pub enum DefinitionKind {
    Operation(OperationKind, Vec<Variable>),
    /// With its type condition.
    Fragment(Ident),
}

pub struct Variable {
    pub name: Ident,
    pub ty: Ident,
    pub default: Option<Value>,
    pub directives: Vec<Directive>,
}

pub enum Selection {
    Field(Field),
    Inline(Inline),
    Spread(Spread),
}

pub struct Field {
    pub alias: Option<Ident>,
    pub name: Ident,
    pub arguments: Vec<Argument>,
    pub directives: Vec<Directive>,
    pub selections: Vec<Selection>,
}

pub struct Inline {
    pub on: Option<Ident>,
    pub directives: Vec<Directive>,
    pub selections: Vec<Selection>,
    /// Its type condition, or else the token after its `...`.
    pub span: Span,
}

pub struct Spread {
    pub name: Ident,
    pub directives: Vec<Directive>,
}

pub struct Directive {
    pub name: Ident,
    pub arguments: Vec<Argument>,
}

/// An argument, or a field of an input object.
pub struct Argument {
    pub name: Ident,
    pub value: Value,
}

pub struct Value {
    pub kind: ValueKind,
    pub span: Span,
}

pub enum ValueKind {
    /// A scalar, an enum value or a variable.
    Leaf(Input),
    List(Vec<Value>),
    Object(Vec<Argument>),
}

impl Directive {
    pub fn argument(&self, name: &str) -> Option<&Value> {
        let found = self.arguments.iter().find(|a| &*a.name.name == name);
        found.map(|argument| &argument.value)
    }
}

impl Value {
    pub fn to_input(&self) -> Input {
        match &self.kind {
            ValueKind::Leaf(input) => input.clone(),
            ValueKind::List(items) => Input::List(items.iter().map(Self::to_input).collect()),
            ValueKind::Object(fields) => Input::Object(to_pairs(fields)),
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match &self.kind {
            ValueKind::Leaf(Input::Scalar(value)) => value.as_str(),
            _ => None,
        }
    }

    /// The items of a list. Any other value stands for a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.kind {
            ValueKind::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(&self.kind, ValueKind::Leaf(input) if input.is_null())
    }
}

pub fn to_pairs(arguments: &[Argument]) -> Vec<(Name, Input)> {
    let pair = |argument: &Argument| (argument.name.name.clone(), argument.value.to_input());
    arguments.iter().map(pair).collect()
}
