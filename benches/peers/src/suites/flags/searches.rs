//! Searches of the mailbox, each beside another search of ours: the "peer" of these measures.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Result, ensure};
use siltstone::{Date, Hit, Order, Reader, Search, Value};

use super::mailbox::{Mail, is_unread};
use crate::corpus::neighbouring_words;
use crate::engines::ours;
use crate::measure::race;
use crate::report::Report;

const PAGE: usize = 20;
const HALF_LIFE: Duration = Duration::from_secs(365 * 86_400);
/// How many queries have their grouped and recent pages worked out from all their matches.
const CHECKED: usize = 30;

/// Searches for the top 20 ids by one to three neighbouring words of a random mail's subject.
pub fn queries(mails: &[Mail], count: usize) -> Result<Vec<Search>> {
    let mut random = fastrand::Rng::with_seed(2);
    let cut = |_| {
        let text = neighbouring_words(&random.choice(mails)?.subject, &mut random)?;
        Some(Search::text(text).plain().typos(false).ids_only().limit(PAGE))
    };
    let queries: Vec<_> = (0..count * 100).filter_map(cut).take(count).collect();
    ensure!(!queries.is_empty(), "no query could be cut from the subjects");
    Ok(queries)
}

/// Searches that filter by the flag, in a store that was updated and in one that was built afresh.
pub fn filtered(
    updated: &Reader,
    fresh: &Reader,
    queries: &[Search],
    report: &Report,
) -> Result<()> {
    let top = varied(queries, |search| search.filter(is_unread()));
    let inbox = Search::query(is_unread()).ids_only().limit(PAGE);
    let kinds = [
        ("top20-and-total", varied(&top, Search::total)),
        ("newest20", varied(&top, newest_first)),
        ("no-words/newest20-and-total", vec![newest_first(inbox).total(); 10]),
        ("top20", top),
    ];
    for (name, searches) in kinds {
        for search in &searches {
            let found = updated.search(search)?;
            let expected = fresh.search(search)?;
            let is_same = found.hits == expected.hits && found.total == expected.total;
            ensure!(is_same, "updates change the answer to {search:?}");
        }
        let [ours, peer] = times([(updated, &searches), (fresh, &searches)])?;
        report.line(&format!("updated-vs-fresh/{name}"), "µs", ours, peer);
    }
    eprintln!("Every filtered page equals the fresh store's.");
    Ok(())
}

/// Grouped, recent-first and newest-first searches, beside the plain ones.
pub fn arranged(reader: &Reader, queries: &[Search], now: Date, report: &Report) -> Result<()> {
    let grouped = varied(queries, |search| search.group_by("thread"));
    let recent = varied(queries, |search| search.recent("sent", HALF_LIFE).now(now));
    let newest = varied(queries, newest_first);
    for ((plain, grouped), recent) in queries.iter().zip(&grouped).zip(&recent).take(CHECKED) {
        let everything = plain.clone().select(["thread", "sent"]).limit(reader.len() as usize);
        let matches = reader.search(&everything.memory_budget(usize::MAX))?.hits;
        check_groups(&ours::top_ids(reader, grouped)?, &matches)?;
        check_recent(&reader.search(recent)?.hits, &matches, now)?;
    }
    eprintln!("Grouped and recent pages equal those worked out from all the matches.");
    let [plain, grouped, recent, newest] =
        times([queries, &grouped, &recent, &newest].map(|searches| (reader, searches)))?;
    report.line("grouped-vs-plain/top20", "µs", grouped, plain);
    report.line("recent-vs-plain/top20", "µs", recent, plain);
    report.line("newest-vs-plain/top20", "µs", newest, plain);
    Ok(())
}

fn newest_first(search: Search) -> Search {
    search.sort("sent", Order::Descending)
}

fn varied(searches: &[Search], vary: impl Fn(Search) -> Search) -> Vec<Search> {
    searches.iter().cloned().map(vary).collect()
}

/// The mean time of each list of searches on its reader. The lists are equally long.
fn times<const N: usize>(lists: [(&Reader, &[Search]); N]) -> Result<[f64; N]> {
    let indexes = Vec::from_iter(0..lists[0].1.len());
    let runners = lists.map(|(reader, searches)| {
        move |index: usize| -> Result<()> { Ok(reader.search(&searches[index]).map(drop)?) }
    });
    race(&indexes, runners.each_ref().map(|runner| runner as _))
}

fn check_groups(found: &[String], matches: &[Hit]) -> Result<()> {
    let mut threads = HashSet::new();
    let thread = |hit: &Hit| hit.document.get("thread").map(Value::to_string);
    let firsts = matches.iter().filter(|hit| threads.insert(thread(hit)));
    ensure!(firsts.take(PAGE).map(|hit| &hit.id).eq(found), "a grouped page is wrong");
    Ok(())
}

/// Compares scores rank by rank, since hits that are nearly tied may round either way.
fn check_recent(found: &[Hit], matches: &[Hit], now: Date) -> Result<()> {
    let decayed = |hit: &Hit| {
        let Some(Value::Date(sent)) = hit.document.get("sent") else { return f64::NAN };
        let age = (now.unix_micros() - sent.unix_micros()) as f64 / HALF_LIFE.as_micros() as f64;
        f64::from(hit.score) * (0.25 + 0.75 * (-age).exp2())
    };
    let mut expected: Vec<_> = matches.iter().map(decayed).collect();
    expected.sort_by(|a, b| b.total_cmp(a));
    expected.truncate(PAGE);
    let is_close =
        |(hit, score): (&Hit, &f64)| (f64::from(hit.score) - score).abs() <= 0.01 * (1.0 + score);
    let is_right = found.len() == expected.len() && found.iter().zip(&expected).all(is_close);
    ensure!(is_right, "a recent-first page is wrong");
    Ok(())
}
