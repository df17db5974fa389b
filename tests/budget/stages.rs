//! Each stage of a search, asked for more than its limits allow.

use std::time::Duration;

use siltstone::{Cancel, Error, Order, Query, Search};

use crate::corpus::*;
use crate::measure::*;

const SMALL_BUDGET: usize = 1 << 20;

/// Phrases that all differ, and all occur throughout `a a a …`.
fn distinct_phrases() -> String {
    let of_length = |words| (0..100).map(move |slop| format!("\"{}\"~{slop} ", "a ".repeat(words)));
    (2..8).flat_map(of_length).collect()
}

fn words(count: usize) -> impl Iterator<Item = Query> {
    (0..count).map(|number| Query::word(word(number)))
}

#[test]
fn every_stage_stops_at_the_budget() {
    let reader = &*READER;
    let deep = |search: Search| search.offset(SHORT_DOCUMENTS - 1).limit(1);
    let searches = [
        ("expansion", Search::text(substrings().join(" "))),
        ("filters", Search::text(substrings().join(" ")).sort("n", Order::Ascending)),
        ("matchers", Search::query(Query::any_of(words(1000)).within("body"))),
        ("positions", Search::text(distinct_phrases()).strict().ids_only()),
        ("a phrase's prefix", Search::query(Query::prefix("a a")).ids_only()),
        ("highlights", Search::text("a id:long0").highlights()),
        ("facets", (0..20).fold(Search::text("a").ids_only(), |search, _| search.facet("label"))),
        ("ranking", deep(Search::text("a"))),
        ("newest", deep(Search::text(""))),
        ("sorting", deep(Search::text("").sort("label", Order::Ascending))),
        (
            "sort keys",
            deep(
                Search::text("").sort("label", Order::Ascending).then_sort("n", Order::Descending),
            ),
        ),
        ("groups", deep(Search::text("a").group_by("label"))),
        ("sorted groups", deep(Search::text("").sort("n", Order::Ascending).group_by("label"))),
        ("groups by vector", deep(Search::near("v", [1.0, 0.0]).exact().group_by("label"))),
        ("vectors", deep(Search::near("v", [1.0, 0.0]).exact())),
        ("fusion", deep(Search::text("a").hybrid("v", [1.0, 0.0]))),
        ("documents", Search::text("").limit(5000)),
    ];
    for (stage, search) in searches {
        let search = search.memory_budget(SMALL_BUDGET);
        let (outcome, usage) = measure(|| reader.search(&search).map(drop));
        let refused = matches!(outcome, Err(Error::OverBudget { budget: SMALL_BUDGET, .. }));
        assert!(refused, "{stage}: {outcome:?}");
        assert!(usage.peak_bytes <= SMALL_BUDGET + UNCOUNTED_BYTES, "{stage}: {usage:?}");
    }
}

#[test]
fn ordinary_searches_fit_in_a_small_budget() {
    let reader = &*READER;
    for text in ["tl", "tl*", "tlmnx", "\"a b\" tl", "a n:<50", "tl OR tm -tn"] {
        let search = Search::text(text).filter(Query::exists("n")).highlights().total();
        let limited = search.clone().memory_budget(SMALL_BUDGET);
        assert_eq!(reader.search(&limited).unwrap(), reader.search(&search).unwrap(), "{text}");
    }
}

#[test]
fn repeated_clauses_take_no_more_memory_and_score_as_their_sum() {
    let reader = &*READER;
    for clause in ["t* ", "a ", "\"a b\" ", "(t* OR b) ", "t*^2 "] {
        let search = |times| {
            let search = Search::text(clause.repeat(times)).strict().filter(Query::exists("n"));
            search.total().memory_budget(8 << 20)
        };
        let once = reader.search(&search(1).plain()).unwrap();
        let [_, repeated] = [search(2000), search(2000).plain()].map(|search| {
            let (repeated, usage) = measure(|| reader.search(&search).unwrap());
            assert!(usage.peak_bytes < 8 << 20, "{clause}: {usage:?}");
            assert_eq!((repeated.total, repeated.hits.len()), (once.total, once.hits.len()));
            repeated
        });
        // Only plain scores are sums: by default, a word that stands beside itself earns a bonus.
        for (sum, single) in repeated.hits.iter().zip(&once.hits) {
            assert_eq!(sum.id, single.id);
            assert!((sum.score / single.score - 2000.0).abs() < 1.0, "{clause}");
        }
    }
}

