//! Which mutation creates the object behind a temporary id, and where its response has the real one.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tasuki_normalizer::json;
use tasuki_store::Selector;
use tasuki_store::flat::FlatSource;

use super::{Registry, ids_in};
use crate::{DataId, Environment, Error, ErrorKind, Guard, Str};

/// A temporary id in the optimistic data of the mutation that creates its object.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub id: Str,
    /// The id of the object's record, which under some identity options is more than `id`.
    pub record: DataId,
    /// Its place in the data, as a JSON pointer such as `/addComment/edge/node/id`.
    pub path: String,
}

impl Claim {
    /// The error for all that waits for this id, once `mutation` is known not to have created it.
    pub fn failure(&self, mutation: &str) -> Error {
        let message = format!("it needs {}, which {mutation} did not create", self.id);
        Error::new(ErrorKind::Dependency, message)
    }
}

/// The temporary id of each claim with what `response` has in its place, if that is an id.
pub(crate) fn real_ids_in(response: &[u8], claims: &[Claim]) -> Vec<(Str, Str)> {
    let response = json::parse(response).unwrap_or_default();
    let real_id = |claim: &Claim| match response.get("data")?.pointer(&claim.path)? {
        Value::String(id) if !id.is_empty() => Some(id.into()),
        id @ Value::Number(_) => Some(tasuki_compiler::json::to_text(id).into()),
        _ => None,
    };
    let both = |claim: &Claim| Some((claim.id.clone(), real_id(claim)?));
    claims.iter().filter_map(both).collect()
}

/// The place of `id` in `data`, where it names `record`. A field that identifies is preferred to
/// one that only repeats it, such as a `cursor`. So is a place outside lists, in which the answer
/// may have other objects than the guess.
fn path_of(id: &str, record: &str, data: &Value) -> Option<String> {
    let is_index = |step: &&str| step.starts_with(|first: char| first.is_ascii_digit());
    let rank = |path: &String| {
        let field = path.rsplit('/').next().unwrap_or_default();
        let is_key_field = record.contains(&format!("\"{field}\":\"{id}\""));
        (
            !is_key_field,
            field != "id",
            path.split('/').filter(is_index).count(),
        )
    };
    paths_of(id, data).into_iter().min_by_key(rank)
}

fn paths_of(id: &str, value: &Value) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::String(text) if text == id => return vec![String::new()],
        Value::Object(map) => map.iter().map(|(key, v)| (key.clone(), v)).collect(),
        Value::Array(items) => (0usize..).map(|n| n.to_string()).zip(items).collect(),
        _ => return Vec::new(),
    };
    let paths = children.into_iter().flat_map(|(step, child)| {
        let below = paths_of(id, child).into_iter();
        below.map(move |rest| format!("/{step}{rest}"))
    });
    paths.collect()
}

impl Registry {
    /// The records of a guess that have temporary ids which no mutation has claimed yet.
    /// `records` is `data`, normalized.
    pub fn claims_in(&self, data: &[u8], records: &FlatSource) -> Vec<Claim> {
        let mut claims = Vec::<Claim>::new();
        let mut parsed = None;
        for entry in records.entries.iter().filter(|entry| entry.keyed) {
            let record = records.text(entry.id);
            for id in ids_in(record).filter(|id| self.is_unclaimed(id)) {
                let data = parsed.get_or_insert_with(|| json::parse(data).unwrap_or_default());
                let is_new = claims.iter().all(|claim| claim.id != id);
                if let Some(path) = path_of(id, record, data).filter(|_| is_new) {
                    let (id, record) = (id.into(), record.into());
                    claims.push(Claim { id, record, path });
                }
            }
        }
        claims
    }

    /// Makes `mutation` the creator of `claims`. Those that it has not answered for when the guard
    /// is dropped fail.
    pub fn begin_creation(
        &self,
        env: &Environment,
        mutation: &Selector,
        claims: Vec<Claim>,
    ) -> Option<Guard> {
        if claims.is_empty() {
            return None;
        }
        claims.iter().for_each(|claim| self.expect(claim));
        self.creations.lock().insert(mutation.id.clone(), claims);
        let (env, mutation) = (env.clone(), mutation.clone());
        Some(Guard::on_drop(move || {
            let registry = env.0.temporary_ids.get_or_create();
            let claims = registry.creations.lock().remove(&mutation.id);
            for claim in claims.iter().flatten() {
                registry.fail(&env, &claim.id, claim.failure(mutation.bound.name()));
            }
        }))
    }

    /// Takes the real ids from a response to `mutation`. Call it in the batch that writes that.
    pub fn take_real_ids(&self, env: &Environment, mutation: &Selector, response: &[u8]) {
        let claims = self.creations.lock().get(&mutation.id).cloned();
        for (id, real) in real_ids_in(response, &claims.unwrap_or_default()) {
            self.resolve(env, &id, &real);
        }
    }

    /// Whether `mutation` itself creates `id`. It may then send it, say as a `clientMutationId`.
    pub fn is_created_by(&self, id: &str, mutation: &Selector) -> bool {
        let creations = self.creations.lock();
        let mut claims = creations.get(&mutation.id).into_iter().flatten();
        claims.any(|claim| claim.id == id)
    }
}
