//! One list of queries, checked and timed on our stores and on tantivy's.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use siltstone::{Reader, Search};
use tantivy::Searcher;
use tantivy::query::Query;

use crate::corpus::TaggedQuery;
use crate::engines::ours;
use crate::engines::tantivy::{self as peer, Tantivy};
use crate::measure::{geometric_mean, race};
use crate::report::Report;

/// The classes that the geometric means are taken over.
const MAIN_CLASSES: [&str; 3] = ["union", "intersection", "phrase"];

pub struct Contest<'a> {
    pub queries: &'a [TaggedQuery],
    /// The queries of each class, by index.
    pub classes: BTreeMap<&'a str, Vec<usize>>,
    tantivy: &'a Tantivy,
    searches: Vec<Search>,
    /// tantivy's queries are parsed before the clock starts, and it fetches no ids. Ours does both.
    parsed: Vec<Box<dyn Query>>,
}

impl<'a> Contest<'a> {
    pub fn new(queries: &'a [TaggedQuery], tantivy: &'a Tantivy) -> Result<Self> {
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for (index, query) in queries.iter().enumerate() {
            classes.entry(query.class()).or_default().push(index);
        }
        let searches = queries.iter().map(|query| ours::search(&query.query)).collect();
        let parsed = queries.iter().map(|query| tantivy.parse(&query.query));
        Ok(Self { queries, classes, tantivy, searches, parsed: parsed.collect::<Result<_>>()? })
    }

    pub fn our_top(&self, reader: &Reader, query: usize) -> Result<()> {
        Ok(reader.search(&self.searches[query]).map(drop)?)
    }

    pub fn peer_top(&self, searcher: &Searcher, query: usize) -> Result<()> {
        peer::top(searcher, &self.parsed[query]).map(drop)
    }

    /// Fails unless all three give the same counts and about the same hits.
    pub fn check(&self, plain: &Reader, encrypted: &Reader, searcher: &Searcher) -> Result<()> {
        let (mut shared, mut shown) = (0, 0);
        for ((query, search), parsed) in self.queries.iter().zip(&self.searches).zip(&self.parsed) {
            let query = &query.query;
            let (count, theirs) = (plain.count(search)?, peer::count(searcher, parsed)?);
            ensure!(count == theirs, "{query}: we count {count} and tantivy {theirs}");
            let same = plain.search(search)? == encrypted.search(search)?;
            ensure!(same && encrypted.count(search)? == count, "{query}: encryption changes it");
            let ids = ours::top_ids(plain, search)?;
            let theirs = self.tantivy.top_ids(searcher, parsed)?;
            ensure!(ids.len() == theirs.len(), "{query}: tantivy gives another number of hits");
            shared += ids.iter().filter(|id| theirs.contains(id)).count();
            shown += ids.len();
        }
        eprintln!(
            "All {} counts equal tantivy's, and {shared} of {shown} top hits are its too.",
            self.queries.len()
        );
        ensure!(shared * 10 >= shown * 9, "the rankings differ by more than rounding explains");
        Ok(())
    }

    /// Reports warm top 10 and count for each class, and their geometric means.
    pub fn warm(
        &self,
        [plain, encrypted]: [&Reader; 2],
        searcher: &Searcher,
        prefix: &str,
        report: &Report,
    ) -> Result<()> {
        let count = |reader: &Reader, query: usize| -> Result<()> {
            Ok(reader.count(&self.searches[query]).map(drop)?)
        };
        // For each measure of a main class: plain, encrypted, the peer, and the peer parsing too.
        let mut main = Vec::new();
        for (class, members) in &self.classes {
            let [top, sealed_top, peer_top, our_count, sealed_count, peer_count, parse] = race(
                members,
                [
                    &|query| self.our_top(plain, query),
                    &|query| self.our_top(encrypted, query),
                    &|query| self.peer_top(searcher, query),
                    &|query| count(plain, query),
                    &|query| count(encrypted, query),
                    &|query| peer::count(searcher, &self.parsed[query]).map(drop),
                    &|query| self.tantivy.parse(&self.queries[query].query).map(drop),
                ],
            )?;
            for (task, ours, sealed, peer) in [
                ("top10", top, sealed_top, peer_top),
                ("count", our_count, sealed_count, peer_count),
            ] {
                report.line(&format!("{prefix}{task}/{class}"), "µs", ours, peer);
                report.line(&format!("{prefix}encrypted/{task}/{class}"), "µs", sealed, peer);
                report.line(
                    &format!("{prefix}both-parsing/{task}/{class}"),
                    "µs",
                    ours,
                    peer + parse,
                );
                if MAIN_CLASSES.contains(class) {
                    main.push([ours, sealed, peer, peer + parse]);
                }
            }
        }
        if !main.is_empty() {
            let [ours, sealed, peer, parsing] =
                [0, 1, 2, 3].map(|column| geometric_mean(main.iter().map(|row| row[column])));
            report.line(&format!("{prefix}mean"), "µs", ours, peer);
            report.line(&format!("{prefix}mean/both-parsing"), "µs", ours, parsing);
            report.line(&format!("{prefix}mean/encrypted"), "µs", sealed, peer);
            report.line(&format!("{prefix}mean/encrypted-vs-plain"), "µs", sealed, ours);
        }
        Ok(())
    }
}
