//! `tasuki check`.

use std::path::PathBuf;

use tasuki::Schema;

use crate::output::{Output, Result, counted};
use crate::project::{Files, SchemaArgs, compile, compile_calls};
use crate::rust::Calls;

#[derive(clap::Args)]
pub struct Args {
    /// Documents, or folders of them; - is standard input
    #[arg(value_name = "FILE", required_unless_present = "rust")]
    files: Vec<PathBuf>,

    /// Check the graphql! calls in this Rust file or folder together, in place of documents; may be repeated
    #[arg(long, value_name = "PATH", conflicts_with = "files")]
    rust: Vec<PathBuf>,

    #[command(flatten)]
    schema: SchemaArgs,

    /// Print the text that would be sent for each operation
    #[arg(short, long)]
    print: bool,
}

pub fn execute(args: &Args, out: &mut Output) -> Result {
    let mut files = Files::default();
    let schema = files.schema(&args.schema, Schema::builder())?;
    let compiled = if args.rust.is_empty() {
        compile(&schema, &files.documents(&args.files)?)?
    } else {
        compile_calls(&schema, &Calls::read(&args.rust)?)?
    };
    if !args.print {
        let operations = counted(compiled.operations.len(), "operation");
        let fragments = counted(compiled.fragments.len(), "fragment");
        return out.line(format_args!("ok: {operations}, {fragments}"));
    }
    let texts = compiled.operations.iter().map(|plan| plan.text.trim_end());
    for (index, text) in texts.filter(|text| !text.is_empty()).enumerate() {
        out.line(format_args!("{}{text}", if index == 0 { "" } else { "\n" }))?;
    }
    Ok(())
}
