//! Checking a reader against the oracle.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fastrand::Rng;
use siltstone::{Document, Order, Reader, Search, Value};

use super::oracle::{Ask, State};
use super::random;
use crate::support::documents;

/// Compares every document, and then a few random searches.
pub fn everything(reader: &Reader, state: &State, rng: &mut Rng) {
    let expected: Vec<_> = state.in_order().iter().map(|mail| mail.stored()).collect();
    assert!(documents(reader) == expected, "the documents differ at {reader:?}");
    let selected = reader.documents().select(["at", "folder"]).unwrap().map(Result::unwrap);
    assert!(selected.eq(expected.iter().map(as_selected)), "the selection differs at {reader:?}");
    some(reader, state, rng);
}

/// A stored document as selecting `at` and `folder` gives it.
fn as_selected(stored: &Document) -> Document {
    let folders = BTreeSet::from_iter(stored.values("folder").iter().filter_map(Value::as_str));
    let document = Document::new(stored.id()).attribute("at", stored.values("at")[0].clone());
    folders.into_iter().fold(document, |document, folder| document.attribute("folder", folder))
}

pub fn some(reader: &Reader, state: &State, rng: &mut Rng) {
    assert_eq!(reader.len(), state.mails.len() as u64, "{reader:?}");
    assert_eq!(reader.schema().attribute("title").is_some(), state.has_title);
    let meta = state.meta.iter().map(|(key, value)| (key.as_str(), value.as_str()));
    assert_eq!(Vec::from_iter(reader.meta_entries()), Vec::from_iter(meta), "{reader:?}");
    for _ in 0..3 {
        let id = random::id(rng);
        assert_eq!(reader.get(&id).unwrap(), state.mails.get(&id).map(|mail| mail.stored()));
        search(reader, state, &random::ask(rng, state, 2), rng.usize(1..12));
    }
    near(reader, state, rng);
    sort_and_count(reader, state, &random::ask(rng, state, 1));
}

/// Reads the columns of attributes that updates change.
fn sort_and_count(reader: &Reader, state: &State, ask: &Ask) {
    let matching = state.scores(ask);
    let mut mails = state.in_order();
    mails.retain(|mail| matching.contains_key(mail.id.as_str()));
    mails.sort_by_key(|mail| mail.sizes.iter().copied().min().unwrap_or(u64::MAX));
    let search = Search::query(ask.query()).sort("size", Order::Ascending).facet("folder");
    let page = reader.search(&search.limit(8)).unwrap();
    let expected = Vec::from_iter(mails.iter().take(8).map(|mail| mail.stored()));
    assert_eq!(Vec::from_iter(page.hits.into_iter().map(|hit| hit.document)), expected, "{ask:?}");

    let mut expected = BTreeMap::new();
    for folder in mails.iter().flat_map(|mail| BTreeSet::from_iter(&mail.folders)) {
        *expected.entry(folder.clone()).or_insert(0) += 1;
    }
    let counts = page.facets[0].counts.iter().map(|(folder, count)| (folder.to_string(), *count));
    assert_eq!(BTreeMap::from_iter(counts), expected, "{ask:?}");
}

fn near(reader: &Reader, state: &State, rng: &mut Rng) {
    let (query, few) = (random::vector(rng), rng.usize(1..12));
    let (mut search, mut mails) = (Search::near("meaning", query).limit(few), state.in_order());
    if rng.bool() {
        let ask = random::ask(rng, state, 1);
        let passing = state.scores(&ask);
        mails.retain(|mail| passing.contains_key(mail.id.as_str()));
        search = search.filter(ask.query());
    }
    let mut expected =
        Vec::from_iter(mails.iter().filter_map(|it| Some((it.id.clone(), it.nearest(query)?))));
    expected.sort_by(|a, b| b.1.1.total_cmp(&a.1.1));
    let hits = |search: Search| {
        let page = reader.search(&search.total()).unwrap();
        assert_eq!(
            (page.total, page.hits.len()),
            (Some(expected.len() as u64), few.min(expected.len()))
        );
        Vec::from_iter(
            page.hits.into_iter().map(|hit| (hit.id, (hit.nearest.unwrap().value, hit.score))),
        )
    };
    assert!(expected.starts_with(&hits(search.clone().exact())), "{search:?}");
    // Probing may miss a document, but never gives a wrong one, or one twice.
    let mut rest = expected.iter();
    assert!(hits(search.clone()).iter().all(|hit| rest.any(|right| right == hit)), "{search:?}");
}

fn search(reader: &Reader, state: &State, ask: &Ask, few: usize) {
    let expected = state.scores(ask);
    let search = || Search::query(ask.query()).ids_only();
    let hits = |limit| -> Vec<_> {
        let page = reader.search(&search().limit(limit)).unwrap();
        page.hits.into_iter().map(|hit| (hit.id, f64::from(hit.score))).collect()
    };
    let all = hits(random::IDS as usize);
    assert_eq!(all.len(), expected.len(), "{ask:?}");
    assert_eq!(reader.count(&search()).unwrap(), expected.len() as u64, "{ask:?}");
    for (id, score) in &all {
        let wanted = expected.get(id.as_str()).copied().unwrap_or(f64::NAN);
        assert!((score - wanted).abs() <= 1e-5 * (1.0 + wanted), "{ask:?}: {id} {score} {wanted}");
    }

    // Scores that are equal only by a chance of the constants may round either way. Those that are
    // equal under other constants too are true ties, which have one order.
    let other = state.scores_with(ask, std::f64::consts::LN_2);
    let rank: HashMap<_, _> = state.in_order().iter().map(|mail| &*mail.id).zip(0..).collect();
    for pair in all.windows(2) {
        let [(a, high), (b, low)] = [0, 1].map(|at| (pair[at].0.as_str(), pair[at].1));
        let tied = expected[a] == expected[b] && other[a] == other[b];
        let in_order = if tied { high == low && rank[a] < rank[b] } else { high >= low };
        assert!(in_order, "{ask:?}: {pair:?}");
    }
    assert_eq!(hits(few), all[..few.min(all.len())], "pruning changed the top of {ask:?}");
}
