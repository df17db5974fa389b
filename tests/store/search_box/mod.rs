//! What holds for the default search box on any mails, with each version of the analyser.

mod corpus;

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use fastrand::Rng;
use siltstone::{Error, Hit, Reader, Search};

use self::corpus::{DAYS, Mailbox, Mails, day};
use crate::support::{ids, seeds, try_put};

/// More hits than there are mails.
const EVERYTHING: usize = 10_000;

struct Trial {
    rng: Rng,
    analyzer_version: u32,
    mails: Mails,
    mailbox: Mailbox,
    reader: Reader,
}

impl Trial {
    /// Searches for ids, with all words required, any word, or the last one unfinished.
    fn searches(&mut self, mixtures: usize) -> Vec<Search> {
        let queries = corpus::queries(&mut self.rng, mixtures);
        let search = |query: String| match self.rng.u8(..6) {
            0 | 1 => Search::text(query).any(),
            2 => Search::text(query).as_you_type(),
            _ => Search::text(query),
        };
        queries.into_iter().map(search).map(Search::ids_only).collect()
    }
}

fn each_trial(mut check: impl FnMut(Trial)) {
    for seed in seeds(1) {
        for analyzer_version in [1, 2] {
            println!("seed {seed}, analyser version {analyzer_version}");
            let mut rng = Rng::with_seed(2 * seed + u64::from(analyzer_version));
            let mails = corpus::mails(&mut rng);
            let mailbox = Mailbox::lived_in(analyzer_version, &mails, &mut rng);
            check(Trial { rng, analyzer_version, mails, reader: mailbox.reader(), mailbox });
        }
    }
}

fn recent(search: Search) -> Search {
    search.recent("sent", Duration::from_secs(30 * 86_400)).now(day(DAYS))
}

/// The search as it is, by thread, and with recency.
fn arrangements(search: Search) -> [Search; 3] {
    [search.clone(), search.clone().group_by("thread"), recent(search)]
}

fn hits(reader: &Reader, search: &Search, limit: usize) -> Vec<Hit> {
    reader.search(&search.clone().limit(limit)).unwrap().hits
}

fn matches(reader: &Reader, search: &Search) -> BTreeSet<String> {
    hits(reader, search, EVERYTHING).into_iter().map(|hit| hit.id).collect()
}

/// Compares ids, scores and all, and shows only the first difference.
#[track_caller]
fn assert_same(found: &[Hit], expected: &[Hit], search: &Search) {
    for (rank, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(found, expected, "at rank {rank} of {search:?}");
    }
    assert_eq!(found.len(), expected.len(), "{search:?}");
}

#[test]
fn any_history_gives_the_hits_order_and_scores_of_a_fresh_store() {
    each_trial(|mut trial| {
        let fresh = Mailbox::fresh(trial.analyzer_version, &trial.mails);
        let fresh_reader = fresh.reader();
        for search in trial.searches(50) {
            let expected = hits(&fresh_reader, &search, EVERYTHING);
            assert_same(&hits(&trial.reader, &search, EVERYTHING), &expected, &search);
        }
    });
}

#[test]
fn the_best_few_are_the_head_of_the_whole_ranking() {
    each_trial(|mut trial| {
        for search in trial.searches(30).into_iter().flat_map(arrangements) {
            let all = hits(&trial.reader, &search, EVERYTHING);
            assert!(all.is_sorted_by(|a, b| a.score >= b.score), "{search:?}");
            for limit in [1, trial.rng.usize(2..25)] {
                let best = hits(&trial.reader, &search, limit);
                assert_same(&best, &all[..limit.min(all.len())], &search);
            }
        }
    });
}

#[test]
fn each_group_is_led_by_its_first_hit_in_the_whole_ranking() {
    each_trial(|mut trial| {
        for search in trial.searches(30) {
            let thread = |hit: &Hit| trial.mails[&hit.id].get("thread").unwrap().to_string();
            let all = hits(&trial.reader, &search, EVERYTHING);
            let mut seen = HashSet::new();
            let firsts = all.iter().filter(|hit| seen.insert(thread(hit))).take(40);
            let size = |first| all.iter().filter(|hit| thread(hit) == thread(first)).count() as u64;
            let expected = Vec::from_iter(firsts.map(|hit| (hit.id.clone(), Some(size(hit)))));
            let groups = hits(&trial.reader, &search.clone().group_by("thread"), 40);
            let found = Vec::from_iter(groups.into_iter().map(|hit| (hit.id, hit.group_size)));
            assert_eq!(found, expected, "{search:?}");
        }
    });
}

