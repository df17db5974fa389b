//! Values, spans, metrics and upkeep, in stores small enough to check by eye.

use siltstone::{Query, Vector};

use super::*;

fn garden() -> Document {
    Document::new("garden")
        .attribute("body", "Sow in May.")
        .attribute("body", "Récolte: pick in August.")
        .attribute("v", Vector::new([1.0, 0.0]).with_span("body", 0, 0..11))
        .attribute("v", Vector::new([0.0, 2.5]).with_span("body", 1, 10..25))
        .attribute("v", [-1.0, 0.1])
}

fn plain(id: &str, vector: [f32; 2]) -> Document {
    Document::new(id).attribute("v", vector)
}

#[test]
fn a_hit_has_its_best_span_from_the_log_a_segment_and_a_merge() {
    let store = create(options().key([3; 32]), 2, Metric::Cosine);
    let check = || {
        let reader = store.reader().unwrap();
        assert_eq!(reader.get("garden").unwrap(), Some(garden()));
        let page = reader.search(&Search::near("v", [0.1, 1.0]).total()).unwrap();
        assert_eq!((page.hits.len(), page.total), (2, Some(2)));
        assert_eq!(page.hits[0].document, garden());
        let nearest = page.hits[0].nearest.clone().unwrap();
        assert_eq!((nearest.value, nearest.score), (1, page.hits[0].score));
        assert_eq!(nearest.text.as_deref(), Some("pick in August."));
        assert_eq!(nearest.span.map(|span| (span.value, span.start)), Some((1, 10)));
        assert_eq!(page.hits[1].nearest.as_ref().unwrap().span, None);
        assert_eq!(ids(&reader, Search::text("-v:*")), ["bare"]);
        assert!(store.verify().unwrap().is_sound());
    };
    let mut writer = store.writer().unwrap();
    for document in [Document::new("bare"), garden(), plain("other", [1.0, 1.0])] {
        writer.flush().unwrap();
        let mut tx = writer.transaction();
        tx.put(document).unwrap();
        tx.put(garden()).unwrap();
        tx.commit().unwrap();
    }
    check();
    writer.flush().unwrap();
    check();
    writer.compact().unwrap();
    check();
}

#[test]
fn each_metric_has_its_own_order_and_scores() {
    let vectors = [vec![10.0, 4.0], vec![0.5, 0.0], vec![2.0, 0.5]];
    for (metric, order) in
        [(Metric::Cosine, [1, 2, 0]), (Metric::Dot, [0, 2, 1]), (Metric::Euclidean, [2, 1, 0])]
    {
        let reader = import(&create(options(), 2, metric), numbered(&vectors));
        let hits = reader.search(&Search::near("v", [2.0, 0.0])).unwrap().hits;
        assert_eq!(hits.len(), 3);
        for (hit, n) in hits.iter().zip(order) {
            assert_eq!(hit.id, n.to_string(), "{metric}");
            assert!((f64::from(hit.score) - score(metric, &[2.0, 0.0], &vectors[n])).abs() < 1e-5);
        }
    }
}

#[test]
fn a_put_replaces_all_of_a_documents_vectors_and_a_snapshot_keeps_the_old() {
    let store = create(options(), 2, Metric::Cosine);
    import(&store, [garden(), plain("other", [1.0, 1.0])]);
    store.writer().unwrap().create_snapshot("before").unwrap();
    let now = import(&store, [plain("garden", [0.0, -1.0])]);
    assert_eq!(ids(&now, Search::near("v", [0.0, 1.0])), ["other", "garden"]);
    let before = store.reader_at_snapshot("before").unwrap();
    assert_eq!(ids(&before, Search::near("v", [0.0, 1.0])), ["garden", "other"]);
}

#[test]
fn equal_scores_have_one_order_across_segments_and_pages() {
    let store = create(options(), 2, Metric::Cosine);
    for batch in 0..3 {
        import(&store, (0..5).map(|n| plain(&format!("{batch}/{n}"), [1.0, 0.0])));
    }
    let reader = store.reader().unwrap();
    let page =
        |offset| ids(&reader, Search::near("v", [1.0, 1.0]).offset(offset).limit(4).threads(2));
    assert_eq!([0, 4, 8, 12].map(page).concat(), ids(&reader, Search::text("").limit(15)));
}

#[test]
fn like_searches_near_the_mean_and_leaves_the_document_out() {
    let both = plain("both", [5.0, 0.0]).attribute("v", [0.0, 0.1]);
    let opposite = plain("opposite", [0.0, -1.0]).attribute("v", [0.0, 1.0]);
    let others =
        [plain("east", [1.0, 0.1]), plain("between", [1.0, 1.0]), plain("south", [0.0, -1.0])];
    let reader =
        import(&create(options(), 2, Metric::Cosine), others.into_iter().chain([both, opposite]));
    assert_eq!(ids(&reader, Search::like("v", "both")), ["between", "east", "opposite", "south"]);
    assert_eq!(ids(&reader, Search::like("v", "opposite"))[0], "south");
    assert_eq!(reader.count(&Search::like("v", "both")).unwrap(), 4);
    assert_eq!(ids(&reader, Search::like("v", "both").filter(Query::id("south"))), ["south"]);
}

#[test]
fn what_is_only_indexed_is_searched_and_not_returned() {
    let vector = Attribute::new(Kind::Vector).with_dimension(2);
    for (body, v) in [
        (Attribute::new(Kind::Text).index_only(), vector.clone()),
        (Kind::Text.into(), vector.index_only()),
    ] {
        let stored_text = body.is_stored();
        let schema = Schema::builder().attribute("body", body).attribute("v", v).shard_by_id();
        let store = Store::in_memory(schema.build().unwrap()).unwrap();
        let hit = import(&store, [garden()])
            .search(&Search::near("v", [1.0, 0.0]))
            .unwrap()
            .hits
            .remove(0);
        let nearest = hit.nearest.unwrap();
        assert_eq!((nearest.span.unwrap().end, nearest.text.is_some()), (11, stored_text));
        assert_eq!(hit.document.values("v").is_empty(), stored_text);
        // No span is left that names text which the document lacks.
        import(&store, [hit.document]);
    }
}

#[test]
fn dropping_the_text_drops_its_spans_and_dropping_the_vectors_frees_their_space() {
    let store = create(options(), 2, Metric::Cosine);
    import(&store, [garden()]);
    let mut writer = store.writer().unwrap();
    writer.drop_attribute("body").unwrap();
    writer.add_attribute("body", Kind::Text).unwrap();
    let hits = store.reader().unwrap().search(&Search::near("v", [1.0, 0.0])).unwrap().hits;
    assert_eq!(hits[0].nearest.as_ref().unwrap().span, None);

    let has_vectors =
        || store.reader().unwrap().stats().unwrap().sections.iter().any(|it| it.0 == "vectors");
    assert!(has_vectors());
    writer.drop_attribute("v").unwrap();
    drop(writer.purge().unwrap());
    assert!(!has_vectors());
}
