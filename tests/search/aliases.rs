//! Words of the search box that a schema declares.

use siltstone::{
    Attribute, Error, Kind, MemoryDirectory, Schema, SchemaBuilder, Search, Store, TimeZone, limits,
};

use crate::support::{matches, numbered, refusal, typed};

fn attributes() -> SchemaBuilder {
    Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("sender", Attribute::new(Kind::Tag).natural())
        .attribute("full name", Kind::Text)
        .attribute("sent", Kind::Date)
        .attribute("size", Kind::Integer)
        .attribute("seen", Kind::Boolean)
        .shard_by_id()
}

fn schema() -> Schema {
    let schema = attributes()
        .alias("from", "sender:*{}* OR \"full name\":{}")
        .alias("from:me", "sender:bob@x.example")
        .alias("by", "sender:{}")
        .alias("before", "sent:<{}")
        .alias("after", "sent:>={}")
        .alias("about", "size:{} OR body:{}")
        .alias("is:unread", "-seen:true")
        .alias("is:urgent", "size:>10 body:\"red alert\" OR body:fire*")
        .alias("has:name", "\"full name\":*");
    schema.build().unwrap()
}

fn store() -> Store {
    let store = Store::in_memory(schema()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    let rows = [
        ("red alert", "Ida.Berg@x.example", "2023-05-01", 5),
        ("fireworks at 5", "florida@y.example", "2024-05-17", 20),
        ("red alert", "bob@x.example", "2024-05-18", 30),
    ];
    for (number, (body, sender, sent, size)) in rows.into_iter().enumerate() {
        let document = numbered(number).attribute("body", body).attribute("sender", sender);
        let document = document.attribute("sent", sent).attribute("size", size);
        tx.put(document.attribute("seen", number == 0)).unwrap();
    }
    tx.put(numbered(3).attribute("full name", "Ida Lund").attribute("body", "is it")).unwrap();
    tx.commit().unwrap();
    store
}

#[test]
fn an_alias_stands_for_its_conditions() {
    let reader = store().reader().unwrap();
    for (text, expected) in [
        ("from:ida", &[0, 1, 3][..]),
        ("FROM:IDA*", &[0, 3]),
        ("from:\"ida lund\"", &[3]),
        ("from:Me", &[2]),
        ("from:(berg OR bob) red", &[0, 2]),
        ("-from:@x.", &[1, 3]),
        ("by:ida", &[]),
        ("by:*", &[0, 1, 2]),
        ("before:2024-05-17", &[0]),
        ("after:2024-05-17 before:\"next year\"", &[1, 2]),
        ("about:5", &[0, 1]),
        ("about:alerts", &[0, 2]),
        ("is:unread", &[1, 2, 3]),
        ("-is:unread", &[0]),
        ("is:urgent", &[1, 2]),
        ("has:name OR from:me", &[2, 3]),
    ] {
        assert_eq!(typed(&reader, text), expected, "{text}");
        assert_eq!(matches(&reader, Search::text(text).strict()), expected, "{text}");
    }
    assert_eq!(matches(&reader, Search::text("red fireworks from:bob").any()), [2]);
    assert_eq!(typed(&reader, "is:it"), [3]);
    assert!(refusal(&reader, Search::text("is:it").strict()).1.contains("takes unread or urgent"));
    assert!(refusal(&reader, Search::text("before:=2024").strict()).1.contains("takes a date"));
}

#[test]
fn an_alias_that_excludes_agrees_with_a_minus_sign() {
    let store = store();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    tx.set_alias("without", "-body:{}").unwrap();
    tx.commit().unwrap();
    let reader = store.reader().unwrap();
    for (value, expected) in [
        ("alert", &[1, 3][..]),
        ("alret", &[0, 1, 2, 3]),
        ("fire", &[0, 1, 2, 3]),
        ("fire*", &[0, 2, 3]),
        ("\"red al\"*", &[1, 3]),
    ] {
        for text in [format!("without:{value}"), format!("-body:{value}")] {
            for search in [Search::text(&text), Search::text(&text).as_you_type()] {
                assert_eq!(reader.count(&search).unwrap(), expected.len() as u64, "{text}");
                assert_eq!(matches(&reader, search), expected, "{text}");
            }
        }
    }
}

#[test]
fn an_alias_that_matches_more_than_it_says_cannot_choose_what_is_deleted() {
    let store = store();
    let mut writer = store.writer().unwrap();
    let mut delete = |search: Search| match writer.transaction().delete_matching(&search) {
        Err(Error::InvalidQuery { reason, .. }) => Err(reason),
        other => Ok(other.unwrap()),
    };
    for (text, cause) in [
        ("from:ida", "sender:*ida*"),
        ("-(red -from:ida)", "more than it says"),
        ("after:2023", "more than it says"),
        ("before:today", "time zone"),
        ("is:it", "takes unread"),
        ("red -about:fire", "takes a number"),
        ("about:..", "neither end"),
    ] {
        let reason = delete(Search::text(text)).unwrap_err();
        assert!(reason.contains(cause), "{text}: {reason}");
    }
    for (text, deleted) in [
        ("is:unread", 3),
        ("before:2024", 1),
        ("red -from:ida", 1),
        ("from:ida*", 2),
        ("by:bob", 0),
    ] {
        assert_eq!(delete(Search::text(text)), Ok(deleted), "{text}");
    }
    assert_eq!(delete(Search::text("before:30d").time_zone(TimeZone::UTC)), Ok(3));
}

#[test]
fn a_faulty_alias_is_refused_when_it_is_declared() {
    let long = "seen:true ".repeat(limits::ALIAS_BYTES / 10 + 1);
    for (name, expansion, cause) in [
        ("Sender", "body:{}", "already has a meaning"),
        ("id:x", "seen:true", "already has a meaning"),
        ("BY", "body:{}", "already an alias"),
        ("a b", "body:{}", "must be a word"),
        ("is:", "seen:true", "must be a word"),
        ("a", "", "empty"),
        ("a", "{}", "not a condition"),
        ("a", "sendr:{}", "no attribute \"sendr\""),
        ("a", "body:{} OR", "nothing follows"),
        ("a", "body:x{}", "whole value"),
        ("a", "size:{}..5", "whole value"),
        ("a", "body:<{}", "does not fit"),
        ("a", "body:\"{}", "does not fit"),
        ("a", "seen:true", "write {}"),
        ("is:a", "body:{}", "nothing can fill"),
        ("is:a", "size:large", "does not fit"),
        ("is:a", &long, "longer than"),
    ] {
        let error =
            attributes().alias("by", "sender:{}").alias(name, expansion).build().unwrap_err();
        assert!(error.to_string().contains(cause), "{name} = {expansion}: {error}");
    }
    let with = |count| (0..count).fold(attributes(), |it, n| it.alias(format!("a{n}"), "size:{}"));
    assert!(with(limits::ALIASES).build().is_ok() && with(limits::ALIASES + 1).build().is_err());
}

#[test]
fn aliases_are_kept_with_the_schema_and_follow_its_attributes() {
    let disk = MemoryDirectory::new();
    let open = |schema| Store::options().open_or_create_in(disk.clone(), schema).unwrap();
    let bare = attributes().build().unwrap();
    assert_ne!(open(bare.clone()).schema().unwrap(), schema());
    open(schema());
    assert_eq!(open(bare.clone()).schema().unwrap(), schema());

    let mut writer = open(bare.clone()).writer().unwrap();
    writer.drop_attribute("sent").unwrap();
    let mut tx = writer.transaction();
    tx.add_attribute("From", Kind::Tag).unwrap();
    tx.set_alias("BY", "body:{}").unwrap();
    tx.drop_alias("about").unwrap();
    assert!(tx.drop_alias("about").is_err() && tx.set_alias("x", "sent:{}").is_err());
    tx.checkpoint("").unwrap();
    drop(tx);
    writer.close().unwrap();

    let store = Store::options().open_in(disk).unwrap();
    store.writer().unwrap().resume().unwrap().commit().unwrap();
    let schema = store.schema().unwrap();
    let names: Vec<_> = schema.aliases().map(|(name, _)| name).collect();
    assert_eq!(names, ["BY", "is:unread", "is:urgent", "has:name"]);
}
