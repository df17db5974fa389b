//! The options of a text attribute.

use siltstone::{Attribute, Kind, Language, Search};

use crate::support::*;

fn text() -> Attribute {
    Attribute::new(Kind::Text)
}

#[test]
fn a_language_stems_its_words_typed_with_or_without_accents() {
    let reader = texts_as(text().with_language(Language::French), &["lettres envoyées", "chevaux"]);
    for (query, hit) in [("envoyer", 0), ("envoyé", 0), ("envoyee", 0), ("cheval", 1)] {
        assert_eq!(matches(&reader, Search::text(query).typos(false)), [hit], "{query}");
    }
}

#[test]
fn without_a_language_inflections_differ() {
    let reader = texts_as(text().with_language(None), &["running", "run"]);
    assert_eq!(typed(&reader, "RUN"), [1]);
}

#[test]
fn greek_words_that_panic_the_stemmer_crate_are_found() {
    let reader = texts_as(text().with_language(Language::Greek), &["αντίθετε", "ίσαισα"]);
    assert_eq!(typed(&reader, "ΑΝΤΙΘΕΤΕ"), [0]);
    assert_eq!(typed(&reader, "ισαισα"), [1]);
}

#[test]
fn a_token_pattern_decides_what_a_word_is() {
    let codes = text().with_language(None).with_pattern(r"[A-Z]{2}-\d+");
    let reader = texts_as(codes, &["see AB-12 today", "AB 12", "AB-123"]);
    assert_eq!(typed(&reader, "AB-12"), [0]);
    assert_eq!(typed(&reader, "ab-12"), [0]);
    assert_eq!(typed(&reader, "AB-*"), [0, 2]);
    assert!(typed(&reader, "today").is_empty());
}

#[test]
fn a_weight_multiplies_the_score_of_its_attribute() {
    let schema = schema([("title", text().with_weight(3.0)), ("body", text())]);
    let documents = [("plum", "pear"), ("pear", "plum")].into_iter().enumerate();
    let documents =
        documents.map(|(n, (a, b))| numbered(n).attribute("title", a).attribute("body", b));
    let reader = store(schema, documents);
    assert_eq!(ranked(&reader, Search::text("plum")), [0, 1]);
    assert_eq!(ranked(&reader, Search::text("pear")), [1, 0]);
    let hits = reader.search(&Search::text("plum").plain()).unwrap().hits;
    assert_eq!(hits[0].id, "0");
    assert_close(hits[0].score, 3.0 * hits[1].score);
}

#[test]
fn parts_of_a_word_do_not_make_a_document_longer() {
    let reader = texts(&["fix parseHeaderLine", "fix it"]);
    let hits = reader.search(&Search::text("fix")).unwrap().hits;
    assert_close(hits[0].score, hits[1].score);
}

/// A token pattern takes its classes from `regex-syntax`, whose Unicode tables a `cargo update` can
/// renew. If this fails, stores with such a pattern would split some text differently.
#[test]
fn the_classes_of_token_patterns_are_those_of_unicode_16() {
    use regex_syntax::hir::{Class, HirKind};

    let categories = "Lu Ll Lt Lm Lo Mn Mc Me Nd Nl No Pc Pd Ps Pe Pi Pf Po Sm Sc Sk So Zs Cc Cf";
    let properties = "Alphabetic Uppercase Lowercase Ideographic Emoji XID_Start XID_Continue";
    let scripts = "Latin Greek Cyrillic Arabic Hebrew Han Hiragana Katakana Hangul Thai Devanagari";
    let named = [categories, properties, scripts].into_iter().flat_map(|names| names.split(' '));
    let others = [r"\w", r"\d", r"\s", r"(?i)\p{Lu}"].map(String::from);

    let mut digest = crc32fast::Hasher::new();
    let ranges = |class: &str| match regex_syntax::parse(class).unwrap().into_kind() {
        HirKind::Class(Class::Unicode(class)) => class,
        other => panic!("{class} is {other:?}"),
    };
    // A pattern is never shown a later character, so those may change.
    let assigned = ranges(r"\p{Age=16.0}");
    for class in named.map(|name| format!(r"\p{{{name}}}")).chain(others) {
        let mut members = ranges(&class);
        members.intersect(&assigned);
        digest.update(class.as_bytes());
        for range in members.iter() {
            digest.update(&u32::from(range.start()).to_le_bytes());
            digest.update(&u32::from(range.end()).to_le_bytes());
        }
    }
    assert_eq!(digest.finalize(), 2_399_260_408);
}
