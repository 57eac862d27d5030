//! Which object is at a place: its type, and its id or key fields.

use serde_json::{Map, Value};
use tasuki::network::OperationKind;
use tasuki::{DataId, Error, ErrorKind};
use tasuki_compiler::Name;
use tasuki_compiler::bind::{WriteContent, WriteField, WriteSet, print_json};
use tasuki_compiler::ir::{Identity, ObjectType};
use tasuki_compiler::schema::TypeDef;

use super::answer::{Selected, Walk};
use super::memory::Fact;
use super::options::{Field, Options, hint};
use super::values;

/// The store has one record for all id-less objects of this type.
const VIEWER: &str = "Viewer";
const VIEWER_ID: &str = "client:root:viewer";

#[derive(Clone)]
pub(super) struct Object {
    pub ty: Name,
    /// Where the places of its fields start: `User:u1`, or with no id the way to it.
    pub place: String,
    /// Its id or key fields.
    pub keys: Map<String, Value>,
}

/// All that has a say in which object is at a place.
pub(super) struct Wanted<'a, 'c> {
    pub ty: &'a TypeDef,
    /// `None` for the object of a fragment.
    pub field: Option<Field<'a>>,
    pub set: &'c WriteSet,
    pub place: &'c str,
    /// Its index in a list.
    pub turn: Option<usize>,
    /// Values for its fields, from arguments.
    pub given: Map<String, Value>,
    pub draft: Option<&'c Value>,
}

impl Object {
    pub fn without_id(ty: &Name, place: &str) -> Self {
        Self {
            ty: ty.clone(),
            place: place.to_owned(),
            keys: Map::new(),
        }
    }

    /// The id that the store gives it, as the object of a fragment.
    pub fn data_id(&self, options: &Options) -> String {
        let ty = options.model().get(&self.ty);
        let Some(ty) = ty.and_then(|ty| ty.composite.as_ref()?.possible.first()) else {
            return self.place.clone();
        };
        let prefix = ty.family.as_ref().map_or(&ty.name, |family| &family.name);
        match &ty.identity {
            Identity::Path if is_query(options, &self.ty) => DataId::ROOT.to_string(),
            Identity::Path if *self.ty == *VIEWER => VIEWER_ID.to_owned(),
            Identity::Path => self.place.clone(),
            _ if self.keys.values().any(Value::is_null) => self.place.clone(),
            Identity::Id => key_text(ty, &self.keys),
            Identity::TypeAndId | Identity::Fields(_) => {
                format!("{prefix}:{}", key_text(ty, &self.keys))
            }
        }
    }
}

impl<'a> Walk<'a> {
    pub fn identify(&mut self, wanted: &Wanted<'a, '_>) -> Result<Object, Error> {
        let drafted = match self.memory.facts.get(wanted.place) {
            Some(Fact::Object(object)) if wanted.field.is_some() => Some(object.clone()),
            _ => None,
        };
        if let (Some(object), None) = (&drafted, wanted.draft) {
            return Ok(object.clone());
        }
        let ty = self.choose_type(wanted, drafted.as_ref())?;
        let drafted = drafted.filter(|object| object.ty == ty.name);
        let mut keys = Map::new();
        for name in key_names(ty) {
            let earlier = drafted.as_ref().and_then(|object| object.keys.get(&*name));
            keys.insert(name.to_string(), self.key(wanted, ty, &name, earlier)?);
        }
        let is_single = *ty.name == *VIEWER || is_query(self.options, &ty.name);
        let place = if !keys.is_empty() && !keys.values().any(Value::is_null) {
            let text = key_text(ty, &keys);
            self.claim(ty, &text)?;
            format!("{}:{text}", ty.name)
        } else if is_single {
            ty.name.to_string()
        } else {
            wanted.place.to_owned()
        };
        let ty = ty.name.clone();
        Ok(Object { ty, place, keys })
    }

