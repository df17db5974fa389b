//! Completions are shown as people wrote them.

use siltstone::{Attribute, Document, Error, Kind, Query, Reader, Search, Store};

use crate::support::*;

fn text(version: u32) -> Attribute {
    Attribute::new(Kind::Text).with_analyzer_version(version)
}

fn words(reader: &Reader, prefix: &str) -> String {
    let completions = reader.complete(prefix, 100).unwrap();
    Vec::from_iter(completions.into_iter().map(|completion| completion.word)).join(" ")
}

#[test]
fn a_word_has_its_usual_accents_and_case_on_both_versions() {
    let cases: &[(&[&str], &str, &str)] = &[
        (&["Grüße aus Köln", "Viele Grüße", "viele grusse"], "gru", "Grüße"),
        (&["cafe", "a cafe", "un café"], "CAF", "cafe"),
        (&["cafe", "un café"], "caf", "café"),
        (&["to Paris", "Paris is big", "paris?"], "par", "Paris"),
        (&["iPhone sold", "IPHONE FOR SALE", "NEW IPHONE"], "iph", "iPhone"),
        (&["The cat", "The dog", "THE END", "THE START"], "th", "the"),
        (&["Meeting at ten. A long meeting"], "mee", "meeting"),
        (&["Meeting at ten", "a meeting"], "mee", "meeting"),
        (&["URGENT MEETING", "NO MEETING", "MEETING NOW", "a meeting"], "mee", "meeting"),
        (&["ask NASA", "NASA knows", "nasa"], "nas", "NASA"),
        (&["in the US", "the US is"], "us", "US"),
        (&["parseHeader", "setHeader", "a header"], "hea", "header"),
        (&["в Москве ёлка"], "", "в ёлка Москве"),
        (&["ο δρόμος"], "δρο", "δρόμος"),
        (&["in İzmir"], "izm", "İzmir"),
        (&["½ of C++"], "", "1 2 C++ of"),
    ];
    for version in [1, 2] {
        for (texts, prefix, expected) in cases {
            assert_eq!(words(&texts_as(text(version), texts), prefix), *expected, "{texts:?}");
        }
    }
}

#[test]
fn the_folded_word_comes_with_it_and_a_plain_search_gives_only_that() {
    let reader = texts(&["viele Grüße"]);
    let first = |search: Search| {
        let completion = reader.complete_matching("g", 1, &search).unwrap().remove(0);
        [completion.word, completion.folded]
    };
    assert_eq!(first(Search::text("")), ["Grüße", "grusse"]);
    assert_eq!(first(Search::text("").plain()), ["grusse", "grusse"]);
    assert_eq!(first(Search::query(Query::all()).plain()), ["grusse", "grusse"]);
}

#[test]
fn index_only_text_gets_its_accents_from_markers() {
    let texts = ["Grüße, Köln", "Grüße #koln", "grusse aus Koln, Grüsse", "Grüße"];
    assert_eq!(words(&texts_as(text(2).index_only(), &texts), ""), "grüße koln aus");
    assert_eq!(words(&texts_as(text(1).index_only(), &texts), ""), "grusse koln aus");
}

#[test]
fn no_hidden_or_deleted_document_gives_a_spelling() {
    for body in [text(2), text(2).index_only()] {
        let schema = || schema([("body", body.clone()), ("owner", Kind::Integer.into())]);
        let letter = |n: usize, body| numbered(n).attribute("body", body).attribute("owner", n % 9);
        let own = (0..2).map(|n| letter(9 * n, "my resume"));
        let others = (0..40).filter(|n| n % 9 != 0).map(|n| letter(n, "my Résumé"));
        let reader = store(schema(), others.clone().chain(own.clone()));
        assert_eq!(words(&reader, "res").to_lowercase(), "résumé");
        let search = Search::query(Query::equals("owner", 0u64));
        assert_eq!(reader.complete_matching("res", 1, &search).unwrap()[0].word, "resume");

        let emptied = (0..40).filter(|n| n % 9 != 0).map(numbered);
        let padding = (100..400).map(numbered);
        let reader = store(schema(), others.chain(own).chain(padding).chain(emptied));
        assert_eq!(words(&reader, "res"), "resume");
    }
}

#[test]
fn spellings_do_not_depend_on_the_segments() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut text = || {
        let word = |_| format!("{}{}", rng.choice(["é", "É", "e", "E"]).unwrap(), rng.u8(..80));
        Vec::from_iter((0..6).map(word)).join(" ")
    };
    let letter = |n| numbered(n).attribute("body", text()).attribute("title", text());
    let mut letters: Vec<Document> = (0..300).map(letter).collect();
    let schema = schema([("body", Kind::Text.into()), ("title", Kind::Text.into())]);
    let mut answers = Vec::new();
    for per_segment in [300, 70, 11] {
        fastrand::Rng::with_seed(per_segment as u64).shuffle(&mut letters);
        let options = Store::options().background(false);
        let store = options.create_in(siltstone::MemoryDirectory::new(), schema.clone()).unwrap();
        let mut writer = store.writer().unwrap();
        for batch in letters.chunks(per_segment) {
            let mut tx = writer.transaction();
            batch.iter().for_each(|letter| tx.put(letter.clone()).unwrap());
            tx.commit().unwrap();
            writer.flush().unwrap();
        }
        let reader = store.reader().unwrap();
        let all = reader.complete("e", 100).unwrap();
        assert_eq!(reader.complete("e", 3).unwrap(), all[..3]);
        answers.push(all);
    }
    assert!(answers[0].len() == 80 && answers.iter().all(|answer| *answer == answers[0]));
}

#[test]
fn a_long_text_is_read_only_if_it_must_be_and_only_so_far() {
    let long = |words: usize, end: &str| format!("{}{end}", "filler ".repeat(words));
    let reader = texts(&[long(20_000, "Zoë Noël"), long(20_000, "Zoë"), "to zoe".to_owned()]);
    assert_eq!([words(&reader, "zo"), words(&reader, "no")], ["zoe", "Noël"]);
    let reader = texts_as(text(1), &[long(160_000, "Noël")]);
    assert_eq!(words(&reader, "no"), "noel");
}

#[test]
fn a_document_counts_as_long_by_all_its_stored_text_and_is_read_within_the_budget() {
    let document = |n, subject: &str, words| {
        numbered(n).attribute("subject", subject).attribute("body", "filler ".repeat(words))
    };
    let documents = [
        document(0, "to Zoë at Noël", 20_000),
        document(1, "to Zoë", 20_000),
        document(2, "to Zoë in Köln", 120_000),
        document(3, "to zoe", 1),
    ];
    let reader = store(schema([("subject", text(2)), ("body", text(2))]), documents);
    assert_eq!(["zo", "no", "ko"].map(|prefix| words(&reader, prefix)), ["zoe", "Noël", "köln"]);

    let tight = Search::text("").memory_budget(100_000);
    assert!(matches!(reader.complete_matching("no", 1, &tight), Err(Error::OverBudget { .. })));
    assert_eq!(reader.complete_matching("no", 1, &tight.plain()).unwrap()[0].word, "noel");
}
