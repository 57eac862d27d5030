//! Walks the merged selections of an operation or fragment, and gives each field a value.
//!
//! A draft may name a record late in a response that has shown it earlier. So the first walks only
//! *learn* from the draft, or from a mutation's arguments, and the last one answers.

use std::collections::HashSet;
use std::fmt::Display;
use std::ops::Range;

use serde_json::{Map, Value};
use tasuki::network::OperationKind;
use tasuki::{Error, ErrorKind};
use tasuki_compiler::bind::{Bound, WriteContent, WriteField, WriteSet, WriteVariant};
use tasuki_compiler::ir::Site;
use tasuki_compiler::schema::TypeDef;
use tasuki_compiler::type_ref;

use super::identity::{self, Object, Wanted};
use super::memory::{Fact, Memory};
use super::options::{Field, Options, hint};
use super::paging::{self, Page};
use super::payload::{self, Payload};

/// Lists within lists multiply, and a cyclic query can ask for more than fits in memory.
const MAX_VALUES: usize = 1_000_000;

pub(super) fn operation(
    options: &Options,
    memory: &mut Memory,
    bound: &Bound,
    draft: Option<&Value>,
) -> Result<Value, Error> {
    let root = Object::without_id(&bound.definition().ty.name, &bound.definition().ty.name);
    let mut walk = Walk::new(options, memory, bound);
    let data = walk.learn_and_answer(&root, bound.writer(), draft)?;
    for call in walk.calls {
        *memory.calls.entry(call).or_default() += 1;
    }
    Ok(data.into())
}

/// The data id of the record that `id` stands for, and the data to write there.
pub(super) fn fragment(
    options: &Options,
    memory: &mut Memory,
    bound: &Bound,
    id: &str,
    draft: Option<&Value>,
) -> Result<(String, Value), Error> {
    let mut walk = Walk::new(options, memory, bound);
    let ty = walk.named(&bound.definition().ty.name)?;
    let wanted = Wanted {
        ty,
        field: None,
        set: bound.writer(),
        place: id,
        turn: None,
        given: identity::keys_in(options, ty, id),
        draft,
    };
    let root = walk.identify(&wanted)?;
    let mut data = walk.learn_and_answer(&root, bound.writer(), draft)?;
    data.insert("__typename".into(), root.ty.as_str().into());
    Ok((root.data_id(options), data.into()))
}