#[test]
fn a_pattern_in_many_groups_is_expanded_once() {
    let reader = &*READER;
    let groups = words(500).map(|word| Query::prefix("t").and(word));
    let search = Search::query(Query::any_of(groups)).ids_only().total();
    let (page, usage) = measure(|| reader.search(&search).unwrap());
    assert_eq!(page.total, Some(reader.count(&Search::query(Query::any_of(words(500)))).unwrap()));
    assert!(usage.peak_bytes < 16 << 20, "{usage:?}");
}

#[test]
fn work_on_one_document_sees_the_deadline_and_a_cancel() {
    let reader = &*READER;
    let timeout = Duration::from_millis(50);
    let phrase = format!("\"{}\"~9", "a b ".repeat(2000));
    // An optional clause is not matched for a sorted page, so only its highlights take time.
    let marked = Query::phrase("a b ".repeat(2000));
    let marked = Query::any_of([Query::all(), marked]);
    let searches = [
        Search::text(phrase).strict().filter(Query::id("long1")),
        Search::query(marked).filter(Query::id("long1")).highlights(),
    ];
    for search in searches {
        let (outcome, usage) = measure(|| reader.search(&search.clone().timeout(timeout)));
        assert!(matches!(outcome, Err(Error::TimedOut { .. })), "{:?}", outcome.map(drop));
        assert!(usage.time < timeout + OVERRUN, "{usage:?}");

        let cancel = Cancel::new();
        let search = search.cancel_with(cancel.clone());
        std::thread::scope(|scope| {
            let running = scope.spawn(|| measure(|| reader.search(&search).map(drop)));
            std::thread::sleep(timeout);
            cancel.cancel();
            let (outcome, usage) = running.join().unwrap();
            assert!(matches!(outcome, Err(Error::Cancelled { .. })), "{outcome:?}");
            assert!(usage.time < timeout + OVERRUN, "{usage:?}");
        });
    }
}

#[test]
fn a_limited_facet_and_a_page_of_groups_hold_only_what_they_return() {
    let reader = &*READER;
    let peak = |search: Search| measure(|| reader.search(&search.ids_only()).unwrap()).1.peak_bytes;
    let facet = Search::text("a").facet("label");
    assert!(peak(facet.clone().facet_limit(10)) < peak(facet));
    assert!(peak(Search::text("a").group_by("label")) < 200 << 10);
}

#[test]
fn completion_holds_only_the_words_that_it_returns() {
    let reader = &*READER;
    let (words, usage) = measure(|| reader.complete("t", 3).unwrap());
    let words: Vec<_> = words.iter().map(|it| (it.word.as_str(), it.documents)).collect();
    assert_eq!(words, [("tk", 2), ("tl", 2), ("tlk", 2)]);
    assert!(usage.peak_bytes < 100 << 10, "{usage:?}");
}

#[test]
fn a_highlighter_marks_every_word_however_many_clauses_match_it() {
    let cases = [
        (substrings().join(" "), format!("{LONG_WORD} ").repeat(8000)),
        (distinct_phrases(), "a ".repeat(100_000)),
    ];
    for (query, text) in cases {
        let highlighter = READER.highlighter(&Search::text(query).strict()).unwrap();
        let (marks, usage) = measure(|| highlighter.text("body", &text));
        let marked = marks.iter().flat_map(|mark| text[mark.clone()].split(' '));
        assert_eq!(marked.count(), text.split_whitespace().count());
        assert!(usage.peak_bytes < 200 * text.len(), "{usage:?}");
    }
}
