//! Bad schemas, documents and searches are refused, by name.

use siltstone::{Error, Order, Query, Vector};

use super::*;

#[test]
fn a_vector_attribute_needs_a_dimension_and_no_other_has_one() {
    let vector = || Attribute::new(Kind::Vector);
    for (attribute, cause) in [
        (vector(), "from 1 to 4096, not 0"),
        (vector().with_dimension(4097), "not 4097"),
        (Attribute::new(Kind::Float).with_dimension(3), "only a vector"),
        (Attribute::new(Kind::Text).with_metric(Metric::Dot), "only a vector"),
    ] {
        let error = Schema::builder().attribute("v", attribute).shard_by_id().build().unwrap_err();
        assert!(
            error.to_string().contains("\"v\"") && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_bad_vector_is_refused_and_the_transaction_goes_on() {
    let store = create(options(), 2, Metric::Cosine);
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    let spanned =
        |name, value, start, end| Vector::new([1.0, 0.0]).with_span(name, value, start..end);
    for (vector, cause) in [
        (Vector::new([1.0, 2.0, 3.0]), "dimension 2, found 3"),
        (Vector::new([1.0, f32::NAN]), "number 1 of the vector is NaN"),
        (Vector::new([f32::NEG_INFINITY, 1.0]), "number 0 of the vector is infinite"),
        (Vector::new([3e38, 3e38]), "length passes the limit"),
        (Vector::new([0.0, -0.0]), "zero vector"),
        (spanned("body", 0, 0, 6), "out of range"),
        (spanned("body", 0, 3, 2), "out of range"),
        (spanned("body", 0, 0, 4), "inside a character"),
        (spanned("body", 1, 0, 1), "names no text"),
        (spanned("n", 0, 0, 1), "names no text"),
    ] {
        let document =
            Document::new("d").attribute("body", "café").attribute("n", 1).attribute("v", vector);
        let message = tx.put(document).unwrap_err().to_string();
        assert!(
            message.starts_with("document \"d\", attribute \"v\"") && message.contains(cause),
            "{message}"
        );
    }
    assert!(
        tx.put(Document::new("d").attribute("v", 1.5))
            .unwrap_err()
            .to_string()
            .contains("expected a vector")
    );
    assert!(
        tx.put(Document::new("d").attribute("n", [1.0]))
            .unwrap_err()
            .to_string()
            .contains("found a vector")
    );
    tx.put(Document::new("d").attribute("body", "café").attribute("v", spanned("body", 0, 0, 5)))
        .unwrap();
    tx.commit().unwrap();
    assert_eq!(store.reader().unwrap().len(), 1);
}

#[test]
fn a_bad_search_says_why() {
    let store = create(options(), 2, Metric::Cosine);
    let reader =
        import(&store, [Document::new("bare"), Document::new("d").attribute("v", [1.0, 0.0])]);
    let near = || Search::near("v", [1.0, 0.0]);
    for (search, cause) in [
        (Search::near("v", [1.0]), "dimension 2, found 1"),
        (Search::near("v", [0.0, 0.0]), "zero vector"),
        (Search::near("v", [f32::NAN, 0.0]), "NaN"),
        (Search::near("body", [1.0, 0.0]), "its kind is text"),
        (Search::near("w", [1.0, 0.0]), "no such attribute"),
        (Search::like("v", "bare"), "has no vector"),
        (Search::like("v", "gone"), "\"gone\" was not found"),
        (near().sort("n", Order::Ascending), "cannot be sorted"),
        (near().weights(f32::NAN, 1.0), "weight"),
        (Search::text("").sort("v", Order::Ascending), "it is a vector"),
        (Search::text("").facet("v"), "it is a vector"),
        (Search::query(Query::equals("v", 1)), "search near a vector"),
    ] {
        let message = reader.search(&search).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let cancel = siltstone::Cancel::new();
    cancel.cancel();
    assert!(matches!(reader.search(&near().cancel_with(cancel)), Err(Error::Cancelled { .. })));
    let mut writer = store.writer().unwrap();
    assert!(matches!(
        writer.transaction().delete_matching(&near()),
        Err(Error::InvalidQuery { .. })
    ));
}
