//! Upgrading a store in a bucket.

use siltstone::{Attribute, Document, Error, Kind, Schema, Search, Store};

use crate::support::{Site, commit, options};

const DOCUMENTS: u64 = 500;

/// A store of version 1 whose text is too much for its memory budget.
fn old_store(site: &Site) -> Store {
    let body = Attribute::new(Kind::Text).with_analyzer_version(1);
    let schema = Schema::builder().attribute("body", body).attribute("at", Kind::Integer);
    let schema = schema.shard_by("at").build().unwrap();
    let mut writer = options().create_in(site.directory(&[]), schema).unwrap().writer().unwrap();
    let mut tx = writer.transaction();
    for at in 0..DOCUMENTS {
        let body = format!("Wi-Fi parcel{at}");
        tx.put(Document::new(at.to_string()).attribute("body", body).attribute("at", at)).unwrap();
    }
    tx.commit().unwrap();
    writer.close().unwrap();
    options().memory_budget(64 << 10).open_in(site.directory(&[])).unwrap()
}

fn version(site: &Site) -> Option<u32> {
    let reader = site.store(&[]).reader().unwrap();
    reader.schema().attribute("body").unwrap().analyzer_version()
}

#[test]
fn only_the_new_segments_are_uploaded() {
    let site = Site::new();
    let store = old_store(&site);
    site.proxy.take_traffic();
    store.writer().unwrap().upgrade().unwrap();
    let requests = site.proxy.take_traffic().requests;
    assert!(!requests.iter().any(|request| request.contains(".scratch")), "{requests:#?}");
    assert_eq!(store.reader().unwrap().count(&Search::text("wi-fi")).unwrap(), DOCUMENTS);
    assert_eq!((version(&site), site.sound_ids().len() as u64), (Some(2), DOCUMENTS));
}

#[test]
fn an_upgrade_that_another_writer_overtakes_loses_no_commit() {
    let site = Site::new();
    let mut slow = old_store(&site).writer().unwrap();
    let other = options().open_in(site.directory(&[])).unwrap();
    commit(&mut other.writer().unwrap(), "late").unwrap();
    assert!(matches!(slow.upgrade(), Err(Error::Conflict { .. })));
    assert_eq!((version(&site), site.sound_ids().len() as u64), (Some(1), DOCUMENTS + 1));
}