    /// Without an id or a draft, the selections have no say: two queries must find one author.
    fn choose_type(
        &self,
        wanted: &Wanted<'a, '_>,
        drafted: Option<&Object>,
    ) -> Result<&'a ObjectType, Error> {
        let mut types = members(self.options, wanted.ty);
        let drafts = |key| wanted.draft.and_then(|draft| draft.get(key));
        if let Some(name) = drafts("__typename").and_then(Value::as_str) {
            let possible = wanted.ty.composite.iter().flat_map(|ty| &ty.possible);
            return possible
                .clone()
                .find(|ty| *ty.name == *name)
                .ok_or_else(|| {
                    let (ty, hint) = (&wanted.ty.name, hint(name, possible.map(|ty| &*ty.name)));
                    let problem =
                        format!("the draft makes it a `{name}`, which is no `{ty}`{hint}");
                    self.error(ErrorKind::Response, problem)
                });
        }
        if let [only] = types[..] {
            return Ok(only);
        }
        let prefix = wanted.given.get("__typename").and_then(Value::as_str);
        narrow(&mut types, |ty| prefix == Some(&ty.name));
        let id = drafts("id").or(wanted.given.get("id")).map(id_text);
        let known = id.as_ref().and_then(|id| self.type_of(id));
        let is_known = |ty: &ObjectType| known == Some(&ty.name);
        narrow(&mut types, |ty| ty.identity == Identity::Id && is_known(ty));
        if let Some(draft) = wanted.draft.and_then(Value::as_object) {
            narrow(&mut types, |ty| {
                let variant = wanted.set.variant(&ty.name, &[]);
                (draft.keys()).all(|key| key == "id" || variant.index_of(key).is_some())
            });
        }
        if let Some(drafted) = drafted.filter(|_| drafts("id").is_none()) {
            narrow(&mut types, |ty| ty.name == drafted.ty);
        }
        let chosen = self.options.members(wanted.ty, wanted.field);
        if let Some(id) = &id {
            // `node(id: "x") { ... on Post { title } }` expects a post.
            let asked = |ty: &ObjectType| {
                let variant = wanted.set.variant(&ty.name, &[]);
                variant.fields.iter().filter(|f| is_data(ty, f)).count()
            };
            let least = types.iter().map(|ty| asked(ty)).min().unwrap_or_default();
            narrow(&mut types, |ty| asked(ty) > least);
            narrow(&mut types, |ty| key_names(ty).contains(&"id".into()));
            narrow(&mut types, is_known);
            narrow(&mut types, |ty| chosen.contains(&ty.name));
            // By habit, `u1` is a user and `p1` a post.
            let initials = id.split(|c: char| !c.is_alphabetic()).next();
            let initials = initials.unwrap_or_default().to_lowercase();
            narrow(&mut types, |ty| {
                ty.name.to_lowercase().starts_with(&initials)
            });
        }
        if chosen.is_empty() && wanted.turn.is_none() {
            // Of `Renamed | NotFoundError`, an app with no server gets further with the first.
            narrow(&mut types, |ty| !ty.name.ends_with("Error"));
        }
        let find = |name: &Name| types.iter().copied().find(|ty| ty.name == *name);
        let in_order: Vec<_> = chosen.iter().filter_map(find).collect();
        let types = if in_order.is_empty() { types } else { in_order };
        let turn = match (&id, wanted.turn) {
            (Some(id), _) => self.options.roll(id),
            (None, Some(turn)) => turn as u64,
            (None, None) => self.options.roll(wanted.place),
        };
        values::pick(&types, turn).copied().ok_or_else(|| {
            let problem = format!("no object type implements `{}`", wanted.ty.name);
            self.error(ErrorKind::Document, problem)
        })
    }

    /// The value of an id or a key field: drafted now or `earlier`, given, or else made up.
    fn key(
        &self,
        wanted: &Wanted<'a, '_>,
        ty: &ObjectType,
        name: &Name,
        earlier: Option<&Value>,
    ) -> Result<Value, Error> {
        let Some(field) = self.options.field(self.named(&ty.name)?, name) else {
            return Ok(Value::Null);
        };
        let drafted = wanted.draft.and_then(|draft| {
            let variant = wanted.set.variant(&ty.name, &[]);
            let mut aliases = variant.fields.iter().filter(|field| field.name == *name);
            let aliased = aliases.find_map(|field| draft.get(&*field.response_key));
            aliased.or(draft.get(&**name))
        });
        if let Some(value) = drafted {
            if !values::fits(field.ty, &field.def.ty, value) {
                return Err(self.misfit("the draft", value, &field.def.ty));
            }
            return Ok(values::coerce(field, value).unwrap_or_else(|| value.clone()));
        }
        let given = wanted.given.get(&**name);
        let given = given.and_then(|value| values::coerce(field, value));
        if let Some(value) = earlier.cloned().or(given) {
            return Ok(value);
        }
        let roll = (self.options).roll(&format!("{}/{}.{name}", wanted.place, ty.name));
        let hooked = self.hooked(field, &field.def.ty, roll)?;
        Ok(hooked.unwrap_or_else(|| values::distinct(self.options, field, roll)))
    }

    /// The type of the object that has this id, if that is settled.
    pub fn type_of(&self, id: &str) -> Option<&Name> {
        let spelled = || Some(&self.options.model().get(values::type_in(id)?)?.name);
        self.memory.types.get(id).or_else(spelled)
    }

    /// Notes the type behind an id, so that `node(id:)` finds it again.
    fn claim(&mut self, ty: &ObjectType, id: &str) -> Result<(), Error> {
        let may_become = |other: &Name| ty.family.iter().any(|f| f.members.contains(other));
        match (&ty.identity, self.type_of(id)) {
            (Identity::Path | Identity::Fields(_), _) => {}
            (_, Some(known)) if *known == ty.name => {}
            (Identity::Id, Some(known)) if !may_become(known) => {
                let problem = format!(
                    "the id `{id}` is wanted for a `{}`, but is that of a `{known}`; use another, or ids per type",
                    ty.name
                );
                return Err(self.error(ErrorKind::IdConflict, problem));
            }
            _ => drop(self.memory.types.insert(id.to_owned(), ty.name.clone())),
        }
        Ok(())
    }
}

