//! The order in which the parts of each resolved type are encoded.

use super::{Codec, Reader, Writer};
use crate::ir::*;
use crate::usage::*;

macro_rules! is_possible {
    ($($condition:expr)?) => {$(
        #[inline(always)]
        fn is_possible() -> bool {
            $condition
        }
    )?};
}

/// In parentheses, when a type can occur. Then its fields in order; those after `;` are not encoded.
macro_rules! structs {
    ($($ty:ident $(($is_possible:expr))? { $($field:ident),* $(; $($skipped:ident),*)? })*) => {$(
        impl Codec for $ty {
            fn write(&self, writer: &mut Writer) {
                $(self.$field.write(writer);)*
            }

            fn read(reader: &mut Reader<'_>) -> Self {
                Self {
                    $($field: Codec::read(reader),)*
                    $($($skipped: Default::default(),)*)?
                }
            }

            is_possible!($($is_possible)?);
        }
    )*};
}

/// A tag, and then the variant's fields.
macro_rules! enums {
    ($($ty:ident $(($is_possible:expr))? {
        $($tag:literal $variant:ident $(($($item:ident),*))? $({$($field:ident),*})?),*
    })*) => {$(
        impl Codec for $ty {
            fn write(&self, writer: &mut Writer) {
                match self {$(
                    Self::$variant $(($($item),*))? $({$($field),*})? => {
                        u8::write(&$tag, writer);
                        $($($item.write(writer);)*)?
                        $($($field.write(writer);)*)?
                    }
                )*}
            }

            fn read(reader: &mut Reader<'_>) -> Self {
                match u8::read(reader) {
                    $($tag => {
                        $($(let $item = Codec::read(reader);)*)?
                        $($(let $field = Codec::read(reader);)*)?
                        Self::$variant $(($($item),*))? $({$($field),*})?
                    })*
                    _ => reader.give_up(),
                }
            }

            is_possible!($($is_possible)?);
        }
    )*};
}

structs! {
    Definition {
        name, operation, ty, variables, selections, spreads, throw_on_field_error, catch, plural,
        refetch, uses, directives, max_ages; computes, span
    }
    MaxAge (MAX_AGES.is_possible()) { ty, field, seconds }
    VariableDefinition { name, ty, default, directives; span }
    VariableUse { name, ty, has_default; in_one_of, span }
    Directive (SENT_DIRECTIVES.is_possible()) { name, arguments }
    CompositeType { name, is_abstract, possible, unknown_identity, client }
    ObjectType { name, identity, family }
    Family (IDENTITY_OPTIONS.is_possible()) { name, members }
    Selection { conditions, generated, kind, directives }
    Condition (SENT_DIRECTIVES.is_possible()) { value, passes_when }
    Field {
        name, response_key, arguments, list_depth, content, client, required, catch, connection,
        effects, stream, ty, implied, computed; span
    }
    Computed (COMPUTED_FIELDS.is_possible()) { fragment, is_non_null }
    Inline { on, alias, catch, defer, selections; span }
    Spread { fragment, arguments, masked, alias, defer, site, checked; span, argument_spans }
    Site (COMPUTED_FIELDS.is_possible()) { digest }
    Connection (has_pages()) { key, filters, numbering }
    Numbering (NUMBERED_PAGES.is_possible()) { position, first_page, size, rows, total, has_more }
    Defer (INCREMENTAL.is_possible()) { condition, label }
    Stream (INCREMENTAL.is_possible()) { condition, label, initial_count }
    Refetch (REFETCHING.is_possible()) { query_name, via, query_type, id_variable, paging }
    Paging { path, forward, backward, numbered }
    NumberedPaging (NUMBERED_PAGES.is_possible()) { position, size, first_page, rows }
    PagingVariables { count, cursor }
}

enums! {
    OperationKind { 0 Query, 1 Mutation, 2 Subscription }
    Identity { 0 Path, 1 Id, 2 TypeAndId, 3 Fields(fields) }
    SelectionKind { 0 Field(field), 1 Inline(inline), 2 Spread(spread) }
    Content { 0 Primitive, 1 Opaque, 2 Object(ty, selections) }
    Input {
        0 Scalar(value), 1 BigInt(digits), 2 Enum(name), 3 Variable(name), 4 List(items),
        5 Object(fields)
    }
    RequiredAction { 0 None, 1 Log, 2 Throw }
    CatchTo { 0 Result, 1 Null }
    Effect (has_effects()) {
        0 Insert { connections, append, edge_type }, 1 DeleteEdge { connections }, 2 DeleteRecord
    }
}
