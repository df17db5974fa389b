//! The app's own structs as documents.

use serde::{Deserialize, Serialize};
use siltstone::{Attribute, Date, Document, Error, Kind, Schema, Store};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Folder {
    #[default]
    Inbox,
    Spam,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Mail {
    id: i64,
    #[serde(alias = "title")]
    subject: String,
    to: Vec<String>,
    sent: Option<Date>,
    folder: Folder,
    sizes: Vec<u32>,
    price: f32,
    meaning: Vec<f32>,
    passages: Vec<Vec<f32>>,
}

fn store() -> Store {
    let vector = || Attribute::new(Kind::Vector).with_dimension(2);
    let schema = Schema::builder()
        .attribute("subject", Kind::Text)
        .attribute("to", Kind::Tag)
        .attribute("sent", Kind::Date)
        .attribute("folder", Kind::Tag)
        .attribute("sizes", Kind::Integer)
        .attribute("price", Kind::Float)
        .attribute("meaning", vector())
        .attribute("passages", vector());
    Store::in_memory(schema.shard_by_id().build().unwrap()).unwrap()
}

#[test]
fn lists_of_no_one_and_several_values_come_back() {
    let store = store();
    let mut tx = store.writer().unwrap().into_transaction();
    for count in 0..3 {
        let mail = Mail {
            id: count as i64 - 1,
            subject: "17".into(),
            to: vec!["ada".into(); count],
            sent: Date::from_unix_micros(1_700_000_000_000_001).filter(|_| count > 0),
            folder: Folder::Spam,
            sizes: vec![7; count],
            price: 0.1,
            meaning: if count == 0 { vec![] } else { vec![0.1, 0.2] },
            passages: vec![vec![1.0, 0.3]; count],
        };
        tx.put_struct(&mail).unwrap();
        tx.commit().unwrap();
        let document = store.reader().unwrap().get(&mail.id.to_string()).unwrap().unwrap();
        assert_eq!(document.to_struct::<Mail>().unwrap(), mail);
    }
}

#[test]
fn a_missing_field_is_named_unless_it_has_a_default() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Row {
        to: Vec<String>,
        #[serde(default)]
        unread: bool,
        subject: String,
    }
    let error = Document::new("m").to_struct::<Row>().unwrap_err();
    assert_eq!(error.to_string(), "document \"m\": missing field `subject`");
    let row = Document::new("m").attribute("subject", "Hi").to_struct::<Row>().unwrap();
    assert_eq!(row, Row { to: vec![], unread: false, subject: "Hi".into() });
}

#[test]
fn a_struct_that_does_not_fit_names_its_field() {
    let mut tx = store().writer().unwrap().into_transaction();
    for (value, field) in [
        (serde_json::json!({"id": "m", "subject": {"nested": 1}}), Some("subject")),
        (serde_json::json!({"id": "m", "sizes": -1}), Some("sizes")),
        (serde_json::json!({"id": "m", "unknown": 1}), Some("unknown")),
        (serde_json::json!({"subject": "no id"}), None),
    ] {
        let Err(Error::InvalidDocument { attribute, .. }) = tx.put_struct(&value) else {
            panic!("{value}")
        };
        assert_eq!(attribute.as_deref(), field);
    }
}
