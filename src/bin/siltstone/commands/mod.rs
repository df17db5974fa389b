//! The subcommands.

mod confining;
mod documents;
mod history;
mod hits;
mod keys;
mod meta;
mod repair;
mod schema;
mod search;
mod search_flags;
mod stats;
mod update;
mod upkeep;

use std::io::Write;

use clap::{CommandFactory, Subcommand};

use crate::access::{Access, Writing};
use crate::failure::Result;
use crate::import;

#[derive(Subcommand)]
pub enum Command {
    /// Add documents from JSON, CSV, mail, text files and folders, creating the store if needed
    Index(Box<import::Index>),
    /// Find the best matches for a query
    Search(Box<search::Find>),
    /// List the commonest words that begin with a prefix
    Complete(search::Complete),
    /// Print one document as JSON
    Get(documents::Get),
    /// Change attributes of documents, by id or by query, without indexing their text again
    Update(update::UpdateCommand),
    /// Delete documents by id, by range of the shard attribute or by query
    Delete(documents::Delete),
    /// Print every document as a line of JSON that `index` reads back
    Export(documents::Export),
    /// Read and change the app's own keyed values, such as a sync cursor
    #[command(subcommand)]
    Meta(meta::Action),
    /// Show counts and sizes, by shard and by section
    Stats(stats::Show),
    /// Show the schema, or add or drop an attribute
    #[command(subcommand)]
    Schema(schema::Action),
    /// List the generations that can still be read with --at
    History(history::List),
    /// Keep, list, restore and delete named states of the store
    #[command(subcommand)]
    Snapshot(history::Snapshot),
    /// Answer searches and changes over HTTP
    #[cfg(feature = "server")]
    Serve(Box<crate::serve::Serve>),
    /// Answer searches and changes over HTTP. This needs a build with `--features server`
    #[cfg(not(feature = "server"))]
    Serve {
        #[arg(hide = true, trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<std::ffi::OsString>,
    },
    /// Check every byte of the store. Without its key, check the checksums
    Verify(upkeep::Verify),
    /// Save all that can be read from a damaged store, and list what to index again
    Repair(repair::RepairCommand),
    /// Make or update a copy of the store. It needs no key
    Backup(upkeep::Backup),
    /// Merge each shard into one segment, for the fastest searches
    Compact(Writing),
    /// Index stored text again with the newest analyser. Earlier releases cannot open the result
    Upgrade(Writing),
    /// Erase deleted documents from every file, and drop all history
    Purge(Writing),
    /// Drop history that the retention settings do not demand, and free its space
    Gc(Writing),
    /// Throw away an import that stopped at a checkpoint
    Discard(Writing),
    /// Change the key or passphrase, or encrypt everything again
    Rekey(keys::Rekey),
    /// Write a new random key to a file, for --key-file
    Keygen(keys::Generate),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        match self {
            Self::Index(command) => command.run(access, out),
            Self::Search(command) => command.run(access, out),
            Self::Complete(command) => command.run(access, out),
            Self::Get(command) => command.run(access, out),
            Self::Update(command) => command.run(access, out),
            Self::Delete(command) => command.run(access, out),
            Self::Export(command) => command.run(access, out),
            Self::Meta(command) => command.run(access, out),
            Self::Stats(command) => command.run(access, out),
            Self::Schema(command) => command.run(access, out),
            Self::History(command) => command.run(access, out),
            Self::Snapshot(command) => command.run(access, out),
            #[cfg(feature = "server")]
            Self::Serve(command) => command.run(access, out),
            #[cfg(not(feature = "server"))]
            Self::Serve { .. } => Err(crate::failure::Failure::usage(
                "this build has no server: build siltstone with `--features server`",
            )),
            Self::Verify(command) => command.run(access, out),
            Self::Repair(command) => command.run(access, out),
            Self::Backup(command) => command.run(access, out),
            Self::Compact(store) => upkeep::compact(&store, access, out),
            Self::Upgrade(store) => upkeep::upgrade(&store, access, out),
            Self::Purge(store) => upkeep::purge(&store, access, out),
            Self::Gc(store) => upkeep::gc(&store, access, out),
            Self::Discard(store) => upkeep::discard(&store, access, out),
            Self::Rekey(command) => command.run(access, out),
            Self::Keygen(command) => command.run(),
            Self::Completions { shell } => {
                // The generator panics if a write fails, as one to a closed pipe does.
                let mut script = Vec::new();
                let mut command = crate::Arguments::command();
                clap_complete::generate(shell, &mut command, "siltstone", &mut script);
                Ok(out.write_all(&script)?)
            }
        }
    }
}
