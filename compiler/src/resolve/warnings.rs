//! What compiles and is still worth a word: deprecated things, and text that a strict server rejects.

use std::fmt::Arguments;

use super::Resolver;
use crate::Name;
use crate::ir::{CompositeType, Input, Span};
use crate::schema::TypeDef;
use crate::syntax::ast::{Argument, Directive};

impl Resolver<'_, '_> {
    pub(super) fn warn_if_deprecated(
        &mut self,
        span: Span,
        what: Arguments<'_>,
        reason: Option<&str>,
    ) {
        if let Some(reason) = reason {
            self.report
                .warn(span, format!("{what} is deprecated: {reason}"));
        }
    }

    /// Says nothing of what stays in the client.
    fn warn_of_rejection(&mut self, span: Span, what: Arguments<'_>) {
        if !self.current.is_local {
            self.report
                .warn(span, format!("a strict server rejects {what}"));
        }
    }

    pub(super) fn warn_if_past_32_bits(&mut self, span: Span, value: &Input) {
        if let Input::Scalar(number) = value
            && number
                .as_i64()
                .is_some_and(|number| i32::try_from(number).is_err())
        {
            self.warn_of_rejection(span, format_args!("`{number}`, as an `Int` has 32 bits"));
        }
    }

    /// For a value of an enum, or a field of an input object.
    pub(super) fn warn_if_client_member(&mut self, span: Span, ty: &TypeDef, member: &Name) {
        let ty = &ty.name;
        if self.model.is_client_member(ty, member) {
            let what = format_args!("`{member}`, which only the client schema adds to `{ty}`");
            self.warn_of_rejection(span, what);
        }
    }

    /// For a fragment on `inner` in a selection set on `outer`.
    pub(super) fn warn_if_client_overlap(
        &mut self,
        span: Span,
        outer: &CompositeType,
        inner: &CompositeType,
    ) {
        let is_sent = !outer.client && !inner.client;
        if is_sent && outer.overlaps(inner) && !self.model.overlap_on_server(outer, inner) {
            let (outer, inner) = (&outer.name, &inner.name);
            let what = format_args!(
                "this fragment, as only the client schema lets a `{outer}` be a `{inner}`"
            );
            self.warn_of_rejection(span, what);
        }
    }

    /// `@defer` and `@stream` are built in here, but a server has them only if it says so.
    pub(super) fn warn_if_not_served(&mut self, directive: &Directive) {
        let (name, given): (_, &[Argument]) = match directive.name.name.as_str() {
            "stream_connection" => ("stream", &[]),
            name @ ("defer" | "stream") => (name, &directive.arguments),
            _ => return,
        };
        let Some(declared) = self.model.server_directive(name) else {
            let what = format_args!(
                "`@{name}`, which the schema does not declare; if the server has it, add its declaration"
            );
            return self.warn_of_rejection(directive.name.span, what);
        };
        for argument in given.iter().map(|argument| &argument.name) {
            if !declared
                .arguments
                .iter()
                .any(|known| known.name == argument.name)
            {
                let what = format_args!(
                    "`{}`, which the schema's `@{name}` does not take",
                    argument.name
                );
                self.warn_of_rejection(argument.span, what);
            }
        }
        for needed in declared
            .arguments
            .iter()
            .filter(|known| known.is_required())
        {
            let written = match (&*directive.name.name, &*needed.name) {
                ("stream_connection", "initialCount") => "initial_count",
                (_, name) => name,
            };
            if directive.argument(written).is_none() {
                let what = format_args!(
                    "`@{name}` without `{}`, which the schema requires",
                    needed.name
                );
                self.warn_of_rejection(directive.name.span, what);
            }
        }
    }
}
