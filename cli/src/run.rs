//! `tasuki run`.

use std::path::{Path, PathBuf};
use std::sync::Once;

use futures_channel::mpsc;
use futures_util::StreamExt;
use serde::Serialize;
use serde_json::json;
use tasuki::network::OperationKind;
use tasuki::{
    Environment, Error, ErrorKind, FetchPolicy, Fetched, GraphqlError, Operation, QueueState,
    Schema, Snapshot,
};
use tasuki_storage::Sqlite;

use crate::output::{Failure, Output, Result, counted, tell};
use crate::project::{OperationArgs, SchemaArgs, tell_warnings};
use crate::{executor, introspect, outbox, saved_schema, server};

#[derive(clap::Args)]
#[command(mut_arg("schema", |schema| schema.required(false)))]
pub struct Args {
    #[command(flatten)]
    operation: OperationArgs,

    #[command(flatten)]
    schema: SchemaArgs,

    #[command(flatten)]
    server: server::Args,

    /// Keep records and queued mutations in this file, which is made if need be
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,

    /// Where a query is answered from [default: store-or-network]
    #[arg(long, requires = "store")]
    policy: Option<Policy>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Policy {
    StoreOrNetwork,
    NetworkOnly,
    StoreOnly,
    MissingOnly,
}

impl Args {
    fn policy(&self) -> FetchPolicy {
        match (&self.store, self.policy) {
            (None, _) | (_, Some(Policy::NetworkOnly)) => FetchPolicy::NetworkOnly,
            (_, None | Some(Policy::StoreOrNetwork)) => FetchPolicy::StoreOrNetwork,
            (_, Some(Policy::StoreOnly)) => FetchPolicy::StoreOnly,
            (_, Some(Policy::MissingOnly)) => FetchPolicy::missing_only(),
        }
    }
}

pub fn execute(args: &Args, out: &mut Output) -> Result {
    let (network, policy) = (args.server.connect()?, args.policy());
    let schema = match &args.store {
        _ if !args.schema.schema.is_empty() => Schema::builder(),
        Some(store) => match saved_schema::for_store(store, &network, policy) {
            Err(Failure::NoSchemaYet(why)) => return enqueue_unchecked(args, store, why, out),
            found => found?,
        },
        None => introspect::schema_of(&network)?,
    };
    let (operation, compiled) = args.operation.load(&args.schema, schema)?;
    let operation = operation.unmasked();

    let is_queued = args.store.is_some() && operation.kind() == OperationKind::Mutation;
    let mut builder = Environment::builder().network(network);
    if let Some(store) = &args.store {
        builder = builder
            .storage(Sqlite::open(store))
            .on_storage_error(warn_once());
    }
    let outcome = executor::run(builder, async |env| {
        env.queue().pause();
        let outcome = match operation.kind() {
            OperationKind::Query => query(env, &operation, policy, out).await,
            OperationKind::Mutation if is_queued => enqueue(env, &operation, args, out).await,
            OperationKind::Mutation => print_result(env.mutate(&operation).await, out),
            OperationKind::Subscription => listen(env, &operation, out).await,
        };
        // A cache that cannot be written has been warned of, and fails nothing.
        let _ = env.flush().await;
        outcome
    });
    // A server that has answered did not mind, as when it has `@defer` and does not declare it.
    outcome.inspect_err(|_| tell_warnings(&compiled))
}

/// Queues a mutation as it is written. Any other operation fails for want of a schema, with `why`.
fn enqueue_unchecked(args: &Args, store: &Path, why: String, out: &mut Output) -> Result {
    // Only compiling could tell client fields from the server's.
    let mutation = args.operation.verbatim_mutation()?;
    let Some(mutation) = mutation.filter(|_| args.schema.client_schema.is_empty()) else {
        return Err(why.into());
    };
    let builder = Environment::builder().storage(Sqlite::open(store));
    executor::run(builder, async |env| {
        env.mutate(&mutation).enqueue().await?;
        tell(
            "warning",
            "the mutation is queued unchecked, as there is no schema yet",
        );
        print_queued(&outbox::read(env).await?, out)
    })
}

/// A file that cannot be used fails each read and write alike.
fn warn_once() -> impl Fn(&Error) + Send + Sync {
    let warned = Once::new();
    move |error| warned.call_once(|| tell("warning", error))
}

/// Queues a mutation and sends all that waits. Prints its answer or, with none, how many wait.
async fn enqueue(env: &Environment, mutation: &Operation, args: &Args, out: &mut Output) -> Result {
    let queued = env.mutate(mutation).enqueue().await?;
    if args.policy() == FetchPolicy::StoreOnly {
        return print_queued(&outbox::read(env).await?, out);
    }
    let state = outbox::send(env, Some(queued.key()), args.server.connection.timeout).await;
    let still_waits = state.waiting().iter().any(|e| e.key() == queued.key());
    let answer = if still_waits {
        None
    } else {
        queued.answer().await.transpose()
    };
    match answer {
        Some(answer) => print_result(answer, out)?,
        None => print_queued(&state, out)?,
    }
    outbox::tell_holdup(&state)
}

fn print_queued(state: &QueueState, out: &mut Output) -> Result {
    out.line(json!({"queued": state.waiting().len()}))?;
    out.flush()
}

/// Prints the data after each part of the response that changes it.
async fn query(
    env: &Environment,
    query: &Operation,
    policy: FetchPolicy,
    out: &mut Output,
) -> Result {
    if policy == FetchPolicy::StoreOnly {
        let stored = env.fetch_with(query, policy).await?;
        if let Some(path) = stored.missing_paths().first() {
            return Err(format!("the store lacks {path}").into());
        }
        return print(Some(&stored), &[], out);
    }
    let watch = env.watch_with(query, policy);
    // `Watch::changes` would skip states when parts come faster than they are printed.
    let (sender, mut states) = mpsc::unbounded();
    drop(sender.unbounded_send(watch.state()));
    let _subscribed = watch.subscribe(move |state| drop(sender.unbounded_send(state.clone())));
    let mut printed = None;
    while let Some(state) = states.next().await {
        let data = match state.error() {
            Some(error) if error.kind() == ErrorKind::Missing => Some(env.read(query)?),
            Some(error) if error.kind() != ErrorKind::UnplacedPage => {
                return print_result(Err(error.clone()), out);
            }
            // Stale data from a store is not printed while the server is being asked.
            _ if printed.is_none() && state.is_stale() && state.is_loading() => None,
            _ => state.data().cloned(),
        };
        if let Some(data) = data {
            let result = (data, state.errors().to_vec());
            if printed.as_ref() != Some(&result) {
                print(Some(&result.0), &result.1, out)?;
                printed = Some(result);
            }
        }
        if !state.is_loading() {
            break;
        }
    }
    Ok(())
}

/// Prints each event. One that fails does not end the subscription.
async fn listen(env: &Environment, subscription: &Operation, out: &mut Output) -> Result {
    let mut events = env.listen(subscription).stream();
    let mut failed = 0;
    while let Some(event) = events.next().await {
        let is_last = event
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Network);
        match print_result(event, out) {
            Err(Failure::Input(message)) if !is_last => {
                tell("error", message);
                failed += 1;
            }
            outcome => outcome?,
        }
    }
    match failed {
        0 => Ok(()),
        _ => Err(format!("{} of the subscription failed", counted(failed, "event")).into()),
    }
}

fn print_result(result: std::result::Result<Fetched<Snapshot>, Error>, out: &mut Output) -> Result {
    match result {
        Ok(fetched) => print(Some(&fetched), fetched.errors(), out),
        Err(error) if error.graphql_errors().is_empty() => Err(error.into()),
        Err(error) => print(None, error.graphql_errors(), out).and(Err(error.into())),
    }
}

#[derive(Serialize)]
struct Line<'a> {
    data: Option<&'a Snapshot>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<&'a GraphqlError>,
}

fn print(data: Option<&Snapshot>, errors: &[GraphqlError], out: &mut Output) -> Result {
    let thrown = data.map_or(&[][..], Snapshot::thrown_errors);
    let thrown = thrown.iter().filter(|error| !errors.contains(error));
    let errors = errors.iter().chain(thrown).collect();
    out.line(serde_json::to_string(&Line { data, errors }).map_err(Failure::input)?)?;
    if let Some(path) = data.and_then(|data| data.missing_paths().into_iter().next()) {
        tell("warning", format_args!("the response lacks {path}"));
    }
    out.flush()
}
