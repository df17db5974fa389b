//! Queries built without syntax.

use siltstone::{Date, Query, Search};

use crate::support::*;

#[test]
fn a_built_query_gives_the_hits_and_scores_of_its_plain_typed_twin() {
    let reader = mail();
    let (word, date) = (Query::word, "2024-03-01".parse::<Date>().unwrap());
    for (text, query) in [
        ("red apple", Query::all_of([word("red"), word("apple")])),
        ("car OR pear OR lunch", Query::any_of(["car", "pear", "lunch"].map(word))),
        ("(red car) OR pear", word("red").and(word("car")).or(word("pear"))),
        ("(red OR green) apple", word("red").or(word("green")).and(word("apple"))),
        ("-red OR car", (!word("red")).or(word("car"))),
        ("apple -green", word("apple").and(!word("green"))),
        ("aplpe", Query::word_or_typo("aplpe")),
        ("\"red apple\"", Query::phrase("red apple")),
        ("\"green budget\"~1", Query::phrase_with_slop("green budget", 1)),
        ("red.ap*", Query::prefix("red ap")),
        ("*ppl*", Query::substring("ppl")),
        ("*get", Query::suffix("get")),
        ("cat~1", Query::fuzzy("cat", 1)),
        ("/pe.r/", Query::regex("pe.r")),
        ("subject:budget^2", word("budget").within("subject").boost(2.0)),
        ("label:work*", Query::prefix("work").within("label")),
        ("label:\"To do\"", Query::equals("label", "To do")),
        ("red size:>10", word("red").filter(Query::range("size", 11..))),
        ("size:10..29", Query::range("size", 10..30)),
        ("price:..1.5", Query::range("price", ..=1.5)),
        ("\"sent on\":<2024-03", Query::range("sent on", ..date)),
        ("\"sent on\":2024", Query::equals("sent on", "2024")),
        ("spam:*", Query::exists("spam")),
        ("id:2", Query::id("2")),
        ("*", Query::all_of([])),
    ] {
        let hits = |search| {
            let hits = reader.search(&search).unwrap().hits;
            Vec::from_iter(hits.into_iter().map(|hit| (hit.id, (hit.score * 1e4).round())))
        };
        let expected = hits(Search::text(text).strict().plain());
        assert!(!expected.is_empty(), "{text}");
        assert_eq!(hits(Search::query(query)), expected, "{text}");
    }
}

#[test]
fn a_preferred_query_ranks_but_does_not_select() {
    let query = Query::word("red").prefer(Query::word("car").or(Query::word("pear")));
    assert_eq!(ranked(&mail(), Search::query(query)), [2, 0]);
}

#[test]
fn strings_are_never_syntax_and_empty_ones_match_nothing() {
    let reader = texts(&["this or that", "this"]);
    assert_eq!(built(&reader, Query::phrase("this OR -that*")), [0]);
    assert!(built(&reader, Query::word("this").and(Query::word(""))).is_empty());
    assert!(built(&reader, Query::prefix("")).is_empty());
    assert!(built(&reader, Query::any_of([])).is_empty());
}

#[test]
fn a_query_that_does_not_fit_the_schema_names_the_cause() {
    let reader = mail();
    for (query, reason) in [
        (Query::exists("nope"), "no attribute \"nope\""),
        (Query::word("a").within("size"), "\"size\" holds no words"),
        (Query::equals("spam", "maybe"), "takes true or false"),
        (Query::equals("price", f64::NAN), "takes a number"),
        (Query::range("label", "a".."b"), "its kind is tag"),
        (Query::all().boost(f32::NAN), "boost"),
    ] {
        let why = refusal(&reader, Search::query(query)).1;
        assert!(why.contains(reason), "{why}");
    }
}

#[test]
fn a_long_chain_stays_flat_and_a_deep_tree_is_refused() {
    let reader = mail();
    let ids = Query::any_of((2..4000).map(|n| Query::id(n.to_string())));
    assert_eq!(built(&reader, ids), [2, 3]);
    let deep = (0..200_000).fold(Query::all(), |query, _| !query);
    assert!(refusal(&reader, Search::query(deep)).1.contains("nesting"));
}
