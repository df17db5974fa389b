//! Scoring, sorting and grouping by loops that share no code with the store's.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;
use std::hash::Hasher;

use siltstone::{Document, Order, Value};

use super::Row;
use super::question::{Question, Words};

pub struct Mails {
    pub by_id: BTreeMap<String, Document>,
    pub is_sharded_by_id: bool,
}

/// A value as it sorts. Dates count days.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Plain<'a> {
    Number(i64),
    Tag(&'a str),
}

fn values<'a>(mail: &'a Document, attribute: &str) -> impl Iterator<Item = Plain<'a>> {
    mail.values(attribute).iter().map(|value| match value {
        Value::Text(tag) => Plain::Tag(tag),
        Value::Date(date) => Plain::Number(date.unix_micros() / 86_400_000_000),
        Value::Boolean(truth) => Plain::Number((*truth).into()),
        number => Plain::Number(number.as_i64().unwrap()),
    })
}

fn latest_day(mail: &Document, attribute: &str) -> Option<i64> {
    let Plain::Number(day) = values(mail, attribute).max()? else { panic!("{attribute}: no date") };
    Some(day)
}

fn words(mail: &Document) -> impl Iterator<Item = &str> {
    mail.get("body").unwrap().as_str().unwrap().split(' ')
}

impl Mails {
    fn bm25(&self, word: &str) -> BTreeMap<&str, f64> {
        let count = self.by_id.len() as f64;
        let mut all_words = 0.0;
        let mut matches = Vec::new();
        for (id, mail) in &self.by_id {
            let length = words(mail).count() as f64;
            let frequency = words(mail).filter(|other| *other == word).count() as f64;
            all_words += length;
            if frequency > 0.0 {
                matches.push((id.as_str(), frequency, length));
            }
        }
        let matching = matches.len() as f64;
        let idf = (1.0 + (count - matching + 0.5) / (matching + 0.5)).ln();
        let score = |(id, frequency, length): (_, f64, f64)| {
            let norm = 1.2 * (0.25 + 0.75 * length * count / all_words);
            (id, idf * 2.2 * frequency / (frequency + norm))
        };
        matches.into_iter().map(score).collect()
    }

    /// The ids that match, with their scores.
    pub fn scores(&self, question: &Question) -> BTreeMap<String, f64> {
        let (words, needed) = match &question.words {
            Words::None => (&[][..], 0),
            Words::Any(words) => (&words[..], 1),
            Words::All(words) => (&words[..], words.len()),
        };
        let by_word: Vec<_> = words.iter().map(|word| self.bm25(word)).collect();
        let mut scores = BTreeMap::new();
        for (id, mail) in &self.by_id {
            let parts: Vec<_> = by_word.iter().filter_map(|scores| scores.get(&**id)).collect();
            let sent = latest_day(mail, "sent").unwrap();
            if parts.len() < needed
                || question.days_sent.as_ref().is_some_and(|days| !days.contains(&sent))
                || question.ids.as_ref().is_some_and(|ids| !ids.passing.contains(id))
            {
                continue;
            }
            let mut score = parts.into_iter().sum();
            if let Some(recent) = question.recent {
                let age = latest_day(mail, recent.attribute).map(|day| (recent.today - day).max(0));
                let decay = |age| 0.5f64.powf(age as f64 / recent.half_life_days as f64);
                let factor = 0.25 + 0.75 * age.map_or(0.0, decay);
                score = if words.is_empty() { factor } else { score * factor };
            }
            scores.insert(id.clone(), score);
        }
        scores
    }

    pub fn tie_order(&self, id: &str) -> impl Ord {
        self.tie_order_of(&self.by_id[id])
    }

    fn tie_order_of<'a>(&self, mail: &'a Document) -> (Reverse<u64>, &'a str) {
        let mut hasher = siphasher::sip::SipHasher13::new();
        hasher.write(mail.id().as_bytes());
        let sent = latest_day(mail, "sent").unwrap() as u64;
        (Reverse(if self.is_sharded_by_id { hasher.finish() } else { sent }), mail.id())
    }

    pub fn compare(&self, a: &Document, b: &Document, sort: &[(&str, Order)]) -> Ordering {
        let by_key = |&(attribute, order): &(&str, Order)| {
            let [a, b] = [a, b].map(|mail| match order {
                Order::Ascending => values(mail, attribute).min(),
                _ => values(mail, attribute).max(),
            });
            match (a, b) {
                (Some(a), Some(b)) if order == Order::Ascending => a.cmp(&b),
                (Some(a), Some(b)) => b.cmp(&a),
                (a, b) => a.is_none().cmp(&b.is_none()),
            }
        };
        let decided = sort.iter().map(by_key).find(|ordering| ordering.is_ne());
        decided.unwrap_or_else(|| self.tie_order_of(a).cmp(&self.tie_order_of(b)))
    }

    pub fn sorted(&self, ids: impl Iterator<Item = String>, sort: &[(&str, Order)]) -> Vec<String> {
        let mut mails: Vec<_> = ids.map(|id| &self.by_id[&id]).collect();
        mails.sort_by(|a, b| self.compare(a, b, sort));
        mails.into_iter().map(|mail| mail.id().to_owned()).collect()
    }

    /// The first of each group among all the matches, with the group's size.
    pub fn grouped(&self, matches: Vec<Row>, attribute: &str) -> Vec<Row> {
        let mut firsts: Vec<Row> = Vec::new();
        let mut places = BTreeMap::new();
        for (id, score, _) in matches {
            let place = match values(&self.by_id[&id], attribute).min() {
                Some(value) => *places.entry(value).or_insert(firsts.len()),
                None => firsts.len(),
            };
            match firsts.get_mut(place) {
                Some((_, _, size)) => *size = size.map(|size| size + 1),
                None => firsts.push((id, score, Some(1))),
            }
        }
        firsts
    }
}
