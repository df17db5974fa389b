//! A mail app's work: changing flags beside tantivy's delete-and-add, and searching afterwards.

mod mailbox;
mod peer;
mod searches;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use siltstone::{Store, Update, Writer};

use self::mailbox::Mail;
use self::peer::Peer;
use crate::corpus;
use crate::measure::{micros, percentile};
use crate::report::Report;

/// How many mails one large commit changes, and how many such commits are timed.
const BATCH: usize = 10_000;
const BATCHES: usize = 3;
/// How many commits of one change are timed.
const SINGLES: usize = 20;

#[derive(clap::Args)]
pub struct Options {
    /// JSON Lines from `benches/corpus mailbox`
    corpus: PathBuf,
    /// Use only this many of the latest mails
    #[arg(long)]
    mails: Option<usize>,
    /// How many queries each kind of search runs
    #[arg(long, default_value_t = 200)]
    queries: usize,
}

/// What one commit cost.
struct Cost {
    micros: f64,
    bytes: f64,
}

/// Both engines, and the mails as they should have them.
struct Engines {
    mails: Vec<Mail>,
    store: Store,
    writer: Writer,
    peer: Peer,
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let mut mails: Vec<Mail> = corpus::lines(&options.corpus)?;
    mails.drain(..mails.len().saturating_sub(options.mails.unwrap_or(usize::MAX)));
    let least = 3 * (BATCHES * BATCH + SINGLES);
    ensure!(mails.len() >= least, "the suite needs {least} mails, and has {}", mails.len());
    let mut random = fastrand::Rng::with_seed(1);
    for mail in &mut mails {
        mail.unread = random.bool();
    }
    let mut scattered: Vec<usize> = (0..mails.len()).collect();
    random.shuffle(&mut scattered);
    let (batches, rest) = scattered[..mails.len() / 3].split_at(BATCHES * BATCH);
    let (singles, rest) = rest.split_at(SINGLES);

    let scratch = tempfile::tempdir()?;
    let folder = scratch.path().join("ours");
    eprintln!("Indexing {} mails in each engine.", mails.len());
    let store = mailbox::build(&folder, &mails)?;
    let peer = Peer::build(&scratch.path().join("tantivy"), &mails)?;
    let mut engines = Engines { writer: store.writer()?, mails, store, peer };
    engines.large_commits(batches, report)?;
    engines.single_commits(singles, &folder, report)?;
    engines.check_flags()?;

    for places in rest.chunks(BATCH) {
        engines.flip(places)?;
    }
    let Engines { mails, store, mut writer, .. } = engines;
    writer.flush()?;
    writer.settle()?;
    eprintln!("Indexing them again, with a third of the flags changed.");
    let fresh = mailbox::build(&scratch.path().join("fresh"), &mails)?.reader()?;
    let queries = searches::queries(&mails, options.queries)?;
    searches::filtered(&store.reader()?, &fresh, &queries, report)?;
    let latest = mails.last().context("there are no mails")?;
    searches::arranged(&fresh, &queries, latest.date()?, report)
}

impl Engines {
    /// Flips the flags of the mails at these places, in one commit of ours.
    fn flip(&mut self, places: &[usize]) -> Result<Cost> {
        cost(|| {
            let updates = [false, true].map(|unread| Update::new().set("unread", unread));
            let mut transaction = self.writer.transaction();
            for &place in places {
                let mail = &mut self.mails[place];
                mail.unread = !mail.unread;
                let is_found = transaction.update(&mail.id, &updates[usize::from(mail.unread)])?;
                ensure!(is_found, "{} was not found", mail.id);
            }
            Ok(transaction.commit().map(drop)?)
        })
    }

    /// Brings tantivy's copies of these mails up to date, in one commit. Its merges are not counted, and
    /// are over before this returns.
    fn flip_in_peer(&self, places: &[usize]) -> Result<Cost> {
        let mut writer = self.peer.writer()?;
        let mails = places.iter().map(|&place| &self.mails[place]);
        let cost = cost(|| self.peer.replace(&mut writer, mails))?;
        writer.wait_merging_threads()?;
        Ok(cost)
    }

