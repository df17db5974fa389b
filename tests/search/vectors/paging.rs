//! The pages of an exact search by vector neither repeat nor skip a hit.

use siltstone::{Hit, Query};

use super::*;

const DOCUMENTS: usize = 600;
const PAGE: usize = 10;

/// Three segments of documents whose words and vectors are unrelated.
fn reader() -> Reader {
    let mut rng = Rng::with_seed(1);
    let store = create(options(), 4, Metric::Cosine);
    for batch in 0..3 {
        let notes = (batch..DOCUMENTS).step_by(3).map(|n| {
            let body = "tomato ".repeat(rng.usize(..5)) + &"leaf ".repeat(rng.usize(1..30));
            let note = Document::new(n.to_string()).attribute("n", n).attribute("body", body);
            note.attribute("v", noise(&mut rng, 4).as_slice())
        });
        import(&store, notes);
    }
    store.reader().unwrap()
}

fn searches() -> Vec<Search> {
    let hybrid = |text| Search::text(text).hybrid("v", [1.0, 0.5, -1.0, 0.0]).exact();
    vec![
        hybrid("tomato"),
        hybrid("tomato").weights(3.0, 1.0),
        hybrid("tomato").weights(0.001, 1000.0),
        hybrid("tomato leaf").any().filter(Query::range("n", 100..)),
        hybrid("tomatto"),
    ]
}

fn scored(hits: Vec<Hit>) -> Vec<(String, f32)> {
    hits.into_iter().map(|hit| (hit.id, hit.score)).collect()
}

#[test]
fn hybrid_pages_join_up_to_one_long_page() {
    let reader = reader();
    for search in searches() {
        let whole = reader.search(&search.clone().limit(DOCUMENTS).total()).unwrap();
        assert_eq!(Some(whole.hits.len() as u64), whole.total);
        assert!(whole.hits.is_sorted_by(|a, b| a.score >= b.score));
        let mut paged = Vec::new();
        for offset in (0..DOCUMENTS).step_by(PAGE) {
            let search = search.clone().offset(offset).limit(PAGE);
            let hits = reader.search(&search).unwrap().hits;
            if let Some(hit) = hits.last() {
                assert_eq!(reader.explain(&search, &hit.id).unwrap().unwrap().score, hit.score);
            }
            paged.extend(hits);
        }
        assert!(scored(paged) == scored(whole.hits), "{search:?}");
    }
}

#[test]
#[cfg(feature = "server")]
fn hybrid_pages_gathered_from_shares_join_up_too() {
    let reader = reader();
    let store = create(options().shard_limit(8 << 10), 4, Metric::Cosine);
    import(&store, reader.documents().map(Result::unwrap));
    store.writer().unwrap().compact().unwrap();
    let reader = store.reader().unwrap();
    for search in searches() {
        let whole = reader.search(&search.clone().limit(DOCUMENTS)).unwrap();
        let mut paged = Vec::new();
        for offset in (0..DOCUMENTS).step_by(3 * PAGE) {
            let search = search.clone().offset(offset).limit(3 * PAGE);
            let tasks = reader.divide(&search, 3, 0).unwrap();
            assert!(tasks.len() > 1);
            let shares = tasks.iter().map(|task| reader.share(&search, task).unwrap());
            paged.extend(reader.gather(&search, shares.collect()).unwrap().hits);
        }
        assert!(scored(paged) == scored(whole.hits), "{search:?}");
    }
}

#[test]
fn distances_that_round_to_one_score_are_paged_as_ties() {
    // The squared distances from the origin are 1 and the next float. Both have the root 1.
    let vectors: Vec<_> = (0..20).map(|n| vec![1.0, (n % 2) as f32 * 3.5e-4]).collect();
    let reader = import(&create(options(), 2, Metric::Euclidean), numbered(&vectors));
    let search = Search::near("v", [0.0, 0.0]).exact();
    let paged = (0..20).flat_map(|offset| ids(&reader, search.clone().offset(offset).limit(1)));
    assert_eq!(Vec::from_iter(paged), ids(&reader, search.clone().limit(20)));
}
