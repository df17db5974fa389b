//! The default search box on mail, beside the plain one: the "peer" of these measures.

mod lacking;
mod times;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use siltstone::{Date, Document, Kind, Schema, Store};

use crate::corpus;
use crate::engines::ours;
use crate::report::Report;

#[derive(clap::Args)]
pub struct Options {
    /// JSON Lines with `id`, `subject`, `body` and `timestamp`
    corpus: PathBuf,
    /// Keep the store in this folder, and use it as it is if it is there
    #[arg(long, value_name = "FOLDER")]
    store: Option<PathBuf>,
    /// Take only these measures
    #[arg(long, value_enum)]
    only: Option<Part>,
    /// How many words or queries each measure draws
    #[arg(long, value_name = "N", default_value_t = 1000)]
    samples: usize,
    /// List this many of each measure's worst words or queries on standard error
    #[arg(long, value_name = "N", default_value_t = 0)]
    worst: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    /// The share of hits that lack the typed word
    Lacking,
    /// The time of a top 20
    Times,
}

#[derive(Deserialize)]
struct Mail {
    id: String,
    subject: String,
    body: String,
    /// Seconds since 1970.
    timestamp: i64,
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let mails: Vec<Mail> = corpus::lines(&options.corpus)?;
    ensure!(!mails.is_empty(), "{} has no mails", options.corpus.display());
    let scratch = tempfile::tempdir()?;
    let folder = options.store.clone().unwrap_or_else(|| scratch.path().join("ours"));
    let open = || ours::open_or_build(&ours::options(true), &folder, |path| build(path, &mails));
    let reader = open()?.reader()?;
    ensure!(reader.len() == mails.len() as u64, "{} holds another corpus", folder.display());
    if options.only != Some(Part::Times) {
        lacking::run(&reader, &mails, options, report)?;
    }
    if options.only != Some(Part::Lacking) {
        // Each side has a page cache of its own, so that neither decrypts for the other.
        let readers = times::Readers { default: open()?.reader()?, plain: open()?.reader()? };
        times::run(&readers, &mails, options, report)?;
    }
    Ok(())
}

/// Makes an encrypted store with the default options, sharded by time, and finishes any merging.
fn build(folder: &Path, mails: &[Mail]) -> Result<Store> {
    let schema = Schema::builder()
        .attribute("subject", Kind::Text)
        .attribute("body", Kind::Text)
        .attribute("sent", Kind::Date)
        .shard_by("sent");
    let store = ours::options(true).create(folder, schema.build()?)?;
    let mut writer = store.writer()?;
    let mut transaction = writer.transaction();
    for mail in mails {
        let sent = Date::from_unix_seconds(mail.timestamp)
            .with_context(|| format!("{} has no date", mail.id))?;
        let document = Document::new(&mail.id)
            .attribute("subject", &mail.subject)
            .attribute("body", &mail.body)
            .attribute("sent", sent);
        transaction.put(document)?;
    }
    transaction.commit()?;
    writer.settle()?;
    writer.close()?;
    Ok(store)
}
