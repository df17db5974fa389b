//! Typos, prefixes, substrings and unfinished words.

use siltstone::Search;

use crate::support::*;

#[test]
fn typos_start_at_four_letters_and_a_second_edit_at_eight() {
    let reader = texts(&["cat", "form", "blanket", "elephant"]);
    for query in ["cta", "fmor", "blonkat", "alaphont"] {
        assert!(typed(&reader, query).is_empty(), "{query}");
    }
    for (query, hit) in [("catz", 0), ("fomr", 1), ("blonket", 2), ("leephatn", 3)] {
        assert_eq!(typed(&reader, query), [hit], "{query}");
        assert!(matches(&reader, Search::text(query).typos(false)).is_empty(), "{query}");
    }
}

#[test]
fn a_word_with_many_matches_gets_no_typos() {
    let mut bodies = vec!["meeting"; 200];
    bodies.push("melting");
    assert_eq!(typed(&texts(&bodies), "meeting"), Vec::from_iter(0..200));
}

#[test]
fn the_weakest_exact_match_ranks_above_the_strongest_typo() {
    let weak = format!("quarterly meeting {}", "filler ".repeat(500));
    let reader = texts(&["quarterly quarterly melting melting", &weak, "nothing"]);
    assert_eq!(ranked(&reader, Search::text("meeting")), [1, 0]);
    assert_eq!(ranked(&reader, Search::text("quarterly meeting")), [1, 0]);
    assert_eq!(page(&reader, &Search::text("meeting").limit(1)), [1]);
    assert_eq!(page(&reader, &Search::text("meeting").offset(1)), [0]);
}

#[test]
fn a_typo_matches_the_written_word_and_not_others_with_its_stem() {
    assert_eq!(typed(&texts(&["running", "run", "runs"]), "runnign"), [0]);
}

#[test]
fn a_word_inside_a_negated_group_stays_exact() {
    let reader = texts(&["apple green", "apple greet"]);
    assert_eq!(typed(&reader, "apple -(green OR purple)"), [1]);
}

#[test]
fn expansions_reach_every_word_however_many() {
    let letter = |n: usize| char::from(b'a' + (n % 26) as u8);
    let word = |n| format!("pre{}{}{}fix", letter(n / 676), letter(n / 26), letter(n));
    let reader = texts(&Vec::from_iter((0..6000).map(word)));
    for query in ["pre*", "*ref* OR *fi*", "*fix"] {
        assert_eq!(typed(&reader, query).len(), 6000, "{query}");
    }
    assert_eq!(typed(&reader, "preb*"), Vec::from_iter(676..2 * 676));
}

#[test]
fn prefix_matches_are_ranked() {
    let reader = texts(&["organ and much else besides it", "organic organs", "other"]);
    assert_eq!(ranked(&reader, Search::text("org*")), [1, 0]);
}

#[test]
fn as_you_type_finds_the_document_at_every_keystroke() {
    let reader = texts(&["Running late: mia.holt@fern.example 会議室", "nothing"]);
    let query = "running (late OR soon) \"late mia\" mia.holt@fern.example 会議室";
    for (end, _) in query.char_indices().skip(1) {
        // Until it is whole, the operator is a word.
        if !query[..end].ends_with(" O") {
            let hits = matches(&reader, Search::text(&query[..end]).as_you_type());
            assert_eq!(hits, [0], "{}", &query[..end]);
        }
    }
}

#[test]
fn as_you_type_leaves_finished_words_alone() {
    let reader = texts(&["car park", "carpet park", "we ran and run"]);
    let typing = |text| matches(&reader, Search::text(text).as_you_type());
    assert_eq!(typing("park car"), [0, 1]);
    assert_eq!(typing("park car "), [0]);
    assert_eq!(typing("car park"), [0]);
    assert_eq!(typing("park \"car\""), [0]);
    assert_eq!(typing("park -car"), [1]);
    assert_eq!(typing("running"), [2]);
    assert_eq!(ranked(&reader, Search::text("car").as_you_type()), [0, 1]);
}

#[test]
fn a_repeated_word_counts_each_time() {
    let reader = texts(&["plum", "pear"]);
    let once = best_score(&reader, Search::text("plum"));
    assert_close(best_score(&reader, Search::text("plum plum plum")), 3.0 * once);
    assert_eq!(ranked(&reader, Search::text("plum pear pear").any()), [1, 0]);
    assert_eq!(ranked(&reader, Search::text("plum plum pear").any()), [0, 1]);
}

#[test]
fn with_any_only_signed_words_are_required() {
    let reader = texts(&["red apple", "red car", "green apple", "pear"]);
    let any = |text| matches(&reader, Search::text(text).any());
    assert_eq!(any("red apple"), [0, 1, 2]);
    assert_eq!(any("+red +apple"), [0]);
    assert_eq!(any("red apple -car"), [0, 2]);
    assert_eq!(any("red AND apple pear"), [0, 3]);
    assert_eq!(ranked(&reader, Search::text("+red apple").any()), [0, 1]);
}

#[test]
fn with_any_a_question_ranks_by_its_subject() {
    let reader = texts(&["what must we do", "boiler", "boiler repair", "the boiler broke"]);
    assert_eq!(ranked(&reader, Search::text("what boiler must").any()), [1, 2, 3, 0]);
    let in_full = best_score(&reader, Search::text("must").plain());
    assert_close(best_score(&reader, Search::text("must").any().plain()), in_full / 10.0);
    assert_close(best_score(&reader, Search::text("Must").any().plain()), in_full);
}