    fn large_commits(&mut self, places: &[usize], report: &Report) -> Result<()> {
        let mut ours = Vec::new();
        let mut settled = Vec::new();
        let mut theirs = Vec::new();
        for batch in places.chunks(BATCH) {
            settled.push(cost(|| {
                ours.push(self.flip(batch)?);
                self.writer.flush()?;
                Ok(self.writer.settle()?)
            })?);
            theirs.push(self.flip_in_peer(batch)?);
        }
        report_medians("flip-10000", &ours, &theirs, report);
        report_medians("flip-10000/flushed-and-merged", &settled, &theirs, report);
        Ok(())
    }

    fn single_commits(&mut self, places: &[usize], folder: &Path, report: &Report) -> Result<()> {
        // A writer's first small commit starts its log. The second puts the flag back.
        self.flip(&places[..1])?;
        self.flip(&places[..1])?;
        self.writer.flush()?;
        self.writer.settle()?;
        let records = log_records(folder)?;
        let ours = places.chunks(1).map(|place| self.flip(place)).collect::<Result<Vec<_>>>()?;
        let added = (log_records(folder)? as f64 - records as f64) / places.len() as f64;
        let theirs = places.chunks(1).map(|place| self.flip_in_peer(place));
        report_medians("flip-1", &ours, &theirs.collect::<Result<Vec<_>>>()?, report);
        report.line("flip-1/log-records-vs-commits", "each", added, 1.0);
        Ok(())
    }

    /// Fails unless both engines find just the mails that are unread.
    fn check_flags(&self) -> Result<()> {
        let unread = self.mails.iter().filter(|mail| mail.unread);
        let expected: BTreeSet<_> = unread.map(|mail| mail.id.clone()).collect();
        ensure!(mailbox::unread(&self.store.reader()?)? == expected, "we find other unread mails");
        ensure!(self.peer.unread()? == expected, "tantivy finds other unread mails");
        eprintln!("Both engines find the same {} unread mails.", expected.len());
        Ok(())
    }
}

fn report_medians(measure: &str, ours: &[Cost], theirs: &[Cost], report: &Report) {
    let line = |name: &str, unit, pick: fn(&Cost) -> f64| {
        let median = |costs: &[Cost]| percentile(&Vec::from_iter(costs.iter().map(pick)), 50);
        report.line(&format!("{measure}/{name}"), unit, median(ours), median(theirs));
    };
    line("time", "ms", |cost| cost.micros / 1000.0);
    line("written", "bytes", |cost| cost.bytes);
}

fn cost(work: impl FnOnce() -> Result<()>) -> Result<Cost> {
    let before = bytes_written()?;
    let micros = micros(work)?;
    Ok(Cost { micros, bytes: bytes_written()? - before })
}

/// The bytes that all the threads of this process have written so far.
fn bytes_written() -> Result<f64> {
    let counters = std::fs::read_to_string("/proc/self/io").context("this suite needs Linux")?;
    let written = counters.lines().find_map(|line| line.strip_prefix("wchar: "));
    Ok(written.context("/proc/self/io has no wchar")?.parse()?)
}

/// Counts the frames that have a body in a store's logs, as `format-spec/log.md` lays them out.
fn log_records(folder: &Path) -> Result<usize> {
    const FILE_HEADER: usize = 64;
    const FRAME_HEADER: usize = 16;
    let mut records = 0;
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_none_or(|extension| extension != "log") {
            continue;
        }
        let log = std::fs::read(path)?;
        let mut at = FILE_HEADER;
        while let Some(length) = log.get(at..).and_then(<[u8]>::first_chunk) {
            let body = u32::from_le_bytes(*length) as usize;
            records += usize::from(body > 0);
            at += FRAME_HEADER + body;
        }
    }
    Ok(records)
}
