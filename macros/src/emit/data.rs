//! The types that data is read into.

use std::collections::VecDeque;

use tasuki_compiler::ir::{CatchTo, Spread};
use tasuki_compiler::schema::TypeKind;
use tasuki_compiler::type_ref;

use super::text::{doc, put, schema_doc};
use super::types::{Direction, Type, is_nullable};
use super::{Generator, nodes, to_draft};
use crate::names::{Namespace, pascal_case, snake_case, unescape};
use crate::shape::{Kind, Member, Object, Presence, Selected, supertypes};

/// An object with the names of its type and of the types inside it.
pub(super) struct Named<'s, 'a> {
    pub(super) name: String,
    pub(super) object: &'s Object<'a>,
    /// For each member, the type of its object, or nothing.
    pub(super) children: Vec<String>,
    pub(super) variants: Vec<String>,
    /// Whether null is a value of its position.
    pub(super) nullable: bool,
    /// Whether it is an item of `edges`, and has a `node`.
    pub(super) is_edge: bool,
}

/// A member as a field of its struct.
pub(super) struct Property<'s, 'a> {
    pub(super) member: &'s Member<'a>,
    pub(super) ident: String,
    pub(super) ty: Type,
    /// The path of the type of its object, if it has one.
    pub(super) child: String,
}

impl<'a> Member<'a> {
    pub(super) fn object(&self) -> Option<&Object<'a>> {
        match &self.kind {
            Kind::Field(selected) => selected.object.as_ref(),
            Kind::Condition(object) | Kind::Alias { object, .. } => Some(object),
            Kind::Spread(_) => None,
        }
    }

    /// Its name before that is put in snake case.
    pub(super) fn label(&self) -> String {
        match (&self.kind, self.key.as_str()) {
            (Kind::Condition(_), key) => format!("on_{key}"),
            (Kind::Field(_), "__typename") => "typename".to_owned(),
            (Kind::Field(_), "__id") => "dataId".to_owned(),
            (_, key) => key.to_owned(),
        }
    }

    pub(super) fn doc(&self) -> String {
        let key = self.key;
        match &self.kind {
            Kind::Field(Selected {
                field, declared, ..
            }) => schema_doc(
                &format!("`{}: {}`", field.name, field.ty),
                declared.and_then(|declared| declared.description.as_deref()),
                declared.and_then(|declared| declared.deprecation.as_deref()),
            ),
            Kind::Spread(_) => doc(&format!("The spread `{key}`.")),
            Kind::Condition(_) => doc(&format!("`... on {key}`")),
            Kind::Alias { .. } => doc(&format!("The fragment with the alias `{key}`.")),
        }
    }
}

