//! What each kind of step does, through tasuki's public API.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tasuki::{
    Availability, Documents, Environment, Error, Guard, Operation, Pending, Snapshot, Target,
};

use super::edits::{self, Edit};
use super::fields::Fields;

/// The snapshots that each subscriber has been given.
pub(super) type Told = BTreeMap<String, Vec<Snapshot>>;

pub(super) struct Player {
    env: Environment,
    documents: Documents,
    subscribers: HashMap<String, Guard>,
    told: Arc<Mutex<Told>>,
    requests: Handles<Pending<Snapshot>>,
    retains: Handles<Guard>,
}

impl Player {
    pub fn new(env: Environment, documents: Documents) -> Self {
        Self {
            env,
            documents,
            subscribers: HashMap::new(),
            told: Arc::default(),
            requests: Handles::new("request"),
            retains: Handles::new("retain"),
        }
    }

    pub fn environment(&self) -> &Environment {
        &self.env
    }

    pub fn take_told(&self) -> Told {
        std::mem::take(&mut self.told.lock())
    }

    /// Takes a step, and gives its result if it has one.
    pub fn perform(&mut self, step: &Fields<'_>) -> Result<Option<Value>, Error> {
        let result = match step.required::<String>("do")?.as_str() {
            "read" => self.read(step, None)?,
            "subscribe" => self.read(step, Some(step.required("as")?))?,
            "check" => json!(match self.env.check(self.operation(step)?)? {
                Availability::Available => "available",
                Availability::Stale => "stale",
                _ => "missing",
            }),
            "records" => self.env.records()?.to_relay_json(),
            "gc" => {
                self.env.collect()?;
                let left = self.env.committed_records()?;
                left.iter()
                    .filter_map(|(id, record)| record.map(|_| id.as_str()))
                    .collect()
            }
            action => return self.act(action, step).map(|()| None),
        };
        Ok(Some(result))
    }

    /// The steps that have no result.
    fn act(&mut self, action: &str, step: &Fields<'_>) -> Result<(), Error> {
        let env = &self.env;
        match action {
            "commit" => drop(env.commit(self.operation(step)?, step.text("response")?)?),
            "send" => self
                .requests
                .add(step.required("as")?, env.begin(self.operation(step)?)?),
            "mutate" => self.requests.add(step.required("as")?, self.mutate(step)?),
            "resolve" => {
                let response = step.text("response")?;
                if let Some(request) = self.requests.end(step)? {
                    request.commit(response)?;
                }
            }
            "reject" => drop(self.requests.end(step)?),
            "edit" => {
                let edits: Vec<Edit> = step.required("edits")?;
                env.update(|tx| edits::apply(&edits, tx))?;
            }
            "unsubscribe" => drop(self.subscribers.remove(&step.required::<String>("of")?)),
            "retain" => self
                .retains
                .add(step.required("as")?, env.retain(self.operation(step)?)?),
            "release" => drop(self.retains.end(step)?),
            other => return Err(Error::abort(format!("there is no step `{other}`"))),
        }
        Ok(())
    }

    fn operation(&self, step: &Fields<'_>) -> Result<Operation, Error> {
        let name: Option<String> = step.optional("operation")?;
        self.documents
            .operation(name.as_deref(), step.optional::<Value>("variables")?)
    }

    fn mutate(&self, step: &Fields<'_>) -> Result<Pending<Snapshot>, Error> {
        let mut mutation = self.env.mutate(self.operation(step)?);
        if let Some(data) = step.optional("optimistic")? {
            mutation = mutation.optimistic(data);
        }
        if let Some(edits) = step.optional::<Vec<Edit>>("optimisticEdits")? {
            mutation = mutation.optimistic_update(move |tx| edits::apply(&edits, tx));
        }
        if let Some(edits) = step.optional::<Vec<Edit>>("edits")? {
            mutation = mutation.update(move |tx, _| edits::apply(&edits, tx));
        }
        mutation.apply()
    }

    fn read(&mut self, step: &Fields<'_>, subscriber: Option<String>) -> Result<Value, Error> {
        let Some(name) = step.optional::<String>("fragment")? else {
            return self.read_target(self.operation(step)?, subscriber);
        };
        let fragment = (self.documents.fragment(&name)?)
            .with_variables(step.optional::<Value>("variables")?)?
            .with_arguments(step.optional::<Value>("arguments")?)?;
        self.read_target(fragment.on(step.required::<String>("id")?), subscriber)
    }

    fn read_target(
        &mut self,
        target: impl Target<Output = Snapshot>,
        subscriber: Option<String>,
    ) -> Result<Value, Error> {
        if let Some(name) = subscriber {
            let (told, key) = (self.told.clone(), name.clone());
            let guard = self.env.subscribe(&target, move |snapshot| {
                told.lock()
                    .entry(key.clone())
                    .or_default()
                    .push(snapshot.clone());
            })?;
            self.subscribers.insert(name, guard);
        }
        Ok(snapshot_json(&self.env.read(target)?))
    }
}

pub(super) fn snapshot_json(snapshot: &Snapshot) -> Value {
    let mut json = json!({"missing": snapshot.has_missing_data()});
    if !snapshot.is_missing() {
        json["data"] = snapshot.to_json();
    }
    json
}

/// What steps have named with `as`. Ending one twice does nothing, as in Relay.
struct Handles<T> {
    noun: &'static str,
    by_name: HashMap<String, Option<T>>,
    /// Those whose name was given to another. They go on, and can no longer be ended.
    nameless: Vec<T>,
}

impl<T> Handles<T> {
    fn new(noun: &'static str) -> Self {
        Self {
            noun,
            by_name: HashMap::new(),
            nameless: Vec::new(),
        }
    }

    fn add(&mut self, name: String, handle: T) {
        self.nameless
            .extend(self.by_name.insert(name, Some(handle)).flatten());
    }

    fn end(&mut self, step: &Fields<'_>) -> Result<Option<T>, Error> {
        let name: String = step.required("of")?;
        let handle = self.by_name.get_mut(&name).map(Option::take);
        handle.ok_or_else(|| Error::abort(format!("there is no {} `{name}`", self.noun)))
    }
}
