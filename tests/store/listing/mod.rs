//! Groups, sorts, cursors, recency and id filters, against loops over the same documents.
//!
//! Each search runs in one process and divided among several, after each step of a random history.
//! `SILTSTONE_SEEDS=50` runs 50 times as many histories, and `SILTSTONE_SEED=7` runs one.

mod history;
mod naive;
mod question;

use std::collections::BTreeSet;

use fastrand::Rng;
use siltstone::{DateUnit, Page, Reader, Search};

use crate::support::seeds;
use history::{History, IDS};
use naive::Mails;
use question::Question;

/// A hit's id, score and group size.
type Row = (String, f32, Option<u64>);

fn rows(page: &Page) -> Vec<Row> {
    page.hits.iter().map(|hit| (hit.id.clone(), hit.score, hit.group_size)).collect()
}

/// One page, which must be the same however it is divided among replicas.
fn page(reader: &Reader, search: &Search, rng: &mut Rng) -> Page {
    let page = reader.search(search).unwrap();
    let replicas = rng.usize(2..6);
    #[cfg(feature = "server")]
    {
        let tasks = reader.divide(search, replicas, 0).unwrap();
        let shares = tasks.iter().map(|task| reader.share(search, task).unwrap()).collect();
        assert_eq!(reader.gather(search, shares).unwrap(), page, "among {replicas}: {search:?}");
    }
    #[cfg(not(feature = "server"))]
    let _ = replicas;
    page
}

/// Every match in order, ungrouped. A ranking is the store's own unpruned one, once its scores are
/// seen to be right, since scores that differ in their last bits may round either way.
fn all_matches(reader: &Reader, mails: &Mails, question: &Question) -> Vec<Row> {
    let scores = mails.scores(question);
    if !question.sort.is_empty() {
        let sorted = mails.sorted(scores.into_keys(), &question.sort);
        return sorted.into_iter().map(|id| (id, 0.0, None)).collect();
    }
    let ungrouped = Question { group: None, ..question.clone() };
    let all = rows(&reader.search(&ungrouped.search().limit(IDS as usize)).unwrap());
    assert_eq!(all.len(), scores.len(), "{question:?}");
    for (id, score, _) in &all {
        let error = (f64::from(*score) - scores[id]).abs();
        assert!(error <= 2e-5 * (1.0 + scores[id]), "{question:?}: {id} {score} {}", scores[id]);
    }
    for pair in all.windows(2) {
        let [(a, high, _), (b, low, _)] = pair else { unreachable!() };
        let in_tie_order = mails.tie_order(a) < mails.tie_order(b);
        assert!(high >= low && (scores[a] != scores[b] || in_tie_order), "{question:?}: {pair:?}");
    }
    all
}

fn check(reader: &Reader, mails: &Mails, question: &Question, rng: &mut Rng) {
    let matches = all_matches(reader, mails, question);
    let total = matches.len() as u64;
    let expected = match question.group {
        Some(attribute) => mails.grouped(matches, attribute),
        None => matches,
    };

    let limit = rng.usize(1..15);
    let offset = rng.choice([0, 0, 3, 40]).unwrap();
    // The facets are here for `page` to compare across replicas.
    let facets = question.search().facet("thread").facet_by("due", DateUnit::Month).facet_limit(4);
    let found = page(reader, &facets.offset(offset).limit(limit).total(), rng);
    let wanted: Vec<_> = expected.iter().skip(offset).take(limit).cloned().collect();
    assert_eq!((rows(&found), found.total), (wanted, Some(total)), "{question:?} from {offset}");
    assert_eq!(found.next.is_some(), offset + limit < expected.len(), "{question:?}");

    let mut paged = Vec::new();
    let mut search = question.search();
    loop {
        let found = page(reader, &search.limit(rng.usize(1..=2 + expected.len() / 2)), rng);
        paged.extend(rows(&found));
        assert!(expected.starts_with(&paged), "{question:?}: {paged:?} of {expected:?}");
        let Some(cursor) = found.next else { break };
        search = question.search().after(cursor);
    }
    assert_eq!(paged.len(), expected.len(), "{question:?}");
}

#[test]
fn every_order_and_grouping_gives_the_naive_pages() {
    for seed in seeds(4) {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let mut history = History::new(seed, rng.fork());
        // These outlive the commits and merges, as an app's would.
        let id_filters = question::id_filters(&mut rng);
        for _ in 0..20 {
            history.step();
            let reader = history.reader();
            for _ in 0..8 {
                check(&reader, &history.mails, &Question::random(&mut rng, &id_filters), &mut rng);
            }
        }
        assert!(history.reader().stats().unwrap().shards.len() > 1, "no search was divided");
    }
}

#[test]
fn a_sorted_list_goes_on_from_its_last_hit_while_commits_arrive() {
    for seed in seeds(4) {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let mut history = History::new(seed, rng.fork());
        for _ in 0..4 {
            let question = Question::sorted(&mut rng);
            let mut search = question.search();
            let mut last = None;
            for _ in 0..6 {
                history.step();
                let mails = &history.mails;
                let reader = history.reader();
                let mut expected = all_matches(&reader, mails, &question);
                if let Some(attribute) = question.group {
                    expected = mails.grouped(expected, attribute);
                }
                if let Some(last) = &last {
                    let is_later =
                        |id| mails.compare(last, &mails.by_id[id], &question.sort).is_lt();
                    let later = expected.iter().filter(|(id, ..)| is_later(id));
                    expected = later.cloned().collect();
                }
                expected.truncate(rng.usize(1..30));

                let found = page(&reader, &search.limit(expected.len().max(1)), &mut rng);
                assert_eq!(rows(&found), expected, "{question:?} after {last:?}");
                let Some(cursor) = found.next else { break };
                search = question.search().after(cursor);
                let (id, ..) = &expected[expected.len() - 1];
                last = Some(mails.by_id[id].clone());
                if rng.bool() {
                    history.delete(&BTreeSet::from([id.clone()]));
                }
            }
        }
    }
}