impl<'a> Generator<'a> {
    /// Names every object under `root`, breadth first so that the shallowest get the shortest names.
    pub(super) fn name_objects<'s>(&mut self, root: &'s Object<'a>) -> Vec<Named<'s, 'a>> {
        self.name_enums(root);
        let mut named = Vec::new();
        let mut pending = VecDeque::from([("Data".to_owned(), root, None)]);
        while let Some((name, object, holder)) = pending.pop_front() {
            let mut name_child = |key: &str, child, holder: Option<&'s Member<'a>>| {
                let short = pascal_case(key);
                let wanted = if self.module.names.is_free(&short) {
                    short
                } else {
                    format!("{name}{short}")
                };
                let claimed = self.module.names.claim(&wanted);
                pending.push_back((claimed.clone(), child, holder));
                claimed
            };
            let children = (object.members.iter()).map(|member| {
                let child = member
                    .object()
                    .map(|child| name_child(member.key, child, Some(member)));
                child.unwrap_or_default()
            });
            let children = children.collect();
            let variants = object
                .variants
                .iter()
                .map(|variant| name_child(&variant.ty.name, variant, None));
            let variants = variants.collect();
            named.push(Named {
                name,
                object,
                children,
                variants,
                nullable: holder.is_some_and(has_nullable_objects),
                is_edge: holder.is_some_and(nodes::is_edges),
            });
        }
        named
    }

    /// An enum keeps the schema's name, even against a key that is nearer the root.
    fn name_enums(&mut self, object: &Object<'a>) {
        for member in &object.members {
            if let Kind::Field(Selected { field, .. }) = &member.kind
                && let Some(declared) = self.module.project.model().get(&field.ty)
                && declared.kind == TypeKind::Enum
            {
                self.module.schema_type(declared);
            }
        }
        let children = object.members.iter().filter_map(Member::object);
        children
            .chain(&object.variants)
            .for_each(|child| self.name_enums(child));
    }

    /// The type for an object, as what goes before its name and what goes after.
    pub(super) fn data_type(&mut self, name: &str, named: &Named<'_, 'a>) -> (String, String) {
        let (object, derives) = (named.object, self.module.derives);
        let derive = derives.of_type();
        if object.members.is_empty() && !object.variants.is_empty() {
            return (format!("{derive} pub enum"), self.variants(name, named));
        }
        let labels: Vec<_> = object.members.iter().map(Member::label).collect();
        let labels: Vec<_> = labels.iter().map(String::as_str).collect();
        let mut names = Namespace::reserving(&[]);
        let idents = names.claim_snake_case(&labels);
        let (mut fields, mut reads) = <(String, String)>::default();
        let mut properties = Vec::new();
        for ((member, child), ident) in object.members.iter().zip(&named.children).zip(idents) {
            let child = format!("$m::{child}");
            let (ty, read) = self.member(object, member, &child, &ident);
            if matches!(member.kind, Kind::Field(_)) {
                fields += &derives.rename(member.key);
            }
            put!(fields, "{} pub {ident}: {},", member.doc(), ty.value);
            put!(reads, "{ident}: {read},");
            properties.push(Property {
                member,
                ident,
                ty,
                child,
            });
        }
        let mut own_type = String::new();
        if !object.variants.is_empty() {
            let (ident, choice) = (
                names.claim("on"),
                self.module.names.claim(&format!("{}On", named.name)),
            );
            let doc = doc(&format!(
                "What was selected for the `{}`'s own type.",
                object.ty.name
            ));
            let body = self.variants(&choice, named);
            own_type = format!(".absorb::<$m::{choice}>(&value.{ident})");
            put!(self.module.items, "{doc} {derive} pub enum {choice} {body}");
            put!(fields, "{doc} pub {ident}: $m::{choice},");
            put!(
                reads,
                "{ident}: {},",
                or_return(&format!("from.same(|last| $t::Some(&last.{ident}))"))
            );
        }
        let reading = self.reading(name, object, &format!("Self {{ {reads} }}"));
        let nodes = nodes::implementation(name, named, &properties);
        let drafting = self.drafting(name, named, || {
            format!(
                "$t::Json::default(){}{own_type}",
                to_draft::setters(&properties)
            )
        });
        (
            format!("{derive} pub struct"),
            format!("{{ {fields} }} {reading} {nodes} {drafting}"),
        )
    }

    fn variants(&self, name: &str, named: &Named<'_, 'a>) -> String {
        let mut names = Namespace::reserving(&["Other"]);
        let mut methods = Namespace::reserving(&[]);
        let (mut variants, mut accessors, mut arms, mut writes) =
            <(String, String, String, String)>::default();
        for (object, child) in named.object.variants.iter().zip(&named.variants) {
            let ty = &object.ty.name;
            let variant = names.claim(&pascal_case(ty));
            let accessor = methods.claim(&format!("as_{}", snake_case(ty)));
            put!(
                variants,
                "#[doc = \"`... on {ty}`\"] {variant}($m::{child}),"
            );
            put!(
                writes,
                "Self::{variant}(value) => $t::Json::default().of_type(\"{ty}\").absorb::<$m::{child}>(value),"
            );
            put!(
                accessors,
                "#[doc = \"The selections on `{ty}`, if that is its type.\"]
                pub fn {accessor}(&self) -> $t::Option<&$m::{child}> {{
                    match self {{ Self::{variant}(value) => $t::Some(value), _ => $t::None }}
                }}"
            );
            put!(
                arms,
                "\"{ty}\" => Self::{variant}({}),",
                or_return(&format!("from.same(Self::{accessor})"))
            );
        }
        let choose = format!(
            "match from.type_name() {{ {arms} other => Self::Other($t::From::from(other)) }}"
        );
        format!(
            "{{
                {variants}
                /// The name of any other type, even one that the schema did not have.
                Other($t::Str),
            }}
            impl {name} {{ {accessors} }} {} {}",
            self.reading(name, named.object, &choose),
            self.drafting(name, named, || format!(
                "match value {{ {writes} Self::Other(name) => $t::Json::default().of_type(name) }}"
            )),
        )
    }

    fn reading(&self, name: &str, object: &Object<'a>, value: &str) -> String {
        let flat = if self.is_flat(object) {
            ""
        } else {
            "const FLAT: bool = false;"
        };
        format!(
            "impl $t::Object for {name} {{
                {flat}
                fn read(from: $t::Reader<'_, Self>) -> $t::Decoded<Self> {{ $t::Ok({value}) }}
            }}"
        )
    }

    /// Whether building it again is as cheap as cloning it.
    fn is_flat(&self, object: &Object<'a>) -> bool {
        object
            .members
            .iter()
            .all(|member| self.is_flat_member(member))
            && object.variants.iter().all(|variant| self.is_flat(variant))
    }

    fn is_flat_member(&self, member: &Member<'a>) -> bool {
        match &member.kind {
            Kind::Field(selected) if selected.field.list_depth > 0 => false,
            Kind::Field(Selected {
                field,
                object: None,
                ..
            }) => self.module.is_flat_leaf(&field.ty),
            Kind::Spread(spread) => spread.masked,
            _ => member.object().is_some_and(|object| self.is_flat(object)),
        }
    }

    /// The type of a member, and the expression that reads it.
    fn member(
        &mut self,
        parent: &Object<'a>,
        member: &Member<'a>,
        child: &str,
        ident: &str,
    ) -> (Type, String) {
        let key = member.key;
        let (ty, nullable, catch) = match &member.kind {
            Kind::Spread(spread) => {
                let (ty, read) = self.spread(parent, member.presence, spread, ident);
                return (Type::plain(&ty), read);
            }
            Kind::Condition(_) => {
                let read = or_return(&format!("from.on(\"{key}\", |last| last.{ident}.as_ref())"));
                return (Type::plain(child).inside("Option"), read);
            }
            Kind::Alias {
                nullable, catch, ..
            } => (Type::plain(child), *nullable, *catch),
            Kind::Field(Selected {
                field,
                ty,
                object,
                required,
                catch,
                ..
            }) => {
                let nulled = object.as_ref().is_some_and(|object| object.can_be_nulled);
                let inner = match object {
                    Some(_) => Type::plain(child),
                    None if *field.name == *"__id" => Type::plain("$t::DataId"),
                    None => self.module.named_type(&field.ty, Direction::Read),
                };
                let nullable = !required && is_nullable(ty, nulled);
                (inner.in_lists(ty, "List", nulled), nullable, *catch)
            }
        };
        let (ty, nullable) = match catch {
            Some(CatchTo::Result) => (ty.optional_if(nullable).inside("Caught"), false),
            Some(CatchTo::Null) => (ty, true),
            None => (ty, nullable),
        };
        let ty = match member.presence {
            Presence::Always => ty.optional_if(nullable),
            Presence::Deferred => ty.optional_if(nullable).inside("Deferred"),
            Presence::Sometimes => ty.inside_with_codec("Option", "Lenient"),
        };
        let codec = &ty.codec;
        let read = match self.is_flat_member(member) {
            true => format!("from.flat::<{codec}>(\"{key}\")"),
            false => format!("from.field::<{codec}>(\"{key}\", |last| &last.{ident})"),
        };
        (ty, or_return(&read))
    }

    /// Only rustc knows the fragment's type condition, so rustc decides whether this is an `Option`.
    fn spread(
        &mut self,
        parent: &Object<'a>,
        presence: Presence,
        spread: &Spread,
        ident: &str,
    ) -> (String, String) {
        let fragment = &self.fragments[spread.fragment];
        let reference = format!("$t::RefTo<{fragment}>");
        let (ty, call, may_be_absent) = match (spread.masked, presence) {
            (true, Presence::Deferred) => (
                format!("$t::Deferred<{reference}>"),
                format!("deferred::<{fragment}>()"),
                false,
            ),
            (true, _) => (
                reference,
                format!("spread::<{fragment}>()"),
                presence == Presence::Sometimes,
            ),
            (false, _) => {
                let call = format!("unmasked::<{fragment}>(|last| $t::Slot::held(&last.{ident}))?");
                (fragment.clone(), call, presence != Presence::Always)
            }
        };
        let alias = spread
            .alias
            .as_ref()
            .map_or_else(String::new, |alias| format!(".under(\"{alias}\")"));
        let read = format!("from{alias}.{call}");
        if may_be_absent {
            return (format!("$t::Option<{ty}>"), read);
        }
        let types: Vec<_> = supertypes(self.module.project.model(), parent.ty);
        let always = format!("{{ <{fragment} as $t::FragmentItem>::SIGNATURE.is_on(&{types:?}) }}");
        let label = unescape(ident);
        let mut ty = format!("$t::OptionUnless<{always}, {ty}>");
        // serde's derives cannot parse the block in that type.
        if self.module.derives.has_serde() {
            let alias = self.module.names.claim(&format!("__Spread_{label}"));
            put!(self.module.items, "#[doc(hidden)] pub type {alias} = {ty};");
            ty = format!("$m::{alias}");
        }
        (
            ty,
            or_return(&format!("$t::Slot::fill({read}, \"{label}\")")),
        )
    }
}

/// What `?` does, without the traits that rustc would have to resolve for it at every field.
fn or_return(result: &str) -> String {
    format!("match {result} {{ $t::Ok(value) => value, $t::Err(fault) => return $t::Err(fault) }}")
}

fn has_nullable_objects(member: &Member<'_>) -> bool {
    let Kind::Field(selected) = &member.kind else {
        return false;
    };
    let innermost =
        std::iter::successors(Some(&*selected.field.ty), |ty| type_ref::item(ty)).last();
    innermost.is_some_and(|ty| !type_ref::is_non_null(ty))
}
