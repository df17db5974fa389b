//! `meta`: the app's own keyed values.

use std::io::{IsTerminal, Write};

use clap::Subcommand;
use serde_json::Value as Json;

use crate::access::{Access, Reading, Writing};
use crate::failure::{Code, Failure, Result};
use crate::terminal::{safe, write_json};

#[derive(Subcommand)]
pub enum Action {
    /// Print a key's value
    Get {
        #[command(flatten)]
        store: Reading,
        /// The key
        #[arg(allow_negative_numbers = true)]
        key: String,
    },
    /// Set a key's value, in a commit of its own
    Set {
        #[command(flatten)]
        store: Writing,
        /// The key: up to 255 bytes
        #[arg(allow_negative_numbers = true)]
        key: String,
        /// Any text. All keys and values together may have 256 KiB
        #[arg(allow_negative_numbers = true)]
        value: String,
    },
    /// Delete a key. One that is not there is passed over
    Delete {
        #[command(flatten)]
        store: Writing,
        /// The key
        #[arg(allow_negative_numbers = true)]
        key: String,
    },
    /// List every key and its value, with a tab between them
    List {
        #[command(flatten)]
        store: Reading,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
}

impl Action {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        match self {
            Self::Get { store, key } => {
                let reader = store.reader(access)?;
                let missing = || Failure::new(Code::Other, format!("no value has the key {key:?}"));
                let value = reader.meta(&key).ok_or_else(missing)?;
                // A script needs the value as it is, and a terminal must not obey it.
                let shown =
                    if std::io::stdout().is_terminal() { safe(value) } else { value.into() };
                writeln!(out, "{shown}")?;
            }
            Self::Set { store, key, value } => store.change(access, |_, writer| {
                let mut transaction = writer.transaction();
                transaction.set_meta(&key, &value)?;
                Ok(transaction.commit().map(drop)?)
            })?,
            Self::Delete { store, key } => store.change(access, |_, writer| {
                let mut transaction = writer.transaction();
                transaction.delete_meta(&key)?;
                Ok(transaction.commit().map(drop)?)
            })?,
            Self::List { store, json: true } => {
                write_json(out, &store.reader(access)?.meta_entries().collect::<Json>())?;
            }
            Self::List { store, json: false } => {
                for (key, value) in store.reader(access)?.meta_entries() {
                    writeln!(out, "{}\t{}", safe(key), safe(value))?;
                }
            }
        }
        Ok(())
    }
}
