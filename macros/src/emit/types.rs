//! The Rust type for a GraphQL type.

use tasuki_compiler::schema::TypeKind;
use tasuki_compiler::type_ref;

use super::Module;

/// A type, and the codec that converts its values. The two have the same wrappers, so that
/// `Option<List<Id>>` converts an `Option<List<Str>>`.
#[derive(Clone)]
pub(super) struct Type {
    pub(super) value: String,
    pub(super) codec: String,
}

impl Type {
    /// A type that is its own codec.
    pub(super) fn plain(path: &str) -> Self {
        Self::with_codec(path, path)
    }

    /// JSON that is read.
    pub(super) fn opaque() -> Self {
        Self::with_codec("$t::Arc<$t::Value>", "$t::Opaque")
    }

    fn with_codec(value: &str, codec: &str) -> Self {
        Self {
            value: value.to_owned(),
            codec: codec.to_owned(),
        }
    }

    pub(super) fn inside(self, wrapper: &str) -> Self {
        self.inside_with_codec(wrapper, wrapper)
    }

    pub(super) fn inside_with_codec(self, wrapper: &str, codec: &str) -> Self {
        Self {
            value: format!("$t::{wrapper}<{}>", self.value),
            codec: format!("$t::{codec}<{}>", self.codec),
        }
    }

    pub(super) fn optional_if(self, nullable: bool) -> Self {
        if nullable {
            self.inside("Option")
        } else {
            self
        }
    }

    /// This inside the lists of `ty`, without an `Option` for the nullability of `ty` itself.
    /// `nulled` makes the innermost items optional, whatever the schema says.
    pub(super) fn in_lists(self, ty: &str, list: &str, nulled: bool) -> Self {
        let Some(item) = type_ref::item(ty) else {
            return self;
        };
        let inner = self.in_lists(item, list, nulled);
        inner.optional_if(is_nullable(item, nulled)).inside(list)
    }
}

pub(super) fn is_nullable(ty: &str, nulled: bool) -> bool {
    !type_ref::is_non_null(ty) || (nulled && type_ref::item(ty).is_none())
}

/// Whether a value is being read or sent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Read,
    Send,
}

impl Module<'_> {
    /// The scalar, enum or input object inside `ty`.
    pub(super) fn named_type(&mut self, ty: &str, direction: Direction) -> Type {
        let name = type_ref::named(ty);
        if let Some(rust) = self.project.scalars.get(name) {
            return Type::with_codec(rust, &format!("$t::Serde<{rust}>"));
        }
        match (name, self.project.model().get(name)) {
            ("Boolean", _) => Type::plain("bool"),
            ("Int", _) => Type::plain("i32"),
            ("Float", _) => Type::plain("f64"),
            ("String", _) => Type::plain("$t::Str"),
            ("ID", _) => Type::with_codec("$t::Str", "$t::Id"),
            (_, Some(declared)) if declared.kind == TypeKind::Enum => {
                let path = self.schema_type(declared);
                Type::with_codec(&path, &format!("$t::Text<{path}>"))
            }
            (_, Some(declared)) if declared.kind == TypeKind::InputObject => {
                Type::plain(&self.schema_type(declared))
            }
            _ if direction == Direction::Read => Type::opaque(),
            _ => Type::with_codec("$t::Value", "$t::Serde<$t::Value>"),
        }
    }

    /// The trait and the function by which a setter turns what it is given into `value`.
    pub(super) fn conversion(&self, value: &str) -> (String, &'static str) {
        let innermost = value
            .rsplit('<')
            .next()
            .unwrap_or(value)
            .trim_end_matches('>');
        if self.project.converting_setters && matches!(innermost, "$t::Str" | "tasuki::Str") {
            (
                format!("$t::IntoInput<{value}>"),
                "$t::IntoInput::into_input",
            )
        } else {
            (format!("$t::Into<{value}>"), "$t::Into::into")
        }
    }

    /// Whether reading a value of this scalar or enum allocates nothing and runs no user code.
    pub(super) fn is_flat_leaf(&self, ty: &str) -> bool {
        let declared = self.project.model().get(ty);
        match self.project.scalars.get(type_ref::named(ty)) {
            Some(rust) => rust.ends_with("tasuki::Str"),
            None => declared.is_some_and(|ty| ty.built_in || ty.kind == TypeKind::Enum),
        }
    }
}
