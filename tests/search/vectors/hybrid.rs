//! Text and vectors together.

use super::*;

const EAST: [f32; 2] = [1.0, 0.0];

/// For "tomato" the text ranks `words`, `both`, `unembedded`. The vectors put `words` last.
fn reader() -> Reader {
    let note =
        |id: &str, n: u64, body: &str| Document::new(id).attribute("n", n).attribute("body", body);
    let notes = [
        note("words", 1, "tomato tomato").attribute("v", [-1.0, 0.0]),
        note("both", 2, "tomato soup").attribute("v", [1.0, 0.5]),
        note("meaning", 3, "love apple").attribute("v", EAST),
        note("neither", 3, "gravel").attribute("v", [0.0, 1.0]),
        note("unembedded", 4, "a tomato among many other words"),
    ];
    import(&create(options(), 2, Metric::Cosine), notes)
}

#[test]
fn scores_are_sums_of_weighted_reciprocal_ranks() {
    let (reader, search) = (reader(), Search::text("tomato").hybrid("v", EAST).weights(1.0, 2.0));
    let page = reader.search(&search.clone().total().highlights().facet("n")).unwrap();
    let expected = [
        ("both", 1.0 / 62.0 + 2.0 / 62.0),
        ("words", 1.0 / 61.0 + 2.0 / 64.0),
        ("meaning", 2.0 / 61.0),
        ("neither", 2.0 / 63.0),
        ("unembedded", 1.0 / 63.0),
    ];
    assert_eq!(
        (page.hits.len(), page.total, &page.facets[0].counts[0]),
        (5, Some(5), &(3u64.into(), 2))
    );
    for (hit, (id, score)) in page.hits.iter().zip(expected) {
        assert!(hit.id == id && (hit.score - score).abs() < 1e-6, "{hit:?}");
        assert_eq!(hit.nearest.is_some(), id != "unembedded");
        assert_eq!(hit.highlights.is_empty(), ["meaning", "neither"].contains(&id));
        assert_eq!(reader.explain(&search, id).unwrap().unwrap().score, hit.score);
    }
    assert_eq!(ids(&reader, search.weights(100.0, 1.0).limit(1)), ["words"]);
}

#[test]
fn typed_filters_and_exclusions_hold_for_hits_found_by_vector() {
    let reader = reader();
    let found = |text| ids(&reader, Search::text(text).hybrid("v", EAST));
    assert_eq!(found("tomato n:2..3"), ["both", "meaning", "neither"]);
    assert_eq!(found("tomato -apple -soup n:<4"), ["words", "neither"]);
    assert_eq!(found("zucchini OR marrow"), ["meaning", "both", "neither", "words"]);
}

#[test]
fn with_no_words_the_scores_are_the_metrics() {
    let reader = reader();
    for (text, total) in [("", 4), ("n:3", 2), ("-gravel", 3)] {
        let search = Search::text(text).hybrid("v", EAST);
        let page = reader.search(&search.clone().total()).unwrap();
        assert_eq!(
            (&*page.hits[0].id, page.hits[0].score, page.total),
            ("meaning", 1.0, Some(total))
        );
        assert_eq!(reader.explain(&search, "meaning").unwrap().unwrap().score, 1.0);
        assert_eq!(reader.explain(&search, "neither").unwrap().is_some(), text != "-gravel");
    }
}

#[test]
fn an_explanation_agrees_with_a_hit_that_a_cursor_or_a_group_reaches() {
    // The vectors rank in the order of the ids, and only the last ten notes differ in `n`.
    let notes = (0..260u64).map(|number| {
        let body = if number == 0 { "tomato" } else { "gravel" };
        let note = Document::new(number.to_string()).attribute("n", number.max(250));
        note.attribute("body", body).attribute("v", [1.0, number as f32 / 100.0])
    });
    let reader = import(&create(options(), 2, Metric::Cosine), notes);
    let search = Search::text("tomato").hybrid("v", EAST).exact();
    let cursor = reader.search(&search.clone().limit(150)).unwrap().next.unwrap();
    for search in [search.clone().after(cursor), search.group_by("n")] {
        let hits = reader.search(&search).unwrap().hits;
        assert_eq!(hits.len(), 10);
        for hit in hits {
            let explanation = reader.explain(&search, &hit.id).unwrap();
            assert_eq!(explanation.map(|it| it.score), Some(hit.score), "{}", hit.id);
        }
    }
}
