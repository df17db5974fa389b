//! Random legal queries of up to the longest length, against long repetitive documents.

use std::time::Duration;

use fastrand::Rng;
use siltstone::{Error, Order, Search, limits};

use crate::corpus::*;
use crate::measure::*;

const QUERIES: u64 = 24;
/// The words that a query may have, with room for the clause that passes the count.
const MOST_WORDS: usize = limits::QUERY_CLAUSES - 64;
/// What a highlighter may take for one of the long texts, whatever its query.
const HIGHLIGHTER_BYTES_PER_BYTE: usize = 200;
const HIGHLIGHTER_TIME: Duration = Duration::from_secs(10);

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect(name))
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// A clause of one kind, and no fewer words than it counts for.
fn clause(rng: &mut Rng, kind: u8, room: usize) -> (String, usize) {
    match kind {
        0 => (pick(rng, &["a", "b", "abAb", "会議会", "t*", "a.a*", LONG_WORD]).to_owned(), 3),
        1 => (word(rng.usize(..SHORT_DOCUMENTS)) + pick(rng, &["", "*", "~2", "x"]), 1),
        2 => {
            let start = rng.usize(..LONG_WORD.len());
            let end = rng.usize(start + 1..=LONG_WORD.len());
            (format!("*{}*", &LONG_WORD[start..end]), 1)
        }
        3 | 4 => {
            let unit = pick(rng, &["a ", "a b ", "a a a b c ", "ab ", "会 議 "]);
            let unit_words = unit.split_whitespace().count();
            let most = if kind == 3 { 2 } else { (room / unit_words).max(1) };
            let times = rng.usize(1..=most);
            let slop = if rng.bool() { 0 } else { rng.u32(..=limits::PHRASE_SLOP) };
            let words = unit.repeat(times).replace("会 議 ", "会議");
            (format!("\"{words}\"~{slop}"), times * unit_words)
        }
        5 => (format!("n:{}..", rng.usize(..SHORT_DOCUMENTS)), 1),
        _ => {
            let kinds = [rng.u8(..4), rng.u8(..4)];
            let [left, right] = kinds.map(|kind| clause(rng, kind, room));
            let joint = pick(rng, &[" ", " OR ", " -"]);
            let boost = rng.u8(1..);
            (format!("({}{joint}{})^{boost}", left.0, right.0), left.1 + right.1)
        }
    }
}

fn query(rng: &mut Rng) -> String {
    let kinds = [rng.u8(..7), rng.u8(..7)];
    let wanted_words = pick(rng, &[10, 300, MOST_WORDS, MOST_WORDS]);
    let mut text = pick(rng, &["", "", "/a|t.*/ "]).to_owned();
    let mut words = 0;
    while words < wanted_words {
        let kind = pick(rng, &kinds);
        let (next, count) = clause(rng, kind, wanted_words - words);
        if text.len() + next.len() >= limits::QUERY_BYTES {
            break;
        }
        text += &next;
        text += " ";
        words += count;
    }
    text
}

fn search(rng: &mut Rng) -> Search {
    let mut search = Search::text(query(rng)).strict().total().highlights();
    if rng.u8(..4) > 0 {
        search = search.any();
    }
    match rng.u8(..6) {
        0 => search.facet("label").facet("n"),
        1 => search.sort("label", Order::Descending).offset(rng.usize(..SHORT_DOCUMENTS)),
        2 => search.limit(usize::MAX),
        3 => search.hybrid("v", [1.0, 0.5]).exact(),
        _ => search,
    }
}

#[test]
fn no_query_passes_its_budget_or_outlasts_its_deadline() {
    let reader = &*READER;
    let first = setting("SILTSTONE_SEED").unwrap_or(0);
    let count = QUERIES * setting("SILTSTONE_SEEDS").unwrap_or(1);
    let mut answered = 0;
    for seed in first..first + count {
        let rng = &mut Rng::with_seed(seed);
        let budget = pick(rng, &[2, 8, 32, 64]) << 20;
        let timeout = Duration::from_millis(pick(rng, &[10, 50, 200]));
        let unlimited = search(rng);
        let search = unlimited.clone().memory_budget(budget).timeout(timeout);
        let long = rng.usize(..LONG_TEXTS.len());
        let prefix = pick(rng, &["", "t", "tl", "a"]);

        let calls: [(&str, &dyn Fn() -> siltstone::Result<()>); 5] = [
            ("search", &|| reader.search(&search).map(drop)),
            ("count", &|| reader.count(&search).map(drop)),
            ("explain", &|| reader.explain(&search, &format!("long{long}")).map(drop)),
            ("highlighter", &|| reader.highlighter(&search).map(drop)),
            ("complete", &|| reader.complete(prefix, 10).map(drop)),
        ];
        for (name, call) in calls {
            let (outcome, usage) = measure(call);
            let case = format!("seed {seed}, {name}, {budget} bytes, {timeout:?}: {usage:?}");
            match outcome {
                Ok(()) => answered += u64::from(name == "search"),
                Err(Error::OverBudget { .. } | Error::TimedOut { .. }) => {}
                Err(error) => panic!("{case}: {error}"),
            }
            assert!(usage.peak_bytes <= budget + UNCOUNTED_BYTES, "{case}");
            assert!(usage.time <= timeout + OVERRUN, "{case}");
        }

        let highlighter = reader.highlighter(&unlimited).unwrap();
        let text = &LONG_TEXTS[long];
        let (snippet, usage) = measure(|| highlighter.snippet("body", text, 160));
        assert_eq!(snippet.text, text[snippet.source.clone()]);
        let most_bytes = HIGHLIGHTER_BYTES_PER_BYTE * text.len();
        assert!(usage.peak_bytes <= most_bytes, "seed {seed}, snippet: {usage:?}");
        assert!(usage.time <= HIGHLIGHTER_TIME, "seed {seed}, snippet: {usage:?}");
    }
    assert!(answered > 0, "every search was stopped");
}
