//! Answering fields such as `node(id:)` from records that other queries brought.

use serde_json::Value;
use tasuki_compiler::json;
use tasuki_compiler::usage::REDIRECTS;
use tasuki_store::{MissingLink, Selector, Writer};

use crate::{Environment, Error, FieldValue};

type Redirect = Box<dyn Fn(&Value) -> Option<FieldValue> + Send + Sync>;

/// Each with its parent type and field name; later ones first.
#[derive(Default)]
pub(crate) struct Redirects(Vec<(String, String, Redirect)>);

impl Redirects {
    pub fn insert(&mut self, (parent, name): (&str, &str), redirect: Redirect) {
        REDIRECTS.note();
        self.0.insert(0, (parent.into(), name.into(), redirect));
    }

    fn target(&self, link: &MissingLink) -> Option<FieldValue> {
        let mut all = self.0.iter();
        let (.., redirect) =
            all.find(|(ty, name, _)| **ty == *link.parent_type && **name == *link.name)?;
        let arguments = link
            .arguments
            .iter()
            .map(|(name, value)| (name.to_string(), value.clone()));
        redirect(&json::object(arguments).into())
    }
}

impl Environment {
    /// Fills the gaps of a selector that the redirects can fill. Gives whether there were any.
    #[inline(always)]
    pub(crate) fn follow_redirects(&self, selector: &Selector) -> Result<bool, Error> {
        if !REDIRECTS.is_possible() || self.0.redirects.0.is_empty() {
            return Ok(false);
        }
        self.redirect(selector)
    }

    fn redirect(&self, selector: &Selector) -> Result<bool, Error> {
        let Self(shared) = self;
        let mut filled = false;
        // A field that is filled may uncover more beneath it. Each round goes a level deeper.
        loop {
            let missing = shared.store.missing_links(selector)?.into_iter();
            let found = missing.filter_map(|link| Some((shared.redirects.target(&link)?, link)));
            let found: Vec<_> = found.collect();
            if found.is_empty() || !shared.store.infer(|writer| fill(writer, &found))? {
                break;
            }
            filled = true;
        }
        Ok(filled)
    }
}

/// Gives whether it set anything.
fn fill(writer: &mut Writer<'_>, found: &[(FieldValue, MissingLink)]) -> Result<bool, Error> {
    let mut filled = false;
    for (target, link) in found {
        let key = link.key.as_str().into();
        let is_open =
            writer.type_name(&link.parent).is_some() && writer.get(&link.parent, &key).is_none();
        if is_open && is_held(writer, target, link) {
            writer.set(&link.parent, &key, target.clone())?;
            filled = true;
        }
    }
    Ok(filled)
}

fn is_held(writer: &Writer<'_>, target: &FieldValue, link: &MissingLink) -> bool {
    match (target.as_link(), target.as_list()) {
        (Some(id), _) => writer
            .type_name(id)
            .is_some_and(|name| link.ty.find(name).is_some()),
        (_, Some(items)) => items.iter().all(|item| is_held(writer, item, link)),
        _ => *target == FieldValue::NULL,
    }
}
