//! Time zones, and dates that are reckoned from the present.

use std::time::SystemTime;

use siltstone::{Date, Error, Kind, Query, Search, Store, TimeZone};

use crate::support::{matches, numbered, refusal, schema};

/// Sunday 31 March 2024, 14:00 in Berlin, whose clocks went forward that night.
const NOW: &str = "2024-03-31T12:00:00Z";
const SENT: [&str; 10] = [
    "2023-06-01T00:00:00Z",
    "2024-02-29T12:59:00Z",
    "2024-02-29T13:00:00Z",
    "2024-03-24T22:30:00Z",
    "2024-03-24T23:30:00Z",
    "2024-03-28T12:30:00Z",
    "2024-03-30T12:00:00Z",
    "2024-03-30T23:30:00Z",
    "2024-03-31T11:30:00Z",
    "2024-03-31T22:30:00Z",
];

fn store() -> Store {
    let schema = schema([("sent", Kind::Date.into()), ("body", Kind::Text.into())]);
    let store = Store::in_memory(schema).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for (number, sent) in SENT.into_iter().enumerate() {
        tx.put(numbered(number).attribute("sent", sent).attribute("body", "note")).unwrap();
    }
    tx.commit().unwrap();
    store
}

fn in_utc(search: Search) -> Search {
    search.now(NOW.parse().unwrap())
}

fn in_berlin(search: Search) -> Search {
    in_utc(search).time_zone(TimeZone::named("Europe/Berlin").unwrap())
}

#[test]
fn typed_dates_lie_in_the_zone() {
    let reader = store().reader().unwrap();
    for (text, utc, berlin) in [
        ("sent:2024-03-31", &[8, 9][..], &[7, 8][..]),
        ("sent:2024-04", &[], &[9]),
        ("sent:2024-03-31T00:30", &[], &[7]),
        ("sent:2024-03-31T11:30Z", &[8], &[8]),
        ("sent:today", &[8, 9], &[7, 8]),
        ("sent:Yesterday", &[6, 7], &[6]),
        ("sent:tomorrow", &[], &[9]),
        ("sent:\"last week\"", &[3, 4], &[3]),
        ("sent:this-week note", &[5, 6, 7, 8, 9], &[4, 5, 6, 7, 8]),
        ("sent:next_month", &[], &[9]),
        ("sent:“last month”", &[1, 2], &[1, 2]),
        ("sent:\"last year\"", &[0], &[0]),
        ("sent:monday", &[], &[4]),
        ("sent:sunday", &[8, 9], &[7, 8]),
        ("sent:\"last sunday\"", &[3, 4], &[3]),
        ("sent:\"3 days ago\"", &[5], &[5]),
        // Three days before 14:00 in summer time was 13:00 UTC.
        ("sent:>3d", &[5, 6, 7, 8, 9], &[6, 7, 8, 9]),
        ("sent:3d", &[5, 6, 7, 8], &[6, 7, 8]),
        ("sent:72h", &[5, 6, 7, 8], &[5, 6, 7, 8]),
        ("sent:\"last 3 days\"", &[5, 6, 7, 8], &[6, 7, 8]),
        ("sent:\"past hour\"", &[8], &[8]),
        ("sent:29min", &[], &[]),
        // February has no 31st.
        ("sent<1mo", &[0], &[0, 1]),
        ("sent:1y..2w", &[0, 1, 2], &[0, 1, 2]),
        ("sent:>now", &[9], &[9]),
        ("(sent:<\"last week\") note", &[0, 1, 2], &[0, 1, 2]),
        ("sent:\"last month\"..\"last week\"", &[1, 2, 3, 4], &[1, 2, 3]),
        ("sent:\"this week\"..yesterday", &[5, 6, 7], &[4, 5, 6]),
        ("sent:>=\"2024-03-31 13:00\"", &[9], &[8, 9]),
        ("sent:..100000y", &[], &[]),
    ] {
        assert_eq!(matches(&reader, in_utc(Search::text(text).strict())), utc, "{text}");
        assert_eq!(matches(&reader, in_berlin(Search::text(text))), berlin, "{text}");
    }
    let built = |query| matches(&reader, in_berlin(Search::text("note").filter(query)));
    assert_eq!(built(Query::equals("sent", "3d")), [6, 7, 8]);
    assert_eq!(built(Query::range("sent", "last week".."today")), [3, 4, 5, 6]);
    for text in ["sent:3m", "sent:-3d", "sent:\"this hour\"", "sent:100001d", "sent:someday"] {
        assert!(refusal(&reader, Search::text(text).strict()).1.contains("takes a date"), "{text}");
    }
}

#[test]
fn the_present_is_the_clock_by_default() {
    let store = store();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    tx.put(numbered(10).attribute("sent", Date::from_system_time(SystemTime::now()).unwrap()))
        .unwrap();
    tx.commit().unwrap();
    assert_eq!(matches(&store.reader().unwrap(), Search::text("sent:>2d")), [10]);
}

#[test]
fn a_delete_takes_a_relative_date_only_with_a_zone_and_one_reading() {
    let store = store();
    let mut writer = store.writer().unwrap();
    let mut delete = |search: Search| match writer.transaction().delete_matching(&search) {
        Err(Error::InvalidQuery { reason, .. }) => Err(reason),
        other => Ok(other.unwrap()),
    };
    for text in ["sent:yesterday", "note -sent:today", "sent:..3d", "sent:<\"last week\""] {
        assert!(delete(in_utc(Search::text(text))).unwrap_err().contains("time zone"), "{text}");
    }
    let built = Search::query(Query::range("sent", .."today"));
    assert!(delete(in_utc(built)).unwrap_err().contains("time zone"));
    for text in ["sent:>3d", "sent<=3D", "note -sent:>\"3d\""] {
        assert!(delete(in_berlin(Search::text(text))).unwrap_err().contains("both ways"), "{text}");
    }
    assert_eq!(delete(in_utc(Search::text("sent:2024-03-30"))), Ok(2));
    assert_eq!(delete(in_berlin(Search::text("sent:2024-03-30"))), Ok(1));
    assert_eq!(delete(in_berlin(Search::text("sent:yesterday"))), Ok(1));
    assert_eq!(delete(in_berlin(Search::text("sent:..3d"))), Ok(6));
}
