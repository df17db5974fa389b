//! A delete by query matches no more than was written, or is refused.

use proptest::prelude::*;
use siltstone::{Attribute, Document, Error, Kind, Query, Schema, Search, Store};

/// Each message is an id, a sender and a subject. Its size is its place in the list.
const MAIL: [(&str, &str, &str); 12] = [
    ("apart", "bob", "mia likes holidays"),
    ("joined", "bob", "mia.holt wrote"),
    ("runs", "bob", "mia runs, and is running late"),
    ("running", "eve", "mia running"),
    ("bob", "eve", "bob@fern.example"),
    ("bobby", "eve", "bobby@notfern.example"),
    ("quoted", "eve", "From: Bob, re: size large at 10:30 on https://fern.example/a"),
    ("camel", "eve", "parseHeader"),
    ("swapped", "eve", "headerParse"),
    ("ada", "eve", "ada@example.org"),
    ("eve.ada", "eve", "eve.ada@example.org"),
    ("signs", "eve", "???"),
];

fn store_of(subject: Attribute, mail: &[(&str, &str, &str)]) -> Store {
    let schema = Schema::builder()
        .attribute("sender", Kind::Tag)
        .attribute("subject", subject)
        .attribute("size", Kind::Integer)
        .attribute("sent", Kind::Date);
    let store = Store::in_memory(schema.shard_by_id().build().unwrap()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for (size, &(id, sender, subject)) in (0u64..).zip(mail) {
        let message = Document::new(id).attribute("sender", sender).attribute("subject", subject);
        tx.put(message.attribute("size", size).attribute("sent", "2024-05-17")).unwrap();
    }
    tx.commit().unwrap();
    store
}

fn mail() -> Store {
    store_of(Kind::Text.into(), &MAIL)
}

fn found(store: &Store, search: Search) -> Vec<String> {
    let page = store.reader().unwrap().search(&search.limit(100)).unwrap();
    let mut ids: Vec<_> = page.hits.into_iter().map(|hit| hit.id).collect();
    ids.sort();
    ids
}

/// The ids that a delete takes, in order. It is committed even if refused, and must then take none.
fn delete(store: Store, search: &Search) -> Result<Vec<String>, Error> {
    let mut gone = found(&store, Search::text(""));
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    let outcome = tx.delete_matching(search);
    tx.commit().unwrap();
    let left = found(&store, Search::text(""));
    gone.retain(|id| !left.contains(id));
    assert_eq!(gone.len() as u64, *outcome.as_ref().unwrap_or(&0));
    outcome.map(|_| gone)
}

#[track_caller]
fn assert_deletes(store: Store, search: Search, ids: &str) {
    assert_eq!(delete(store, &search).unwrap().join(" "), ids, "{search:?}");
}

#[track_caller]
fn assert_refused(store: Store, search: Search, cause: &str) {
    match delete(store, &search) {
        Err(Error::InvalidQuery { reason, .. }) => assert!(reason.contains(cause), "{reason}"),
        other => panic!("{search:?} gave {other:?}"),
    }
}

#[test]
fn typed_text_that_a_search_would_drop_or_reinterpret_is_refused() {
    for (text, cause) in [
        ("sender:bob subject:\"\"", "no word"),
        ("sender:bob subject:\"???\"", "no word"),
        ("sender:bob ???", "no word"),
        ("sender:bob -\"\"", "no word"),
        ("sender:bob (subject:? OR subject:!)", "no word"),
        ("sender:bob subject:**", "no word"),
        ("sender:bob ()", "empty"),
        ("sender:bob AND", "nothing follows"),
        ("sender:bob NOT", "nothing follows"),
        ("AND sender:bob", "nothing comes before"),
        ("sender:bob - mia", "must touch"),
        ("sender:bob subject:", "must follow"),
        ("subject:\"mia holidays", "never closed"),
        ("-(sender:bob mia", "never closed"),
        ("mia)", "closes nothing"),
        ("from:bob", "no attribute"),
        ("-sendr:bob", "no attribute"),
        ("-2fa:true", "no attribute"),
        ("-sze>3", "no number or date"),
        ("-subject>3", "no number or date"),
        ("-subject:1..3", "ranges"),
        ("size:large", "takes a number"),
        ("-sent:2024-13", "takes a date"),
        ("size:..", "neither end"),
        ("-size:9..2", "reversed"),
        ("-id:ap*", "no pattern"),
        ("-hol*ays", "no pattern"),
        ("-sender=bob", "no filter"),
    ] {
        assert_refused(mail(), Search::text(text), cause);
        assert_refused(mail(), Search::text(text).any(), cause);
        assert_refused(mail(), Search::text(text).strict(), cause);
    }
    for text in ["-/holi.*/", "-holyday~1", "-\"mia holidays\"~1", "-\"mia li\"*", "-sendr: bob"] {
        assert_refused(mail(), Search::text(text), "");
    }
    assert_refused(mail(), Search::text("sender:bob mia").within([""; 0]), "no word");
}

#[test]
fn a_built_query_that_an_empty_input_would_widen_is_refused() {
    let bob = || Query::equals("sender", "bob");
    for (query, cause) in [
        (Query::all_of([]), "empty list"),
        (bob().and(Query::all_of([])), "empty list"),
        (!Query::any_of([]), "empty list"),
        (bob().and(!Query::word("???")), "no word"),
        (!Query::equals("subject", ""), "no word"),
        (!(bob().and(Query::phrase(""))), "no word"),
        (Query::prefix("").within("sender"), "no word"),
        (!Query::range("sent", "2025".."2023"), "reversed"),
    ] {
        assert_refused(mail(), Search::query(query.clone()), cause);
        assert_refused(mail(), Search::text("").filter(query), cause);
    }
}

#[test]
fn what_was_exact_still_deletes() {
    for (text, ids) in [
        ("sender:bob holiday", "apart"),
        ("sender:bob -holidays -runs", "joined"),
        ("re: size 10:30 https://fern.example/a", "quoted"),
        ("<bob@fern.example>", "bob"),
        ("\"from: bob\"", "quoted"),
        ("size:..1 OR id:signs", "apart joined signs"),
        ("size:9..2", ""),
        ("sender:\"\"", ""),
        ("holi* OR *olt", "apart joined"),
        ("-sender:e* -(-size<1)", "apart"),
        ("-size:*", ""),
        ("OR", ""),
    ] {
        assert_deletes(mail(), Search::text(text), ids);
    }
    assert_deletes(
        mail(),
        Search::text("mia holt nothing").any().filter(Query::id("runs")),
        "runs",
    );
    assert_deletes(mail(), Search::text("/hol.*/ holyday~2").strict(), "apart");
    assert_deletes(mail(), Search::text("").filter(Query::range("size", ..1)), "apart");
    for query in [Query::any_of([]), !Query::all_of([]), Query::word("???"), !!Query::word("")] {
        assert_deletes(mail(), Search::query(query), "");
    }
}

#[test]
fn a_punctuated_pattern_is_checked_against_the_stored_text() {
    for (text, ids) in [
        ("*ia.ho*", "joined"),
        ("*ia.holidays", ""),
        ("mia.runn*", "running"),
        ("bob@*", "bob quoted"),
        ("*@fern.example", "bob quoted"),
        ("*fern.example", "bob bobby quoted"),
        ("sender:bob -(-*ia.ho*)", "joined"),
    ] {
        assert_deletes(mail(), Search::text(text), ids);
        let unstored = store_of(Attribute::new(Kind::Text).index_only(), &MAIL);
        assert_refused(unstored, Search::text(text), "not stored");
    }
    assert_deletes(mail(), Search::query(Query::substring("ia.ho")), "joined");

    // The index alone is exact for these.
    let unstored = Attribute::new(Kind::Text).index_only();
    assert_deletes(store_of(unstored.clone(), &MAIL), Search::text("*olida*"), "apart");
    let unstemmed = store_of(unstored.with_language(None), &MAIL);
    assert_deletes(unstemmed, Search::text("mia.runn*"), "running");
}

#[test]
fn a_word_stands_for_no_other_spelling() {
    assert_deletes(mail(), Search::text("holi").as_you_type(), "");
    assert_deletes(mail(), Search::text("sender:bo").as_you_type(), "");
    assert_deletes(mail(), Search::text("holidays").as_you_type(), "apart");
    assert_deletes(mail(), Search::text("parseHeader"), "camel");
    let names = [("joined", "", "山田太郎"), ("apart", "", "山田 太郎")];
    assert_deletes(store_of(Kind::Text.into(), &names), Search::text("山田太郎"), "joined");
}

#[test]
fn equals_deletes_by_the_whole_of_a_text() {
    let equals = |value| Search::query(Query::equals("subject", value));
    assert_deletes(mail(), equals("ada@example.org"), "ada");
    assert_deletes(mail(), equals("???"), "signs");
    let unstored = store_of(Attribute::new(Kind::Text).index_only(), &MAIL);
    assert_refused(unstored, equals("ada@example.org"), "tag");
}

#[test]
fn letters_that_a_token_pattern_skips_still_count() {
    let digits = Attribute::new(Kind::Text).with_pattern("[0-9]+");
    let codes = [("order", "", "Order 66"), ("route", "", "Route 66")];
    assert_deletes(store_of(digits.clone(), &codes), Search::text("\"order 66\""), "order");
    assert_deletes(store_of(digits, &codes), Search::text("66"), "order route");
}

#[test]
fn a_pattern_that_the_index_would_cut_is_refused() {
    let start = "a".repeat(300);
    let first = format!("{start}b");
    let second = format!("{start}c");
    let store = || store_of(Kind::Text.into(), &[("b", "", &first), ("c", "", &second)]);
    assert_refused(store(), Search::text(format!("{first}*")), "too long");
    assert_refused(store(), Search::text(format!("-*{}b", "a".repeat(220))), "too long");
    assert_deletes(store(), Search::text(&first), "b");
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(300))]

    /// So a search is a safe preview of a delete.
    #[test]
    fn a_delete_takes_nothing_that_the_search_does_not_find(
        pieces in prop::collection::vec(
            prop::sample::select(&[
                "mia", "*ia.ho*", "mia.runn*", "bob@*", "parseHeader", "sender:bob", "size<4",
                "-mia", "-*ia.ho*", "-bob@*", "-parseHeader", "-(sender:bob -mia.runn*)",
                "(runs OR -holt)", "NOT", "OR", "AND", "\"\"", "*",
            ][..]),
            1..4,
        ),
        any in any::<bool>(),
    ) {
        let search = Search::text(pieces.join(" ")).typos(false);
        let search = if any { search.any() } else { search };
        let store = mail();
        let shown = found(&store, search.clone());
        match delete(store, &search) {
            Ok(gone) => prop_assert!(gone.iter().all(|id| shown.contains(id)), "{gone:?}"),
            Err(error) => prop_assert!(matches!(error, Error::InvalidQuery { .. }), "{error}"),
        }
    }
}
