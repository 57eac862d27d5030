//! The item that bears a definition's name, and how it plugs into the environment.

use tasuki_compiler::ir::{CatchTo, VariableUse};
use tasuki_compiler::type_ref;

use super::data::Named;
use super::derives::Derives;
use super::inputs::{Slot, serialization};
use super::text::{doc, put};
use super::{Generator, embed};
use crate::names::escape;
use crate::shape::Object;

/// The code at the macro call, on either side of the item's name.
pub(super) struct Item {
    pub(super) head: String,
    pub(super) tail: String,
}

impl<'a> Generator<'a> {
    /// Fills the module, and gives the item that stands beside it.
    pub(super) fn item(&mut self, name: &str, root: &Object<'a>, comment: &[String]) -> Item {
        let definition = self.definition;
        let ident = escape(name);
        let slots = self.slots();
        // Inputs are named first: they keep the schema's names where a key wants the same.
        slots
            .iter()
            .for_each(|slot| drop(self.module.sent_type(slot.ty)));
        self.module.schema_types();
        let objects = self.name_objects(root);
        let (summary, mut item) = match definition.operation {
            Some(kind) => (
                format!("The {} `{name}`, as its variables.", kind.keyword()),
                self.operation(&ident, &slots),
            ),
            None => (
                format!("The data of a fragment on `{}`.", definition.ty.name),
                self.fragment(name, &objects[0], slots),
            ),
        };
        for (index, named) in objects.iter().enumerate() {
            if index > 0 || definition.operation.is_some() {
                let (head, tail) = self.data_type(&named.name, named);
                let doc = doc(&format!(
                    "What `{name}` selects on `{}`.",
                    named.object.ty.name
                ));
                put!(self.module.items, "{doc} {head} {} {tail}", named.name);
            }
            let setters = self.setters(named, index == 0);
            self.module.items.push_str(&setters);
        }
        self.module.schema_types();
        let docs: String = comment.iter().map(|line| doc(line)).collect();
        item.head
            .insert_str(0, &if docs.is_empty() { doc(&summary) } else { docs });
        put!(
            item.tail,
            "impl {ident} {{
            /// Starts data to write through it, such as an optimistic response.
            pub fn draft() -> $m::Draft {{ $t::Default::default() }}
        }}"
        );
        item
    }

    /// The definition's own variables, then those of the operation that a fragment uses.
    fn slots(&self) -> Vec<Slot<'a>> {
        let mut slots: Vec<_> = self
            .definition
            .variables
            .iter()
            .map(Slot::of_variable)
            .collect();
        let declared = slots.len();
        for VariableUse {
            name,
            ty,
            has_default,
            ..
        } in &self.definition.uses
        {
            let Some(ty) = ty else { continue };
            match slots.iter().position(|slot| slot.name == &**name) {
                None => slots.push(Slot::new(name, ty, *has_default)),
                Some(at) if at >= declared && !type_ref::fits(slots[at].ty, ty) => {
                    slots[at] = Slot::new(name, ty, *has_default);
                }
                Some(_) => {}
            }
        }
        slots
    }

    /// What a read gives, for data of the type `data`.
    fn output(&self, data: &str) -> String {
        match self.definition.catch {
            None => data.to_owned(),
            Some(CatchTo::Null) => format!("$t::Option<{data}>"),
            Some(CatchTo::Result) => format!("$t::Caught<{data}>"),
        }
    }

    /// A static for the definition, of the runtime's type `holder`. `calls` go on from its `new`.
    fn source(&self, holder: &str, output: &str, calls: &str) -> String {
        let links = self
            .fragments
            .iter()
            .map(|path| format!("<{path} as $t::FragmentItem>::linked,"));
        let (literal, links) = (embed::literal(self.definition), links.collect::<String>());
        let usage = embed::usage(self.definition);
        format!(
            "static SOURCE: $t::{holder}<{output}> = $t::{holder}::new({literal}, &[{links}], &[{usage}]){calls};"
        )
    }

    fn operation(&mut self, name: &str, slots: &[Slot<'_>]) -> Item {
        let output = self.output("$m::Data");
        let source = self.source("OperationSource", &output, "");
        let mut tail = self.module.input_struct(name, slots, self.module.derives);
        put!(
            tail,
            "
            impl $t::Target for {name} {{
                type Output = {output};
                fn selectors(&self) -> $t::Result<$t::Selectors<'_>, $t::Error> {{
                    $t::ToOperation::to_operation(self).map($t::Selectors::of_operation)
                }}
            }}
            impl $t::ToOperation for {name} {{
                fn to_operation(&self) -> $t::Result<$t::Operation<{output}>, $t::Error> {{
                    {source}
                    SOURCE.bind(<Self as $t::Encode>::encode(self))
                }}
            }}
            impl $t::Writable for $m::Data {{ type Input = $m::Draft; }}"
        );
        Item {
            head: self.module.derives.of_type() + " pub struct",
            tail,
        }
    }

    fn fragment(&mut self, name: &str, root: &Named<'_, 'a>, mut slots: Vec<Slot<'_>>) -> Item {
        let ident = escape(name);
        let (head, mut tail) = self.data_type(&ident, root);
        let output = self.output(&ident);
        let computing = self.computing(&ident);
        let source = self.source("FragmentSource", &output, &computing);
        let signature = self.signature(name);
        put!(
            tail,
            "
            impl $t::FragmentItem for {ident} {{
                const SIGNATURE: &'static $t::Signature = {signature};
                type Output = {output};
                type Draft = $m::Draft;
                fn source() -> &'static $t::FragmentSource<{output}> {{ {source} &SOURCE }}
            }}
            impl $t::Writable for {ident} {{ type Input = $m::Draft; }}
            impl {ident} {{ {} }}",
            self.placements(&output, &slots)
        );
        if let Some(refetch) = &self.definition.refetch {
            slots.iter_mut().for_each(|slot| slot.has_default = true);
            self.variables_struct(
                "Overrides",
                "What a refetch changes. What is absent keeps its value.",
                &slots,
                Derives::default(),
            );
            self.module.items += &serialization(
                "Overrides",
                "<$t::Json as $t::From<_>>::from(<Self as $t::Encode>::encode(self))",
            );
            put!(
                tail,
                "impl $t::Refetchable for {ident} {{ type Overrides = $m::Overrides; }}"
            );
            if refetch.paging.is_some() {
                put!(tail, "impl $t::Paginated for {ident} {{}}");
            }
        }
        Item { head, tail }
    }

    /// The functions that put a fragment on a record.
    fn placements(&mut self, output: &str, slots: &[Slot<'_>]) -> String {
        let mut code = String::new();
        let source = "<Self as $t::FragmentItem>::source()";
        if !slots.iter().any(Slot::is_required) {
            put!(code, "/// A reference to this fragment on the record `id`.
                pub fn on(id: impl $t::Into<$t::DataId>) -> $t::Ref<{output}> {{ {source}.on($t::Into::into(id)) }}");
        }
        if !slots.is_empty() {
            self.variables_struct(
                "Arguments",
                "The fragment's arguments, and the operation variables that it uses.",
                slots,
                self.module.derives,
            );
            put!(code, "/// A reference to this fragment on the record `id`, with these arguments.
                ///
                /// # Errors
                /// If an argument cannot be turned into JSON.
                pub fn on_with(id: impl $t::Into<$t::DataId>, arguments: $m::Arguments) -> $t::Result<$t::Ref<{output}>, $t::Error> {{
                    {source}.on_with($t::Into::into(id), <$m::Arguments as $t::Encode>::encode(&arguments))
                }}");
        }
        code
    }

    fn variables_struct(
        &mut self,
        name: &str,
        summary: &str,
        slots: &[Slot<'_>],
        derives: Derives<'_>,
    ) {
        let body = self.module.input_struct(name, slots, derives);
        put!(
            self.module.items,
            "{} {} pub struct {name} {body}",
            doc(summary),
            derives.of_type()
        );
    }
}
