//! The answer to a mutation or a subscription, which is about what its arguments name.
//!
//! In `addComment(postId: "p1", body: "Hi") { post { .. } comment { .. } }`, the post is `p1`. The
//! comment is the *subject*: it takes the other arguments, and as none gives its id, it is new.

use serde_json::{Map, Value};
use tasuki::Error;
use tasuki::network::OperationKind;
use tasuki_compiler::schema::TypeDef;
use tasuki_compiler::{Name, type_ref};

use super::answer::{Selected, Walk, Within};
use super::identity::{flattened, has_ids, id_for, id_text, members};
use super::options::{Field, Options};
use super::values::folded;

pub(super) struct Payload {
    /// That of this one answer to the call.
    place: String,
    arguments: Map<String, Value>,
    /// The type of the subject.
    subject: Option<Name>,
    /// Whether the payload hands back an id, as in `removeComment(id:) { removedId post }`. That
    /// argument is then not the id of the subject.
    returns_id: bool,
}

impl Payload {
    /// The value of a field of the payload itself, such as `clientMutationId` or `removedId`.
    pub fn leaf(&self, field: Field<'_>) -> Option<Value> {
        let name = folded(&field.def.name);
        if matches!(name.as_str(), "ok" | "success") {
            return Some(true.into());
        }
        let same = self.arguments.get(&*field.def.name);
        let id = || {
            // `deletedCommentId` takes `commentId`, or else `id`.
            let arguments = self.arguments.iter();
            let ends = arguments.filter(|(argument, _)| name.ends_with(&folded(argument)));
            let longest = ends.max_by_key(|(argument, _)| argument.len());
            longest.filter(|_| is_id(field)).map(|(_, id)| id)
        };
        same.or_else(id).cloned()
    }
}

impl<'a> Walk<'a> {
    /// A field of the root of a mutation or subscription.
    pub fn call(
        &mut self,
        selected: Selected<'a, '_>,
        call: &str,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        let Selected { field, write, .. } = selected;
        let earlier = self.memory.calls.get(call).copied().unwrap_or_default();
        self.calls.insert(call.to_owned());
        let place = format!("{call}#{earlier}");
        if write.list_depth > 0 {
            return self.any(selected, &field.def.ty, &place, None, draft);
        }
        let is_record = has_ids(field.ty);
        let payload = Payload {
            place,
            arguments: flattened(write),
            subject: subject(self.options, field),
            returns_id: !is_record && fields(self.options, field.ty).any(is_id),
        };
        self.payload_link(&payload, selected, &payload.place, draft)
    }

    /// An object in a payload, or the payload itself.
    pub fn payload_link(
        &mut self,
        payload: &Payload,
        selected: Selected<'a, '_>,
        place: &str,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        let Selected { field, .. } = selected;
        let ty = &field.def.ty;
        if !has_ids(field.ty) {
            let within = Within::Payload(payload);
            let selected = Selected { within, ..selected };
            return self.one(selected, ty, place, None, Map::new(), draft);
        }
        if let Some(place) = on_query(self.options, field).filter(|_| draft.is_none()) {
            return self.one(selected, ty, &place, None, Map::new(), None);
        }
        let is_subject = payload.subject.as_ref() == Some(&field.ty.name);
        let named = id_for(field, &payload.arguments);
        let bare = (payload.arguments.get("id")).filter(|_| is_subject && !payload.returns_id);
        let can_have = |id: &&Value| {
            let known = self.type_of(&id_text(id)).zip(field.ty.composite.as_ref());
            known.is_none_or(|(known, ty)| ty.includes(known))
        };
        let id = named.or(bare.filter(can_have)).cloned();
        // `comment` and `edge { node }` are one object.
        let shared = format!("{}/{}", payload.place, field.ty.name);
        let is_null = draft.is_some_and(Value::is_null) || self.is_null(ty, place, None)?;
        let (place, mut given) = match (is_subject, is_null) {
            (true, false) => (shared.as_str(), payload.arguments.clone()),
            _ => (place, Map::new()),
        };
        given.remove("id");
        given.extend(id.map(|id| ("id".to_owned(), id)));
        let within = if is_subject {
            Within::Subject
        } else {
            Within::Nothing
        };
        self.one(
            Selected { within, ..selected },
            ty,
            place,
            None,
            given,
            draft,
        )
    }
}

/// The value that says that all went well, for a field such as `userErrors` or `error`.
pub(super) fn no_errors(field: Field<'_>) -> Option<Value> {
    let (name, ty) = (folded(&field.def.name), &field.def.ty);
    if name.ends_with("errors") && type_ref::item(ty).is_some() {
        return Some(Value::Array(Vec::new()));
    }
    (name == "error" && !type_ref::is_non_null(ty)).then_some(Value::Null)
}

/// The record that the call gives. Of several in a payload, the one that the call's name
/// mentions, as `closeIssue` does an `Issue`, or else the first.
fn subject(options: &Options, call: Field<'_>) -> Option<Name> {
    if has_ids(call.ty) {
        return Some(call.ty.name.clone());
    }
    let mut records = Vec::new();
    for field in fields(options, call.ty) {
        if has_ids(field.ty) {
            records.push(field);
        } else {
            records.extend(options.field(field.ty, &"node".into()));
        }
    }
    let name = folded(&call.def.name);
    let mention = |field: &&Field<'_>| {
        let key = folded(&field.def.name);
        (name.find(&key)).or_else(|| name.find(&folded(&field.ty.name)))
    };
    // `addComment` also speaks of an `IssueComment`.
    let is_akin = |field: &&Field<'_>| {
        let noun = field.ty.name.rfind(char::is_uppercase).unwrap_or_default();
        name.contains(&folded(field.ty.name.get(noun..).unwrap_or_default()))
    };
    let mentioned = records.iter().filter(|field| mention(field).is_some());
    let subject = (mentioned.min_by_key(mention))
        .or_else(|| records.iter().find(is_akin))
        .or(records.first());
    subject.map(|field| field.ty.name.clone())
}

/// The `viewer` or `me` of a payload is that of the query type.
fn on_query(options: &Options, field: Field<'_>) -> Option<String> {
    let query = options.model().root(OperationKind::Query)?;
    let same = options.field(query, &field.def.name)?;
    let is_same = same.def.arguments.is_empty() && same.ty.name == field.ty.name;
    let is_viewer = matches!(&*field.def.name, "viewer" | "me" | "currentUser");
    (is_same && is_viewer).then(|| format!("{}/{}", query.name, field.def.name))
}

/// The fields that are no lists, of a type or of its members.
fn fields<'a>(options: &'a Options, ty: &'a TypeDef) -> impl Iterator<Item = Field<'a>> {
    let owners = members(options, ty)
        .into_iter()
        .filter_map(|member| options.model().get(&member.name));
    owners.flat_map(move |owner| {
        let single = owner
            .fields
            .iter()
            .filter(|field| type_ref::item(&field.ty).is_none());
        single.filter_map(move |field| options.field(owner, &field.name))
    })
}

fn is_id(field: Field<'_>) -> bool {
    *field.ty.name == *"ID" && *field.def.name != *"clientMutationId"
}
