//! What filters, exclusions, boosts and aliases do to the search box's reading of the words.

use siltstone::{Attribute, Kind, Language, Reader, Schema, Search, Store};

use crate::support::*;

/// Documents with these bodies, each from Mia and unread.
fn mailbox(bodies: &[&str]) -> Reader {
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("name", Kind::Text)
        .attribute("sender", Kind::Tag)
        .attribute("seen", Kind::Boolean)
        .alias("from", "sender:{} OR name:{}")
        .alias("says", "body:{}")
        .alias("is:unread", "-seen:true");
    let document = |(n, body): (usize, &&str)| {
        let document = numbered(n).attribute("body", *body).attribute("name", "Mia Fern");
        document.attribute("sender", "mia@fern.example").attribute("seen", false)
    };
    store(schema.shard_by_id().build().unwrap(), bodies.iter().enumerate().map(document))
}

/// The score of the document `0`, if any word will do.
fn score(reader: &Reader, query: &str) -> f32 {
    let hits = reader.search(&Search::text(query).any().strict()).unwrap().hits;
    hits.iter().find(|hit| hit.id == "0").expect(query).score
}

#[test]
fn a_delete_spares_what_a_half_typed_syllable_hides() {
    let store = Store::in_memory(schema([("body", Kind::Text.into())])).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for (n, body) in ["note 회의", "note 호수", "note 자료"].into_iter().enumerate() {
        tx.put(numbered(n).attribute("body", body)).unwrap();
    }
    tx.commit().unwrap();
    let query = "note -\"호*\"";
    assert_eq!(typed(&store.reader().unwrap(), query), [2]);
    let mut tx = writer.transaction();
    tx.delete_matching(&Search::text(query)).unwrap();
    tx.commit().unwrap();
    assert_eq!(typed(&store.reader().unwrap(), ""), [0, 1]);
}

#[test]
fn a_phrase_of_many_distinct_words_matches_or_is_refused() {
    let words = |count| Vec::from_iter((0..count).map(|n| format!("w{n}")));
    let text = words(300).join(" ") + " w299 w70 plans";
    let reader = texts(&[text.clone(), text.replace("plans", "plan")]);
    assert_eq!(typed(&reader, &format!("\"{text}\"")), [0]);
    for query in [format!("\"{}\"", words(9000).join(" ")), words(9000).join("-")] {
        let (_, reason) = refusal(&reader, Search::text(query));
        assert_eq!(reason, "the limit is 4096 words and filters");
    }
}

#[test]
fn where_any_word_will_do_a_filter_changes_no_score() {
    let reader = mailbox(&["a fine evening", "even so", "fine", "read.table"]);
    for filter in [
        "is:unread",
        "-spam",
        "NOT (spam eggs)",
        "sender:(mia@fern.example OR lee)",
        "from:mia@fern.example",
        "(from:mia@fern.example)^3",
        "seen:false",
        "*",
    ] {
        for words in ["evening", "fine evening"] {
            let filtered = format!("{words} {filter}");
            assert_close(score(&reader, &filtered), score(&reader, words));
        }
    }
    assert_close(score(&reader, "evening says:fine"), score(&reader, "evening body:fine"));
}

#[test]
fn the_pieces_of_a_word_take_its_boost() {
    let reader = mailbox(&["a slow table", "slow start", "read.table"]);
    let without = score(&reader, "slow unheard");
    let pieces = |query| score(&reader, query) - without;
    let whole = pieces("slow read.table");
    assert!(whole > 0.1, "{whole}");
    for (query, factor) in [("slow read.table^4", 4.0), ("slow (read.table^2)^0.25", 0.5)] {
        assert!((pieces(query) / whole - factor).abs() < 0.01, "{query}");
    }
}

#[test]
fn an_alias_takes_a_symbol() {
    let reader = mailbox(&["rent in €", "rent in $"]);
    assert_eq!(typed(&reader, "says:€"), [0]);
    assert_eq!(typed(&reader, "rent says:€"), [0]);
    assert_eq!(typed(&reader, "rent -says:€"), [1]);
    assert_eq!(matches(&reader, Search::text("rent says:€").plain()), [0, 1]);

    let mixed = Schema::builder()
        .attribute("new", Kind::Text)
        .attribute("old", Attribute::new(Kind::Text).with_analyzer_version(1))
        .alias("says", "new:{} OR old:{}");
    let documents =
        [numbered(0).attribute("new", "rent €"), numbered(1).attribute("old", "rent €")];
    let reader = store(mixed.shard_by_id().build().unwrap(), documents);
    assert_eq!(typed(&reader, "says:€"), [0]);
    assert_eq!(typed(&reader, "rent says:€"), [0, 1]);
}

#[test]
fn digit_groups_join_only_across_bare_brackets() {
    let documents = [numbered(0).attribute("body", "call 5551234567").attribute("area", 555)];
    let attributes = [("body", Kind::Text.into()), ("area", Kind::Integer.into())];
    let reader = store(schema(attributes), documents);
    assert_eq!(typed(&reader, "(555) 1234567"), [0]);
    for group in ["area:(555)", "area:((555))", "-(555)", "NOT (555)", "NOT +(555)"] {
        assert_eq!(typed(&reader, &format!("{group} 1234567")), [0; 0], "{group}");
    }
    // Nor does the excluded group become the whole number, and hide it.
    assert_eq!(typed(&reader, "-(555) 1234567 OR call"), [0]);
    assert_eq!(matches(&reader, Search::text("-(555) 1234567 call").any()), [0]);
}

#[test]
fn an_explanation_says_how_a_word_is_related_to_the_typed_one() {
    let body = Attribute::new(Kind::Text).with_languages([Language::English, Language::German]);
    let reader = texts_as(body, &["Verträge", "Mietvertrag", "והספר"]);
    for (query, id, expected) in [
        ("Verträgen", "0", "a further language's inflection of \"Verträgen\""),
        ("Vertrag", "1", "a compound of \"Vertrag\""),
        ("ספר", "2", "\"ספר\" with other prefixes"),
        ("Vertrag OR Miet*", "1", "a word that fits the pattern"),
    ] {
        let explanation = reader.explain(&Search::text(query), id).unwrap().expect(query);
        assert!(explanation.to_string().contains(expected), "{explanation}");
    }
}
