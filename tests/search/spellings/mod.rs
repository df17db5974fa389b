//! Other spellings of words and numbers, and what must not pass for one.
//!
//! The cases are model-written. They run with typos off, so that none stands in for a missing rule.

mod kinds;
mod random;

use serde_json::Value;
use siltstone::{Attribute, Kind, Query, Reader, Search, Store};

use crate::support::*;

/// How an attribute is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Setup {
    Stored,
    IndexOnly,
    Version1Stored,
    Version1IndexOnly,
}

const SETUPS: [Setup; 4] =
    [Setup::Stored, Setup::IndexOnly, Setup::Version1Stored, Setup::Version1IndexOnly];

impl Setup {
    fn attribute(self) -> Attribute {
        let text = Attribute::new(Kind::Text);
        match self {
            Self::Stored => text,
            Self::IndexOnly => text.index_only(),
            Self::Version1Stored => text.with_analyzer_version(1),
            Self::Version1IndexOnly => text.with_analyzer_version(1).index_only(),
        }
    }
}

fn parse(lines: &str, count: usize) -> Vec<Value> {
    let cases: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(cases.len(), count);
    cases
}

fn strings<'c>(case: &'c Value, member: &str) -> Vec<&'c str> {
    case[member].as_array().into_iter().flatten().map(|text| text.as_str().unwrap()).collect()
}

fn search(query: &str) -> Search {
    Search::text(query).typos(false)
}

/// `text` with the search's matches in brackets.
fn marked(reader: &Reader, search: &Search, text: &str) -> String {
    let mut marked = text.to_owned();
    for range in reader.highlighter(search).unwrap().text("body", text).into_iter().rev() {
        marked.insert(range.end, ']');
        marked.insert(range.start, '[');
    }
    marked
}

/// Every hit must have a highlight, and an explanation that gives its score.
#[track_caller]
fn assert_hits_are_shown(reader: &Reader, search: &Search, texts: &[impl AsRef<str>]) {
    let highlighter = reader.highlighter(search).unwrap();
    for hit in reader.search(&search.clone().limit(100).highlights()).unwrap().hits {
        let text = texts[hit.id.parse::<usize>().unwrap()].as_ref();
        let ranges = highlighter.text("body", text);
        assert!(!ranges.is_empty(), "nothing is marked in {text:?} for {search:?}");
        if !hit.document.values("body").is_empty() {
            assert_eq!(
                Vec::from_iter(hit.highlights.iter().map(|it| it.start..it.end)),
                ranges,
                "{text}"
            );
        }
        let explanation = reader.explain(search, &hit.id).unwrap().expect(text);
        assert_close(explanation.score, hit.score);
    }
}

/// A case of `guards.jsonl` has the texts that its query `finds`, with their
/// highlights in brackets, and those that it `misses`. The lists `…_given_markers` hold unless an
/// attribute has neither markers nor stored text to work them out from.
fn faults(case: &Value, setup: Setup) -> Vec<String> {
    let list = |name: &str| {
        let mut texts = strings(case, name);
        if setup != Setup::Version1IndexOnly {
            texts.extend(strings(case, &format!("{name}_given_markers")));
        }
        texts
    };
    let finds = list("finds");
    let all = finds.iter().copied().chain(list("misses"));
    let texts = Vec::from_iter(all.map(|text| text.replace(['[', ']'], "")));
    let reader = texts_as(setup.attribute(), &texts);
    let query = case["query"].as_str().unwrap();
    let search = search(query);
    assert_hits_are_shown(&reader, &search, &texts);

    let hits = matches(&reader, search.clone());
    let fault = |(number, text): (usize, &String)| {
        let found = hits.contains(&number).then(|| marked(&reader, &search, text));
        (found.as_deref() != finds.get(number).copied())
            .then(|| format!("{setup:?}: {query} in {text:?} gives {found:?}"))
    };
    texts.iter().enumerate().filter_map(fault).collect()
}

