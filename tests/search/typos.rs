//! Which near spellings a word gets, by how many documents have it.

use siltstone::{Query, Reader, Search};

use crate::support::*;

/// A store of each text as many times as is given, numbered in that order.
fn repeated(counts: &[(&str, usize)]) -> Reader {
    texts(&Vec::from_iter(counts.iter().flat_map(|&(text, count)| vec![text; count])))
}

#[test]
fn a_rare_word_does_not_bring_every_mail_of_a_common_neighbour() {
    let reader = repeated(&[("the rent is due", 2), ("sent from my phone", 30)]);
    assert_eq!(typed(&reader, "rent"), [0, 1]);
    assert_eq!(reader.explain(&Search::text("rent"), "2").unwrap(), None);
}

#[test]
fn a_plain_search_and_the_builder_keep_all_near_spellings() {
    let reader = repeated(&[("the rent is due", 2), ("sent from my phone", 30)]);
    assert_eq!(matches(&reader, Search::text("rent").plain()).len(), 32);
    assert_eq!(built(&reader, Query::word_or_typo("rent")).len(), 32);
}

#[test]
fn a_word_that_no_document_has_keeps_all_near_spellings() {
    let reader = repeated(&[("sent", 30), ("rest", 30)]);
    assert_eq!(typed(&reader, "rent").len(), 60);
}

#[test]
fn a_misspelling_that_a_few_mails_share_still_finds_the_word_after_them() {
    for (slip, word, neighbour) in [
        ("recieve", "receive", "relieve"),
        ("adress", "address", "dress"),
        ("seperate", "separate", "operate"),
        ("goverment", "government", "movement"),
        ("програма", "программа", "прогрева"),
    ] {
        let reader = repeated(&[(slip, 3), (word, 20), (neighbour, 20)]);
        assert_eq!(matches(&reader, Search::text(slip).plain()).len(), 43, "{slip}");
        assert_eq!(typed(&reader, slip), Vec::from_iter(0..23), "{slip}");
        let first = page(&reader, &Search::text(slip).limit(3));
        assert!(first.iter().all(|&hit| hit < 3), "{slip}: {first:?}");
    }
}

#[test]
fn other_near_spellings_stay_while_they_add_at_most_three_documents() {
    // The documents that have the word itself are not added, whatever else they have.
    let own = ("rent sent", 4);
    assert_eq!(typed(&repeated(&[own, ("sent", 2), ("rest", 1)]), "rent").len(), 7);
    assert_eq!(typed(&repeated(&[own, ("sent", 2), ("rest", 2)]), "rent").len(), 4);
}

#[test]
fn a_word_that_documents_have_in_another_spelling_is_taken_as_meant() {
    let reader = repeated(&[("road map", 1), ("loadmap", 30)]);
    assert_eq!(typed(&reader, "roadmap"), [0]);
}

#[test]
fn each_word_of_a_query_is_judged_alone() {
    let reader = repeated(&[("rent invoice", 1), ("sent invoice", 30)]);
    assert_eq!(typed(&reader, "rent invoive"), [0]);
}

#[test]
fn a_dropped_near_spelling_is_not_highlighted() {
    let reader = repeated(&[("rent", 1), ("sent invoice", 30), ("rnet sent", 1)]);
    let search = Search::text("rent invoice").any().highlights().limit(50);
    let hits = reader.search(&search).unwrap().hits;
    let marked = |hit: &siltstone::Hit| {
        Vec::from_iter(hit.highlights.iter().map(|span| span.text(&hit.document).unwrap()))
            .join(" ")
    };
    assert_eq!(hits.len(), 32);
    assert!(hits.iter().all(|hit| !marked(hit).contains("sent")));
    assert_eq!(marked(&hits[31]), "rnet");
    let snippet = reader.highlighter(&search).unwrap().snippet("body", "rnet sent", 50);
    assert_eq!(snippet.to_html(), "<mark>rnet</mark> sent");
}
