//! Sorting, paging, facets, completion, explanations and stopping.

use std::time::Duration;

use siltstone::Order::{Ascending, Descending};
use siltstone::{Cancel, Error, Kind, Schema, Search, Store, Value};

use crate::support::*;

#[test]
fn every_kind_but_text_sorts_and_missing_values_go_last() {
    let reader = mail();
    for (attribute, order, expected) in [
        ("size", Ascending, [0, 1, 2, 3]),
        ("size", Descending, [2, 1, 0, 3]),
        ("balance", Descending, [2, 1, 0, 3]),
        ("price", Ascending, [1, 0, 2, 3]),
        ("sent on", Descending, [2, 1, 0, 3]),
        ("label", Descending, [0, 2, 1, 3]),
    ] {
        assert_eq!(
            ranked(&reader, Search::text("").sort(attribute, order)),
            expected,
            "{attribute}"
        );
    }
    assert_eq!(ranked(&reader, Search::text("apple").sort("spam", Descending)), [1, 0]);
    for attribute in ["body", "nope"] {
        assert!(
            refusal(&reader, Search::text("").sort(attribute, Ascending)).1.contains(attribute)
        );
        assert!(refusal(&reader, Search::text("").facet(attribute)).1.contains(attribute));
    }
}

#[test]
fn pages_neither_overlap_nor_skip_although_most_hits_tie() {
    let schema = Schema::builder().attribute("body", Kind::Text).attribute("n", Kind::Integer);
    let schema = schema.attribute("time", Kind::Integer).shard_by("time").build().unwrap();
    let body = |n| if n % 100 == 0 { "plum pear" } else { "plum pera" };
    let document = |n: usize| numbered(n).attribute("body", body(n)).attribute("n", n % 3);
    let reader = store(schema, (0..300).map(|n| document(n).attribute("time", n % 7)));

    let in_order = |first: fn(usize) -> usize| {
        let mut all = Vec::from_iter(0..300);
        all.sort_by_key(|&n| (first(n), 7 - n % 7, n.to_string()));
        all
    };
    for (search, expected) in [
        (Search::text("plum"), in_order(|_| 0)),
        (Search::text("pear"), in_order(|n| usize::from(n % 100 != 0))),
        (Search::text("plum").sort("n", Ascending), in_order(|n| n % 3)),
        (Search::text("plum").sort("time", Descending), in_order(|_| 0)),
        (Search::text("plum").sort("time", Ascending), in_order(|n| n % 7)),
    ] {
        let pages = (0..45).flat_map(|n| page(&reader, &search.clone().limit(7).offset(7 * n)));
        assert_eq!(Vec::from_iter(pages), expected, "{search:?}");
        assert!(page(&reader, &search.offset(usize::MAX).limit(usize::MAX)).is_empty());
    }
}

#[test]
fn facets_and_the_total_count_all_matches_and_not_just_the_page() {
    let reader = mail();
    let search = Search::text("red OR pear").facet("label").facet("spam").limit(1);
    assert_eq!(reader.search(&search).unwrap().total, None);
    let page = reader.search(&search.total()).unwrap();
    assert_eq!((page.hits.len(), page.total), (1, Some(3)));
    let labels = [("inbox", 2), ("work/Cars", 1), ("work/plans", 1)];
    assert_eq!(page.facets[0].counts, labels.map(|(label, count)| (Value::from(label), count)));
    assert_eq!(page.facets[1].attribute, "spam");
    assert_eq!(page.facets[1].counts, [(Value::from(false), 2)]);
}

#[test]
fn completions_are_live_words_as_written_and_the_most_common_come_first() {
    let store = Store::in_memory(schema([("body", Kind::Text.into())])).unwrap();
    let mut writer = store.writer().unwrap();
    let mut transaction = writer.transaction();
    for (n, body) in
        ["Running runs runs", "running rúng", "running runway", "walk"].iter().enumerate()
    {
        transaction.put(numbered(n).attribute("body", *body)).unwrap();
    }
    transaction.commit().unwrap();
    writer.compact().unwrap();
    let mut transaction = writer.transaction();
    transaction.delete("2").unwrap();
    transaction.commit().unwrap();

    let reader = store.reader().unwrap();
    let complete = |prefix, limit| {
        let completions = reader.complete(prefix, limit).unwrap().into_iter();
        Vec::from_iter(completions.map(|c| format!("{} {}", c.word, c.documents)))
    };
    assert_eq!(complete("RÜN", 10), ["running 2", "rúng 1", "runs 1"]);
    assert_eq!(complete("run", 1), ["running 2"]);
    assert!(complete("runw", 10).is_empty());
}

#[test]
fn a_plain_score_is_bm25_and_its_explanation_adds_up() {
    let reader = texts(&["plum plum pear fig", "pear fig", "kiwi fig lime"]);
    let bm25 = |matching: f32, count: f32| {
        let idf = (1.0 + (3.0 - matching + 0.5) / (matching + 0.5)).ln();
        idf * 2.2 * count / (count + 1.2 * (0.25 + 0.75 * 4.0 / 3.0))
    };
    let search = Search::text("plum pear").plain();
    let explanation = reader.explain(&search, "0").unwrap().unwrap();
    assert_close(explanation.score, bm25(1.0, 2.0) + bm25(2.0, 1.0));
    assert_close(explanation.score, best_score(&reader, search.clone()));
    let plum = explanation.details.iter().find(|part| part.description.contains("plum")).unwrap();
    assert_close(plum.score, bm25(1.0, 2.0));
    assert_eq!(reader.explain(&search, "1").unwrap(), None);
    assert_eq!(reader.explain(&search, "absent").unwrap(), None);
}

#[test]
fn every_kind_of_hit_is_explained_with_its_own_score() {
    let reader = texts(&["a long meeting about little", "melting melting", "red apple"]);
    for text in ["meeting", "me*", "\"red apple\" OR little", "apple id:2"] {
        let search = Search::text(text);
        let hits = reader.search(&search).unwrap().hits;
        assert!(!hits.is_empty(), "{text}");
        for hit in hits {
            assert_close(reader.explain(&search, &hit.id).unwrap().unwrap().score, hit.score);
        }
    }
}

#[test]
fn a_cancelled_or_overdue_search_fails_and_the_reader_goes_on() {
    let (reader, cancel) = (mail(), Cancel::new());
    let searches = ["apple", "*ppl*", "aplpe", "\"red apple\"", ""].map(Search::text);
    for search in &searches {
        let search = search.clone().cancel_with(cancel.clone()).timeout(Duration::MAX);
        assert!(!ranked(&reader, search).is_empty());
    }
    cancel.cancel();
    for search in searches {
        let (cancelled, late) =
            (search.clone().cancel_with(cancel.clone()), search.timeout(Duration::ZERO));
        assert!(matches!(reader.search(&cancelled), Err(Error::Cancelled { .. })), "{cancelled:?}");
        assert!(matches!(reader.count(&cancelled), Err(Error::Cancelled { .. })), "{cancelled:?}");
        assert!(matches!(reader.search(&late), Err(Error::TimedOut { .. })), "{late:?}");
        assert!(matches!(reader.count(&late), Err(Error::TimedOut { .. })), "{late:?}");
    }
    assert_eq!(typed(&reader, "apple"), [0, 1]);
}
