//! More like this, on a text attribute.

use siltstone::{Attribute, Error, Kind, Query, Search};

use crate::support::*;

const TEXTS: [&str; 6] = [
    "the tomato soup needs basil and the ripe tomatoes",
    "the invoice and the receipt",
    "basil grows beside the tomato",
    "a soup and the bread",
    "quantum chromodynamics",
    "",
];

#[test]
fn documents_that_share_rare_words_come_first_and_the_model_is_left_out() {
    let reader = texts(&TEXTS);
    let like = Search::like("body", "0");
    assert_eq!(ranked(&reader, like.clone()), [2, 3, 1]);
    assert_eq!(ranked(&reader, like.clone().filter(!Query::id("2"))), [3, 1]);
    let best = reader.search(&like.clone().highlights()).unwrap().hits.remove(0);
    assert_eq!(best.highlights[0].text(&best.document), Some("basil"));
    assert_close(reader.explain(&like, "2").unwrap().unwrap().score, best.score);
    for unlike_any in ["4", "5"] {
        assert_eq!(ranked(&reader, Search::like("body", unlike_any)), [0; 0]);
    }
}

#[test]
fn only_the_most_telling_words_of_a_long_text_are_searched_for() {
    let words =
        |numbers: std::ops::Range<u32>| numbers.map(|n| format!("w{n} ")).collect::<String>();
    // The model's own words find nothing, and the 25 that it shares with one other outweigh `common`.
    let model = format!("common {} {} {}", words(100..200), words(0..25), words(200..900));
    let reader = texts(&[&model, &words(0..25), "common", "common", "common"]);
    assert_eq!(ranked(&reader, Search::like("body", "0")), [1]);
}

#[test]
fn a_missing_model_and_text_that_is_not_stored_are_errors() {
    let missing = texts(&TEXTS).search(&Search::like("body", "nowhere"));
    assert!(matches!(missing, Err(Error::NotFound { .. })), "{missing:?}");
    let reader = texts_as(Attribute::new(Kind::Text).index_only(), &TEXTS);
    assert!(refusal(&reader, Search::like("body", "0")).1.contains("only indexed"));
}
