//! A step that has been taken: what it gave, and how that differs from what was expected.

use std::fmt;

use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::compare::differences;
use super::fields::Fields;
use super::player::{Player, snapshot_json};

/// One step of a [`Scenario`](super::Scenario), after it was taken.
///
/// It displays as its number, from 0, and what it did: `step 2: subscribe UserName id u1 as row`.
#[derive(Debug, Clone)]
pub struct Step {
    index: usize,
    title: String,
    outcome: Value,
    has_expect: bool,
    faults: Vec<String>,
}

impl Step {
    pub(super) fn take(player: &mut Player, index: usize, step: &RawValue) -> Self {
        let (fields, result) = match Fields::of(step) {
            Ok(fields) => {
                let result = player.perform(&fields);
                (fields, result)
            }
            Err(error) => (Fields::default(), Err(error)),
        };
        let mut outcome = match result {
            Ok(None) => json!({}),
            Ok(Some(result)) => json!({"result": result}),
            Err(error) => json!({"error": error.to_string()}),
        };
        let mut faults = Vec::new();
        for (name, snapshots) in player.take_told() {
            if snapshots.len() > 1 {
                let fault = format!("`{name}` was told {} times in one step", snapshots.len());
                outcome["error"] = fault.as_str().into();
                faults.push(fault);
            }
            outcome["notified"][name] = snapshots.last().map(snapshot_json).into();
        }
        let expect = fields.optional::<serde_json::Map<_, _>>("expect");
        let has_expect = matches!(expect, Ok(Some(_)));
        match expect {
            Ok(None) => {}
            Ok(Some(expect)) => {
                let is_collection = fields
                    .required::<String>("do")
                    .is_ok_and(|action| action == "gc");
                faults.extend(differences(&expect.into(), &outcome, is_collection));
            }
            Err(error) => faults.push(error.to_string()),
        }
        Self {
            index,
            title: title(&fields),
            outcome,
            has_expect,
            faults,
        }
    }

    /// What it gave: `{"result": .., "notified": {subscriber: snapshot}, "error": "message"}`,
    /// without the parts that are empty.
    pub fn outcome(&self) -> &Value {
        &self.outcome
    }

    /// One line for each place where the outcome differs from the step's `expect`, if it has one,
    /// and for each subscriber that was told more than once.
    pub fn faults(&self) -> &[String] {
        &self.faults
    }

    /// The faults if having no `expect` means that nothing is expected.
    pub(super) fn into_strict_faults(mut self) -> Vec<String> {
        if !self.has_expect {
            self.faults
                .extend(differences(&json!({}), &self.outcome, false));
        }
        self.faults
    }
}

fn title(step: &Fields<'_>) -> String {
    let labels = [
        ("do", ""),
        ("operation", ""),
        ("fragment", ""),
        ("id", "id "),
        ("arguments", "arguments "),
        ("variables", ""),
        ("of", ""),
        ("as", "as "),
    ];
    let words = labels
        .iter()
        .filter_map(|(field, label)| match step.required(field).ok()? {
            Value::String(text) => Some(format!("{label}{text}")),
            Value::Object(entries) if entries.is_empty() => None,
            other => Some(format!("{label}{other}")),
        });
    words.collect::<Vec<_>>().join(" ")
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "step {}: {}", self.index, self.title)
    }
}
