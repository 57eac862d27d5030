//! Checks between definitions. A macro call sees only its own text, so these are left to rustc,
//! as constants that compare the signatures of fragments with what is asked of them.

use tasuki_compiler::ir::{
    CompositeType, Content, Input, Selection, SelectionKind, Span, Spread, VariableDefinition,
};
use tasuki_compiler::schema::{Model, TypeDef, TypeKind};
use tasuki_compiler::type_ref;

use super::Generator;
use super::text::put;
use crate::shape::{Kind, Object};

impl<'a> Generator<'a> {
    /// A reference to the fragment's `Signature`.
    pub(super) fn signature(&self, name: &str) -> String {
        let definition = self.definition;
        let mut needs = String::new();
        let mut seen = std::collections::HashSet::new();
        for used in definition
            .uses
            .iter()
            .filter(|used| self.variable(&used.name).is_none())
        {
            let (name, ty) = (&used.name, used.ty.as_deref().unwrap_or(""));
            if seen.insert((name, ty, used.has_default)) {
                put!(
                    needs,
                    "$t::Parameter::new(\"{name}\", \"{ty}\", {}),",
                    used.has_default
                );
            }
        }
        for (_, spread) in self
            .spreads()
            .into_iter()
            .filter(|(_, spread)| !spread.checked)
        {
            for (argument, value) in &spread.arguments {
                if let Input::Variable(name) = value
                    && self.variable(name).is_none()
                {
                    put!(
                        needs,
                        "{}.need(\"{name}\", \"{argument}\"),",
                        self.signature_of(spread.fragment)
                    );
                }
            }
        }
        let spreads = (0..self.fragments.len()).map(|index| self.signature_of(index) + ",");
        let signature = format!(
            "$t::Signature::new(\"{name}\", {}, &[{}], &[{needs}], &[{}])",
            composite(&definition.ty),
            self.parameters(),
            spreads.collect::<String>(),
        );
        if self.fragments.is_empty() {
            return format!("&{signature}");
        }
        // An incremental build hashes all that a constant points to, once for each path to it,
        // and stops only at a static.
        format!("{{ static SIGNATURE: $t::Signature = {signature}; &SIGNATURE }}")
    }

    /// Each check, with the place in the document to which its failure points.
    pub(super) fn checks(&self, root: &Object<'a>) -> Vec<(Span, String)> {
        let mut checks = Vec::new();
        self.check_namesakes(root, &mut Vec::new(), &mut checks);
        for (parent, spread) in self.spreads() {
            let mut check = |span, call: String| checks.push((span, self.check(spread, &call)));
            if let Some(kind) = self.definition.operation {
                let (keyword, parameters) = (kind.keyword(), self.parameters());
                check(
                    spread.span,
                    format!("check_variables(\"{keyword}\", &[{parameters}])"),
                );
            }
            if spread.checked {
                continue;
            }
            let given: Vec<_> = spread.arguments.iter().map(|(name, _)| name).collect();
            check(
                spread.span,
                format!("check_spread({}, &{given:?})", composite(parent)),
            );
            for ((name, value), (name_span, value_span)) in
                spread.arguments.iter().zip(&spread.argument_spans)
            {
                check(*name_span, format!("check_name(\"{name}\")"));
                check(
                    *value_span,
                    format!("check_value(\"{name}\", &{})", self.given(value)),
                );
            }
        }
        checks
    }

    /// It takes the user's span, where `$t::Some` would draw `unused_qualifications`.
    fn check(&self, spread: &Spread, call: &str) -> String {
        format!(
            "const _: () = if let [problem] = {}.{call}.as_slice() {{ ::core::panic!(\"{{}}\", problem.as_str()) }};",
            self.signature_of(spread.fragment)
        )
    }

    /// An object holds its references by the name that each fragment was defined with, which
    /// `use .. as` can hide. `beside` has the fragments that are already spread on this object.
    fn check_namesakes(
        &self,
        object: &Object<'a>,
        beside: &mut Vec<usize>,
        checks: &mut Vec<(Span, String)>,
    ) {
        for member in &object.members {
            match (&member.kind, member.object()) {
                (Kind::Spread(spread), _) if spread.masked && spread.alias.is_none() => {
                    let others = beside.iter().filter(|&&other| other != spread.fragment);
                    let others: String = others
                        .map(|&other| self.signature_of(other) + ",")
                        .collect();
                    if !others.is_empty() {
                        checks.push((
                            spread.span,
                            self.check(spread, &format!("check_namesakes(&[{others}])")),
                        ));
                    }
                    beside.push(spread.fragment);
                }
                (Kind::Condition(inner), _) => self.check_namesakes(inner, beside, checks),
                (_, Some(inner)) => self.check_namesakes(inner, &mut Vec::new(), checks),
                (_, None) => {}
            }
        }
        for variant in &object.variants {
            self.check_namesakes(variant, &mut beside.clone(), checks);
        }
    }