#[test]
fn pages_and_cursors_neither_repeat_nor_skip_and_the_total_counts_them() {
    each_trial(|mut trial| {
        for search in trial.searches(20) {
            let total = matches(&trial.reader, &search).len() as u64;
            assert_eq!(trial.reader.count(&search).unwrap(), total, "{search:?}");
            let search = trial.rng.choice(arrangements(search)).unwrap();
            let all = hits(&trial.reader, &search, EVERYTHING);
            let size = all.len() / trial.rng.usize(2..6) + 1;
            let mut by_cursor = Vec::new();
            let mut next = search.clone().limit(size).total();
            loop {
                let page = trial.reader.search(&next).unwrap();
                assert_eq!(page.total, Some(total), "{search:?}");
                let by_offset = hits(&trial.reader, &search.clone().offset(by_cursor.len()), size);
                assert_same(&page.hits, &by_offset, &search);
                by_cursor.extend(page.hits);
                assert!(by_cursor.len() <= all.len(), "{search:?}");
                let Some(cursor) = page.next else { break };
                next = next.after(cursor);
            }
            assert_same(&by_cursor, &all, &search);
        }
    });
}

#[test]
fn inflections_come_first_then_other_spellings_and_then_typos() {
    each_trial(|mut trial| {
        let mut with_other_spellings = 0;
        let mut with_typos = 0;
        let mut words = corpus::queries(&mut trial.rng, 0);
        words.extend((0..40).map(|_| corpus::word(&mut trial.rng).to_owned()));
        for word in words {
            let search = Search::text(&word).ids_only();
            let all = hits(&trial.reader, &search, EVERYTHING);
            let inflected = matches(&trial.reader, &search.clone().typos(false).plain());
            let spelt = matches(&trial.reader, &search.typos(false));
            for tiers in [&inflected, &spelt] {
                let head = all.iter().take(tiers.len()).map(|hit| hit.id.clone());
                assert_eq!(&BTreeSet::from_iter(head), tiers, "{word}");
            }
            with_other_spellings += usize::from(spelt.len() > inflected.len());
            with_typos += usize::from(all.len() > spelt.len());
        }
        assert!(with_other_spellings > 0 && with_typos > 0, "a tier was never reached");
    });
}

#[test]
fn an_explanation_has_its_hits_score() {
    each_trial(|mut trial| {
        for search in trial.searches(25) {
            let search = trial.rng.choice(arrangements(search)).unwrap();
            let all = hits(&trial.reader, &search, EVERYTHING);
            // The last hit is of the last tier.
            for hit in [all.first(), trial.rng.choice(&all), all.last()].into_iter().flatten() {
                let explanation = trial.reader.explain(&search, &hit.id).unwrap().unwrap();
                let is_close = (explanation.score - hit.score).abs() <= 1e-4 * hit.score + 1e-6;
                assert!(is_close, "{} for {} in {search:?}:\n{explanation}", hit.score, hit.id);
            }
        }
    });
}

#[test]
fn a_quoted_word_finds_just_the_mails_that_have_it_as_written() {
    each_trial(|trial| {
        for word in ["account", "accounts", "accounting", "plan", "planning", "maps", "emailed"] {
            let has_word = |text: &str| {
                text.split(|c: char| !c.is_alphabetic()).any(|run| run.eq_ignore_ascii_case(word))
            };
            let holders = trial.mails.values().filter(|mail| {
                ["subject", "body"]
                    .iter()
                    .any(|name| has_word(&mail.get(name).unwrap().to_string()))
            });
            let expected = BTreeSet::from_iter(holders.map(|mail| mail.id().to_owned()));
            assert!(!expected.is_empty(), "no mail has {word}");
            let search = Search::text(format!("\"{word}\"")).ids_only();
            assert_eq!(matches(&trial.reader, &search), expected, "{word}");
        }
    });
}

/// The ids that a delete takes, or `None` if it is refused. The mails are put back.
fn deleted_by(trial: &mut Trial, search: &Search) -> Option<BTreeSet<String>> {
    let mut tx = trial.mailbox.writer.transaction();
    match tx.delete_matching(search) {
        Err(Error::InvalidQuery { .. }) => return None,
        outcome => outcome.unwrap(),
    };
    tx.commit().unwrap();
    let left = BTreeSet::from_iter(ids(&trial.mailbox.reader()));
    let deleted = BTreeSet::from_iter(trial.mails.keys().filter(|id| !left.contains(*id)).cloned());
    try_put(&mut trial.mailbox.writer, deleted.iter().map(|id| trial.mails[id].clone())).unwrap();
    Some(deleted)
}

#[test]
fn a_delete_takes_no_more_than_the_plain_and_the_default_search_find() {
    each_trial(|mut trial| {
        let mut searches = trial.searches(25);
        // What a search excludes, a delete must spare, though the two searches exclude differently.
        let exclusions =
            ["plan -wifi", "plan -\"accounting\"", "plan -10000", "plan -(the -email)"];
        searches.extend(exclusions.map(|text| Search::text(text).ids_only()));
        let mut deleted_in_all = 0;
        for search in searches {
            let search = search.typos(false);
            let Some(deleted) = deleted_by(&mut trial, &search) else { continue };
            for allowed in [search.clone(), search.plain()] {
                let found = matches(&trial.reader, &allowed);
                let beyond = Vec::from_iter(deleted.difference(&found));
                assert!(beyond.is_empty(), "{beyond:?} are no hits of {allowed:?}");
            }
            deleted_in_all += deleted.len();
        }
        assert!(deleted_in_all > 0);
    });
}
