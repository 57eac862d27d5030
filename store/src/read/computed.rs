//! Running the function of a computed field, once for each record and change of its inputs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use serde_json::Value as Json;
use tasuki_compiler::Name;
use tasuki_compiler::bind::{Bound, Computation, MAX_VALUE_DEPTH, is_too_deep};
use tasuki_compiler::hash::HashMap;
use tasuki_compiler::ir::Linked;

use super::data::{Data, Repr};
use super::findings::Findings;
use super::snapshot::Snapshot;
use crate::records::{Slot, Table};
use crate::shared::Shared;
use crate::{Error, ErrorKind, dismantle};

/// What [`Linked::function`] holds: from the inputs and the arguments to a value, or why there is none.
pub type Compute = Box<dyn Fn(&Snapshot, &Json) -> Result<Json, String> + Send + Sync>;

/// A value, or the message of its error.
type Outcome = Result<Data, String>;

/// The last run of a function with some arguments on one record. It is used again when the inputs
/// are equal, so no write has to invalidate it, and it does not matter which layer they came from.
struct Run {
    /// Held so that no other fragment can take its address.
    fragment: Weak<Linked>,
    arguments: Name,
    /// A selection that has asked for it, and if possible one that still may.
    reader: Weak<Bound>,
    inputs: Data,
    outcome: Outcome,
}

impl Run {
    fn is_of(&self, computation: &Computation) -> bool {
        self.arguments == computation.key && self.is_of_same_field(computation)
    }

    fn is_of_same_field(&self, computation: &Computation) -> bool {
        self.fragment.as_ptr() == Arc::as_ptr(&computation.inputs.linked)
    }

    /// `matches(text: $typed)` has other arguments after each key press, which must not pile up.
    fn gives_way_to(&self, next: &Computation) -> bool {
        let is_abandoned = self.is_of_same_field(next) && self.reader.strong_count() == 0;
        self.is_of(next) || is_abandoned || self.fragment.strong_count() == 0
    }
}

#[derive(Default)]
pub(crate) struct Results(HashMap<Slot, Vec<Run>>);

impl Results {
    pub fn forget(&mut self, slot: Slot) {
        self.0.remove(&slot);
    }
}

/// The value of a computed field of the record in `slot`, whose inputs are all there.
pub(super) fn outcome(
    table: &Table,
    slot: Slot,
    computation: &Computation,
    inputs: Data,
) -> Outcome {
    let fragment = &computation.inputs.linked;
    let function = fragment.function.get().and_then(|it| it.downcast_ref());
    let Some(function) = function else {
        return Err(format!("{} has no function", computation.inputs.name()));
    };
    let mut results = table.results.borrow_mut();
    let runs = results.get().0.entry(slot).or_default();
    let reader = Arc::downgrade(&computation.inputs);
    if let Some(last) = runs.iter_mut().find(|run| run.is_of(computation))
        && last.inputs.equals::<true>(&inputs)
    {
        if last.reader.strong_count() == 0 {
            last.reader = reader;
        }
        return last.outcome.clone();
    }
    let outcome = run(function, computation, inputs.clone());
    runs.retain(|run| !run.gives_way_to(computation));
    runs.push(Run {
        fragment: Arc::downgrade(fragment),
        arguments: computation.key.clone(),
        reader,
        inputs,
        outcome: outcome.clone(),
    });
    outcome
}

fn run(function: &Compute, computation: &Computation, inputs: Data) -> Outcome {
    let fragment = &computation.inputs;
    let inputs = Snapshot::new(fragment, inputs, Findings::default(), true, None);
    let called = catch_unwind(AssertUnwindSafe(|| {
        function(&inputs, &computation.arguments)
    }));
    let value = called.unwrap_or_else(|panic| {
        Err(Error::from_panic(ErrorKind::Field, fragment.name(), &*panic).to_string())
    });
    // Without `@catch`, the null in its place is all that the app would see.
    let value = value.inspect_err(|error| {
        tracing::warn!(fragment = fragment.name(), error, "a computed field failed");
    })?;
    if is_too_deep(&value) {
        dismantle(value);
        return Err(format!(
            "the result nests past the limit of {MAX_VALUE_DEPTH} levels"
        ));
    }
    Ok(data_of(&value))
}

/// A leaf, or lists of leaves, as a snapshot holds them.
pub fn data_of(json: &Json) -> Data {
    Data(match json {
        Json::Array(items) => Repr::List(Shared::new(items.iter().map(data_of))),
        leaf => Repr::Scalar(leaf.into()),
    })
}
