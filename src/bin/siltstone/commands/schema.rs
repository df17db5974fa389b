//! `schema`.

use std::io::Write;

use clap::Subcommand;
use siltstone::protocol::Definition;
use siltstone::{Kind, Transaction, Writer};

use crate::access::{Access, Reading, Writing};
use crate::aliases::note_lost_aliases;
use crate::failure::{Failure, Result};
use crate::output::json_form;
use crate::terminal::write_json;

#[derive(Subcommand)]
pub enum Action {
    /// Print the schema in the form that `index --schema` reads
    Show(Reading),
    /// Add an attribute, which the documents already there will lack
    Add {
        #[command(flatten)]
        store: Writing,
        /// The attribute's name
        name: String,
        /// text, tag, integer, signed, float, date, boolean or vector
        kind: String,
        /// The languages, such as english,german, or "none" [default: english]
        #[arg(long)]
        language: Option<String>,
        /// Take the matches of a regular expression as the words
        #[arg(long, value_name = "REGEX")]
        pattern: Option<String>,
        /// Multiply the scores of matches in it
        #[arg(long)]
        weight: Option<f32>,
        /// How many numbers each vector has
        #[arg(long, value_name = "N")]
        dimension: Option<usize>,
        /// How vectors are compared: cosine, dot or euclidean [default: cosine]
        #[arg(long)]
        metric: Option<String>,
        /// Index the values without storing them
        #[arg(long)]
        index_only: bool,
        /// Store the text without indexing it
        #[arg(long)]
        stored_only: bool,
        /// Make a tag ignore case and Unicode form, and sort Note 2 before Note 10
        #[arg(long)]
        natural: bool,
    },
    /// Drop an attribute. Its values leave the disk with merges, or at the next purge
    Drop {
        #[command(flatten)]
        store: Writing,
        /// The attribute's name
        name: String,
    },
    /// Give the search box a word that stands for conditions, or replace one
    Alias {
        #[command(flatten)]
        store: Writing,
        /// A word that takes a value, such as from, or one with its value, such as is:unread
        name: String,
        /// The conditions, with {} for the typed value: "sender:*{}* OR sender_name:*{}*"
        #[arg(allow_hyphen_values = true)]
        expansion: String,
    },
    /// Remove an alias
    Unalias {
        #[command(flatten)]
        store: Writing,
        /// The alias's name
        name: String,
    },
}

impl Action {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        match self {
            Self::Show(store) => show(&store, access, out),
            Self::Add { name, .. } if name == "id" => {
                Err(Failure::usage("every document has an id, which is not an attribute"))
            }
            Self::Add {
                store,
                name,
                kind,
                language,
                pattern,
                weight,
                dimension,
                metric,
                index_only,
                stored_only,
                natural,
            } => {
                let kind = Some(kind);
                let stored = Some(!index_only);
                let definition = Definition {
                    kind,
                    stored,
                    indexed: Some(!stored_only),
                    natural: natural.then_some(true),
                    language,
                    pattern,
                    weight,
                    dimension,
                    metric,
                };
                let attribute = definition.over(Kind::Text.into())?;
                let generation = change_attributes(&store, access, |writer| {
                    writer.add_attribute(&name, attribute)
                })?;
                Ok(writeln!(out, "added {name:?} in generation {generation}")?)
            }
            Self::Drop { store, name } => {
                let generation =
                    change_attributes(&store, access, |writer| writer.drop_attribute(&name))?;
                Ok(writeln!(out, "dropped {name:?} in generation {generation}")?)
            }
            Self::Alias { store, name, expansion } => {
                let generation = commit(&store, access, |tx| tx.set_alias(&name, &expansion))?;
                Ok(writeln!(out, "set the alias {name:?} in generation {generation}")?)
            }
            Self::Unalias { store, name } => {
                let generation = commit(&store, access, |tx| tx.drop_alias(&name))?;
                Ok(writeln!(out, "dropped the alias {name:?} in generation {generation}")?)
            }
        }
    }
}

fn change_attributes(
    store: &Writing,
    access: &Access,
    change: impl FnOnce(&mut Writer) -> siltstone::Result<u64>,
) -> Result<u64> {
    store.change(access, |_, writer| {
        let before = writer.schema();
        let generation = change(writer)?;
        note_lost_aliases(&before, &writer.schema());
        Ok(generation)
    })
}

fn commit(
    store: &Writing,
    access: &Access,
    change: impl FnOnce(&mut Transaction) -> siltstone::Result<()>,
) -> Result<u64> {
    store.change(access, |_, writer| {
        let mut transaction = writer.transaction();
        change(&mut transaction)?;
        Ok(transaction.commit()?)
    })
}

/// Prints an attribute to a line, which is easy to edit.
fn show(store: &Reading, access: &Access, out: &mut impl Write) -> Result<()> {
    let reader = store.reader(access)?;
    let compact = |value| -> Result<String> {
        let mut line = Vec::new();
        write_json(&mut line, &value)?;
        Ok(String::from_utf8_lossy(line.trim_ascii_end()).into_owned())
    };
    let shard_by = compact(json_form(reader.schema().shard_attribute().map(String::from)))?;
    write!(out, "{{\n  \"shard_by\": {shard_by},\n  \"attributes\": {{")?;
    for (index, (name, attribute)) in reader.schema().attributes().enumerate() {
        let name = compact(json_form(name.to_owned()))?;
        let definition = compact(json_form(attribute))?;
        write!(out, "{}\n    {name}: {definition}", if index > 0 { "," } else { "" })?;
    }
    for (index, (name, expansion)) in reader.schema().aliases().enumerate() {
        let before = if index == 0 { "\n  },\n  \"aliases\": {" } else { "," };
        write!(
            out,
            "{before}\n    {}: {}",
            compact(json_form(name.to_owned()))?,
            compact(json_form(expansion.to_owned()))?
        )?;
    }
    Ok(writeln!(out, "\n  }}\n}}")?)
}
