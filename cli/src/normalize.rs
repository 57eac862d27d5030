//! `tasuki normalize`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::value::RawValue;
use tasuki::{Error, GraphqlError, Operation, RecordSource, Schema};

use crate::input::{self, Kind};
use crate::output::{Output, Result, tell};
use crate::project::{OperationArgs, SchemaArgs};

#[derive(clap::Args)]
pub struct Args {
    /// A response, {"data": ...}, or its bare data; - is standard input
    response: PathBuf,

    #[command(flatten)]
    operation: OperationArgs,

    #[command(flatten)]
    schema: SchemaArgs,
}

pub fn execute(args: &Args, out: &mut Output) -> Result {
    let (operation, _) = args.operation.load(&args.schema, Schema::builder())?;
    let response = input::read(&args.response, Kind::RESPONSE)?;
    let records = normalize(&operation, &response.content);
    let records = records.map_err(|error| format!("{}: {error}", response.name))?;
    out.line(format_args!("{:#}", records.to_relay_json()))
}

type Keys<'a> = BTreeMap<String, &'a RawValue>;

/// Takes `text` as a whole response, unless it reads better as bare data.
fn normalize(operation: &Operation, text: &str) -> std::result::Result<RecordSource, Error> {
    let whole = operation.normalize(text);
    let Ok(top) = serde_json::from_str::<Keys<'_>>(text) else {
        return whole;
    };
    let selects = |key: &str| fields(&as_data(operation, &format!(r#"{{"{key}":null}}"#))) > 0;
    let has = |key: &str| top.contains_key(key);
    let is_plainly_whole = match has("data") {
        true => !selects("data"),
        false => has("errors") && !selects("errors"),
    };
    if !is_plainly_whole {
        let bare = as_data(operation, text);
        if !has("data") {
            // With nothing that was asked for, it is more likely an error page than data.
            return if bare.is_ok() && fields(&bare) == 0 {
                whole
            } else {
                bare
            };
        }
        // The operation has a root field called `data`, so either reading may be meant.
        let inner = top
            .get("data")
            .and_then(|data| serde_json::from_str::<Keys<'_>>(data.get()).ok());
        let is_bare = match inner {
            None => !has("errors") || selects("errors"),
            Some(inner) if whole.is_err() && inner.contains_key("data") => fields(&bare) > 1,
            Some(_) => fields(&bare) > fields(&whole) || fields(&whole) == 0,
        };
        if is_bare {
            return bare;
        }
    }
    let errors = top.get("errors").filter(|_| whole.is_ok());
    let errors =
        errors.and_then(|errors| serde_json::from_str::<Vec<GraphqlError>>(errors.get()).ok());
    for error in errors.unwrap_or_default() {
        tell(
            "warning",
            format_args!("the response reports an error: {error}"),
        );
    }
    whole
}

fn as_data(operation: &Operation, text: &str) -> std::result::Result<RecordSource, Error> {
    operation.normalize(format!(r#"{{"data":{text}}}"#))
}

/// How many fields a reading has found.
fn fields(reading: &std::result::Result<RecordSource, Error>) -> usize {
    let records = reading.iter().flat_map(RecordSource::iter);
    records
        .filter_map(|(_, record)| Some(record?.fields().count()))
        .sum()
}
