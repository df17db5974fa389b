//! Limits on facets, dates counted by the calendar, and completion under a filter.

use siltstone::{DateUnit, Document, Kind, Query, Reader, Search, TimeZone};

use crate::support::*;

fn counts(reader: &Reader, search: Search) -> (Vec<String>, u64) {
    let facet = reader.search(&search).unwrap().facets.remove(0);
    let counts = facet.counts.iter().map(|(value, count)| format!("{value}={count}"));
    (counts.collect(), facet.distinct)
}

#[test]
fn a_limit_keeps_the_start_of_the_whole_facet_and_says_how_long_that_is() {
    let mut rng = fastrand::Rng::with_seed(1);
    let documents = (0..1500).map(|n| {
        // The second segment has the highest tags to itself.
        let value = (rng.f64().powi(2) * if n < 750 { 200.0 } else { 400.0 }) as u64;
        numbered(n).attribute("tag", format!("t{value:03}")).attribute("size", value)
    });
    let documents: Vec<_> = documents.collect();
    let kinds = [("tag", Kind::Tag.into()), ("size", Kind::Integer.into())];
    let reader = store(schema(kinds), documents.clone());
    for (name, least) in [("tag", 0), ("size", 0), ("tag", 150), ("tag", 300), ("tag", 400)] {
        let mut naive = std::collections::BTreeMap::new();
        for document in &documents {
            let size = document.get("size").unwrap().as_u64().unwrap();
            if size >= least {
                naive.entry(size).or_insert((document.get(name).unwrap(), 0)).1 += 1;
            }
        }
        let mut naive: Vec<_> = naive.into_values().collect();
        naive.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let naive: Vec<_> = naive.iter().map(|(value, count)| format!("{value}={count}")).collect();
        for limit in [0, 1, 7, 100, usize::MAX] {
            let search =
                Search::query(Query::range("size", least..)).facet(name).facet_limit(limit);
            let expected = (naive[..limit.min(naive.len())].to_vec(), naive.len() as u64);
            assert_eq!(counts(&reader, search), expected, "{name} from {least}, limit {limit}");
        }
    }
}

fn dated(dates: &[&[&str]]) -> Reader {
    let documents = dates.iter().enumerate().map(|(n, dates)| {
        dates.iter().fold(numbered(n), |document, date| document.attribute("sent", *date))
    });
    store(schema([("sent", Kind::Date.into()), ("size", Kind::Integer.into())]), documents)
}

#[test]
fn dates_count_by_day_month_or_year_in_the_time_zone() {
    let reader = dated(&[
        &["2023-12-31T23:30:00Z"],
        &["2024-01-01T00:00:00Z", "2024-01-01T12:00:00Z", "2024-01-20"],
        &["1969-12-31T12:00:00Z"],
        &["2024-01-31T23:59:59.999999Z"],
        &[],
    ]);
    for (zone, unit, expected) in [
        ("UTC", DateUnit::Year, "2024=2 1969=1 2023=1"),
        ("UTC", DateUnit::Month, "2024-01=2 1969-12=1 2023-12=1"),
        ("UTC", DateUnit::Day, "1969-12-31=1 2023-12-31=1 2024-01-01=1 2024-01-20=1 2024-01-31=1"),
        ("Europe/Berlin", DateUnit::Year, "2024=3 1969=1"),
        ("Europe/Berlin", DateUnit::Month, "2024-01=2 1969-12=1 2024-02=1"),
        ("-05:00", DateUnit::Month, "2023-12=2 2024-01=2 1969-12=1"),
    ] {
        let search = Search::text("").time_zone(zone.parse().unwrap());
        assert_eq!(counts(&reader, search.clone().facet_by("sent", unit)).0.join(" "), expected);
        // Each value is the filter for what it counts.
        let facet = reader.search(&search.clone().facet_by("sent", unit)).unwrap().facets.remove(0);
        for (value, count) in facet.counts {
            let filtered = search.clone().filter(Query::equals("sent", value));
            assert_eq!(reader.count(&filtered).unwrap(), count);
        }
    }
    let (_, reason) = refusal(&reader, Search::text("").facet_by("size", DateUnit::Day));
    assert!(reason.contains("its kind is integer, not date"), "{reason}");
}

#[test]
fn the_ends_of_the_calendar_stay_within_it_in_any_zone() {
    let reader = dated(&[&["0000-01-01"], &["9999-12-31T23:59:59Z"], &["9999-12-31T05:00:00Z"]]);
    for minutes in [-120, 120] {
        let search = Search::text("").time_zone(TimeZone::fixed(minutes).unwrap());
        let (days, distinct) = counts(&reader, search.facet_by("sent", DateUnit::Day));
        assert_eq!((days.join(" ").as_str(), distinct), ("9999-12-31=2 0000-01-01=1", 2));
    }
}

#[test]
fn filtered_completion_is_that_of_a_store_of_only_the_matches() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut text = || Vec::from_iter((0..4).map(|_| format!("w{}", rng.u32(..150)))).join(" ");
    let documents = (0..600).map(|n| {
        let owner = if n == 5 { 9 } else { n % 3 };
        numbered(n).attribute("body", text()).attribute("title", text()).attribute("owner", owner)
    });
    let documents: Vec<Document> = documents.collect();
    let kinds = [("body", Kind::Text), ("title", Kind::Text), ("owner", Kind::Integer)];
    let schema = || schema(kinds.map(|(name, kind)| (name, kind.into())));
    // The first versions of these are deleted, and must not count.
    let replaced = (0..100).map(|n| numbered(n).attribute("body", "w1 w1x").attribute("owner", 1));
    let padding = (600..1100).map(numbered);
    let reader = store(schema(), replaced.chain(padding).chain(documents.clone()));
    for owner in [1, 9, 7] {
        let is_own = |document: &&Document| document.get("owner").unwrap().as_u64() == Some(owner);
        let alone = store(schema(), documents.iter().filter(is_own).cloned());
        let search = Search::text("").filter(Query::equals("owner", owner));
        for (prefix, limit) in [("w", 5), ("w1", 1000), ("", 3), ("x", 3)] {
            let found = reader.complete_matching(prefix, limit, &search).unwrap();
            assert_eq!(found, alone.complete(prefix, limit).unwrap(), "{owner} {prefix}");
        }
    }
    let all = reader.complete_matching("w", 9, &Search::text("")).unwrap();
    assert_eq!((all.len(), all), (9, reader.complete("w", 9).unwrap()));
}
