//! The response keys of a computed field's inputs. Linking and binding must agree on them.

use crate::ir::{Field, Input, Site, Spread};
use crate::{Name, usage};

impl Site {
    /// FNV-1a, as the text that is sent must be the same in every build.
    #[cfg(feature = "parser")]
    pub(crate) fn of(selection: &str) -> Self {
        let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        let digest = selection.bytes().fold(0x811c_9dc5, step).into();
        Self { digest }
    }

    /// The site in force inside a spread, which is itself at `outer`.
    #[inline(always)]
    pub(crate) fn inside(spread: &Spread, outer: Option<Self>) -> Option<Self> {
        match (usage::COMPUTED_FIELDS.filter(spread.site), outer) {
            (Some(own), Some(outer)) if has_variables(&spread.arguments) => {
                let digest = (outer.digest.wrapping_mul(31).wrapping_add(own.digest) as u32).into();
                Some(Self { digest })
            }
            (own, _) => own.or(usage::COMPUTED_FIELDS.filter(outer)),
        }
    }

    /// The key of a field at this site, if that is not the one that was written. A computed field
    /// is never sent, but must not seem to conflict with another's selection of it.
    pub(crate) fn key_of(self, field: &Field) -> Option<Name> {
        let could_conflict = field.computed.is_some() || has_variables(&field.arguments);
        could_conflict.then(|| Name::new(&format!("{}_{:x}", field.response_key, self.digest)))
    }

    /// The key that was written, if `sent` has the form of one at a site.
    pub fn key_as_written(sent: &str) -> Option<&str> {
        let (written, digest) = sent.rsplit_once('_')?;
        // An alias such as `avatar_32` is the app's own.
        (digest.len() > 4 && u32::from_str_radix(digest, 16).is_ok()).then_some(written)
    }
}

fn has_variables(arguments: &[(Name, Input)]) -> bool {
    arguments.iter().any(|(_, value)| has_variable(value))
}

fn has_variable(value: &Input) -> bool {
    match value {
        Input::Variable(_) => true,
        Input::List(items) => items.iter().any(has_variable),
        Input::Object(fields) => has_variables(fields),
        Input::Scalar(_) | Input::BigInt(_) | Input::Enum(_) => false,
    }
}
