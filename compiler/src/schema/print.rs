//! Prints a schema as SDL.

use std::fmt::{self, Formatter, Write};

use serde_json::Value;

use super::assemble::DEFAULT_ROOTS;
use super::{DEFAULT_DEPRECATION, DirectiveDef, InputValue, Model, TypeDef};
use crate::Name;

/// The directives that the specification declares.
const STANDARD: [&str; 5] = ["include", "skip", "deprecated", "specifiedBy", "oneOf"];

pub(super) struct Sdl<'a>(pub &'a Model);

impl fmt::Display for Sdl<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut separator = if self.roots(f)? { "\n" } else { "" };
        for directive in &self.0.directives {
            if !directive.built_in && !directive.client && !STANDARD.contains(&&*directive.name) {
                f.write_str(std::mem::replace(&mut separator, "\n"))?;
                directive_def(f, directive)?;
            }
        }
        for ty in self.0.types.iter().filter(|ty| !ty.built_in && !ty.client) {
            f.write_str(std::mem::replace(&mut separator, "\n"))?;
            self.type_def(f, ty)?;
        }
        Ok(())
    }
}

impl Sdl<'_> {
    fn on_server(&self, name: &str) -> Option<&Name> {
        self.0.get(name).filter(|ty| !ty.client).map(|ty| &ty.name)
    }

    /// Prints `schema { }` unless the names say it all.
    fn roots(&self, f: &mut Formatter<'_>) -> Result<bool, fmt::Error> {
        let root = |kind| self.on_server(self.0.roots.get(&kind)?);
        let mut defaults = DEFAULT_ROOTS.into_iter();
        if defaults.all(|(kind, name)| root(kind) == self.on_server(name)) {
            return Ok(false);
        }
        f.write_str("schema {\n")?;
        for (kind, _) in DEFAULT_ROOTS {
            if let Some(name) = root(kind) {
                writeln!(f, "  {}: {name}", kind.keyword())?;
            }
        }
        f.write_str("}\n").map(|()| true)
    }

    fn type_def(&self, f: &mut Formatter<'_>, ty: &TypeDef) -> fmt::Result {
        description(f, &ty.description, "")?;
        write!(f, "{} {}", ty.kind.keyword(), ty.name)?;
        for (names, first, later) in [
            (&ty.interfaces, " implements ", " & "),
            (&ty.members, " = ", " | "),
        ] {
            let names = names.iter().filter_map(|name| self.on_server(name));
            for (index, name) in names.enumerate() {
                write!(f, "{}{name}", if index == 0 { first } else { later })?;
            }
        }
        if ty.one_of {
            f.write_str(" @oneOf")?;
        }
        let mut body = String::new();
        for field in ty.fields.iter().filter(|field| !field.client) {
            description(&mut body, &field.description, "  ")?;
            write!(body, "  {}", field.name)?;
            arguments(&mut body, &field.arguments, "  ")?;
            write!(body, ": {}", field.ty)?;
            deprecation(&mut body, &field.deprecation)?;
            body.push('\n');
        }
        for value in &ty.values {
            description(&mut body, &value.description, "  ")?;
            write!(body, "  {}", value.name)?;
            deprecation(&mut body, &value.deprecation)?;
            body.push('\n');
        }
        input_lines(&mut body, &ty.input_fields, "  ")?;
        if !body.is_empty() {
            write!(f, " {{\n{body}}}")?;
        }
        f.write_char('\n')
    }
}

fn directive_def(out: &mut impl Write, directive: &DirectiveDef) -> fmt::Result {
    description(out, &directive.description, "")?;
    write!(out, "directive @{}", directive.name)?;
    arguments(out, &directive.arguments, "")?;
    if directive.repeatable {
        out.write_str(" repeatable")?;
    }
    writeln!(out, " on {}", directive.locations.join(" | "))
}

fn arguments(out: &mut impl Write, arguments: &[InputValue], indent: &str) -> fmt::Result {
    if arguments.is_empty() {
        return Ok(());
    }
    if arguments.iter().any(|value| value.description.is_some()) {
        out.write_str("(\n")?;
        input_lines(out, arguments, &format!("{indent}  "))?;
        return write!(out, "{indent})");
    }
    for (index, argument) in arguments.iter().enumerate() {
        out.write_str(if index == 0 { "(" } else { ", " })?;
        input_value(out, argument)?;
    }
    out.write_char(')')
}

fn input_lines(out: &mut impl Write, values: &[InputValue], indent: &str) -> fmt::Result {
    for value in values {
        description(out, &value.description, indent)?;
        out.write_str(indent)?;
        input_value(out, value)?;
        out.write_char('\n')?;
    }
    Ok(())
}

fn input_value(out: &mut impl Write, value: &InputValue) -> fmt::Result {
    write!(out, "{}: {}", value.name, value.ty)?;
    if let Some(default) = &value.default {
        write!(out, " = {default}")?;
    }
    deprecation(out, &value.deprecation)
}

fn deprecation(out: &mut impl Write, reason: &Option<String>) -> fmt::Result {
    match reason.as_deref() {
        None => Ok(()),
        Some(DEFAULT_DEPRECATION) => out.write_str(" @deprecated"),
        Some(reason) => write!(out, " @deprecated(reason: {})", Value::from(reason)),
    }
}

fn description(out: &mut impl Write, text: &Option<String>, indent: &str) -> fmt::Result {
    let Some(text) = text.as_deref() else {
        return Ok(());
    };
    // A block string loses the white space at its ends, and has no escapes.
    let is_plain = |c: char| !c.is_control() || matches!(c, '\n' | '\t');
    if text.is_empty() || text.trim() != text || !text.chars().all(is_plain) {
        return writeln!(out, "{indent}{}", Value::from(text));
    }
    let text = text.replace("\"\"\"", "\\\"\"\"");
    if !text.contains('\n') && !text.ends_with(['"', '\\']) {
        return writeln!(out, "{indent}\"\"\"{text}\"\"\"");
    }
    writeln!(out, "{indent}\"\"\"")?;
    for line in text.split('\n') {
        writeln!(out, "{}{line}", if line.is_empty() { "" } else { indent })?;
    }
    writeln!(out, "{indent}\"\"\"")
}
