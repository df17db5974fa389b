//! Quotes match words as written, and what was typed ranks first.

use siltstone::{Attribute, Explanation, Kind, Query, Reader, Search, Store};

use crate::support::{
    assert_close, built, matches, numbered, page, ranked, schema, store, texts, texts_as, typed,
};

const NONE: [usize; 0] = [];

fn text(version: u32) -> Attribute {
    Attribute::new(Kind::Text).with_analyzer_version(version)
}

fn random(state: &mut u64, below: usize) -> usize {
    *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    (*state >> 33) as usize % below
}

/// Few stems in many forms, so that most texts have a stem in several.
const FORMS: [&str; 9] =
    ["plan", "plans", "planning", "planned", "market", "marketing", "markets", "the", "7"];

fn random_words(state: &mut u64, count: usize) -> Vec<&'static str> {
    (0..count).map(|_| FORMS[random(state, FORMS.len())]).collect()
}

fn has_phrase(text: &[&str], phrase: &[&str], slop: usize) -> bool {
    fn goes_on(text: &[&str], phrase: &[&str], slop: usize) -> bool {
        let Some((word, rest)) = phrase.split_first() else { return true };
        let mut places = text.iter().enumerate().take(slop + 1);
        places.any(|(at, found)| found == word && goes_on(&text[at + 1..], rest, slop - at))
    }
    (0..text.len()).any(|at| text[at] == phrase[0] && goes_on(&text[at + 1..], &phrase[1..], slop))
}

#[test]
fn a_quoted_phrase_matches_just_the_texts_that_have_it() {
    let state = &mut 1;
    let words: Vec<_> = (0..700).map(|n| random_words(state, 1 + n % 14)).collect();
    let bodies: Vec<_> = words.iter().map(|words| words.join(" ")).collect();
    let exact = [text(2), text(2).index_only(), text(1)].map(|body| texts_as(body, &bodies));
    let rough = texts_as(text(1).index_only(), &bodies);
    let mut narrower = 0;
    for round in 0..120 {
        let phrase = random_words(state, 1 + round % 4);
        let slop = if round % 3 == 0 { 2 } else { 0 };
        let search = || Search::text(format!("\"{}\"~{slop}", phrase.join(" "))).strict();
        let having = |test: &dyn Fn(&[&str]) -> bool| {
            (0..words.len()).filter(|&n| test(&words[n])).collect::<Vec<_>>()
        };
        let expected = having(&|text| has_phrase(text, &phrase, slop));
        for reader in &exact {
            assert_eq!(matches(reader, search()), expected, "{phrase:?} {slop}");
        }
        // With neither markers nor text, the stems are in place and each word is there somewhere.
        let by_stems = matches(&rough, search().plain());
        let mut roughly = having(&|text| phrase.iter().all(|word| text.contains(word)));
        roughly.retain(|n| by_stems.contains(n));
        assert_eq!(matches(&rough, search()), roughly, "{phrase:?} {slop}");
        narrower += usize::from(expected.len() < roughly.len());
    }
    assert!(narrower > 30, "only {narrower} phrases needed positions of their forms");
}

#[test]
fn a_quoted_word_is_no_part_of_an_identifier() {
    let bodies = ["FrontPage news", "front page news", "FrontPage page, news", "pages, pageS news"];
    for body in [text(2), text(2).index_only(), text(2).with_language(None)] {
        let reader = texts_as(body, &bodies);
        assert_eq!(typed(&reader, "\"page\""), [1, 2]);
        assert_eq!(typed(&reader, "\"page news\""), [1, 2]);
        assert_eq!(typed(&reader, "\"frontpage\""), [0, 2]);
        // "pageS" has the part "page", which is another form of its stem at the same position.
        assert_eq!(typed(&reader, "\"pages news\""), [3]);
        assert_eq!(matches(&reader, Search::text("page").typos(false)), [0, 1, 2, 3]);
        let highlighter = reader.highlighter(&Search::text("\"page\"")).unwrap();
        let marks = highlighter.text("body", "page FrontPage page");
        assert_eq!(marks, [0..4, 15..19]);
    }
    let reader = texts(&["big FrontPage page", "big FrontPage"]);
    assert_eq!(matches(&reader, Search::text("\"big page\"~1").strict()), [0]);
    assert_eq!(typed(&texts_as(text(1), &bodies), "\"page\""), [0, 1, 2, 3]);
}

