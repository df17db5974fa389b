//! `attribute:value` in all its forms.

use siltstone::{Attribute, Kind, Query, Reader, Search};

use crate::support::*;

#[track_caller]
fn check(cases: &[(&str, &[usize])]) {
    let reader = mail();
    for (query, hits) in cases {
        assert_eq!(typed(&reader, query), *hits, "{query}");
        assert_eq!(matches(&reader, Search::text(*query).strict()), *hits, "{query}");
    }
}

#[test]
fn words_can_be_confined_to_one_attribute() {
    check(&[
        ("budget", &[0, 1]),
        ("Subject:budget", &[0]),
        ("subject:(lunch OR car)", &[1, 2]),
        ("budget -subject:budget", &[1]),
        ("lunch apple", &[1]),
        ("\"lunch green\"", &[]),
    ]);
    assert_eq!(matches(&mail(), Search::text("budget").within(["body"])), [1]);
    assert_eq!(matches(&mail(), Search::text("work/Cars").within(["label"])), [2]);
}

#[test]
fn tags_and_ids_match_exactly() {
    check(&[
        ("label:inbox", &[0, 1, 2]),
        ("label:Inbox", &[]),
        ("label:work", &[]),
        ("label:\"To do\"", &[1]),
        ("label:work/*", &[0, 2]),
        ("label:*Car*", &[2]),
        ("inbox", &[]),
        ("id:3 OR id:1 OR id:9", &[1, 3]),
    ]);
}

#[test]
fn numbers_compare_across_sign_and_precision() {
    check(&[
        ("size:20", &[1]),
        ("size:10..20", &[0, 1]),
        ("size:20..", &[1, 2]),
        ("size:..19", &[0]),
        ("size:30..10", &[]),
        ("size:>20", &[2]),
        ("size<=20", &[0, 1]),
        ("size:>-1", &[0, 1, 2]),
        ("size:<0", &[]),
        ("size:10.5..20.5", &[1]),
        ("size:<99999999999999999999999", &[0, 1, 2]),
        ("balance:-5..0", &[0, 1]),
        ("balance:>-0.5", &[1, 2]),
        ("price:<0", &[1]),
        ("price:>1.5", &[2]),
        ("price:1000", &[2]),
    ]);
}

#[test]
fn a_year_month_or_day_means_its_whole_span() {
    check(&[
        ("\"sent on\":2023", &[0]),
        ("\"sent on\":2024-02", &[1]),
        ("\"sent on\":2023/12/31", &[0]),
        ("\"sent on\":..2024-02", &[0, 1]),
        ("\"sent on\":>2024-02-29", &[2]),
        ("\"sent on\":>=2024-02-29", &[1, 2]),
        ("\"sent on\":<2024", &[0]),
        ("\"sent on\":2024-02-29T13:00+01:00", &[1]),
    ]);
}

#[test]
fn a_missing_value_is_neither_true_nor_false() {
    check(&[
        ("spam:true", &[1]),
        ("spam:false", &[0, 2]),
        ("-spam:true", &[0, 2, 3]),
        ("spam:*", &[0, 1, 2]),
        ("-subject:*", &[3]),
        ("-label:*", &[3]),
        ("*", &[0, 1, 2, 3]),
        ("", &[0, 1, 2, 3]),
    ]);
}

#[test]
fn a_value_of_the_wrong_kind_is_text() {
    assert_eq!(typed(&mail(), "size:large"), [3]);
}

#[test]
fn filters_stay_required_with_any_and_do_not_score() {
    let reader = mail();
    assert_eq!(matches(&reader, Search::text("apple pear spam:false").any()), [0]);
    let plain = best_score(&reader, Search::text("car"));
    assert_close(best_score(&reader, Search::text("car spam:false label:inbox")), plain);
    let filtered = Search::text("car").filter(Query::word("red"));
    assert_close(best_score(&reader, filtered), plain);
}

const OWNERS: [&str; 8] = [
    "ada@example.org",
    "eve.ada@example.org",
    "ada@example.org.evil.test",
    "Ada@example.org",
    "ada example org",
    "ada",
    "???",
    "",
];

/// Many documents for each of [`OWNERS`], in turn. Every third has the word `tea`.
fn owned(owner: Attribute) -> Reader {
    let documents = (0..800).map(|number| {
        numbered(number)
            .attribute("owner", OWNERS[number % OWNERS.len()])
            .attribute("body", if number % 3 == 0 { "tea" } else { "coffee" })
    });
    store(schema([("owner", owner), ("body", Kind::Text.into())]), documents)
}

#[test]
fn a_whole_value_matches_only_itself_in_text_and_in_tags() {
    for kind in [Kind::Text, Kind::Tag] {
        let reader = owned(kind.into());
        for (place, owner) in OWNERS.into_iter().enumerate() {
            let filter = || Query::whole_value("owner", owner);
            let own: Vec<_> = (place..800).step_by(OWNERS.len()).collect();
            let teas: Vec<_> = own.iter().copied().filter(|number| number % 3 == 0).collect();
            assert_eq!(built(&reader, filter()), own, "{kind} {owner:?}");
            assert_eq!(matches(&reader, Search::text("tea").filter(filter())), teas);
            assert_eq!(built(&reader, !filter()).len(), 700);
            assert_eq!(built(&reader, Query::id(place.to_string()).and(filter())), [place]);
        }
    }
}

#[test]
fn a_whole_value_may_be_long_or_one_of_several() {
    for kind in [Kind::Text, Kind::Tag] {
        let long = |end| format!("{} {}{end}", "word ".repeat(100), "x".repeat(3000));
        let documents = [
            numbered(0).attribute("owner", long("a")).attribute("owner", "ada"),
            numbered(1).attribute("owner", long("b")),
        ];
        let reader = store(schema([("owner", kind.into())]), documents);
        assert_eq!(built(&reader, Query::whole_value("owner", long("b"))), [1]);
        assert_eq!(built(&reader, Query::whole_value("owner", "ada")), [0]);
        assert!(built(&reader, Query::whole_value("owner", long(""))).is_empty());
    }
}

#[test]
fn equals_is_a_phrase_in_text_and_a_whole_value_needs_the_text_stored() {
    let reader = owned(Attribute::new(Kind::Text).index_only());
    assert_eq!(built(&reader, Query::equals("owner", "ada@example.org")).len(), 500);
    let whole = Search::query(Query::whole_value("owner", "ada@example.org"));
    assert!(refusal(&reader, whole).1.contains("index it as a tag"));
}
