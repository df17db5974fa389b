//! `history` and `snapshot`.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::access::{Access, Writing, as_generation};
use crate::failure::Result;
use crate::output::{json_form, time};
use crate::terminal::{safe, write_json};

#[derive(Args)]
pub struct List {
    /// The store's folder, or s3://bucket/prefix
    store: PathBuf,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

impl List {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let commits = access.read(&self.store)?.history()?;
        if self.json {
            return Ok(write_json(out, &json_form(commits))?);
        }
        for commit in commits {
            writeln!(out, "{}\t{}", commit.generation, time(commit.time))?;
        }
        Ok(())
    }

    fn snapshots(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let snapshots = access.read(&self.store)?.snapshots()?;
        if self.json {
            return Ok(write_json(out, &json_form(snapshots))?);
        }
        for it in snapshots {
            writeln!(out, "{}\t{}\t{}", safe(&it.name), it.generation, time(it.time))?;
        }
        Ok(())
    }
}

#[derive(Subcommand)]
pub enum Snapshot {
    /// Keep the latest commit under a name
    Create {
        #[command(flatten)]
        store: Writing,
        /// The snapshot's name [default: snapshot-GENERATION]
        name: Option<String>,
    },
    /// List the snapshots with their generations and times
    List(List),
    /// Go back to a snapshot or generation. This is a new commit, so it can be undone
    Restore {
        #[command(flatten)]
        store: Writing,
        /// A snapshot's name, or a generation that `history` lists
        name: String,
    },
    /// Delete a snapshot, and the files that only it needed
    Delete {
        #[command(flatten)]
        store: Writing,
        /// The snapshot's name
        name: String,
    },
}

impl Snapshot {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let report = match self {
            Self::List(list) => return list.snapshots(access, out),
            Self::Create { store, name } => store.change(access, |_, writer| {
                let name = name.unwrap_or_else(|| format!("snapshot-{}", writer.generation()));
                let generation = writer.create_snapshot(&name)?;
                Ok(format!("created {name:?} at generation {generation}"))
            })?,
            Self::Restore { store, name } => store.change(access, |store, writer| {
                let before = writer.generation();
                let after = match as_generation(store, &name)? {
                    Some(generation) => writer.restore_generation(generation)?,
                    None => writer.restore_snapshot(&name)?,
                };
                Ok(format!("restored {name:?} as generation {after}; to undo, restore {before}"))
            })?,
            Self::Delete { store, name } => store.change(access, |_, writer| {
                writer.delete_snapshot(&name)?;
                Ok(format!("deleted {name:?}"))
            })?,
        };
        Ok(writeln!(out, "{report}")?)
    }
}
