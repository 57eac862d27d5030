//! Checks arguments and values against their types, and notes the variables in them.

use hashbrown::{HashMap, HashSet};

use super::Resolver;
use crate::input::excerpt;
use crate::ir::{Input, Span, VariableUse};
use crate::schema::{InputValue, TypeDef, TypeKind};
use crate::syntax::ast::{Argument, Ident, Value, ValueKind};
use crate::{Name, type_ref};

/// What takes arguments or input fields, for the errors about them.
pub(super) struct Taker<'t> {
    /// `argument` or `field`.
    pub noun: &'t str,
    pub title: std::fmt::Arguments<'t>,
    /// Where a missing one is reported.
    pub span: Span,
}

impl Resolver<'_, '_> {
    pub(super) fn arguments(
        &mut self,
        given: &[Argument],
        declared: &[InputValue],
        by: &Taker<'_>,
    ) {
        let Taker { noun, title, span } = by;
        self.no_duplicates(given);
        let by_name: HashMap<_, _> = declared.iter().map(|known| (&known.name, known)).collect();
        // A misspelt argument is not reported as missing too.
        let mut present: HashSet<&str> = given.iter().map(|given| &*given.name.name).collect();
        for Argument { name, value } in given {
            let Ident { name, span } = name;
            match by_name.get(name) {
                Some(known) => {
                    let what = format_args!("the {noun} `{name}` of {title}");
                    self.warn_if_deprecated(*span, what, known.deprecation.as_deref());
                    self.value(value, Some(&known.ty), known.default.is_some());
                }
                None if self.report.is_full() => {}
                None => {
                    let known = declared.iter().map(|known| &*known.name);
                    present.extend(crate::nearest(name, known.clone()));
                    let message = format!("unknown {noun} `{name}` on {title}");
                    self.report.unknown(*span, message, name, known);
                    self.value(value, None, false);
                }
            }
        }
        for InputValue { name, ty, .. } in declared.iter().filter(|known| known.is_required()) {
            if !present.contains(name.as_str()) {
                let message = format!("{title} needs the {noun} `{name}` of type `{ty}`");
                self.report.error(*span, message);
            }
        }
    }

    pub(super) fn no_duplicates(&mut self, given: &[Argument]) {
        let mut seen = HashSet::new();
        for Ident { name, span } in given.iter().map(|argument| &argument.name) {
            if !seen.insert(name) {
                self.report.error(*span, format!("`{name}` is given twice"));
            }
        }
    }

    /// With no type, any value will do.
    pub(super) fn value(&mut self, value: &Value, ty: Option<&str>, has_default: bool) {
        if let ValueKind::Leaf(Input::Variable(name)) = &value.kind {
            return self.variable_use(name, value.span, ty, has_default);
        }
        let Some((ty, named)) = ty.and_then(|ty| Some((ty, self.model.get(ty)?))) else {
            return self.untyped(value);
        };
        let fits = match (&value.kind, type_ref::item(ty), named.kind) {
            _ if value.is_null() => !type_ref::is_non_null(ty),
            (ValueKind::List(items), Some(item), _) => {
                let check = |value| self.value(value, Some(item), false);
                return items.iter().for_each(check);
            }
            // From here on, a single value stands for a list of one.
            (_, _, TypeKind::Scalar) if !named.built_in => return self.untyped(value),
            (ValueKind::Leaf(leaf), _, TypeKind::Scalar) => {
                if *named.name == *"Int" {
                    self.warn_if_past_32_bits(value.span, leaf);
                }
                leaf.fits_built_in(&named.name) == Some(true)
            }
            (ValueKind::Leaf(Input::Enum(name)), _, TypeKind::Enum) => {
                return self.enum_value(name, value.span, named);
            }
            (ValueKind::Object(fields), _, TypeKind::InputObject) => {
                return self.input_object(fields, value.span, named);
            }
            _ => false,
        };
        if !fits {
            let found = excerpt(&value.to_input());
            let message = format!("expected a value of type `{ty}`, found `{found}`");
            let values = named.values.iter().map(|value| &*value.name);
            let unquoted = values.clone().find(|name| value.as_str() == Some(name));
            match unquoted {
                Some(name) => self.report.suggest(value.span, message, name),
                None => self.report.unknown(value.span, message, &found, values),
            }
            self.untyped(value);
        }
    }

    fn untyped(&mut self, value: &Value) {
        match &value.kind {
            ValueKind::Leaf(_) => {}
            ValueKind::List(items) => items.iter().for_each(|item| self.value(item, None, false)),
            ValueKind::Object(fields) => self.untyped_arguments(fields),
        }
    }

    pub(super) fn untyped_arguments(&mut self, arguments: &[Argument]) {
        self.no_duplicates(arguments);
        for argument in arguments {
            self.value(&argument.value, None, false);
        }
    }

    fn enum_value(&mut self, name: &Name, span: Span, ty: &TypeDef) {
        if let Some(position) = self.model.position(ty, name) {
            let reason = ty.values[position].deprecation.as_deref();
            self.warn_if_deprecated(span, format_args!("`{}.{name}`", ty.name), reason);
            self.warn_if_client_member(span, ty, name);
        } else {
            let known = ty.values.iter().map(|value| &*value.name);
            let enum_name = ty.name.trim_start_matches("__");
            let message = format!("unknown value `{name}` of enum `{enum_name}`");
            self.report.unknown(span, message, name, known);
        }
    }

    fn input_object(&mut self, fields: &[Argument], span: Span, ty: &TypeDef) {
        let name = &ty.name;
        let by = Taker {
            noun: "field",
            title: format_args!("input `{name}`"),
            span,
        };
        self.arguments(fields, &ty.input_fields, &by);
        for field in fields {
            self.warn_if_client_member(field.name.span, ty, &field.name.name);
        }
        match fields {
            _ if !ty.one_of => {}
            // Whether a variable can be null is known once the operation is linked.
            [only] if !only.value.is_null() => {
                let last = self.current.uses.last_mut();
                if let Some(used) = last.filter(|used| used.span == only.value.span) {
                    used.in_one_of = !self.current.is_local;
                }
            }
            _ => {
                let message =
                    format!("`{name}` is `@oneOf`, so it takes one field that is not null");
                self.report.error(span, message);
            }
        }
    }

    fn variable_use(&mut self, name: &Name, span: Span, ty: Option<&str>, has_default: bool) {
        let mut ty = ty;
        if let (Some(argument), Some(expected)) = (self.current.arguments.get(name), ty)
            && !argument.fits(expected, has_default)
        {
            let given = &argument.ty;
            let message = format!("`${name}` has type `{given}`, but `{expected}` is expected");
            self.report.error(span, message);
            // Or linking would report it again, for the variable that the argument is given.
            ty = None;
        }
        self.current.uses.push(VariableUse {
            name: name.clone(),
            ty: ty.map(Name::new),
            has_default,
            in_one_of: false,
            span,
        });
    }

    /// Reports the variables in a value that must be known at compile time.
    pub(super) fn constant(&mut self, value: &Value) {
        match &value.kind {
            ValueKind::Leaf(Input::Variable(name)) => {
                let message = format!("expected a constant, found the variable `${name}`");
                self.report.error(value.span, message);
            }
            ValueKind::Leaf(_) => {}
            ValueKind::List(items) => items.iter().for_each(|item| self.constant(item)),
            ValueKind::Object(fields) => fields.iter().for_each(|f| self.constant(&f.value)),
        }
    }
}