    fn signature_of(&self, fragment: usize) -> String {
        format!(
            "<{} as $t::FragmentItem>::SIGNATURE",
            self.fragments[fragment]
        )
    }

    pub(super) fn variable(&self, name: &str) -> Option<&'a VariableDefinition> {
        self.definition
            .variables
            .iter()
            .find(|variable| *variable.name == *name)
    }

    fn parameters(&self) -> String {
        self.definition
            .variables
            .iter()
            .map(|variable| self.parameter(variable) + ",")
            .collect()
    }

    fn parameter(
        &self,
        VariableDefinition {
            name, ty, default, ..
        }: &VariableDefinition,
    ) -> String {
        let has_default = default.as_ref().is_some_and(|value| !value.is_null());
        let is_opaque = self
            .module
            .project
            .model()
            .get(ty)
            .is_some_and(is_custom_scalar);
        let opaque = if is_opaque { ".opaque()" } else { "" };
        format!("$t::Parameter::new(\"{name}\", \"{ty}\", {has_default}){opaque}")
    }

    /// The parameter's type is not known here, so a literal is described by all the types that take it.
    fn given(&self, value: &Input) -> String {
        let model = self.module.project.model();
        match value {
            _ if value.is_null() => "$t::Given::Null".to_owned(),
            Input::Variable(name) => match self.variable(name) {
                Some(variable) => format!("$t::Given::Variable({})", self.parameter(variable)),
                None => "$t::Given::Unknown".to_owned(),
            },
            Input::List(items) => {
                let items: String = items.iter().map(|item| self.given(item) + ",").collect();
                format!("$t::Given::List(&[{items}])")
            }
            _ => {
                let takers = model
                    .types()
                    .iter()
                    .filter(|ty| !is_custom_scalar(ty) && takes(model, ty, value));
                format!(
                    "$t::Given::Literal(&{:?})",
                    takers.map(|ty| &ty.name).collect::<Vec<_>>()
                )
            }
        }
    }

    /// Every spread, with the type on which it was written.
    pub(super) fn spreads(&self) -> Vec<(&'a CompositeType, &'a Spread)> {
        let mut found = Vec::new();
        find_spreads(&self.definition.ty, &self.definition.selections, &mut found);
        found
    }
}

fn find_spreads<'a>(
    parent: &'a CompositeType,
    selections: &'a [Selection],
    found: &mut Vec<(&'a CompositeType, &'a Spread)>,
) {
    for selection in selections {
        match &selection.kind {
            SelectionKind::Spread(spread) => found.push((parent, spread)),
            SelectionKind::Inline(inline) => {
                find_spreads(
                    inline.on.as_deref().unwrap_or(parent),
                    &inline.selections,
                    found,
                );
            }
            SelectionKind::Field(field) => {
                if let Content::Object(ty, selections) = &field.content {
                    find_spreads(ty, selections, found);
                }
            }
        }
    }
}

/// Object types go as sorted FNV-1a hashes: comparing text in a constant is slow, and `Node` has hundreds.
fn composite(ty: &CompositeType) -> String {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let hash = |name: &str| name.bytes().fold(0xcbf2_9ce4_8422_2325, step);
    let mut possible: Vec<_> = ty
        .possible
        .iter()
        .map(|object| hash(&object.name))
        .collect();
    possible.sort_unstable();
    format!(
        "$t::Composite::new(\"{}\", {}, &{possible:?})",
        ty.name, ty.is_abstract
    )
}

fn is_custom_scalar(ty: &TypeDef) -> bool {
    ty.kind == TypeKind::Scalar && !ty.built_in
}

/// Whether a literal other than null is a value of a named type.
fn takes(model: &Model, ty: &TypeDef, value: &Input) -> bool {
    match (ty.kind, value) {
        (TypeKind::Scalar, _) => value.fits_built_in(&ty.name).unwrap_or(true),
        (TypeKind::Enum, Input::Enum(name)) => ty.values.iter().any(|value| value.name == *name),
        (TypeKind::InputObject, Input::Object(given)) => {
            let declared = |name: &str| ty.input_fields.iter().find(|field| *field.name == *name);
            let mut required = ty.input_fields.iter().filter(|field| field.is_required());
            given.iter().all(|(name, value)| {
                declared(name).is_some_and(|field| fits(model, &field.ty, value))
            }) && required.all(|field| given.iter().any(|(name, _)| *name == field.name))
        }
        _ => false,
    }
}

fn fits(model: &Model, ty: &str, value: &Input) -> bool {
    match (value, type_ref::item(ty)) {
        (Input::Variable(_), _) => true,
        _ if value.is_null() => !type_ref::is_non_null(ty),
        (Input::List(items), Some(item)) => items.iter().all(|value| fits(model, item, value)),
        _ => model.get(ty).is_some_and(|ty| takes(model, ty, value)),
    }
}
