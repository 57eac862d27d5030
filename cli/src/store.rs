//! `tasuki store`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tasuki::{Environment, QueuedMutation};
use tasuki_storage::Sqlite;

use crate::output::{Output, Result};
use crate::{executor, outbox, server};

#[derive(clap::Args)]
#[command(mut_group("connection", |group| group.requires("send")))]
pub struct Args {
    /// A file that `tasuki run --store` or an app has written
    file: PathBuf,

    /// First send the mutations that wait to this GraphQL endpoint
    #[arg(long, value_name = "URL")]
    send: Option<String>,

    #[command(flatten)]
    connection: server::Connection,
}

pub fn execute(args: &Args, out: &mut Output) -> Result {
    let mut builder = Environment::builder();
    if let Some(url) = &args.send {
        builder = builder.network(args.connection.to(url)?);
    }
    executor::run(builder.storage(existing(&args.file)?), async |env| {
        env.queue().pause();
        let mut queue = outbox::read(env).await?;
        if args.send.is_some() {
            queue = outbox::send(env, None, args.connection.timeout).await;
        }
        let records = env.stored_records().await?.to_relay_json();
        let (waiting, failed) = (entries(queue.waiting()), entries(queue.failed()));
        out.line(format_args!(
            r#"{{"records":{records},"queue":{waiting},"failed":{failed}}}"#
        ))?;
        out.flush()?;
        outbox::tell_holdup(&queue)
    })
}

/// Opening would make a file of a name that was mistyped.
fn existing(file: &Path) -> Result<Sqlite> {
    (file.metadata()).map_err(|error| format!("cannot read {}: {error}", file.display()))?;
    Ok(Sqlite::open(file))
}

fn entries(entries: &[QueuedMutation]) -> Value {
    let describe = |entry: &QueuedMutation| {
        let mut json = json!({
            "key": entry.key(),
            "operationName": entry.name(),
            "query": entry.text(),
            "variables": entry.variables(),
        });
        if let Some(error) = entry.error() {
            json["error"] = error.to_string().into();
            // A server that breaks down sends no GraphQL errors.
            json["errors"] = match error.graphql_errors() {
                [] => json!([{"message": error.to_string()}]),
                errors => json!(errors),
            };
        }
        json
    };
    entries.iter().map(describe).collect()
}
