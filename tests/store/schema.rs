//! Changing the schema of a store that has documents.

use siltstone::{Attribute, Error, Kind, Language, Schema, SchemaBuilder};

use crate::support::*;

fn with_body(body: impl Into<Attribute>) -> SchemaBuilder {
    Schema::builder().attribute("at", Kind::Integer).attribute("body", body).shard_by("at")
}

#[test]
fn the_next_version_of_an_app_adds_an_attribute_and_the_last_still_opens_the_store() {
    let (disk, store) = create(&manual());
    import(&mut store.writer().unwrap(), 0..2);
    let segments = disk.names(".segment");
    let subject = Attribute::new(Kind::Text).with_language(Language::French).with_weight(2.5);
    let subject = subject.with_pattern(r"\w+").index_only();
    let next = with_body(Kind::Text).attribute("subject", subject.clone()).build().unwrap();
    let store = manual().open_or_create_in(disk.clone(), next).unwrap();
    assert_eq!(disk.names(".segment"), segments);
    put(&mut store.writer().unwrap(), mail(2).attribute("subject", "chevaux"));

    let last = manual().open_or_create_in(disk, schema()).unwrap();
    assert_eq!(last.schema().unwrap().attribute("subject"), Some(&subject));
    assert_eq!((count(&last, "common"), count(&last, "subject:cheval")), (3, 1));
}

#[test]
fn a_schema_that_conflicts_with_the_store_is_refused_by_name() {
    let (disk, _) = create(&manual());
    for (schema, cause) in [
        (with_body(Kind::Tag), "\"body\" is text, not tag"),
        (with_body(Attribute::new(Kind::Text).with_language(None)), "stemmed as english"),
        (with_body(Kind::Text).shard_by_id(), "sharded by \"at\""),
    ] {
        let error = manual().open_or_create_in(disk.clone(), schema.build().unwrap()).unwrap_err();
        assert!(matches!(error, Error::InvalidSchema { .. }) && error.to_string().contains(cause));
    }
}

#[test]
fn further_languages_are_taken_on_in_any_order_with_nothing_indexed_again() {
    use Language::{Dutch, English, German};
    let (disk, store) = create(&manual());
    import(&mut store.writer().unwrap(), 0..2);
    let segments = disk.names(".segment");
    let open = |languages: &[Language]| {
        let body = Attribute::new(Kind::Text).with_languages(languages.iter().copied());
        manual().open_or_create_in(disk.clone(), with_body(body).build().unwrap())
    };
    let languages = |store: siltstone::Store| {
        store.schema().unwrap().attribute("body").unwrap().languages().to_vec()
    };
    assert_eq!(languages(open(&[English, German, English]).unwrap()), [English, German]);
    let manifests = disk.names(".manifest");
    assert_eq!(languages(open(&[German, English]).unwrap()), [English, German]);
    assert_eq!(disk.names(".manifest"), manifests);
    assert_eq!(languages(open(&[Dutch, English]).unwrap()), [English, Dutch]);
    assert!(open(&[Dutch, German]).unwrap_err().to_string().contains("stemmed as english"));
    assert_eq!(languages(open(&[English]).unwrap()), [English]);
    assert_eq!(disk.names(".segment"), segments);

    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for (name, cause) in [("body", "stemmed as english"), ("at", "not stemmed"), ("x", "no attr")] {
        let error = tx.set_languages(name, &[German]).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_vector_of_another_shape_is_refused() {
    let meaning = Attribute::new(Kind::Vector).with_dimension(2);
    let with = |meaning| with_body(Kind::Text).attribute("meaning", meaning).build().unwrap();
    let disk = siltstone::MemoryDirectory::new();
    manual().create_in(disk.clone(), with(meaning.clone())).unwrap();
    for (other, cause) in [
        (meaning.clone().with_dimension(3), "dimension 2, not 3"),
        (meaning.with_metric(siltstone::Metric::Dot), "metric cosine, not dot"),
    ] {
        let error = manual().open_or_create_in(disk.clone(), with(other)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_new_weight_is_taken_on_with_nothing_indexed_again() {
    let (disk, store) = create(&manual());
    import(&mut store.writer().unwrap(), 0..2);
    let search = siltstone::Search::text("common");
    let score =
        |store: &siltstone::Store| store.reader().unwrap().search(&search).unwrap().hits[0].score;
    let (before, segments) = (score(&store), disk.names(".segment"));
    let heavier = with_body(Attribute::new(Kind::Text).with_weight(2.0)).build().unwrap();
    let store = manual().open_or_create_in(disk.clone(), heavier.clone()).unwrap();
    assert_eq!((score(&store), disk.names(".segment")), (2.0 * before, segments));
    assert_eq!(store.schema().unwrap(), heavier);
}

#[test]
fn an_attribute_dropped_and_added_again_starts_empty() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put_each(&mut writer, 0..3);
    assert!(matches!(writer.drop_attribute("at"), Err(Error::InvalidSchema { .. })));
    let dropped = writer.drop_attribute("body").unwrap();
    writer.add_attribute("body", Kind::Text).unwrap();
    put(&mut writer, mail(3));
    assert_eq!(count(&store, "common"), 1);
    assert_eq!(store.reader().unwrap().get("m2").unwrap().unwrap().get("body"), None);
    writer.restore_generation(dropped - 1).unwrap();
    assert_eq!(count(&store, "common"), 3);
}

#[test]
fn an_attribute_added_in_a_transaction_comes_and_goes_with_it() {
    for (mails, commit) in [(1, true), (3000, true), (1, false)] {
        let (_, store) = create(&manual());
        let mut writer = store.writer().unwrap();
        put_each(&mut writer, 5000..5002);
        let mut tx = writer.transaction();
        (0..mails).for_each(|n| tx.put(mail(n)).unwrap());
        tx.add_attribute("folder", Kind::Tag).unwrap();
        tx.put(mail(4000).attribute("folder", "inbox")).unwrap();
        if commit { tx.commit().map(drop) } else { tx.abort() }.unwrap();
        assert_eq!(store.schema().unwrap().attribute("folder").is_some(), commit);
        assert_eq!(count(&store, "folder:inbox"), u64::from(commit));
    }
}

#[test]
fn a_restore_frees_no_attribute_number() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    let vector = |dimension| siltstone::Attribute::new(Kind::Vector).with_dimension(dimension);
    put(&mut writer, mail(0));
    writer.create_snapshot("first").unwrap();
    writer.add_attribute("look", vector(2)).unwrap();
    put(&mut writer, mail(1).attribute("look", [1.0, 0.0]));
    writer.create_snapshot("second").unwrap();
    writer.restore_snapshot("first").unwrap();
    writer.add_attribute("sound", vector(3)).unwrap();
    put(&mut writer, mail(2).attribute("sound", [0.0, 1.0, 0.0]));
    assert_eq!(writer.purge().unwrap().snapshots, ["second"]);
    assert!(store.verify().unwrap().is_sound());
}
