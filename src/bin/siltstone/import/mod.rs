//! `index`: infers the schema from the input, and loads the documents.

mod checkpoint;
mod convert;
mod converter;
mod declared;
mod feed;
mod ids;
mod inference;
mod load;
mod mail;
mod threads;

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use siltstone::{Directory, FsDirectory, Kind, Schema, Store, StoreOptions, Writer};

use self::checkpoint::Checkpoint;
pub use self::converter::Converter;
pub use self::declared::{Declared, SchemaOptions};
use self::feed::Feed;
pub use self::inference::SchemaInference;
use self::load::{Load, Tally};
use self::mail::MailImport;
use crate::access::{self, Access, Writing};
use crate::failure::{Failure, Result};
use crate::input::{InputOptions, Matrix, Rows, Source, list_sources};
use crate::output::{note, spinner};

#[derive(Args)]
pub struct Index {
    #[command(flatten)]
    store: Writing,
    /// Files and folders, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Ask for a passphrase to encrypt a new store with, if no key is given
    #[arg(long)]
    encrypt: bool,
    /// Commit after every N documents, instead of once at the end
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    #[arg(conflicts_with_all = ["checkpoint_every", "resume"])]
    commit_every: Option<u64>,
    /// Save the uncommitted work after every N records, for --resume
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    checkpoint_every: Option<u64>,
    /// Go on from the last checkpoint of an import of the same input, if there is one
    #[arg(long)]
    resume: bool,
    /// Throw away an import that stopped at a checkpoint, and start again
    #[arg(long, conflicts_with = "resume")]
    discard: bool,
    #[command(flatten)]
    schema: SchemaOptions,
    #[command(flatten)]
    input: InputOptions,
}

impl Index {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let (npy, inputs): (Vec<_>, Vec<_>) =
            self.inputs.iter().cloned().partition(|path| Matrix::is_named(path));
        let declared = Declared::new(&self.schema, &npy)?;
        let sources = list_sources(&inputs, &self.store.store, &self.input)?;
        if sources.is_empty() && !declared.matrices.is_empty() {
            return Err(Failure::usage("a .npy file needs the records that its rows belong to"));
        }
        let (store, options) = self.open(access)?;
        let mut existing = store.as_ref().map(Store::writer).transpose()?;
        let schema = existing.as_mut().map(|it| self.checked_schema(it, &declared)).transpose()?;

        let mail = MailImport::new(store, schema.as_ref(), &self.input.ignore)?;
        let spellings = declared.spellings(schema.as_ref());
        let vectors = declared.vectors(schema.as_ref());
        let rows = |bar, is_dry_run| {
            Rows::new(&sources, &self.input, &spellings, bar, is_dry_run)
                .with_vectors(&vectors, &declared.matrices)
        };
        let progress = progress_bar(&sources);
        let inference = SchemaInference::new(&self.input);
        let mut feed =
            Feed::new(inference, &sources, rows(progress.clone(), false), self.input.skip_bad);
        feed.dry_run(rows(progress.clone(), true))?;
        progress.reset();
        progress.set_message("indexing");

