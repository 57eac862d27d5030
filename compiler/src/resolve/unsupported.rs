//! What relay-compiler accepts and tasuki does not, each with what to do instead.

use super::Resolver;
use crate::ir::Input;
use crate::syntax::ast::{Argument, Directive, Ident, ValueKind};

impl Resolver<'_, '_> {
    /// Reports a directive that is Relay's alone, and gives whether it was one.
    pub(super) fn refuse_directive(&mut self, Ident { name, span }: &Ident) -> bool {
        let advice = match name.as_str() {
            "match" | "module" => {
                "remove it: a plain spread of each fragment selects by type, and all code is in the binary"
            }
            "updatable" | "assignable" => {
                "remove it: `Transaction::write` writes through any query or fragment"
            }
            "relay_resolver" | "waterfall" | "exec_time_resolvers" | "RelayOutputType" => {
                "declare the field with `@computed` in a client schema"
            }
            "__clientField" => "there are no field handlers, so use `@connection` or an updater",
            "uncheckedArguments_DEPRECATED" => "use `@arguments`",
            "live_query" | "live" => "poll the query's watch, or use a subscription",
            "static" | "fetchable" | "semanticNonNull" => {
                "it belongs in a schema, not in a document"
            }
            _ => return false,
        };
        self.report
            .error(*span, format!("`@{name}` is not supported here; {advice}"));
        true
    }

    /// Reports the arguments of a built-in directive that are Relay's alone, and gives whether it has any.
    pub(super) fn refuse_arguments(&mut self, directive: &Directive) -> bool {
        let mut refused = false;
        for argument in &directive.arguments {
            refused |= self.refuse_argument(&directive.name.name, argument);
        }
        refused
    }

    fn refuse_argument(&mut self, directive: &str, Argument { name, value }: &Argument) -> bool {
        let is_off =
            matches!(&value.kind, ValueKind::Leaf(Input::Scalar(value)) if *value == false);
        let is_connection = matches!(directive, "connection" | "stream_connection");
        let advice = match (directive, name.name.as_str()) {
            (_, "handler") if is_connection => "remove it, and change the list in an updater",
            (_, "dynamicKey_UNSTABLE") if is_connection => {
                "tell the lists apart by `filters`, or by two keys"
            }
            (_, "prefetchable_pagination") if is_connection && !is_off => {
                "call `load_next` before the rows are needed"
            }
            ("stream_connection", "use_customized_batch") if !is_off => {
                "remove it: the server chooses its batches"
            }
            ("refetchable", "directives") => {
                "write the query by hand, with its directives, and spread the fragment in it"
            }
            ("refetchable", "preferFetchable") if !is_off => {
                "remove it to refetch through `node(id:)`, or write the query by hand"
            }
            _ => return false,
        };
        let Ident { name, span } = name;
        let message = format!("`{name}` of `@{directive}` is not supported; {advice}");
        self.report.error(*span, message);
        true
    }

    /// The same, for a key in one of `@argumentDefinitions`.
    pub(super) fn refuse_definition_key(&mut self, Ident { name, span }: &Ident) -> bool {
        let advice = match name.as_str() {
            "provider" => "use a variable of the operation, and give it the provider's value",
            "directives" => "use a variable of the operation, and put the directives on that",
            _ => return false,
        };
        let message = format!("`{name}` in `@argumentDefinitions` is not supported; {advice}");
        self.report.error(*span, message);
        true
    }
}
