//! Random searches, in a form that the naive engine can read too.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use siltstone::{IdSet, Order, Query, Search};

use super::history::{self, DAYS, WORDS, day};

const COLUMNS: [&str; 6] = ["sent", "due", "thread", "label", "size", "unread"];

#[derive(Clone, Debug)]
pub enum Words {
    None,
    Any(Vec<&'static str>),
    All(Vec<&'static str>),
}

#[derive(Clone, Copy, Debug)]
pub struct Recent {
    pub attribute: &'static str,
    pub half_life_days: u64,
    pub today: i64,
}

/// A filter, and the ids that pass it.
#[derive(Clone)]
pub struct IdFilter {
    query: Query,
    pub passing: Arc<BTreeSet<String>>,
}

impl std::fmt::Debug for IdFilter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.query.fmt(f)
    }
}

/// Sets that are smaller and larger than a segment, as they are, negated, joined and as functions.
pub fn id_filters(rng: &mut Rng) -> Vec<IdFilter> {
    let all: BTreeSet<_> = (0..history::IDS).map(|number| format!("m{number}")).collect();
    let mut filters = Vec::new();
    for count in [0, 12, 600] {
        let ids: Arc<BTreeSet<_>> = Arc::new((0..count).map(|_| history::id(rng)).collect());
        let set: IdSet = ids.iter().chain(ids.iter()).collect();
        assert_eq!(set.len(), ids.len());
        let others = Arc::new(&all - &ids);
        let tested = ids.clone();
        let predicate = Query::id_matches(move |id| tested.contains(id));
        filters.extend([
            IdFilter { query: Query::ids(&set), passing: ids.clone() },
            IdFilter { query: !Query::ids(&set), passing: others.clone() },
            IdFilter { query: Query::ids(&set).or(predicate.clone()), passing: ids.clone() },
            IdFilter { query: !predicate.clone(), passing: others },
            IdFilter { query: predicate, passing: ids },
        ]);
    }
    filters
}

#[derive(Clone, Debug)]
pub struct Question {
    pub words: Words,
    pub days_sent: Option<RangeInclusive<i64>>,
    pub ids: Option<IdFilter>,
    pub sort: Vec<(&'static str, Order)>,
    pub group: Option<&'static str>,
    pub recent: Option<Recent>,
}

impl Question {
    pub fn sorted(rng: &mut Rng) -> Self {
        let key = |rng: &mut Rng| {
            (
                rng.choice(COLUMNS).unwrap(),
                rng.choice([Order::Ascending, Order::Descending]).unwrap(),
            )
        };
        let mut sort: Vec<_> = (0..rng.u8(1..4)).map(|_| key(rng)).collect();
        if rng.u8(..3) == 0 {
            sort[0] = ("sent", Order::Descending);
        }
        let mut words = WORDS;
        rng.shuffle(&mut words[1..]);
        let words = match rng.u8(..5) {
            0 => Words::None,
            1 => Words::All(words[..2].to_vec()),
            2 => Words::Any(words[1..3].to_vec()),
            _ => Words::Any(words[..rng.usize(1..4)].to_vec()),
        };
        let groups = [None, None, None, Some("thread"), Some("thread"), rng.choice(COLUMNS)];
        let first_day = rng.i64(0..DAYS);
        let days_sent = (rng.u8(..5) == 0).then_some(first_day..=first_day + DAYS / 2);
        Self { words, days_sent, ids: None, sort, group: rng.choice(groups).unwrap(), recent: None }
    }

    pub fn random(rng: &mut Rng, id_filters: &[IdFilter]) -> Self {
        let mut question = Self::sorted(rng);
        if rng.u8(..3) == 0 {
            question.ids = rng.choice(id_filters).cloned();
        }
        if rng.u8(..5) < 3 {
            question.sort.clear();
            question.recent = rng.bool().then(|| Recent {
                attribute: rng.choice(["sent", "due"]).unwrap(),
                half_life_days: rng.choice([20, 90]).unwrap(),
                today: rng.i64(DAYS / 2..DAYS + 30),
            });
        }
        question
    }

    pub fn search(&self) -> Search {
        let words = |words: &[&str]| Vec::from_iter(words.iter().map(|word| Query::word(*word)));
        let mut search = Search::query(match &self.words {
            Words::None => Query::all(),
            Words::Any(any) => Query::any_of(words(any)),
            Words::All(all) => Query::all_of(words(all)),
        });
        if let Some(days) = &self.days_sent {
            search = search.filter(Query::range("sent", day(*days.start())..=day(*days.end())));
        }
        if let Some(ids) = &self.ids {
            search = search.filter(ids.query.clone());
        }
        for &(attribute, order) in &self.sort {
            search = search.then_sort(attribute, order);
        }
        if let Some(attribute) = self.group {
            search = search.group_by(attribute);
        }
        if let Some(Recent { attribute, half_life_days, today }) = self.recent {
            let half_life = Duration::from_secs(half_life_days * 86_400);
            search = search.recent(attribute, half_life).now(day(today));
        }
        search.ids_only()
    }
}
