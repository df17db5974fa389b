//! Selecting, grouping, recency and cursors, case by case. Random histories are in
//! `tests/store/listing`.

use std::time::Duration;

use siltstone::{Attribute, Date, Document, Kind, Order, Reader, Schema, Search, Store, limits};

use crate::support::*;

const DAY: Duration = Duration::from_secs(86_400);

fn threads_schema() -> Schema {
    schema([
        ("body", Kind::Text.into()),
        ("thread", Kind::Tag.into()),
        ("sent", Kind::Date.into()),
        ("place", Attribute::new(Kind::Vector).with_dimension(2)),
        ("secret", Attribute::new(Kind::Tag).index_only()),
    ])
}

fn message(n: usize, thread: usize, body: &str) -> Document {
    numbered(n)
        .attribute("body", body)
        .attribute("thread", format!("t{thread}"))
        .attribute("sent", Date::from_unix_seconds(n as i64 * 86_400).unwrap())
        .attribute("place", [1.0, n as f32 / 100.0])
}

/// Four threads of 50 messages, in order of their distance from `[1, 0]`.
fn threads() -> Reader {
    store(threads_schema(), (0..200).map(|n| message(n, n / 50, "soup")))
}

fn groups(reader: &Reader, search: Search) -> Vec<(usize, u64)> {
    let search = search.group_by("thread");
    let page = reader.search(&search).unwrap();
    #[cfg(feature = "server")]
    {
        let tasks = reader.divide(&search, 3, 1).unwrap();
        let shares = tasks.iter().map(|task| reader.share(&search, task).unwrap()).collect();
        assert_eq!(reader.gather(&search, shares).unwrap(), page);
    }
    page.hits.iter().map(|hit| (hit.id.parse().unwrap(), hit.group_size.unwrap())).collect()
}

#[test]
fn hits_hold_only_the_selected_attributes() {
    let reader = threads();
    let names = |search: Search| {
        let hit = reader.search(&search.highlights()).unwrap().hits.remove(0);
        assert_eq!(hit.highlights.len(), 1);
        Vec::from_iter(hit.document.attributes().map(|(name, _)| name.to_owned())).join(" ")
    };
    let soup = || Search::text("soup");
    assert_eq!(names(soup().select(["sent", "thread", "sent"])), "thread sent");
    assert_eq!(names(soup().ids_only().select(["place"])), "place");
    assert_eq!(names(soup().select([""; 0])), "");
    assert!(refusal(&reader, soup().select(["sender"])).1.contains("no such attribute"));
    assert!(refusal(&reader, soup().select(["secret"])).1.contains("only indexed"));
}

#[test]
fn a_sorted_page_starts_after_any_document() {
    let reader = threads();
    for order in [Order::Ascending, Order::Descending] {
        // Each thread is 50 ties.
        let sorted = || Search::text("soup").sort("thread", order);
        let all = page(&reader, &sorted().limit(200));
        for (place, n) in all.iter().enumerate().step_by(7) {
            let following = Vec::from_iter(all.iter().copied().skip(place + 1).take(3));
            assert_eq!(page(&reader, &sorted().after_id(n.to_string()).limit(3)), following);
        }
    }
    let second_thread = Search::text("thread:t1").sort("sent", Order::Ascending).limit(2);
    let first = reader.search(&second_thread.clone().after_id("7")).unwrap();
    assert_eq!([&first.hits[0].id, &first.hits[1].id], ["50", "51"]);
    assert_eq!(page(&reader, &second_thread.clone().after(first.next.unwrap())), [52, 53]);

    let gone = reader.search(&second_thread.after_id("200"));
    assert!(matches!(gone, Err(siltstone::Error::NotFound { .. })), "{gone:?}");
    assert!(refusal(&reader, Search::text("soup").after_id("7")).1.contains("sorted"));
}

#[test]
fn a_search_by_vector_is_ranked_deep_enough_to_fill_a_page_of_groups() {
    let reader = threads();
    let near = || Search::near("place", [1.0, 0.0]);
    assert_eq!(groups(&reader, near().limit(3)), [(0, 50), (50, 50), (100, 50)]);
    let cursor = reader.search(&near().limit(3).group_by("thread")).unwrap().next.unwrap();
    assert_eq!(groups(&reader, near().after(cursor)), [(150, 50)]);

    let hybrid = Search::text("soup").hybrid("place", [1.0, 0.0]);
    let mut firsts = page(&reader, &hybrid.clone().limit(200));
    let mut seen = [false; 4];
    firsts.retain(|n| !std::mem::replace(&mut seen[n / 50], true));
    assert_eq!(groups(&reader, hybrid), Vec::from_iter(firsts.into_iter().map(|n| (n, 50))));
}

