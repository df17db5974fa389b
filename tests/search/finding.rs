//! Checks what one typed word finds, in each version of the analyser.

use siltstone::{Attribute, Query, Search, Store};

use crate::support::*;

/// Checks that the search box finds each text of `found` and none of `missed`, and that the
/// other ways to ask for the word find less. Each list has `|` between its texts.
#[track_caller]
pub fn assert_finds(body: Attribute, query: &str, found: &str, missed: &str) {
    let bodies: Vec<_> = found.split('|').chain(missed.split('|')).collect();
    let expected: Vec<_> = found.split('|').collect();
    for version in [1, 2] {
        let body = body.clone().with_analyzer_version(version);
        let store = Store::in_memory(schema([("body", body)])).unwrap();
        let mut writer = store.writer().unwrap();
        let mut tx = writer.transaction();
        for (number, text) in bodies.iter().enumerate() {
            tx.put(numbered(number).attribute("body", *text)).unwrap();
        }
        tx.commit().unwrap();

        let reader = store.reader().unwrap();
        let texts_of = |search: Search| -> Vec<_> {
            matches(&reader, search).into_iter().map(|number| bodies[number]).collect()
        };
        let search = Search::text(query).typos(false);
        assert_eq!(texts_of(search.clone()), expected, "{query}");

        // The builder, a plain search and a delete go by the indexed stems alone.
        let by_stem = texts_of(Search::query(Query::word(query)));
        assert!(by_stem.len() < expected.len(), "{query} finds nothing new");
        assert_eq!(texts_of(search.clone().plain()), by_stem, "{query}");
        let deleted = writer.transaction().delete_matching(&search).unwrap();
        assert!(deleted <= by_stem.len() as u64, "{query} deleted {deleted}");
    }
}

/// The text with the query's matches in brackets.
pub fn marked(body: Attribute, query: &str, text: &str) -> String {
    let highlighter = texts_as(body, &[text]).highlighter(&Search::text(query).typos(false));
    let mut marked = text.to_owned();
    for range in highlighter.unwrap().text("body", text).into_iter().rev() {
        marked.insert(range.end, ']');
        marked.insert(range.start, '[');
    }
    marked
}
