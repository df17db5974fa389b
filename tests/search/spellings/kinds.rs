//! Cases of every kind of spelling, in every way that an attribute can be kept.

use serde_json::Value;
use siltstone::Language;

use super::{Setup, assert_hits_are_shown, parse, search, strings};
use crate::support::{ranked, texts_as};

/// The queries of `kinds.jsonl` that need the markers of analyser version 2.
const NEED_VERSION_2: &[&str] =
    &["#travel", "#работа", "10:30", "5.11", "500", "bạn", "hår", "peña", "§", "€", "€50"];
/// The further ones that need version 2 if there is no stored text.
const NEED_VERSION_2_OR_TEXT: &[&str] = &["USA", "phd", "sncf"];

/// Whether a case of `kinds.jsonl` finds all its `hits`, or ranks its `first` first.
fn holds(case: &Value, setup: Setup) -> bool {
    let names = case["language"].as_str().unwrap_or("english").split(',');
    let languages = names.map(|name| name.parse::<Language>().unwrap());
    let texts = strings(case, "docs");
    let reader = texts_as(setup.attribute().with_languages(languages), &texts);
    let search = search(case["query"].as_str().unwrap());
    assert_hits_are_shown(&reader, &search, &texts);

    let expected = case.get("hits").unwrap_or(&case["first"]);
    let expected: Vec<usize> = serde_json::from_value(expected.clone()).unwrap();
    let mut found = ranked(&reader, search);
    if case.get("first").is_some() {
        found.truncate(expected.len());
    }
    found.sort_unstable();
    found == expected
}

fn failing_queries(setup: Setup) -> Vec<String> {
    let cases = parse(include_str!("kinds.jsonl"), 113);
    let failing = cases.iter().filter(|case| !holds(case, setup));
    let mut queries =
        Vec::from_iter(failing.map(|case| case["query"].as_str().unwrap().to_owned()));
    queries.sort();
    queries
}

#[test]
fn every_kind_of_spelling_is_found() {
    assert_eq!(failing_queries(Setup::Stored), [""; 0]);
    assert_eq!(failing_queries(Setup::IndexOnly), [""; 0]);
}

#[test]
fn version_1_finds_every_kind_that_needs_no_new_tokens() {
    assert_eq!(failing_queries(Setup::Version1Stored), NEED_VERSION_2);
    let mut expected = [NEED_VERSION_2, NEED_VERSION_2_OR_TEXT].concat();
    expected.sort_unstable();
    assert_eq!(failing_queries(Setup::Version1IndexOnly), expected);
}