#[test]
fn a_group_with_exact_and_near_spellings_comes_once_and_counts_both() {
    let messages =
        [(0, "lantern and more"), (0, "lanterm"), (1, "lanterm too"), (2, "lanterm at last")];
    let messages = messages.iter().enumerate().map(|(n, (thread, body))| message(n, *thread, body));
    let reader = store(threads_schema(), messages);
    assert_eq!(groups(&reader, Search::text("lantern")), [(0, 2), (2, 1), (3, 1)]);
    assert_eq!(groups(&reader, Search::text("lantern").limit(2)), [(0, 2), (2, 1)]);
    let search = Search::text("lantern").group_by("thread").recent("sent", DAY);
    for hit in reader.search(&search).unwrap().hits {
        assert_close(reader.explain(&search, &hit.id).unwrap().unwrap().score, hit.score);
    }
}

#[test]
fn three_quarters_of_a_score_halve_with_each_half_life() {
    let reader = threads();
    let plain = best_score(&reader, Search::text("soup"));
    let recent = Search::text("soup").recent("sent", DAY).limit(4);
    let search = recent.clone().now(Date::from_unix_seconds(199 * 86_400).unwrap());
    let first = reader.search(&search).unwrap();
    assert_eq!(page(&reader, &search), [199, 198, 197, 196]);
    for (hit, factor) in first.hits.iter().zip([1.0, 0.625, 0.4375, 0.34375]) {
        assert_close(hit.score, plain * factor);
        assert_close(reader.explain(&search, &hit.id).unwrap().unwrap().score, hit.score);
    }
    // The cursor brings its own present. By the clock, all these would be equally old.
    assert_eq!(page(&reader, &recent.after(first.next.unwrap())), [195, 194, 193, 192]);
}

#[test]
fn a_ranked_list_goes_on_after_its_last_hit_when_better_ones_arrive() {
    let store = Store::in_memory(threads_schema()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut commit = |numbers: std::ops::Range<usize>, deleted: &str| {
        let mut tx = writer.transaction();
        for n in numbers {
            tx.put(message(n, n, &format!("soup{}", " and".repeat(n)))).unwrap();
        }
        tx.delete(deleted).unwrap();
        tx.commit().unwrap();
        store.reader().unwrap()
    };
    let search = Search::text("soup").limit(3);
    let first = commit(5..20, "none").search(&search).unwrap();
    assert_eq!(first.hits[2].id, "7");
    let second = search.after(first.next.unwrap());
    assert_eq!(page(&commit(0..2, "none"), &second), [8, 9, 10]);
    // With its last hit gone, the list goes on from the same place in the ranking.
    assert_eq!(page(&commit(0..0, "7"), &second), [6, 8, 9]);
}

#[test]
fn a_cursor_of_another_kind_of_search_is_refused_and_so_is_a_changed_one() {
    let reader = threads();
    let soup = || Search::text("soup").limit(2);
    let kinds = [
        soup(),
        soup().group_by("thread"),
        soup().recent("sent", DAY),
        soup().recent("sent", 2 * DAY),
        soup().sort("sent", Order::Ascending),
        soup().sort("sent", Order::Descending),
        soup().sort("thread", Order::Descending),
        soup().sort("thread", Order::Descending).then_sort("sent", Order::Ascending),
        soup().hybrid("place", [1.0, 0.0]),
    ];
    for (own, search) in kinds.iter().enumerate() {
        let cursor = reader.search(search).unwrap().next.unwrap();
        for (other, search) in kinds.iter().enumerate() {
            let search = search.clone().after(&cursor);
            if own == other {
                assert_eq!(page(&reader, &search).len(), 2);
            } else {
                assert!(refusal(&reader, search).1.contains("another kind of search"));
            }
        }
        for changed in ["", "é", &cursor[1..], &format!("{cursor}AA"), &cursor.to_lowercase()] {
            assert!(refusal(&reader, search.clone().after(changed)).1.contains("not a cursor"));
        }
    }
}

#[test]
fn what_cannot_be_combined_or_does_not_fit_the_schema_says_why() {
    let reader = threads();
    let soup = || Search::text("soup");
    let keys = |count| (0..count).fold(soup(), |it, _| it.then_sort("sent", Order::Ascending));
    assert_eq!(page(&reader, &keys(limits::SORT_KEYS).limit(2)), [0, 1]);
    for (search, cause) in [
        (keys(limits::SORT_KEYS + 1), "the limit is 16 sort keys"),
        (soup().group_by("body"), "cannot group by \"body\": it is text"),
        (soup().recent("thread", DAY), "its kind is tag, not date"),
        (soup().recent("sent", Duration::ZERO), "the half-life is zero"),
        (
            soup().recent("sent", DAY).sort("sent", Order::Ascending),
            "a sorted search has no scores",
        ),
        (soup().recent("sent", DAY).hybrid("place", [1.0, 0.0]), "only in a ranking by text"),
    ] {
        let (_, reason) = refusal(&reader, search);
        assert!(reason.contains(cause), "{reason}");
    }
}
