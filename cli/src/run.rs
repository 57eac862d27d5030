//! `tasuki run`.

use std::pin::pin;

use futures_channel::mpsc;
use futures_util::{StreamExt, future};
use serde::Serialize;
use tasuki::network::OperationKind;
use tasuki::{
    Environment, Error, ErrorKind, FetchPolicy, Fetched, GraphqlError, Operation, Schema, Snapshot,
};

use crate::output::{Failure, Output, Result, counted, tell};
use crate::project::{OperationArgs, SchemaArgs, tell_warnings};
use crate::{introspect, server};

#[derive(clap::Args)]
#[command(mut_arg("schema", |schema| schema.required(false)))]
pub struct Args {
    #[command(flatten)]
    operation: OperationArgs,

    #[command(flatten)]
    schema: SchemaArgs,

    #[command(flatten)]
    server: server::Args,
}

pub fn execute(args: &Args, out: &mut Output) -> Result {
    let network = args.server.connect()?;
    let builder = match args.schema.schema.is_empty() {
        true => introspect::schema_of(&network)?,
        false => Schema::builder(),
    };
    let (operation, compiled) = args.operation.load(&args.schema, builder)?;
    let operation = operation.unmasked();

    // Tasks run on this thread, so no result can come before there is someone to print it.
    let (spawned, tasks) = mpsc::unbounded();
    let env = Environment::builder()
        .network(network)
        .spawner(move |task| drop(spawned.unbounded_send(task)))
        .build();
    let background = tasks.for_each_concurrent(None, |task| task);
    let work = async {
        match operation.kind() {
            OperationKind::Query => query(&env, &operation, out).await,
            OperationKind::Mutation => print_result(env.mutate(&operation).await, out),
            OperationKind::Subscription => listen(&env, &operation, out).await,
        }
    };
    let outcome = match futures_executor::block_on(future::select(pin!(work), pin!(background))) {
        future::Either::Left((outcome, _)) => outcome,
        future::Either::Right(((), work)) => futures_executor::block_on(work),
    };
    // A server that has answered did not mind, as when it has `@defer` and does not declare it.
    outcome.inspect_err(|_| tell_warnings(&compiled))
}

/// Prints the data after each part of the response that changes it.
async fn query(env: &Environment, query: &Operation, out: &mut Output) -> Result {
    let watch = env.watch_with(query, FetchPolicy::NetworkOnly);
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
