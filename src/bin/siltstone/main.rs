//! The `siltstone` command.

mod access;
mod aliases;
mod commands;
mod failure;
mod import;
mod input;
mod key;
mod output;
mod schema_file;
#[cfg(feature = "server")]
mod serve;
mod units;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;
use siltstone::inspect::terminal;

use crate::failure::{Code, Result};

/// Index and search documents in an encrypted, append-only store.
#[derive(Parser)]
#[command(name = "siltstone", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    access: access::Access,
}

const AFTER_HELP: &str = "\
Example:
  siltstone index notes.silt notes/
  siltstone search notes.silt 'tomato -soup'

Exit codes: 0 done, 2 bad usage or input, 3 wrong or missing key, 4 damaged, 5 locked, 1 other.";

fn main() -> ExitCode {
    match Arguments::try_parse() {
        Ok(arguments) => failure::finish("siltstone", run(arguments)),
        Err(error) if error.use_stderr() => {
            // The message may quote an argument, and so anything at all.
            for line in error.render().to_string().lines() {
                let _ = writeln!(io::stderr(), "{}", terminal::safe(line));
            }
            ExitCode::from(Code::Usage as u8)
        }
        Err(help) => failure::finish("siltstone", help.print().map_err(Into::into)),
    }
}

fn run(arguments: Arguments) -> Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let result = arguments.command.run(&arguments.access, &mut out);
    let flushed = out.flush();
    result.and(flushed.map_err(Into::into))
}