#[test]
fn quotes_fold_case_and_accents_and_nothing_else() {
    let reader = texts(&["Les RÉSUMÉS reçus", "a resume", "resumed at noon", "re-sume"]);
    assert_eq!(typed(&reader, "\"resumes recus\""), [0]);
    assert_eq!(typed(&reader, "\"Résumé\""), [1]);
    assert_eq!(typed(&reader, "* -\"resume\""), [0, 2, 3]);
    assert_eq!(matches(&reader, Search::text("\"resume\"").plain()), [0, 1, 2]);
    assert_eq!(built(&reader, Query::phrase("resume")), [0, 1, 2]);
    let typing = |text| matches(&reader, Search::text(text).as_you_type());
    assert_eq!(typing("\"resumed a"), [2]);
    assert_eq!(typing("\"resume a"), NONE);
}

#[test]
fn a_phrase_does_not_run_from_one_value_into_the_next() {
    let document =
        numbered(0).attribute("body", "market plans, marketing").attribute("body", "plan");
    for body in [text(1), text(2)] {
        let reader = store(schema([("body", body)]), [document.clone()]);
        assert_eq!(typed(&reader, "\"marketing plan\""), NONE);
        assert_eq!(typed(&reader, "\"market plans\""), [0]);
    }
}

fn long(words: &str) -> String {
    format!("{words}{}", " and so on".repeat(100))
}

#[test]
fn the_typed_form_beats_any_frequency_length_and_weight() {
    for version in [1, 2] {
        let attributes = [("subject", text(version).with_weight(5.0)), ("body", text(version))];
        let documents = [
            numbered(0).attribute("subject", "even").attribute("body", "even even evenly"),
            numbered(1).attribute("subject", "hello").attribute("body", long("good evening")),
        ];
        let reader = store(schema(attributes), documents);
        for search in [Search::text("evening"), Search::text("evening").as_you_type()] {
            assert_eq!(ranked(&reader, search.typos(false)), [1, 0]);
        }
    }
    let reader = texts(&["account account", &long("accounting")]);
    assert_eq!(ranked(&reader, Search::text("accounting").plain()), [0, 1]);
    assert_eq!(ranked(&reader, Search::query(Query::word("accounting"))), [0, 1]);
    assert_eq!(ranked(&reader, Search::text("accounting").any()), [1, 0]);
}

#[test]
fn a_hit_with_a_bonus_is_found_below_thousands_that_score_more_without() {
    let mut bodies = vec!["accounts a b c d e f g h rules".to_owned(); 3000];
    bodies[700] = long("accounting, and some rules");
    bodies[1500] = long(&long("rule accounts"));
    bodies[2900] = long(&long("acc, and some rules"));
    let reader = texts(&bodies);
    for (search, first) in [
        (Search::text("accounting"), 700),
        (Search::text("rules accounts"), 1500),
        (Search::text("acc").as_you_type(), 2900),
        (Search::text("rules acc").as_you_type(), 2900),
        (Search::text("rules accounts").as_you_type(), 1500),
    ] {
        let all = ranked(&reader, search.clone().typos(false));
        assert_eq!(all[0], first, "{search:?}");
        for limit in [1, 4, 20] {
            assert_eq!(page(&reader, &search.clone().limit(limit)), all[..limit], "{search:?}");
        }
    }
}

#[test]
fn accents_signs_and_punctuation_as_typed_come_first() {
    for (query, other, wanted) in [
        ("côte", "cote cote", "la côte"),
        ("CÔTE", "côté côté", "la Côte"),
        ("@mia", "mia mia", "thanks @mia"),
        ("£20", "$20 €20", "£20"),
        ("20 €", "$20 20", "20,- or 20€"),
        ("§ 12", "12 12", "see §12"),
        ("3.5", "3-5 3/5 3:5", "3.5"),
        ("250", "1,250 0.250 250,000", "250"),
        ("it's", "it s it-s", "it’s"),
    ] {
        for body in [text(2), text(2).index_only()] {
            let reader = texts_as(body, &[other, &long(wanted)]);
            assert_eq!(ranked(&reader, Search::text(query).typos(false)), [1, 0], "{query}");
        }
    }
}

#[test]
fn words_rank_by_how_close_they_stand() {
    let bodies = [
        "york a b c d e f g h new".to_owned(),
        long("york a b c d e f g new"),
        long(&long("new york")),
        "new".to_owned(),
    ];
    for version in [1, 2] {
        let reader = texts_as(text(version), &bodies);
        for query in ["new york", "New - York", "+new +york", "new york -boston"] {
            assert_eq!(ranked(&reader, Search::text(query)), [2, 1, 0], "{query}");
        }
        assert_eq!(ranked(&reader, Search::text("new york").plain()), [0, 1, 2]);
        // Alternatives are not neighbours.
        assert_eq!(ranked(&reader, Search::text("new OR york")), [0, 1, 2, 3]);
    }
    let reader = texts(&["a note", "the meeting a b c d e f g h note", &long("meeting notes")]);
    assert_eq!(ranked(&reader, Search::text("meeting note")), [2, 1]);
    let reader = texts(&[
        "art of the a b c d e f g h state",
        "art, of the state",
        &long("state of the art"),
    ]);
    assert_eq!(ranked(&reader, Search::text("state of the art")), [2, 1, 0]);
    let reader =
        texts(&["会議は明日、資料は今日の午後", &long("会議 資料"), &long(&long("会議資料"))]);
    assert_eq!(ranked(&reader, Search::text("会議 資料")), [1, 2, 0]);
}