/// The object types that a server can give for `ty`.
pub(super) fn members<'a>(options: &'a Options, ty: &'a TypeDef) -> Vec<&'a ObjectType> {
    let possible = ty.composite.iter().flat_map(|ty| &ty.possible);
    let is_local = |member: &ObjectType| {
        !ty.client && (options.model().get(&member.name)).is_some_and(|member| member.client)
    };
    possible.filter(|member| !is_local(member)).collect()
}

/// Whether objects of this type are records that more than one path can lead to.
pub(super) fn has_ids(ty: &TypeDef) -> bool {
    let mut possible = ty.composite.iter().flat_map(|ty| &ty.possible);
    possible.any(|ty| ty.identity != Identity::Path)
}

/// What a field's arguments say of its object, or of the item at `turn` in its list.
pub(super) fn looked_up(selected: Selected<'_, '_>, turn: Option<usize>) -> Map<String, Value> {
    if let Some(turn) = turn {
        let id = ids(selected).and_then(|ids| ids.get(turn));
        return Map::from_iter(id.map(|id| ("id".to_owned(), id.clone())));
    }
    let mut given = flattened(selected.write);
    if let Some(id) = id_for(selected.field, &given).cloned() {
        given.entry("id").or_insert(id);
    }
    given
}

/// The argument `ids` of a list.
pub(super) fn ids<'c>(selected: Selected<'_, 'c>) -> Option<&'c Vec<Value>> {
    let mut arguments = selected.write.arguments.iter();
    arguments.find(|(name, _)| **name == *"ids")?.1.as_array()
}

/// The arguments, with the fields of input objects beside them: `where: {id: 1}` also gives `id`.
pub(super) fn flattened(field: &WriteField) -> Map<String, Value> {
    let arguments = field.arguments.iter();
    let mut all: Map<_, _> = arguments.map(|(n, v)| (n.to_string(), v.clone())).collect();
    let mut inputs: Vec<Value> = all.values().filter(|v| v.is_object()).cloned().collect();
    while let Some(Value::Object(fields)) = inputs.pop() {
        for (name, value) in fields {
            inputs.extend(value.is_object().then(|| value.clone()));
            all.entry(name).or_insert(value);
        }
    }
    all
}

/// The value that is named after a field or its type, as `postId` is for `post`.
pub(super) fn id_for<'v>(field: Field<'_>, given: &'v Map<String, Value>) -> Option<&'v Value> {
    [&field.def.name, &field.ty.name].iter().find_map(|name| {
        let wanted = values::folded(name) + "id";
        let found = given
            .iter()
            .find(|(name, _)| values::folded(name) == wanted);
        found.map(|(_, id)| id)
    })
}

/// The id or key fields in `u1`, `User:7` or `Seat:{"num":2,"row":1}`.
pub(super) fn keys_in(options: &Options, ty: &TypeDef, data_id: &str) -> Map<String, Value> {
    let is_prefix = |prefix: &str| {
        members(options, ty).iter().any(|ty| {
            let name = ty.family.as_ref().map_or(&ty.name, |family| &family.name);
            **name == *prefix && ty.identity != Identity::Id
        })
    };
    let Some((prefix, key)) = data_id.split_once(':').filter(|id| is_prefix(id.0)) else {
        return Map::from_iter([("id".to_owned(), data_id.into())]);
    };
    let mut keys =
        serde_json::from_str(key).unwrap_or_else(|_| Map::from_iter([("id".into(), key.into())]));
    keys.insert("__typename".into(), prefix.into());
    keys
}

pub(super) fn id_text(id: &Value) -> String {
    id.as_str().map_or_else(|| id.to_string(), str::to_owned)
}

fn key_names(ty: &ObjectType) -> Vec<Name> {
    match &ty.identity {
        Identity::Path => Vec::new(),
        Identity::Id | Identity::TypeAndId => vec![Name::new("id")],
        Identity::Fields(names) => names.clone(),
    }
}

fn key_text(ty: &ObjectType, keys: &Map<String, Value>) -> String {
    if let (Identity::Id | Identity::TypeAndId, Some(id)) = (&ty.identity, keys.get("id")) {
        return id_text(id);
    }
    let mut text = String::new();
    print_json(&keys.clone().into(), &mut text);
    text
}

/// Whether a selection asks for more than what identifies the object.
fn is_data(ty: &ObjectType, field: &WriteField) -> bool {
    !matches!(field.content, WriteContent::TypeName) && !key_names(ty).contains(&field.name)
}

fn is_query(options: &Options, ty: &Name) -> bool {
    let root = options.model().root(OperationKind::Query);
    root.is_some_and(|root| root.name == *ty)
}

/// Keeps the types that are preferred, if any are.
fn narrow(types: &mut Vec<&ObjectType>, is_preferred: impl Fn(&ObjectType) -> bool) {
    if types.iter().any(|ty| is_preferred(ty)) {
        types.retain(|ty| is_preferred(ty));
    }
}
