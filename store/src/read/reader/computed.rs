//! Reading a computed field. Its inputs are read as a child of the object, so the index leads from
//! them to all that show the result, and both change in one notification.

use tasuki_compiler::bind::{Absence, Computation};

use super::{Object, Reader};
use crate::GraphqlError;
use crate::read::computed::outcome;
use crate::read::data::Data;
use crate::read::findings::Reason;

impl Reader<'_> {
    #[inline(never)]
    pub(super) fn computed(
        &mut self,
        object: &mut Object<'_>,
        index: usize,
        computation: &Computation,
    ) -> Data {
        let field = &object.variant.fields[index];
        let (place, set) = ((index as u32, object.slot), computation.inputs.reader());
        let mut inputs = Data::default();
        let ((), found) = self.apart(|reader| {
            reader.child(&mut object.frame, place, set, Data::MISSING, &mut inputs);
        });
        // Beneath a client field, no fetch would renew them.
        if field.absence != Absence::Unset {
            self.findings.absorb_freshness(&found);
        }
        if found.is_missing() {
            self.findings.note(field.absence);
            return Data::default();
        }
        if found.failures().next().is_some() {
            for error in found.failures() {
                self.findings.report(Reason::Field, error.clone());
            }
            return Data::NULL;
        }
        // A `@required` input has made them null.
        let outcome = if inputs.is_null() || !self.computes {
            Ok(inputs)
        } else {
            outcome(self.view.table, object.slot, computation, inputs)
        };
        let message = match outcome {
            Ok(value) if value.is_null() && computation.is_non_null => {
                "a computed field that cannot be null has no value".to_owned()
            }
            Ok(value) => return value,
            Err(message) => message,
        };
        let path = format!("{}{}", object.variant.path, field.label);
        (self.findings).report(Reason::Field, GraphqlError::at(message, &path));
        Data::NULL
    }
}
