//! Filtering by the app's own ids. Random histories are in `tests/store/listing`.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use siltstone::{Attribute, Cancel, Error, IdSet, Kind, Query, Reader, Search, Store};

use crate::support::*;

fn points(count: usize) -> Reader {
    let place = Attribute::new(Kind::Vector).with_dimension(2);
    let documents = (0..count).map(|n| {
        let body = if n % 100 == 0 { "rare point" } else { "point" };
        numbered(n).attribute("place", [1.0, n as f32 / count as f32]).attribute("body", body)
    });
    store(schema([("place", place), ("body", Kind::Text.into())]), documents)
}

#[test]
fn pages_are_full_and_totals_true_by_text_and_by_vector() {
    let reader = points(1000);
    let set: IdSet = (500..200_000).step_by(7).map(|n| n.to_string()).collect();
    let passes = |id: &str| id.parse().is_ok_and(|n: usize| n >= 500 && n % 7 == 500 % 7);
    for filter in [Query::ids(&set), Query::id_matches(passes)] {
        let near = Search::near("place", [1.0, 0.0]).filter(filter.clone()).limit(3);
        assert_eq!(page(&reader, &near), [500, 507, 514]);
        let hybrid = Search::text("point").hybrid("place", [1.0, 0.0]);
        for search in [near, Search::text("point").filter(filter.clone()), hybrid.filter(filter)] {
            let page = reader.search(&search.limit(20).total()).unwrap();
            assert_eq!((page.hits.len(), page.total), (20, Some(72)));
            assert!(page.hits.iter().all(|hit| passes(&hit.id)));
        }
    }
}

#[test]
fn a_predicate_is_asked_only_about_the_matches_of_a_rare_word_and_can_be_cancelled() {
    let reader = points(1000);
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = calls.clone();
    let filter = Query::id_matches(move |_| counted.fetch_add(1, Ordering::Relaxed) < usize::MAX);
    assert_eq!(reader.count(&Search::text("rare").filter(filter)).unwrap(), 10);
    assert_eq!(calls.swap(0, Ordering::Relaxed), 10);

    let cancel = Cancel::new();
    let cancelling = cancel.clone();
    let counted = calls.clone();
    let filter = Query::id_matches(move |_| {
        cancelling.cancel();
        counted.fetch_add(1, Ordering::Relaxed) < usize::MAX
    });
    let outcome = reader.count(&Search::query(filter).cancel_with(cancel));
    assert!(matches!(outcome, Err(Error::Cancelled { .. })), "{outcome:?}");
    assert!(calls.load(Ordering::Relaxed) < 100);
}

#[test]
fn a_delete_can_spare_a_set_but_not_an_empty_one() {
    let store = Store::in_memory(schema([("body", Kind::Text.into())])).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for n in 0..5 {
        tx.put(numbered(n)).unwrap();
    }
    let all_but = |ids: &[&str]| Search::query(!Query::ids(&ids.iter().collect()));
    assert!(tx.delete_matching(&all_but(&[])).unwrap_err().to_string().contains("is empty"));
    assert_eq!(tx.delete_matching(&all_but(&["1", "3", ""])).unwrap(), 3);
    tx.commit().unwrap();
    assert_eq!(typed(&store.reader().unwrap(), ""), [1, 3]);
}

/// This is checked when it is compiled.
const _: fn() = || {
    fn is_shareable<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    is_shareable::<(IdSet, Query, Search)>();
};
