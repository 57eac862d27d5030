//! What a user chooses about the data.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde_json::Value;
use tasuki::{Error, ErrorKind, Schema};
use tasuki_compiler::schema::{FieldDef, Model, TypeDef};
use tasuki_compiler::{Name, nearest, type_ref};
use xxhash_rust::const_xxh64::xxh64;

use super::{Mock, paging};

const PLAIN_LENGTH: usize = 3;
/// More than the usual page of 10 or 20, so that there is a next one.
const PAGED_LENGTH: usize = 25;

type Hook = Arc<dyn Fn(u32) -> Value + Send + Sync>;

/// Builds a [`Mock`] with options. A field is named as in `"User.friends"`, on its object type or
/// on an interface.
///
/// ```
/// use tasuki_testkit::{Mock, schema};
///
/// let mock = Mock::builder(schema!())
///     .seed(7)
///     .length("Post.comments", 100)
///     .members("SearchResult", ["Post", "User"])
///     .values("Money", |n| format!("{}.99", n % 100))
///     .values("Post.liked", |_| true)
///     .build()?;
/// # Ok::<(), tasuki::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MockBuilder(pub(super) Options);

impl MockBuilder {
    /// Another seed gives other data. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// The length of every list that has none of its own. By default a list has 3 items, or 25 if
    /// it comes in pages.
    pub fn default_length(mut self, length: usize) -> Self {
        self.0.default_length = Some(length);
        self
    }

    /// The length of the list in one field. Of a list that comes in pages, it counts all pages.
    pub fn length(mut self, field: &str, length: usize) -> Self {
        self.0.lengths.insert(field.into(), length);
        self
    }

    /// The object types to use for an interface or union, or in one field of such a type. A list
    /// takes them in turn.
    pub fn members(
        mut self,
        type_or_field: &str,
        members: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let members = members.into_iter().map(|name| Name::new(name.as_ref()));
        (self.0.members).insert(type_or_field.into(), members.collect());
        self
    }

    /// Makes the values of a scalar or an enum, or of one field of such a type.
    ///
    /// `make` is given a random number, which is always the same for one field of one record. It
    /// must not use the mock.
    pub fn values<V: Into<Value>>(
        mut self,
        type_or_field: &str,
        make: impl Fn(u32) -> V + Send + Sync + 'static,
    ) -> Self {
        let hook = Arc::new(move |number| make(number).into());
        self.0.hooks.insert(type_or_field.into(), hook);
        self
    }

    /// Checks the options against the schema.
    ///
    /// # Errors
    /// If an option names what the schema lacks, or something of the wrong kind.
    pub fn build(self) -> Result<Mock, Error> {
        let checked = self.0.check();
        checked.map_err(|message| Error::new(ErrorKind::Document, message))?;
        Ok(Mock::with(self.0))
    }
}

#[derive(Clone)]
pub(super) struct Options {
    pub schema: Schema,
    seed: u64,
    default_length: Option<usize>,
    lengths: BTreeMap<String, usize>,
    members: BTreeMap<String, Vec<Name>>,
    hooks: BTreeMap<String, Hook>,
}

/// A field of an object type.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub owner: &'a TypeDef,
    pub def: &'a FieldDef,
    /// Its type, inside any lists.
    pub ty: &'a TypeDef,
}

impl Options {
    pub fn new(schema: &Schema) -> Self {
        Self {
            schema: schema.clone(),
            seed: 0,
            default_length: None,
            lengths: BTreeMap::new(),
            members: BTreeMap::new(),
            hooks: BTreeMap::new(),
        }
    }

    pub fn model(&self) -> &Model {
        Model::of(&self.schema)
    }

    pub fn field<'a>(&'a self, owner: &'a TypeDef, name: &Name) -> Option<Field<'a>> {
        let def = self.model().field(&owner.name, name)?;
        let ty = self.model().get(&def.ty)?;
        Some(Field { owner, def, ty })
    }

    /// The random number of a place. XXH64 is fixed by its specification, as std's hash is not.
    pub fn roll(&self, place: &str) -> u64 {
        xxh64(place.as_bytes(), self.seed)
    }

