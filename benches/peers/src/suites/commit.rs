//! Durable one-document commits. Both stores are encrypted and keep the body.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use siltstone::{Search, Writer};

use super::ageing;
use crate::corpus::{self, Entry};
use crate::engines::fts5::Fts5;
use crate::engines::ours;
use crate::engines::tantivy::{SIMPLE, Tantivy};
use crate::measure::{micros, percentile};
use crate::report::Report;

/// Engines take turns of this many commits, so that the disk's moods reach all alike.
const TURN: usize = 100;
const TURNS: usize = 20;

#[derive(clap::Args)]
pub struct Options {
    /// JSON Lines with `id` and `body`
    corpus: PathBuf,
    /// How many commits the store is aged by
    #[arg(long, default_value_t = 100_000)]
    commits: usize,
}

pub(super) fn commit(writer: &mut Writer, entry: &Entry, place: usize) -> Result<u64> {
    let mut transaction = writer.transaction();
    transaction.put(ours::document(entry, place))?;
    Ok(transaction.commit()?)
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let entries = corpus::ascii_entries(&options.corpus)?;
    let scratch = tempfile::tempdir()?;
    let store = ours::options(true)
        .create(scratch.path().join("ours"), ours::schema(siltstone::Kind::Text.into())?)?;
    let (mut writer, fts5) = (store.writer()?, Fts5::create(&scratch.path().join("fts5"), true)?);
    let tantivy = Tantivy::create(&scratch.path().join("tantivy"), SIMPLE)?;
    let (mut tantivy_writer, mut bare) =
        (tantivy.writer()?, File::create(scratch.path().join("bare"))?);

    // Each message ends in a word of its own, to be searched for.
    let message = |n: usize| Entry {
        id: format!("m{n}"),
        body: format!("{} 7{n}7", entries[n % entries.len()].body),
    };
    let [mut our_times, mut fts5_times, mut tantivy_times, mut bare_times] =
        [const { Vec::new() }; 4];
    for turn in 0..TURNS {
        let messages: Vec<Entry> = (turn * TURN..(turn + 1) * TURN).map(message).collect();
        for (entry, place) in messages.iter().zip(turn * TURN..) {
            our_times.push(micros(|| commit(&mut writer, entry, place))?);
        }
        for entry in messages.chunks(1) {
            fts5_times.push(micros(|| fts5.commit(entry))?);
        }
        for entry in &messages {
            bare_times.push(micros(|| {
                Ok(bare.write_all(entry.body.as_bytes()).and_then(|()| bare.sync_data())?)
            })?);
        }
    }
    // Last, because its merges would go on under the others' turns.
    for entry in (0..2 * TURN).map(message) {
        tantivy_times.push(micros(|| {
            tantivy.add(&tantivy_writer, &entry).and_then(|()| Ok(tantivy_writer.commit()?))
        })?);
    }
    tantivy_writer.wait_merging_threads()?;
    let line = |name, ours: &[f64], peer: &[f64], percent| {
        report.line(name, "µs", percentile(ours, percent), percentile(peer, percent))
    };
    line("commit/median", &our_times, &fts5_times, 50);
    line("commit/p99", &our_times, &fts5_times, 99);
    line("commit/median-vs-tantivy", &our_times, &tantivy_times, 50);
    line("commit/median-vs-bare-append", &our_times, &bare_times, 50);

    let [mut our_times, mut fts5_times] = [const { Vec::new() }; 2];
    for turn in TURNS..2 * TURNS {
        let numbered =
            || (turn * TURN..(turn + 1) * TURN).map(|n| (n, message(n), format!("7{n}7")));
        for (place, entry, word) in numbered() {
            our_times.push(micros(|| {
                commit(&mut writer, &entry, place)?;
                let ids = ours::top_ids(&store.reader()?, &Search::text(word).plain().ids_only())?;
                ensure!(ids.contains(&entry.id), "{} was not found after its commit", entry.id);
                Ok(())
            })?);
        }
        for (place, entry, word) in numbered() {
            fts5_times.push(micros(|| {
                fts5.commit(&[entry])?;
                ensure!(
                    fts5.top(&word)?.contains(&(place as i64 + 1)),
                    "FTS5 did not find its commit"
                );
                Ok(())
            })?);
        }
    }
    line("commit-then-search/median", &our_times, &fts5_times, 50);
    line("commit-then-search/p99", &our_times, &fts5_times, 99);
    writer.close()?;
    ageing::run(scratch.path(), &entries, options.commits, report)
}
