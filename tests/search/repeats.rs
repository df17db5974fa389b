//! Words that a phrase repeats are matched in one step, with the results of matching them in turn.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use siltstone::{Attribute, Kind, Query, Search};

use crate::support::*;

/// The places of the phrase's words in each occurrence, taking every word as early as it comes.
fn occurrences(words: &[&str], phrase: &[&str], slop: usize) -> Vec<Vec<usize>> {
    let from = |start: usize| {
        let mut places = vec![start];
        for wanted in &phrase[1..] {
            let after = places[places.len() - 1] + 1;
            places.push((after..words.len()).find(|&at| words[at] == *wanted)?);
        }
        (places[places.len() - 1] - start < phrase.len() + slop).then_some(places)
    };
    (0..words.len()).filter(|&at| words[at] == phrase[0]).filter_map(from).collect()
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(150))]

    #[test]
    fn phrases_of_repeated_words_match_and_mark_as_a_plain_loop_does(
        documents in vec(vec(select(&["x", "x", "x", "y"][..]), 1..16), 1..12),
        phrase in vec(select(&["x", "x", "y"][..]), 2..7),
        slop in 0..4usize,
    ) {
        let bodies: Vec<_> = documents.iter().map(|words| words.join(" ")).collect();
        let reader = texts_as(Attribute::new(Kind::Text), &bodies);
        let query = Query::phrase_with_slop(phrase.join(" "), slop as u32);
        let highlighter = reader.highlighter(&Search::query(query.clone())).unwrap();
        let mut matching = Vec::new();
        for (number, words) in documents.iter().enumerate() {
            let mut expected = occurrences(words, &phrase, slop).concat();
            expected.sort_unstable();
            expected.dedup();
            // Each word takes two bytes with its space.
            let marks = highlighter.text("body", &bodies[number]).into_iter();
            let marked = marks.flat_map(|mark| mark.start / 2..=mark.end / 2);
            prop_assert_eq!(&Vec::from_iter(marked), &expected);
            if !expected.is_empty() {
                matching.push(number);
            }
        }
        prop_assert_eq!(built(&reader, query), matching);
    }
}

#[test]
fn a_repeated_clause_matches_as_it_does_once() {
    let reader = mail();
    for clause in ["apple", "aplpe", "-red", "size:>10", "(car OR pear)", "label:work*", "*"] {
        let repeated = format!("{clause} ").repeat(20);
        assert_eq!(typed(&reader, &repeated), typed(&reader, clause), "{clause}");
    }
    let score = |text| best_score(&reader, Search::text(text).strict().plain());
    assert_close(score("pear pear^2 large pear^0.5"), 3.5 * score("pear") + score("large"));
}
