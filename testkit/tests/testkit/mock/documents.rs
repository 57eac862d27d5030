//! Random documents on any schema, with overlapping selections, fragments and directives.

use std::collections::HashMap;

use fastrand::Rng;
use tasuki::Schema;
use tasuki::network::OperationKind;
use tasuki_compiler::schema::{FieldDef, InputValue, Model, TypeDef, TypeKind};
use tasuki_compiler::type_ref;

pub struct Writer<'a> {
    model: &'a Model,
    rng: Rng,
    fragments: Vec<String>,
    /// By a field's type, name, arguments and directives, so that only equal fields merge.
    aliases: HashMap<String, String>,
    /// The type of the field behind each alias.
    pub types: HashMap<String, String>,
    ids: usize,
    may_defer: bool,
}

impl<'a> Writer<'a> {
    pub fn new(schema: &'a Schema, seed: u64) -> Self {
        Self {
            model: Model::of(schema),
            rng: Rng::with_seed(seed),
            fragments: Vec::new(),
            aliases: HashMap::new(),
            types: HashMap::new(),
            ids: 0,
            may_defer: false,
        }
    }

    pub fn operation(&mut self, kind: OperationKind) -> Option<String> {
        let root = self.model.root(kind)?;
        self.may_defer = kind == OperationKind::Query;
        let body = match kind {
            OperationKind::Query => self.selections(root, 4),
            _ => format!("{{ {} }}", self.field(root, 3)),
        };
        Some(self.document(format!("{} Random {body}", kind.keyword())))
    }

    /// The fragment `Random`, on any type.
    pub fn fragment(&mut self) -> String {
        let roots = [OperationKind::Mutation, OperationKind::Subscription];
        let roots = roots.map(|kind| self.model.root(kind).map(|root| &root.name));
        let types = self.model.types().iter().filter(|ty| {
            let has_members = (ty.composite.as_ref()).is_some_and(|ty| !ty.possible.is_empty());
            has_members && !ty.built_in && !roots.contains(&Some(&ty.name))
        });
        let ty = self.rng.choice(Vec::from_iter(types)).unwrap();
        let body = self.selections(ty, 3);
        self.document(format!("fragment Random on {} {body}", ty.name))
    }

    fn document(&mut self, definition: String) -> String {
        self.fragments
            .drain(..)
            .fold(definition, |all, one| all + "\n" + &one)
    }

    fn selections(&mut self, ty: &'a TypeDef, depth: usize) -> String {
        let mut all = vec!["__typename".to_owned()];
        for _ in 0..self.rng.usize(1..5) {
            let is_fragment = ty.fields.is_empty() || self.rng.u8(..4) == 0;
            all.push(match is_fragment && depth > 0 {
                true => self.spread(ty, depth - 1),
                false => self.field(ty, depth),
            });
        }
        format!("{{ {} }}", all.join(" "))
    }

    fn spread(&mut self, ty: &'a TypeDef, depth: usize) -> String {
        let Some(member) = self.rng.choice(&ty.composite.as_ref().unwrap().possible) else {
            return String::new();
        };
        let member = self.model.get(&member.name).unwrap();
        let names = Vec::from_iter(
            [&member.name, &ty.name]
                .into_iter()
                .chain(&member.interfaces),
        );
        let on = self.model.get(self.rng.choice(names).unwrap()).unwrap();
        let directive = match self.rng.u8(..8) {
            0 => "@include(if: true)",
            1 => "@skip(if: true)",
            2 | 3 if self.may_defer => "@defer",
            _ => "",
        };
        let body = self.selections(on, depth);
        if self.rng.bool() {
            return format!("... on {} {directive} {body}", on.name);
        }
        let name = format!("F{}", self.fragments.len());
        (self.fragments).push(format!("fragment {name} on {} {body}", on.name));
        format!("...{name} {directive}")
    }

    fn field(&mut self, owner: &'a TypeDef, depth: usize) -> String {
        let is_leaf = |field: &FieldDef| self.model.get(&field.ty).unwrap().kind.is_leaf();
        let fields = owner.fields.iter().filter(|field| !field.client);
        let fields = Vec::from_iter(fields.filter(|field| depth > 0 || is_leaf(field)));
        let Some(field) = self.rng.choice(fields) else {
            return String::new();
        };
        let ty = self.model.get(&field.ty).unwrap();
        let arguments = self.arguments(&field.arguments);
        let is_connection = arguments.contains("first: ")
            && !arguments.contains("last: ")
            && ty.fields.iter().any(|field| *field.name == *"edges");
        let is_merged = is_connection && self.rng.bool();
        let mut call = field.name.to_string();
        if !arguments.is_empty() {
            call += &format!("({arguments})");
        }

        if is_merged {
            call += &format!(r#" @connection(key: "K{}_x")"#, self.aliases.len());
        } else if self.may_defer && type_ref::item(&field.ty).is_some() && self.rng.u8(..4) == 0 {
            call += " @stream(initialCount: 1)";
        }
        let next = format!("a{}", self.aliases.len());
        let alias = self.aliases.entry(format!("{} {call}", field.ty));
        let alias = alias.or_insert(next).clone();
        self.types.insert(alias.clone(), field.ty.to_string());
        if ty.kind.is_leaf() {
            return format!("{alias}: {call}");
        }
        if is_merged {
            let edge = self.model.field(&ty.name, &"edges".into()).unwrap();
            let node = self.model.get(&edge.ty).unwrap();
            let node = self.model.field(&node.name, &"node".into()).unwrap();
            let node = self.selections(self.model.get(&node.ty).unwrap(), depth - 1);
            return format!("{alias}: {call} {{ edges {{ node {node} }} }}");
        }
        let times = if self.rng.u8(..4) == 0 { 2 } else { 1 };
        let copies =
            (0..times).map(|_| format!("{alias}: {call} {}", self.selections(ty, depth - 1)));
        Vec::from_iter(copies).join(" ")
    }

    fn arguments(&mut self, declared: &[InputValue]) -> String {
        let mut given = Vec::new();
        for argument in declared {
            let is_cursor = matches!(&*argument.name, "after" | "before");
            let is_wanted = *argument.name == *"first" || (self.rng.u8(..3) == 0 && !is_cursor);
            if argument.is_required() || is_wanted {
                given.push(format!("{}: {}", argument.name, self.value(&argument.ty)));
            }
        }
        given.join(", ")
    }

    fn value(&mut self, ty: &str) -> String {
        if let Some(item) = type_ref::item(ty) {
            return format!("[{}, {}]", self.value(item), self.value(item));
        }
        let ty = self.model.get(ty).unwrap();
        match (ty.kind, &*ty.name) {
            (TypeKind::Enum, _) => self.rng.choice(&ty.values).unwrap().name.to_string(),
            (TypeKind::InputObject, _) => format!("{{{}}}", self.arguments(&ty.input_fields)),
            (_, "Int" | "Float") => self.rng.u8(1..5).to_string(),
            (_, "Boolean") => self.rng.bool().to_string(),
            _ => {
                self.ids += 1;
                format!(r#""x{}""#, self.ids)
            }
        }
    }
}