        let had_folder = self.store.store.exists();
        // In a bucket, another writer may have filled the store that this one still sees as empty.
        let is_ours = schema.is_none()
            && !access::is_address(&self.store.store)
            && !holds_key_file(&self.store.store);
        let mut writer = match existing {
            Some(writer) => writer,
            None => {
                let schema = self.first_schema(&declared, &mut feed)?;
                options.open_or_create(&self.store.store, schema)?.writer()?
            }
        };
        let mut load = Load {
            feed,
            converter: Converter::new(&declared).with_mail(mail),
            progress,
            commit_every: self.commit_every.unwrap_or(u64::MAX),
            checkpoint_every: self.checkpoint_every,
            tally: Tally::default(),
        };
        let loaded = self.pending(&mut writer).and_then(|from| load.run(&mut writer, from, out));
        load.progress.finish_and_clear();
        if let Err(failure) = loaded {
            if writer.pending().is_some() && self.checkpoint_every.is_some() {
                note("the work up to the last checkpoint is kept for --resume");
            } else if is_ours && writer.generation() == 0 {
                // An empty store would hold the next try to this one's key and shard attribute.
                drop(writer);
                if Store::destroy(&self.store.store).is_ok() && !had_folder {
                    let _ = std::fs::remove_dir(&self.store.store);
                }
            }
            return Err(failure);
        }
        for name in declared.flagged() {
            if !load.feed.inference.has_seen(name) && !load.converter.mail.has_filled(name) {
                note(&format!("no record has the attribute {name:?}"));
            }
        }
        let _spinner = spinner("merging");
        access::close(writer)
    }

    /// The store if it exists, and otherwise the options to create it with.
    fn open(&self, access: &Access) -> Result<(Option<Store>, StoreOptions)> {
        let options = self.store.options(access);
        match access.find(&self.store.store, options.clone())? {
            Ok(store) if self.encrypt && !store.is_encrypted() => {
                Err(Failure::usage("--encrypt is for a new store, and this one is not encrypted"))
            }
            Ok(store) => Ok((Some(store), options)),
            Err(_) => Ok(match access.key()? {
                Some(key) => (None, options.key(key)),
                None if self.encrypt => {
                    let otherwise = "pass --key-file or set SILTSTONE_PASSPHRASE";
                    (None, options.key(access::choose_passphrase(otherwise)?))
                }
                None => (None, options),
            }),
        }
    }

    /// The schema that the import goes on with, once the flags are seen to agree with it.
    fn checked_schema(&self, writer: &mut Writer, declared: &Declared) -> Result<Schema> {
        let committed = writer.schema();
        declared.check_against(&committed)?;
        if !self.resume || writer.pending().is_none() {
            return Ok(committed);
        }
        // Dropping the transaction leaves it pending, as it was.
        let pending = writer.resume()?.schema().clone();
        declared.check_against_pending(&pending, &committed)?;
        Ok(pending)
    }

    /// A new store has only its shard attribute. The others come with the first commit.
    fn first_schema(&self, declared: &Declared, feed: &mut Feed) -> Result<Schema> {
        let Some(name) = declared.shard_attribute() else {
            return Ok(Schema::builder().shard_by_id().build()?);
        };
        if !feed.inference.has_seen(name) {
            feed.fill(self.commit_every.or(self.checkpoint_every).unwrap_or(u64::MAX));
        }
        let attribute = (declared.attribute(name, &feed.inference)?)
            .ok_or_else(|| Failure::usage(format!("the schema has no {name:?} for --shard-by")))?;
        if let Some(failure) = feed.coming_failure() {
            return Err(failure);
        }
        // Taking the kind of most values lets the few others be reported with their lines.
        let attribute = match attribute.kind() {
            Kind::Integer | Kind::Signed | Kind::Date => attribute,
            _ if declared.names().any(|other| other == name) => attribute,
            _ => feed.inference.likeliest_key_kind(name).into(),
        };
        Ok(Schema::builder().attribute(name, attribute).shard_by(name).build()?)
    }

    /// Deals with an earlier import that stopped, and gives the checkpoint to go on from.
    fn pending(&self, writer: &mut Writer) -> Result<Option<Checkpoint>> {
        match writer.pending() {
            Some(pending) if self.resume => return Checkpoint::from_note(&pending.note).map(Some),
            Some(_) if self.discard => writer.discard_pending()?,
            Some(_) if self.checkpoint_every.is_some() => {
                return Err(Failure::usage("an import is pending: pass --resume or --discard"));
            }
            Some(_) => note("an earlier import is still pending: see --resume and --discard"),
            None => {}
        }
        Ok(None)
    }
}

/// It shows only if standard error is a terminal.
fn progress_bar(sources: &[Source]) -> ProgressBar {
    let (bar, template) = match sources.iter().map(|source| source.bytes).sum() {
        Some(bytes) => (ProgressBar::new(bytes), "{msg:8} {wide_bar} {bytes}/{total_bytes} {eta}"),
        None => (ProgressBar::no_length(), "{msg:8} {bytes} {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    bar.with_style(style).with_message("scanning").with_finish(ProgressFinish::AndClear)
}

/// A key file that was there before this run may be all there is of a store that is being copied in, so
/// a run that fails must not remove it along with its own empty store.
fn holds_key_file(folder: &std::path::Path) -> bool {
    let names = FsDirectory::new(folder).list().unwrap_or_default();
    let is_key_file = |name: &String| {
        let stem = name.trim_end_matches(".aside").strip_suffix(".key");
        stem.is_some_and(|number| number.parse::<u64>().is_ok())
    };
    names.iter().any(is_key_file)
}
