//! Checks directives, and reads the built-in ones.

use hashbrown::HashSet;

use super::Resolver;
use super::values::Taker;
use crate::Name;
use crate::ir::{self, CatchTo, Condition, Defer, Input, RequiredAction, Stream};
use crate::syntax::ast::{Directive, Ident, Value, ValueKind, to_pairs};

/// The arguments of built-in directives that may be variables.
const DYNAMIC: [&str; 4] = ["if", "initialCount", "initial_count", "connections"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Location {
    Query,
    Mutation,
    Subscription,
    Field,
    FragmentDefinition,
    FragmentSpread,
    InlineFragment,
    VariableDefinition,
}

impl Location {
    fn as_str(self) -> &'static str {
        match self {
            Self::Query => "QUERY",
            Self::Mutation => "MUTATION",
            Self::Subscription => "SUBSCRIPTION",
            Self::Field => "FIELD",
            Self::FragmentDefinition => "FRAGMENT_DEFINITION",
            Self::FragmentSpread => "FRAGMENT_SPREAD",
            Self::InlineFragment => "INLINE_FRAGMENT",
            Self::VariableDefinition => "VARIABLE_DEFINITION",
        }
    }
}

/// The directives in one place that are allowed there.
#[derive(Default)]
pub(super) struct Applied<'d> {
    pub built_in: Vec<&'d Directive>,
    /// The server's own.
    pub sent: Vec<ir::Directive>,
}

impl Resolver<'_, '_> {
    pub(super) fn directives<'d>(&mut self, written: &'d [Directive], at: Location) -> Applied<'d> {
        let mut applied = Applied::default();
        let mut seen = HashSet::new();
        for directive in written {
            let Ident { name, span } = &directive.name;
            let Some(declared) = self.model.directive(name) else {
                if !self.refuse_directive(&directive.name) {
                    let known = self.model.directives().iter().map(|known| &*known.name);
                    let message = format!("unknown directive `@{name}`");
                    self.report.unknown(*span, message, name, known);
                }
                continue;
            };
            if !declared.locations.iter().any(|known| known == at.as_str()) {
                let (here, allowed) = (at.as_str(), declared.locations.join(", "));
                let message = format!("`@{name}` cannot go on {here}, only on {allowed}");
                self.report.error(*span, message);
                continue;
            }
            if !seen.insert(name) && !declared.repeatable {
                self.report
                    .error(*span, format!("`@{name}` is given twice"));
                continue;
            }
            if declared.built_in && self.refuse_arguments(directive) {
                continue;
            }
            if !matches!(name.as_str(), "arguments" | "argumentDefinitions") {
                let by = Taker {
                    noun: "argument",
                    title: format_args!("`@{name}`"),
                    span: *span,
                };
                self.local_if(declared.client, |this| {
                    this.arguments(&directive.arguments, &declared.arguments, &by);
                });
                for argument in &directive.arguments {
                    let is_static = declared.built_in && !DYNAMIC.contains(&&*argument.name.name);
                    if is_static || at == Location::VariableDefinition {
                        self.constant(&argument.value);
                    }
                }
            }
            if declared.built_in {
                self.warn_if_not_served(directive);
                applied.built_in.push(directive);
            } else if !declared.client {
                applied.sent.push(ir::Directive {
                    name: name.clone(),
                    arguments: to_pairs(&directive.arguments),
                });
            }
        }
        applied
    }
}

impl<'d> Applied<'d> {
    pub fn get(&self, name: &str) -> Option<&'d Directive> {
        let mut directives = self.built_in.iter().copied();
        directives.find(|directive| &*directive.name.name == name)
    }

    pub fn flag(&self, directive: &str, argument: &str) -> Option<bool> {
        match &self.get(directive)?.argument(argument)?.kind {
            ValueKind::Leaf(Input::Scalar(value)) => value.as_bool(),
            _ => None,
        }
    }

    pub fn conditions(&self) -> Vec<Condition> {
        let condition = |directive: &&Directive| {
            let name = directive.name.name.as_str();
            let value = directive.input("if");
            Some(Condition {
                value: value.filter(|_| matches!(name, "include" | "skip"))?,
                passes_when: name == "include",
            })
        };
        self.built_in.iter().filter_map(condition).collect()
    }

    pub fn catch(&self) -> Option<CatchTo> {
        Some(match self.get("catch")?.enum_value("to") {
            Some("NULL") => CatchTo::Null,
            _ => CatchTo::Result,
        })
    }

    pub fn required(&self) -> Option<RequiredAction> {
        Some(match self.get("required")?.enum_value("action") {
            Some("THROW" | "DANGEROUSLY_THROW_ON_SEMANTICALLY_NULLABLE_FIELD") => {
                RequiredAction::Throw
            }
            Some("LOG") => RequiredAction::Log,
            _ => RequiredAction::None,
        })
    }

    pub fn defer(&self) -> Option<Defer> {
        self.get("defer").map(|directive| Defer {
            condition: directive.input("if"),
            label: directive.text("label"),
        })
    }

    pub fn stream(&self) -> Option<Stream> {
        Some(self.get("stream")?.stream("initialCount"))
    }
}

impl Directive {
    /// `@stream` and `@stream_connection` differ in what they call the `count`.
    pub(super) fn stream(&self, count: &str) -> Stream {
        Stream {
            condition: self.input("if"),
            label: self.text("label"),
            initial_count: self.input(count),
        }
    }

    pub(super) fn input(&self, argument: &str) -> Option<Input> {
        self.argument(argument).map(Value::to_input)
    }

    pub(super) fn text(&self, argument: &str) -> Option<Name> {
        self.argument(argument)?.as_str().map(Name::new)
    }

    fn enum_value(&self, argument: &str) -> Option<&str> {
        match &self.argument(argument)?.kind {
            ValueKind::Leaf(Input::Enum(name)) => Some(name),
            _ => None,
        }
    }
}
