//! Documents and searches that would show any difference between one node and several.

use std::ops::Range;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::Server;

const WORDS: [&str; 12] = [
    "tomato", "soup", "garden", "bicycle", "basil", "river", "gardens", "station", "tomorrow",
    "window", "winter", "harvest",
];

/// Short texts and few values make many ties. The common words change over time, so that no shard has the
/// whole store's statistics.
pub fn document(number: u64, dimension: usize) -> Value {
    let mut random = Rng::with_seed(number);
    let word =
        |random: &mut Rng| WORDS[random.usize(..12).min(random.usize(..12 + number as usize / 99))];
    let mut body: Vec<_> = (0..random.usize(1..6)).map(|_| word(&mut random)).collect();
    // The first is too rare to be taken as meant. The second is not, but only over all the shards.
    for (every, word) in [(701, "lantern"), (97, "lanturn"), (263, "meadow"), (89, "meadew")] {
        body.extend((number % every == 7).then_some(word));
    }
    // Each of these is in a few shards only. A search for one has hits in all three tiers.
    for (every, word) in [(1001, "notebook"), (1003, "note-book"), (83, "notebok")] {
        body.extend((number % every == 11).then_some(word));
    }
    let mut document =
        json!({"id": format!("d{number}"), "at": number / 3, "body": body.join(" ")});
    if random.u8(..10) > 0 {
        let labels = (0..random.usize(1..3)).map(|_| format!("l{}", random.u8(..9)));
        document["label"] = labels.collect();
        document["price"] = (f64::from(random.i8(-20..20)) + 0.5).into();
    }
    if random.u8(..10) > 0 || number == 1 {
        document["meaning"] = (0..dimension).map(|_| random.i8(-3..3) * 2 + 1).collect();
    }
    document
}

pub fn lines(numbers: Range<u64>, dimension: usize) -> String {
    numbers.map(|number| format!("{}\n", document(number, dimension))).collect()
}

/// For [`lines`] of 2,000 documents, these make at least six shards.
pub const SHARDED: &str = "--tag label --vector meaning --shard-limit 32K";

pub fn searches() -> Vec<Value> {
    let near = json!({"attribute": "meaning", "vector": [1, -2, 0.5, 3]});
    let mut all = vec![
        json!({"query": ""}),
        json!({"query": "tomato"}),
        json!({"query": "harvest winter", "any": true, "explain": true}),
        json!({"query": "soup garden -basil"}),
        json!({"query": "\"tomato soup\""}),
        json!({"query": "label:l3 at:100..500"}),
        json!({"query": "id:d1500"}),
        json!({"query": "nothing-like-this"}),
        json!({"query": "tom*"}),
        json!({"query": "river win", "as_you_type": true}),
        json!({"query": "/.*ion/ OR \"soup garden\"~2", "strict": true}),
        json!({"query": "bicylce"}),
        json!({"query": "lantern"}),
        json!({"query": "lantern", "no_typos": true}),
        json!({"query": "lantern", "plain": true}),
        json!({"query": "meadow"}),
        json!({"query": "notebook", "explain": true}),
        json!({"query": "notebook gardens", "any": true}),
        json!({"query": "\"gardens\" river"}),
        json!({"query": "\"gardens\" river", "plain": true}),
        json!({"query": "lantern", "sort": "price"}),
        json!({"query": "meadow", "sort": "label"}),
        json!({"query": "", "near": near}),
        json!({"query": "", "near": near, "exact": true}),
        json!({"query": "label:l2", "near": near, "exact": true}),
        json!({"query": "", "like": {"attribute": "meaning", "id": "d1"}, "exact": true}),
        json!({"query": "winter", "near": near}),
        json!({"query": "lantern", "near": near, "exact": true, "weights": [2, 1]}),
        json!({"query": "harvest at:50..", "any": true, "near": near, "exact": true}),
    ];
    for sort in ["at", "at:desc", "price", "price:desc", "label", "label:desc"] {
        all.push(json!({"query": "harvest", "sort": sort}));
    }
    let pages = [
        json!({}),
        json!({"offset": 2, "limit": 5, "facet": ["label", "price"]}),
        json!({"offset": 120, "limit": 30}),
        json!({"limit": 0}),
    ];
    let paged = |search: &Value, page: &Value| {
        let members = [search, page].into_iter().flat_map(|it| it.as_object().unwrap().clone());
        Value::Object(members.collect())
    };
    all.iter().flat_map(|search| pages.iter().map(move |page| paged(search, page))).collect()
}

/// Checks that two servers give the same bytes for each search: hits, scores, totals and all.
#[track_caller]
pub fn assert_same(single: &Server, divided: &Server, searches: &[Value]) {
    for search in searches {
        assert_eq!(divided.search(search).ok(), single.search(search).ok(), "{search}");
    }
}
