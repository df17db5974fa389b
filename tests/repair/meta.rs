//! What a repair does to the app's values.

use crate::fixture::*;

/// Commits one document together with a cursor that names it.
fn sync(store: &mut Builder, n: u64) {
    let mut tx = store.writer.transaction();
    tx.put(message(n, "old")).unwrap();
    tx.set_meta("cursor", &n.to_string()).unwrap();
    tx.commit().unwrap();
}

#[test]
fn a_cursor_never_passes_over_a_lost_commit() {
    for encrypted in [false, true] {
        let whole = Case::build(stored_text(), encrypted, |store| {
            (0..6).for_each(|n| sync(store, n));
        });
        let name = whole.longest(".log");
        let len = whole.files[&name].len();

        // The log has the documents 1 to 5.
        let (report, store) = whole.garble(&name, len / 2..len / 2 + 4).repair();
        let reader = store.reader().unwrap();
        assert_eq!((reader.len(), reader.get(&id(3)).unwrap()), (5, None));
        assert_eq!(reader.meta("cursor"), Some("2"));
        assert_eq!(report.losses.meta_keys, ["cursor"]);
        assert!(report.doubtful_meta_keys.is_empty());

        let (report, store) = whole.garble(&name, len - 40..len - 36).repair();
        assert_eq!(store.reader().unwrap().meta("cursor"), Some("4"));
        assert!(report.losses.meta_keys.is_empty());

        let (report, store) = whole.without(&whole.longest(".manifest")).repair();
        assert_eq!(store.reader().unwrap().meta("cursor"), Some("5"));
        assert!(!report.loses_data(), "{report:?}");
    }
}

#[test]
fn values_outlast_lost_documents_and_are_named_as_doubtful() {
    let whole = Case::build(stored_text(), false, |store| {
        store.commit(0..600, "old", &[]);
        sync(store, 600);
        sync(store, 601);
    });
    for (section, doubtful) in [(POSTINGS, vec![]), (STORED, vec!["cursor"])] {
        let (report, store) = whole.garble_segment(middle(whole.section(section))).repair();
        assert_eq!(report.doubtful_meta_keys, doubtful);
        assert_eq!(store.reader().unwrap().meta("cursor"), Some("601"));
    }
}