    pub fn plain_length(&self, field: Field<'_>) -> usize {
        self.length(field).unwrap_or(PLAIN_LENGTH)
    }

    pub fn paged_length(&self, field: Field<'_>) -> usize {
        self.length(field).unwrap_or(PAGED_LENGTH)
    }

    fn length(&self, field: Field<'_>) -> Option<usize> {
        let own = for_field(&self.lengths, field);
        own.copied().or(self.default_length)
    }

    pub fn members(&self, ty: &TypeDef, field: Option<Field<'_>>) -> &[Name] {
        let own = field.and_then(|field| for_field(&self.members, field));
        let members = own.or_else(|| self.members.get(&*ty.name));
        members.map_or(&[], Vec::as_slice)
    }

    pub fn hook(&self, field: Field<'_>) -> Option<&Hook> {
        for_field(&self.hooks, field).or_else(|| self.hooks.get(&*field.ty.name))
    }

    /// Whether an option is about this very field, which then overrules the mock's own ideas.
    pub fn names(&self, field: Field<'_>) -> bool {
        for_field(&self.hooks, field).is_some() || for_field(&self.lengths, field).is_some()
    }

    fn check(&self) -> Result<(), String> {
        for name in self.lengths.keys() {
            let is_list = |field: Field<'_>| {
                type_ref::item(&field.def.ty).is_some() || paging::has_rows(self, field.ty)
            };
            if !self.find("length", name)?.1.is_some_and(is_list) {
                return Err(format!(
                    "`length` is given `{name}`, which is not a field with a list or a connection"
                ));
            }
        }
        for (name, members) in &self.members {
            let (ty, _) = self.find("members", name)?;
            let Some(composite) = ty.composite.as_ref().filter(|ty| ty.is_abstract) else {
                return Err(format!(
                    "`members` is given `{name}`, but `{}` is no interface or union",
                    ty.name
                ));
            };
            if members.is_empty() {
                return Err(format!("`members` is given no type for `{name}`"));
            }
            if let Some(other) = members.iter().find(|member| !composite.includes(member)) {
                let hint = hint(other, composite.possible.iter().map(|ty| &*ty.name));
                return Err(format!(
                    "`members` is given `{other}`, which is not a member of `{}`{hint}",
                    ty.name
                ));
            }
        }
        for name in self.hooks.keys() {
            let (ty, _) = self.find("values", name)?;
            if !ty.kind.is_leaf() {
                return Err(format!(
                    "`values` is given `{name}`, but `{}` is no scalar or enum",
                    ty.name
                ));
            }
        }
        Ok(())
    }

    /// The type that `Type` names, or the field that `Type.field` names with its type.
    fn find(&self, option: &str, name: &str) -> Result<(&TypeDef, Option<Field<'_>>), String> {
        let unknown =
            |hint| format!("`{option}` is given `{name}`, which is not in the schema{hint}");
        let (owner, field) = match name.split_once('.') {
            Some((owner, field)) => (owner, Some(field)),
            None => (name, None),
        };
        let mut types = self.model().types().iter();
        let known = types.clone().map(|ty| &*ty.name);
        let owner =
            (types.find(|ty| *ty.name == *owner)).ok_or_else(|| unknown(hint(owner, known)))?;
        let Some(field) = field else {
            return Ok((owner, None));
        };
        let known = owner.fields.iter().map(|field| &*field.name);
        let found = self.field(owner, &Name::new(field));
        let found = found.ok_or_else(|| unknown(hint(field, known)))?;
        Ok((found.ty, Some(found)))
    }
}

fn for_field<'o, T>(options: &'o BTreeMap<String, T>, field: Field<'_>) -> Option<&'o T> {
    let mut owners = std::iter::once(&field.owner.name).chain(&field.owner.interfaces);
    owners.find_map(|owner| options.get(&format!("{owner}.{}", field.def.name)))
}

/// The end of a message about a name that is not among `known`.
pub(super) fn hint<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, known).map_or_else(String::new, |near| format!("; did you mean `{near}`?"))
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