/// What an object is a part of, which some of its fields must agree with.
#[derive(Clone, Copy)]
pub(super) enum Within<'c> {
    Nothing,
    /// The root of a mutation or subscription.
    Call,
    /// A connection or a page of rows, or its `pageInfo`.
    Page(&'c Page),
    /// The edge of this row.
    Edge(&'c Page, usize),
    Payload(&'c Payload),
    /// The record that a mutation or subscription is about.
    Subject,
}

/// One field of one object, as it is selected.
#[derive(Clone, Copy)]
pub(super) struct Selected<'a, 'c> {
    pub field: Field<'a>,
    pub write: &'c WriteField,
    /// Of its objects.
    pub set: &'c WriteSet,
    /// What its objects are a part of.
    pub within: Within<'c>,
}

pub(super) struct Walk<'a> {
    pub options: &'a Options,
    pub memory: &'a mut Memory,
    pub kind: OperationKind,
    pub is_learning: bool,
    /// The calls of a mutation or subscription that this answers.
    pub calls: HashSet<String>,
    /// The places that this draft makes null, which it may also set by another path.
    nulls: HashSet<String>,
    /// The leaves that this draft sets, which a mutation's arguments must leave alone.
    pub drafted: HashSet<String>,
    /// The definition's name and the response keys from there, for errors.
    path: Vec<String>,
    values: usize,
}

impl<'a> Walk<'a> {
    fn new(options: &'a Options, memory: &'a mut Memory, bound: &Bound) -> Self {
        Self {
            options,
            memory,
            kind: (bound.definition().operation).unwrap_or(OperationKind::Query),
            is_learning: false,
            calls: HashSet::new(),
            nulls: HashSet::new(),
            drafted: HashSet::new(),
            path: vec![bound.name().to_owned()],
            values: 0,
        }
    }

    fn learn_and_answer(
        &mut self,
        root: &Object,
        set: &WriteSet,
        draft: Option<&Value>,
    ) -> Result<Map<String, Value>, Error> {
        let within = match self.kind {
            OperationKind::Query => Within::Nothing,
            OperationKind::Mutation | OperationKind::Subscription => Within::Call,
        };
        // A draft may give an object its name under one alias, and only then its id under another.
        let lessons = match draft {
            Some(_) => 2,
            None => usize::from(self.kind == OperationKind::Mutation),
        };
        self.is_learning = true;
        for _ in 0..lessons {
            self.values = 0;
            self.object(root, set, within, draft)?;
        }
        self.is_learning = false;
        self.values = 0;
        self.object(root, set, within, None)
    }

    fn object(
        &mut self,
        object: &Object,
        set: &WriteSet,
        within: Within<'_>,
        draft: Option<&Value>,
    ) -> Result<Map<String, Value>, Error> {
        let owner = self.named(&object.ty)?;
        let variant = set.variant(&object.ty, &[]);
        if let Some(draft) = draft {
            self.check_keys(object, &variant, draft)?;
        }
        self.count(variant.fields.len())?;
        let mut data = Map::new();
        for write in &variant.fields {
            let key = write.response_key.as_str();
            self.path.push(key.to_owned());
            let written = Site::key_as_written(key);
            let draft = draft.and_then(|draft| draft.get(key).or_else(|| draft.get(written?)));
            if let Some(value) = self.field(object, owner, write, within, draft)? {
                data.insert(key.to_owned(), value);
            }
            self.path.pop();
        }
        Ok(data)
    }

    fn check_keys(
        &self,
        object: &Object,
        variant: &WriteVariant,
        draft: &Value,
    ) -> Result<(), Error> {
        let Some(draft) = draft.as_object() else {
            return Err(self.misfit("the draft", draft, &object.ty));
        };
        let is_known = |key: &str| {
            key.starts_with("__")
                || object.keys.contains_key(key)
                || variant.index_of(key).is_some()
                || (variant.fields.iter())
                    .any(|f| Site::key_as_written(&f.response_key) == Some(key))
        };
        let Some(key) = draft.keys().find(|key| !is_known(key)) else {
            return Ok(());
        };
        let hint = hint(key, variant.fields.iter().map(|field| &*field.response_key));
        let ty = &object.ty;
        let problem = format!("the draft sets `{key}`, which is not asked of this `{ty}`{hint}");
        Err(self.error(ErrorKind::Response, problem))
    }

    /// `None` for a client field that no draft has set.
    fn field(
        &mut self,
        object: &Object,
        owner: &'a TypeDef,
        write: &WriteField,
        within: Within<'_>,
        draft: Option<&Value>,
    ) -> Result<Option<Value>, Error> {
        if matches!(write.content, WriteContent::TypeName) {
            return Ok(Some(object.ty.as_str().into()));
        }
        if let Some(key) = object.keys.get(&*write.name) {
            return Ok(Some(key.clone()));
        }
        let place = format!("{}/{}", object.place, write.storage_key);
        let is_open = draft.is_none() && !self.memory.facts.contains_key(&place);
        if write.client && is_open {
            return Ok(None);
        }
        let field = self.options.field(owner, &write.name).ok_or_else(|| {
            let problem = format!("the mock's schema has no `{}.{}`", owner.name, write.name);
            self.error(ErrorKind::Document, problem)
        })?;

        if let Within::Payload(_) = within
            && is_open
            && let Some(none) = payload::no_errors(field)
            && !self.options.names(field)
        {
            return Ok(Some(none));
        }
        let value = match &write.content {
            WriteContent::Object(set) => {
                let selected = Selected {
                    field,
                    write,
                    set,
                    within: Within::Nothing,
                };
                self.link(object, selected, &place, within, draft)
            }
            _ => self.leaf(object, field, &place, within, draft),
        };
        value.map(Some)
    }

    /// A field that holds objects.
    fn link(
        &mut self,
        parent: &Object,
        selected: Selected<'a, '_>,
        place: &str,
        within: Within<'_>,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        let Selected { field, write, .. } = selected;
        let (name, ty) = (field.def.name.as_str(), field.def.ty.as_str());
        match within {
            Within::Call => return self.call(selected, place, draft),
            Within::Page(page) if paging::is_rows(field) => {
                return self.rows(page, selected, place, draft);
            }
            Within::Page(page) if paging::is_page_info(field) => {
                let selected = Selected { within, ..selected };
                return self.one(selected, ty, &page.info_place(), None, Map::new(), draft);
            }
            Within::Edge(page, row) if name == "node" => {
                let place = format!("{}/{row}", page.rows_place(selected));
                return self.one(selected, ty, &place, Some(row), Map::new(), draft);
            }
            _ => {}
        }
        if let Some(page) = self.page(parent, selected, draft) {
            if write.list_depth > 0 {
                return self.rows(&page, selected, &page.list, draft);
            }
            // As in `thread(id: "t1", page: 2)`. The other arguments differ from page to page.
            let mut given = identity::looked_up(selected, None);
            given.retain(|name, _| name == "id");
            let within = Within::Page(&page);
            let selected = Selected { within, ..selected };
            return self.one(selected, ty, &page.list, None, given, draft);
        }
        match within {
            Within::Payload(payload) if write.list_depth == 0 && write.arguments.is_empty() => {
                self.payload_link(payload, selected, place, draft)
            }
            _ => self.any(selected, ty, place, None, draft),
        }
    }

    /// An object or a list that does not come in pages. It has what its arguments ask for, as in
    /// `user(id: "u1")` or `nodes(ids: ["u1", "p1"])`.
    pub fn any(
        &mut self,
        selected: Selected<'a, '_>,
        ty: &str,
        place: &str,
        turn: Option<usize>,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        let Some(item) = type_ref::item(ty) else {
            let given = identity::looked_up(selected, turn);
            return self.one(selected, ty, place, turn, given, draft);
        };
        if self.is_null(ty, place, draft)? {
            return Ok(Value::Null);
        }
        let drafts = self.items(ty, draft)?;
        if let Some(drafts) = drafts {
            self.learn(place, Fact::Length(drafts.len()));
        }
        let length = (self.memory.length(place))
            .or(identity::ids(selected).map(Vec::len))
            .unwrap_or_else(|| self.options.plain_length(selected.field));
        self.list(selected.field, 0..length, drafts, |walk, index, draft| {
            let place = format!("{place}/{index}");
            walk.any(selected, item, &place, Some(index), draft)
        })
    }

    /// The drafts of a list's items.
    pub fn items<'d>(
        &self,
        ty: &str,
        draft: Option<&'d Value>,
    ) -> Result<Option<&'d [Value]>, Error> {
        match draft {
            None => Ok(None),
            Some(Value::Array(items)) => Ok(Some(items)),
            Some(other) => Err(self.misfit("the draft", other, ty)),
        }
    }

    pub fn list(
        &mut self,
        field: Field<'_>,
        indexes: Range<usize>,
        drafts: Option<&[Value]>,
        mut item: impl FnMut(&mut Self, usize, Option<&Value>) -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        self.count(indexes.len())?;
        let mut items = Vec::new();
        if drafts.is_none() && identity::members(self.options, field.ty).is_empty() {
            return Ok(items.into());
        }
        for (position, index) in indexes.enumerate() {
            self.path.push(position.to_string());
            let draft = drafts.and_then(|drafts| drafts.get(position));
            items.push(item(self, index, draft)?);
            self.path.pop();
        }
        Ok(items.into())
    }

    /// One object, which has the `given` values where it has fields of their names.
    pub fn one(
        &mut self,
        selected: Selected<'a, '_>,
        ty: &str,
        place: &str,
        turn: Option<usize>,
        given: Map<String, Value>,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        let Selected { field, set, .. } = selected;
        let can_only_be_null =
            !type_ref::is_non_null(ty) && identity::members(self.options, field.ty).is_empty();
        if self.is_null(ty, place, draft)? || can_only_be_null {
            return Ok(Value::Null);
        }
        let wanted = Wanted {
            ty: field.ty,
            field: Some(field),
            set,
            place,
            turn,
            given,
            draft,
        };
        let object = self.identify(&wanted)?;
        if draft.is_some() {
            self.learn(place, Fact::Object(object.clone()));
        }
        self.echo(&object, &wanted.given, selected.within)?;
        let within = match selected.within {
            // The viewer in a payload is the one that queries see.
            Within::Payload(_) if object.place != place => Within::Nothing,
            within => within,
        };
        Ok(self.object(&object, set, within, draft)?.into())
    }

    /// Whether this draft or an earlier one has put a null at `place`.
    pub fn is_null(&mut self, ty: &str, place: &str, draft: Option<&Value>) -> Result<bool, Error> {
        let was_null = matches!(self.memory.facts.get(place), Some(Fact::Null));
        match draft {
            Some(null @ Value::Null) if type_ref::is_non_null(ty) => {
                Err(self.misfit("the draft", null, ty))
            }
            Some(Value::Null) => {
                self.learn(place, Fact::Null);
                Ok(true)
            }
            Some(_) if was_null && !self.nulls.contains(place) => {
                self.memory.facts.remove(place);
                Ok(false)
            }
            // `nodes: [Issue]` and `node: Issue!` share their places.
            _ => Ok(was_null && !type_ref::is_non_null(ty)),
        }
    }

    pub fn learn(&mut self, place: &str, fact: Fact) {
        if matches!(fact, Fact::Null) {
            self.nulls.insert(place.to_owned());
        } else if self.nulls.contains(place) {
            return;
        }
        self.memory.facts.insert(place.to_owned(), fact);
    }

    pub fn named(&self, name: &str) -> Result<&'a TypeDef, Error> {
        self.options.model().get(name).ok_or_else(|| {
            let problem = format!("the mock's schema has no type `{name}`");
            self.error(ErrorKind::Document, problem)
        })
    }

    pub fn count(&mut self, values: usize) -> Result<(), Error> {
        self.values = self.values.saturating_add(values);
        if self.values <= MAX_VALUES {
            return Ok(());
        }
        let problem = format!(
            "the answer is past the limit of {MAX_VALUES} values; choose shorter lists with `default_length`"
        );
        Err(self.error(ErrorKind::Limit, problem))
    }

    pub fn misfit(&self, source: &str, value: &Value, ty: &str) -> Error {
        let problem = format!("{source} gives {value}, but the type is `{ty}`");
        self.error(ErrorKind::Response, problem)
    }

    pub fn error(&self, kind: ErrorKind, problem: impl Display) -> Error {
        Error::new(kind, format!("at {}: {problem}", self.path.join(".")))
    }
}
