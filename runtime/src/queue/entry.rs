//! One queued mutation, and its row.
//!
//! The row is a line of JSON, which is all that sending needs and which every later release must
//! read. After the line come a CRC-32, little-endian, and the mutation's selections in the compiler's
//! encoding. They let any process show the guess and store the answer. A release that cannot read
//! them sends the entry all the same, and then invalidates the store.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::{Name, Plan, json};

use crate::temporary::{Claim, ids_in};
use crate::{Environment, Error, ErrorKind, GraphqlError};

#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Entry {
    /// Its `Idempotency-Key`.
    pub key: String,
    pub name: Option<String>,
    pub query: String,
    pub variables: Map<String, Value>,
    /// Those of the variables that the query declares. The others are for client directives.
    pub declared: Vec<String>,
    pub is_incremental: bool,
    pub is_strict: bool,
    /// The JSON text of its optimistic data.
    pub guess: Option<String>,
    pub claims: Vec<Claim>,
    /// The temporary ids that it needs whose creation was on its way when it was queued.
    #[serde(default)]
    pub awaited: Vec<String>,
    /// If one of those creations is not queued: until when its process answers for it.
    #[serde(default)]
    pub promised_until: Duration,
    /// How often the server has broken down over it.
    pub faults: u32,
    /// Present while it is in the list of failures.
    pub failure: Option<Failure>,
    #[serde(skip)]
    pub selections: Vec<u8>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Failure {
    pub reason: Reason,
    pub message: String,
    pub errors: Vec<GraphqlError>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Reason {
    /// The server has said no.
    Refused,
    /// The server has broken down each time, and may or may not have applied it.
    Faults,
    /// It mentions a temporary id whose object was not created.
    Dependency,
    /// Its row cannot be read. This is never stored.
    Damaged,
}

impl Failure {
    pub fn new(reason: Reason, message: impl ToString) -> Self {
        Self {
            reason,
            message: message.to_string(),
            errors: Vec::new(),
        }
    }

    pub fn to_error(&self) -> Error {
        let kind = match self.reason {
            Reason::Refused => ErrorKind::Request,
            Reason::Faults => ErrorKind::Network,
            Reason::Dependency => ErrorKind::Dependency,
            Reason::Damaged => ErrorKind::Storage,
        };
        Error::from_graphql(kind, &self.message, self.errors.clone())
    }
}

impl Entry {
    /// A new entry, with no guess.
    pub fn of(plan: &Plan, variables: Map<String, Value>) -> Self {
        let mut selections = Vec::new();
        // The CLI can queue a mutation with no schema. Its answer counts as one that cannot be read.
        if !plan.root.definition.selections.is_empty() {
            let encoded = tasuki_compiler::encode_linked(&plan.root);
            selections = [&crc32fast::hash(&encoded).to_le_bytes(), &encoded[..]].concat();
        }
        Self {
            key: crate::unique::token(),
            name: plan.root.definition.name.as_deref().map(str::to_owned),
            query: plan.text.clone(),
            variables,
            declared: plan.variables.iter().map(Name::to_string).collect(),
            is_incremental: plan.incremental,
            selections,
            ..Self::default()
        }
    }

    pub fn to_row(&self) -> Vec<u8> {
        // Its maps have only strings for keys, so it always serializes.
        let mut row = serde_json::to_vec(self).unwrap_or_default();
        row.push(b'\n');
        row.extend_from_slice(&self.selections);
        row
    }

    pub fn from_row(row: &[u8]) -> Result<Self, serde_json::Error> {
        let mut parts = row.splitn(2, |byte| *byte == b'\n');
        let mut entry: Self = serde_json::from_slice(parts.next().unwrap_or_default())?;
        entry.selections = parts.next().unwrap_or_default().to_vec();
        Ok(entry)
    }

    /// What stands for a row that cannot be read, so that the app hears of it and can discard it.
    pub fn damaged(row_key: &str, cause: &serde_json::Error) -> Self {
        let message = format!("the queued mutation in the row {row_key} is damaged: {cause}");
        Self {
            key: row_key.to_owned(),
            failure: Some(Failure::new(Reason::Damaged, message)),
            ..Self::default()
        }
    }

    /// The mutation with its variables; `None` if its selections cannot be read.
    pub fn bind(&self) -> Option<Arc<Bound>> {
        let (checksum, encoded) = self.selections.split_first_chunk()?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(encoded) {
            return None;
        }
        let plan = Plan {
            root: tasuki_compiler::decode_linked(encoded).ok()?,
            text: self.query.clone(),
            variables: self.declared.iter().map(|name| Name::new(name)).collect(),
            incremental: self.is_incremental,
        };
        Some(Bound::operation(&Arc::new(plan), self.variables.clone()))
    }

    /// Its name, for messages.
    pub fn title(&self) -> &str {
        self.name.as_deref().unwrap_or("(anonymous)")
    }

    pub fn has_failed_for(&self, reason: Reason) -> bool {
        (self.failure.as_ref()).is_some_and(|failure| failure.reason == reason)
    }

    pub fn creates(&self, id: &str) -> bool {
        self.claims.iter().any(|claim| claim.id == id)
    }

    pub fn refusal(&self, errors: Vec<GraphqlError>) -> Failure {
        let failure = Failure::new(Reason::Refused, format_args!("{} failed", self.title()));
        Failure { errors, ..failure }
    }

    /// Waits for the real ids that it [`needs`](Self::needs); `None` if it can be sent now.
    pub fn arrival(&self, env: &Environment) -> Option<BoxFuture<'static, Result<(), Error>>> {
        let registry = env.0.temporary_ids.get_or_create();
        // Inside a longer string, one that this run has never heard of would pass for mere text.
        let mut mentions = self.variables.clone();
        mentions.insert(String::new(), self.awaited.clone().into());
        registry.arrival(&self.query, &mentions, &|id| self.creates(id))
    }

    /// The temporary ids in its text and variables that something else creates.
    pub fn needs(&self) -> Vec<String> {
        let text = json::Compact(&self.variables).to_string();
        let needed = ids_in(&text)
            .chain(ids_in(&self.query))
            .filter(|id| !self.creates(id));
        needed.map(str::to_owned).collect()
    }
}