#[test]
fn where_any_word_will_do_the_pieces_of_a_word_rank_and_find_nothing() {
    let reader = texts(&["slow start", "a slow table here", "a table", "read.table"]);
    assert_eq!(ranked(&reader, Search::text("read.table slow").any()), [3, 1, 0]);
    assert_eq!(ranked(&reader, Search::text("read.table slow").any().plain()), [3, 0, 1]);
}

#[test]
fn a_symbol_is_found_alone_and_narrows_a_word() {
    let bodies = ["rent in €", "rent in $", "€", "5 € or so", "5 or so"];
    let reader = texts(&bodies);
    assert_eq!(typed(&reader, "€"), [0, 2, 3]);
    assert_eq!(typed(&reader, "\"€\""), [0, 2, 3]);
    assert_eq!(typed(&reader, "rent €"), [0]);
    assert_eq!(typed(&reader, "rent -€"), [1]);
    assert_eq!(typed(&reader, "5 €"), [3, 4]);
    assert_eq!(typed(&reader, "rent & ->"), [0, 1]);
    assert_eq!(matches(&reader, Search::text("rent €").plain()), [0, 1]);

    let old = texts_as(text(1), &bodies);
    assert_eq!(typed(&old, "€"), NONE);
    assert_eq!(typed(&old, "rent €"), [0, 1]);
}

#[test]
fn markers_are_no_words() {
    let body = "Grüße, it's 1.5 € for #plans: plan-b";
    for attribute in [text(2), text(2).with_language(None)] {
        let reader = texts_as(attribute, &[body]);
        for query in ["*stop*", "stop", "/.*(GAP|SIGN|FORM|ACC).*/", "/.*[€#].*/", "gap~2", "*€"]
        {
            assert_eq!(matches(&reader, Search::text(query).strict().plain()), NONE, "{query}");
        }
        assert_eq!(reader.complete("", 100).unwrap().len(), 9);
    }
}

#[test]
fn both_versions_give_the_same_plain_scores() {
    let bodies = ["Grüße, it's 1.5 € for #plans: plan-b", "€", "plan 5", "the planned plan, plans"];
    let [old, new] = [1, 2].map(|version| texts_as(text(version), &bodies));
    for query in ["plan", "\"5 for\"", "p*", "*s", "grusse OR b", "body:*", "plna"] {
        let scores = |reader: &Reader| {
            let hits = reader.search(&Search::text(query).plain()).unwrap().hits;
            hits.into_iter().map(|hit| (hit.id, hit.score)).collect::<Vec<_>>()
        };
        assert!(!scores(&old).is_empty(), "{query}");
        assert_eq!(scores(&old), scores(&new), "{query}");
    }
}

#[test]
fn a_delete_takes_quotes_as_written_and_spares_by_stems() {
    let left = |query: &str| {
        let store = Store::in_memory(schema([("body", text(2))])).unwrap();
        let mut writer = store.writer().unwrap();
        let mut tx = writer.transaction();
        for (n, body) in ["accounting rules", "account rules", "other rules"].iter().enumerate() {
            tx.put(numbered(n).attribute("body", *body)).unwrap();
        }
        tx.commit().unwrap();
        let mut tx = writer.transaction();
        tx.delete_matching(&Search::text(query)).unwrap();
        tx.commit().unwrap();
        typed(&store.reader().unwrap(), "")
    };
    assert_eq!(left("\"accounting\""), [1, 2]);
    assert_eq!(left("\"accounting rules\""), [1, 2]);
    assert_eq!(left("rules -\"accounting\""), [0, 1]);
}

#[test]
fn an_explanation_names_each_bonus_and_adds_up() {
    let reader = texts(&["un café crème", "creme and cafes"]);
    for search in [Search::text("café crème"), Search::text("café crème").any()] {
        let explain = |id| reader.explain(&search, id).unwrap().unwrap();
        let bonuses = |it: &Explanation| it.to_string().matches("a bonus for").count();
        assert_eq!([bonuses(&explain("0")), bonuses(&explain("1"))], [6, 2]);
        for hit in reader.search(&search).unwrap().hits {
            let explanation = explain(if hit.id == "0" { "0" } else { "1" });
            assert_eq!(explanation.score, hit.score);
            assert_close(explanation.details.iter().map(|part| part.score).sum(), hit.score);
        }
    }
}
