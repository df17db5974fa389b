//! Build time, size, top 10 and count.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use siltstone::{Attribute, Kind, Reader};
use tantivy::Searcher;

use super::contest::Contest;
use crate::corpus::{self, Entry, TaggedQuery};
use crate::engines::fts5::{self, Fts5};
use crate::engines::ours;
use crate::engines::tantivy::{SIMPLE, STEMMED, Tantivy};
use crate::measure::{disk_use, mean, micros, race};
use crate::report::Report;

#[derive(clap::Args)]
pub struct Options {
    /// JSON Lines with `id` and `body`
    corpus: PathBuf,
    /// JSON Lines with `query` and `tags`
    queries: PathBuf,
    /// Leave out FTS5, and the stemmed and two-thread builds
    #[arg(long)]
    quick: bool,
}

/// Builds an index, and returns it with the seconds and bytes that it took.
fn timed<T>(folder: &Path, build: impl FnOnce(&Path) -> Result<T>) -> Result<(T, [f64; 2])> {
    let start = std::time::Instant::now();
    let index = build(folder)?;
    Ok((index, [start.elapsed().as_secs_f64(), disk_use(folder)?.1]))
}

fn report_build(report: &Report, prefix: &str, ours: [f64; 2], peer: [f64; 2]) {
    report.line(&format!("{prefix}build"), "s", ours[0], peer[0]);
    report.line(&format!("{prefix}size"), "bytes", ours[1], peer[1]);
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let entries = corpus::ascii_entries(&options.corpus)?;
    let queries: Vec<TaggedQuery> = corpus::lines(&options.queries)?;
    let scratch = tempfile::tempdir()?;
    let folder = |name: &str| scratch.path().join(name);
    let build = |name, encrypted, body: Attribute| {
        timed(&folder(name), |folder| {
            ours::build(&ours::options(encrypted), folder, body.index_only(), &entries)
        })
    };

    let (tantivy, peer_cost) =
        timed(&folder("tantivy"), |folder| Tantivy::build(folder, SIMPLE, &entries))?;
    let (plain, plain_cost) = build("plain", false, ours::simple_text())?;
    let (encrypted, encrypted_cost) = build("encrypted", true, ours::simple_text())?;
    report_build(report, "", plain_cost, peer_cost);
    report_build(report, "encrypted/", encrypted_cost, peer_cost);

    let (plain, encrypted, searcher) = (plain.reader()?, encrypted.reader()?, tantivy.searcher()?);
    let contest = Contest::new(&queries, &tantivy)?;
    contest.check(&plain, &encrypted, &searcher)?;
    contest.warm([&plain, &encrypted], &searcher, "", report)?;
    small_cache(&contest, &folder("encrypted"), &searcher, report)?;
    cold(&contest, scratch.path(), report)?;

    if !options.quick {
        // Ours stays on one thread here. The bindings' benchmarks compare the defaults.
        let two = |folder: &Path| Tantivy::build_with(folder, SIMPLE, &entries, 2, ours::BUDGET);
        report.line("two-threads/build", "s", plain_cost[0], timed(&folder("two"), two)?.1[0]);
        let (_, peer_cost) =
            timed(&folder("tantivy-stemmed"), |folder| Tantivy::build(folder, STEMMED, &entries))?;
        report_build(
            report,
            "default-analyser/",
            build("stemmed", false, Kind::Text.into())?.1,
            peer_cost,
        );
        beside_fts5(&folder("fts5"), &entries, (&encrypted, encrypted_cost), &contest, report)?;
    }
    Ok(())
}

/// Top 10 on the encrypted store, with a cache a tenth of its size.
fn small_cache(
    contest: &Contest,
    folder: &Path,
    searcher: &Searcher,
    report: &Report,
) -> Result<()> {
    let tenth = disk_use(folder)?.1 as usize / 10;
    let reader = ours::options(true).cache_bytes(tenth).open(folder)?.reader()?;
    for (class, members) in &contest.classes {
        let [ours, peer] = race(
            members,
            [&|query| contest.our_top(&reader, query), &|query| contest.peer_top(searcher, query)],
        )?;
        report.line(&format!("small-cache/top10/{class}"), "µs", ours, peer);
    }
    Ok(())
}

/// Opening a store and running one two-word query, with its files in the system's cache.
fn cold(contest: &Contest, scratch: &Path, report: &Report) -> Result<()> {
    let two_words = |&query: &usize| contest.queries[query].query.split_whitespace().count() == 2;
    let members: Vec<_> = (0..contest.queries.len()).filter(two_words).collect();
    let first = |name: &str, query: usize| -> Result<Reader> {
        let reader = ours::options(name == "encrypted").open(scratch.join(name))?.reader()?;
        contest.our_top(&reader, query).map(|()| reader)
    };
    let [plain, encrypted, peer] = race(
        &members,
        [
            &|query| first("plain", query).map(drop),
            &|query| first("encrypted", query).map(drop),
            &|query| contest.peer_top(&Tantivy::open(&scratch.join("tantivy"))?, query),
        ],
    )?;
    report.line("cold/open-and-top10", "µs", plain, peer);
    report.line("cold/encrypted/open-and-top10", "µs", encrypted, peer);
    let mut most = 0;
    for query in members {
        most = most.max(first("encrypted", query)?.stats()?.cache.bytes_decrypted);
    }
    let size = disk_use(&scratch.join("encrypted"))?.1;
    report.line("cold/most-decrypted-of-store", "bytes", most as f64, size);
    Ok(())
}

/// Every tenth query, once each, because FTS5 is slow to rank.
fn beside_fts5(
    folder: &Path,
    entries: &[Entry],
    (reader, our_cost): (&Reader, [f64; 2]),
    Contest { queries, classes, .. }: &Contest,
    report: &Report,
) -> Result<()> {
    let (fts5, cost) = timed(folder, |folder| Fts5::build(folder, false, entries))?;
    report_build(report, "fts5/", our_cost, cost);
    for (class, members) in classes {
        let (mut our_times, mut peer_times) = (Vec::new(), Vec::new());
        for query in members.iter().step_by(10).map(|&index| &queries[index].query) {
            let (search, Some(translated)) = (ours::search(query), fts5::translate(query)) else {
                continue;
            };
            ensure!(
                reader.count(&search)? == fts5.count(&translated)?,
                "{query}: FTS5 counts otherwise"
            );
            our_times.push(micros(|| Ok(reader.search(&search)?))?);
            peer_times.push(micros(|| fts5.top(&translated))?);
        }
        if !our_times.is_empty() {
            report.line(&format!("fts5/top10/{class}"), "µs", mean(&our_times), mean(&peer_times));
        }
    }
    Ok(())
}
