//! Where the value of a scalar or enum field comes from. The first to have one gives it: a draft or
//! an argument, the page or payload around it, the user's hook, the seed.

use serde_json::{Map, Value};
use tasuki::Error;
use tasuki::network::OperationKind;
use tasuki_compiler::type_ref;

use super::answer::{Walk, Within};
use super::identity::Object;
use super::memory::Fact;
use super::options::Field;
use super::{paging, values};

impl<'a> Walk<'a> {
    pub fn leaf(
        &mut self,
        object: &Object,
        field: Field<'a>,
        place: &str,
        within: Within<'_>,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        if let Some(draft) = draft {
            if !values::fits(field.ty, &field.def.ty, draft) {
                return Err(self.misfit("the draft", draft, &field.def.ty));
            }
            if draft.is_null() {
                self.learn(place, Fact::Null);
            } else {
                self.drafted.insert(place.to_owned());
                self.learn(place, Fact::Leaf(draft.clone()));
                paging::learn_cursor(self.memory, within, &field.def.name, draft);
            }
        }
        match self.memory.facts.get(place) {
            Some(Fact::Null) => return Ok(Value::Null),
            Some(Fact::Leaf(value)) => return Ok(value.clone()),
            _ => {}
        }
        let implied = match within {
            Within::Page(page) => page.leaf(self.memory, field),
            Within::Edge(page, row) => page.edge_leaf(self.memory, field, row),
            Within::Payload(payload) => payload.leaf(field),
            Within::Nothing | Within::Call | Within::Subject => None,
        };
        let implied = implied.filter(|_| !self.options.names(field));
        match implied.and_then(|value| values::coerce(field, &value)) {
            Some(value) => Ok(value),
            None => self.made_up(field, &field.def.ty, &object.place, place),
        }
    }

    fn made_up(
        &mut self,
        field: Field<'a>,
        ty: &str,
        owner: &str,
        place: &str,
    ) -> Result<Value, Error> {
        if let Some(item) = type_ref::item(ty) {
            let length = self.options.plain_length(field);
            self.count(length)?;
            let item = |index| {
                let place = format!("{place}/{index}");
                self.made_up(field, item, &place, &place)
            };
            return (0..length).map(item).collect();
        }
        let roll = self.options.roll(place);
        let hooked = self.hooked(field, ty, roll)?;
        Ok(hooked.unwrap_or_else(|| values::plausible(field, self.options.roll(owner), roll)))
    }

    /// What the user's hook makes, if the field has one.
    pub fn hooked(&self, field: Field<'_>, ty: &str, roll: u64) -> Result<Option<Value>, Error> {
        match self.options.hook(field).map(|make| make(roll as u32)) {
            Some(value) if !values::fits(field.ty, ty, &value) => {
                Err(self.misfit("the hook of `values`", &value, ty))
            }
            value => Ok(value),
        }
    }

    /// Has `repository(name: "tasuki") { name }` say `tasuki`, and a mutation change its object.
    pub fn echo(
        &mut self,
        object: &Object,
        given: &Map<String, Value>,
        within: Within<'_>,
    ) -> Result<(), Error> {
        let changes = self.is_learning
            && self.kind == OperationKind::Mutation
            && matches!(within, Within::Subject);
        // Other queries reach this record by its id, and must not find it changed by this one.
        let is_named = !object.keys.is_empty() && object.keys.keys().all(|k| given.contains_key(k));
        if is_named && !changes {
            return Ok(());
        }
        let owner = self.named(&object.ty)?;
        for (name, value) in given {
            let field = self.options.field(owner, &name.as_str().into());
            let Some(value) = field.and_then(|field| values::coerce(field, value)) else {
                continue;
            };
            let place = format!("{}/{name}", object.place);
            if (changes && !self.drafted.contains(&place))
                || !self.memory.facts.contains_key(&place)
            {
                self.learn(&place, Fact::Leaf(value));
            }
        }
        Ok(())
    }
}