#[test]
fn spellings_are_found_in_both_directions_and_marked_whole_and_their_guards_hold() {
    let cases = parse(include_str!("guards.jsonl"), 197);
    let of_setup = |setup| cases.iter().flat_map(move |case| faults(case, setup));
    let faults: Vec<_> = SETUPS.into_iter().flat_map(of_setup).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A query, and a text that has it only in another spelling.
const RESPELT: [(&str, &str); 12] = [
    ("wifi", "Wi-Fi"),
    ("e-mail", "email"),
    ("road map", "roadmap"),
    ("dont", "don't"),
    ("usa", "U.S.A."),
    ("2025550143", "202-555-0143"),
    ("1250", "1,250"),
    ("417", "000417"),
    ("2.4.1", "v2.4.1"),
    ("64GB", "64 GB"),
    ("Mueller", "Müller"),
    ("Århus", "Aarhus"),
];

#[test]
fn only_the_search_box_matches_other_spellings() {
    for (query, text) in RESPELT {
        let store = Store::in_memory(schema([("body", Kind::Text.into())])).unwrap();
        let mut writer = store.writer().unwrap();
        let mut transaction = writer.transaction();
        transaction.put(numbered(0).attribute("body", text)).unwrap();
        transaction.put(numbered(1).attribute("body", query)).unwrap();
        transaction.commit().unwrap();

        let reader = store.reader().unwrap();
        assert_eq!(ranked(&reader, search(query)), [1, 0], "{query}");
        assert_eq!(matches(&reader, search(query).plain()), [1], "{query}");
        assert_eq!(marked(&reader, &search(query).plain(), text), text);
        assert_eq!(matches(&reader, search(&format!("\"{query}\""))), [1], "{query}");
        assert_eq!(built(&reader, Query::word(query)), [1], "{query}");
        assert_eq!(built(&reader, Query::phrase(query)), [1], "{query}");

        let mut transaction = writer.transaction();
        assert_eq!(transaction.delete_matching(&Search::text(query)).unwrap(), 1, "{query}");
        transaction.commit().unwrap();
        assert_eq!(built(&store.reader().unwrap(), Query::all()), [0], "{query}");
    }
}

#[test]
fn other_spellings_match_however_many_documents_have_the_typed_one() {
    for (query, text) in RESPELT {
        let mut all = vec![format!("{query} in a text that is longer than the other"); 30];
        all.push(text.to_owned());
        let hits = ranked(&texts(&all), Search::text(query));
        assert_eq!((hits.len(), hits.last()), (31, Some(&30)), "{query}");
    }
}

#[test]
fn an_attribute_with_a_token_pattern_has_no_other_spellings() {
    for (query, text) in RESPELT {
        let reader = texts_as(Attribute::new(Kind::Text).with_pattern(r"\w+"), &[text, query]);
        assert_eq!(matches(&reader, search(query)), [1], "{query}");
    }
}

#[test]
fn a_spelling_does_not_span_two_values() {
    let document = numbered(0).attribute("body", "the road").attribute("body", "map of it");
    let reader = store(schema([("body", Kind::Text.into())]), [document]);
    assert_eq!(matches(&reader, search("road map")), [0]);
    assert!(matches(&reader, search("roadmap")).is_empty());
}

#[test]
fn an_unfinished_word_is_also_joined() {
    let reader = texts(&["my email address", "emus"]);
    assert_eq!(matches(&reader, search("e-mai").as_you_type()), [0]);
    assert!(matches(&reader, search("e-m").as_you_type()).is_empty());
}

#[test]
fn words_too_long_to_respell_still_find_themselves() {
    let long =
        ["ae".repeat(24), "ue".repeat(100), "12".repeat(17), "1-".repeat(40), "a1".repeat(30)];
    let reader = texts(&long);
    for (number, word) in long.iter().enumerate() {
        assert_eq!(matches(&reader, search(word)), [number], "{word}");
    }
}

#[test]
fn only_so_many_words_of_a_query_are_respelt() {
    let reader = texts(&["Wi-Fi"]);
    let after = |words: usize| {
        let query: String = (0..words).map(|number| format!("w{number}x ")).collect();
        matches(&reader, search(&(query + "wifi")).any())
    };
    assert_eq!(after(255), [0]);
    assert!(after(256).is_empty());
}

#[test]
fn highlights_tell_spellings_from_their_lookalikes_in_one_text() {
    for (query, expected) in [
        ("roadmap", "the road. Map, [road map], [roadmap] and [road-maps]"),
        ("1250", "1,250,000 or [1,250] or 12.50 or [1250]"),
        ("Mueller", "Muller, [Müller], [Mueller]"),
        ("usa", "u s a, [U.S.A]."),
        ("\"accounting\"", "account [Accounting] accounts"),
        ("\"marketing plan\"", "market plan, [marketing plan], marketing plans"),
        ("\"marketing plan\"~1", "[marketing] a [plan], market a plan"),
        ("\"marketing pl\"*", "market plan, [marketing plans]"),
        ("€", "$5 or 5 [€]"),
    ] {
        let text = expected.replace(['[', ']'], "");
        let search = if query.contains('~') { search(query).strict() } else { search(query) };
        assert_eq!(marked(&texts(&[&text]), &search, &text), expected);
    }
}

#[test]
fn a_text_with_another_spelling_has_no_typo_marked() {
    let text = "my wife has Wi-Fi";
    assert_eq!(marked(&texts(&[text]), &Search::text("wifi"), text), "my wife has [Wi-Fi]");
}

#[test]
fn a_snippet_counts_a_spelling_as_its_word() {
    let text = format!("wifi Wi-Fi wi fi {}the Wi-Fi key", "lorem ipsum ".repeat(20));
    let highlighter = texts(&[&text]).highlighter(&search("wifi key")).unwrap();
    let snippet = highlighter.snippet("body", &text, 16).to_html();
    assert_eq!(snippet, "the <mark>Wi-Fi</mark> <mark>key</mark>");
}

#[test]
fn every_spelling_in_a_long_text_is_marked() {
    let text = "call 202-555-0143 about the Wi-Fi, not 202, 555, 0143. ".repeat(5_000);
    let highlighter = texts(&["none"]).highlighter(&search("wifi 2025550143")).unwrap();
    assert_eq!(highlighter.text("body", &text).len(), 10_000);
}

#[test]
fn spellings_that_all_start_alike_do_not_keep_a_plain_word_from_being_marked() {
    // Each "ab" starts a path for every word, which spends the highlighter's allowance.
    let suffix = |number: u8| [b'b' + number / 20, b'b' + number % 20].map(char::from);
    let words = (0..200).map(|number| format!("ab{}x ", String::from_iter(suffix(number))));
    let query = String::from_iter(words) + "plum";
    let highlighter = texts(&["none"]).highlighter(&search(&query).any()).unwrap();
    let text = format!("ab-bbx {}ab-bbx plum", "ab ".repeat(20_000));
    assert_eq!(highlighter.text("body", &text), [0..6, text.len() - 4..text.len()]);
}
