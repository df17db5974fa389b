//! An upgrade of a segment that is far larger than the writer's budget.

use siltstone::{Attribute, Document, Kind, Schema, Search, Store};

use crate::corpus::word;
use crate::measure::measure;

const BUDGET: usize = 4 << 20;
/// More than one merge takes under that budget.
const DOCUMENTS: usize = 70_000;

#[test]
fn an_upgrade_keeps_to_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let body = Attribute::new(Kind::Text).with_language(None).with_analyzer_version(1);
    let schema = Schema::builder().attribute("body", body).shard_by_id().build().unwrap();
    let options = Store::options().background(false);
    let store = options.create(folder.path(), schema).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for number in 0..DOCUMENTS {
        let body = format!("Wi-Fi, {0}é {0}s", word(number));
        tx.put(Document::new(number.to_string()).attribute("body", body)).unwrap();
    }
    tx.commit().unwrap();
    writer.close().unwrap();
    assert_eq!(store.reader().unwrap().stats().unwrap().segments, 1);

    let store = options.memory_budget(BUDGET).open(folder.path()).unwrap();
    let mut writer = store.writer().unwrap();
    let (report, usage) = measure(|| writer.upgrade().unwrap());
    assert_eq!(report.upgraded, ["body"]);
    println!("{usage:?}");
    assert!(usage.peak_bytes <= BUDGET, "{usage:?}");
    let reader = store.reader().unwrap();
    assert_eq!(reader.stats().unwrap().segments, 2);
    assert_eq!(reader.count(&Search::text("\"wi fi\"")).unwrap(), DOCUMENTS as u64);
}
