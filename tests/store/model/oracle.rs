//! A search engine made of loops, which shares no code with the real one.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::Hasher;

use siltstone::{Document, Query, Update, Vector};

const K1: f64 = 1.2;
const B: f64 = 0.75;
pub const TITLE_WEIGHT: f32 = 2.0;

#[derive(Clone, Debug)]
pub struct Mail {
    pub id: String,
    pub at: u64,
    pub folders: Vec<String>,
    pub body: Vec<String>,
    pub title: Vec<String>,
    /// Text that is only indexed.
    pub hidden: Vec<String>,
    /// Tags that are only indexed.
    pub labels: Vec<String>,
    pub sizes: Vec<u64>,
    /// Whole numbers, so that distances are exact and often tie.
    pub vectors: Vec<[f32; 3]>,
}

/// The whole store as of one commit.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub mails: BTreeMap<String, Mail>,
    pub meta: BTreeMap<String, String>,
    pub has_title: bool,
    /// The generation that last added or dropped the title.
    pub title_changed_at: u64,
    /// Whether the schema has `hidden` and `label`. Purging compares snapshots otherwise if so.
    pub has_index_only: bool,
    pub by_id: bool,
}

#[derive(Clone, Debug)]
pub enum Ask {
    Word(String),
    Phrase(String, String),
    Either(Box<Ask>, Box<Ask>),
    Both(Box<Ask>, Box<Ask>),
    Without(Box<Ask>, Box<Ask>),
    Prefer(Box<Ask>, Box<Ask>),
    /// The second must match, but does not score.
    Filter(Box<Ask>, Box<Ask>),
    Folder(String),
    Label(String),
    Between(u64, u64),
    /// Any size is at most this.
    Small(u64),
    /// Only as a filter.
    Prefix(String),
}

/// One call that builds an update.
#[derive(Clone, Debug)]
pub enum Edit {
    Folder(Verb, String),
    Label(Verb, String),
    Size(Verb, u64),
    /// Sets the title, which indexes the mail again.
    Title(String),
}

#[derive(Clone, Copy, Debug)]
pub enum Verb {
    Set,
    Add,
    Remove,
    Clear,
}

impl Verb {
    fn apply<T: Clone + PartialEq>(self, values: &mut Vec<T>, value: &T) {
        match self {
            Self::Set => *values = vec![value.clone()],
            Self::Add if values.contains(value) => {}
            Self::Add => values.push(value.clone()),
            Self::Remove => values.retain(|other| other != value),
            Self::Clear => values.clear(),
        }
    }
}

impl Edit {
    pub fn update(edits: &[Self]) -> Update {
        edits.iter().fold(Update::new(), |update, edit| {
            let (name, verb, value): (_, _, siltstone::Value) = match edit {
                Self::Folder(verb, folder) => ("folder", *verb, folder.into()),
                Self::Label(verb, label) => ("label", *verb, label.into()),
                Self::Size(verb, size) => ("size", *verb, (*size).into()),
                Self::Title(word) => ("title", Verb::Set, word.into()),
            };
            match verb {
                Verb::Set => update.set(name, value),
                Verb::Add => update.add(name, value),
                Verb::Remove => update.remove(name, value),
                Verb::Clear => update.clear(name),
            }
        })
    }
}

impl Mail {
    pub fn edit(&mut self, edits: &[Edit]) {
        for edit in edits {
            match edit {
                Edit::Folder(verb, folder) => verb.apply(&mut self.folders, folder),
                Edit::Label(verb, label) => verb.apply(&mut self.labels, label),
                Edit::Size(verb, size) => verb.apply(&mut self.sizes, size),
                Edit::Title(word) => self.title = vec![word.clone()],
            }
        }
    }

    /// The mail as it is put.
    pub fn document(&self) -> Document {
        let mut document = self.stored();
        self.labels.iter().for_each(|label| document.push("label", label.as_str()));
        if !self.hidden.is_empty() {
            document.push("hidden", self.hidden.join(" "));
        }
        document
    }

    /// The mail as it is read back.
    pub fn stored(&self) -> Document {
        let mut document = Document::new(&self.id).attribute("at", self.at);
        self.folders.iter().for_each(|folder| document.push("folder", folder.as_str()));
        self.sizes.iter().for_each(|&size| document.push("size", size));
        for (name, words) in [("body", &self.body), ("title", &self.title)] {
            if !words.is_empty() {
                document.push(name, words.join(" "));
            }
        }
        for (at, vector) in self.vectors.iter().enumerate() {
            let vector = Vector::new(*vector);
            let spanned = at < self.body.len();
            document.push(
                "meaning",
                if spanned { vector.with_span("body", 0, at..at + 1) } else { vector },
            );
        }
        document
    }

    /// The first of its nearest vectors, and that one's score.
    pub fn nearest(&self, query: [f32; 3]) -> Option<(usize, f32)> {
        let square =
            |it: &[f32; 3]| it.iter().zip(query).map(|(a, b)| (a - b) * (a - b)).sum::<f32>();
        let all = self.vectors.iter().map(square).enumerate();
        all.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, square)| (at, -square.sqrt()))
    }
}

impl Ask {
    pub fn query(&self) -> Query {
        match self {
            Self::Word(word) => Query::word(word),
            Self::Phrase(first, second) => Query::phrase(format!("{first} {second}")),
            Self::Either(a, b) => Query::any_of([a.query(), b.query()]),
            Self::Both(a, b) => Query::all_of([a.query(), b.query()]),
            Self::Without(a, b) => a.query().and(!b.query()),
            Self::Prefer(a, b) => a.query().prefer(b.query()),
            Self::Filter(a, b) => a.query().filter(b.query()),
            Self::Folder(folder) => Query::equals("folder", folder.as_str()),
            Self::Label(label) => Query::equals("label", label.as_str()),
            Self::Between(low, high) => Query::range("at", *low..=*high),
            Self::Small(most) => Query::range("size", ..=*most),
            Self::Prefix(prefix) => Query::prefix(prefix),
        }
    }
}

/// The test's words are made so that stemming only takes off a plural.
fn stem(word: &str) -> &str {
    word.strip_suffix('s').unwrap_or(word)
}

/// A length rounded down to its top five bits.
fn rounded(words: &[String]) -> f64 {
    let mut step = 1;
    while words.len() / step >= 32 {
        step *= 2;
    }
    (words.len() / step * step) as f64
}

fn occurrences(words: &[String], run: &[&str]) -> usize {
    let same = |window: &&[String]| window.iter().zip(run).all(|(a, b)| stem(a) == stem(b));
    words.windows(run.len()).filter(same).count()
}

type Scores<'a> = BTreeMap<&'a str, f64>;

impl State {
    /// Every mail, highest shard key first and then by id.
    pub fn in_order(&self) -> Vec<&Mail> {
        let mut mails: Vec<_> = self.mails.values().collect();
        mails.sort_by_key(|mail| (Reverse(self.key(mail)), &mail.id));
        mails
    }

    fn key(&self, mail: &Mail) -> u64 {
        let mut hasher = siphasher::sip::SipHasher13::new();
        hasher.write(mail.id.as_bytes());
        if self.by_id { hasher.finish() } else { mail.at }
    }

    /// The ids that match, with their scores.
    pub fn scores(&self, ask: &Ask) -> Scores<'_> {
        self.scores_with(ask, B)
    }

    /// The scores under another value of BM25's weight for length.
    pub fn scores_with(&self, ask: &Ask, slant: f64) -> Scores<'_> {
        let unscored = |test: &dyn Fn(&Mail) -> bool| {
            self.mails.values().filter(|mail| test(mail)).map(|mail| (&*mail.id, 0.0)).collect()
        };
        // `join` gets a document's score on each side, if it has one there.
        let combine = |a, b, join: fn(Option<f64>, Option<f64>) -> Option<f64>| {
            let (a, b) = (self.scores_with(a, slant), self.scores_with(b, slant));
            let score = |id: &str| join(a.get(id).copied(), b.get(id).copied());
            self.mails.keys().filter_map(|id| Some((id.as_str(), score(id)?))).collect()
        };
        match ask {
            Ask::Word(word) => self.bm25(&[word], slant),
            Ask::Phrase(first, second) => self.bm25(&[first, second], slant),
            Ask::Either(a, b) => combine(a, b, |a, b| a.into_iter().chain(b).reduce(|a, b| a + b)),
            Ask::Both(a, b) => combine(a, b, |a, b| Some(a? + b?)),
            Ask::Without(a, b) => combine(a, b, |a, b| a.filter(|_| b.is_none())),
            Ask::Prefer(a, b) => combine(a, b, |a, b| Some(a? + b.unwrap_or(0.0))),
            Ask::Filter(a, b) => combine(a, b, |a, b| b.and(a)),
            Ask::Folder(folder) => unscored(&|mail| mail.folders.contains(folder)),
            Ask::Label(label) => unscored(&|mail| mail.labels.contains(label)),
            Ask::Between(low, high) => unscored(&|mail| (*low..=*high).contains(&mail.at)),
            Ask::Small(most) => unscored(&|mail| mail.sizes.iter().any(|size| size <= most)),
            Ask::Prefix(prefix) => unscored(&|mail| {
                let mut words = [&mail.body, &mail.title, &mail.hidden].into_iter().flatten();
                words.any(|word| word.starts_with(prefix))
            }),
        }
    }

    /// Scores a word, or a phrase as if it were one word with the sum of its words' rarities.
    fn bm25(&self, run: &[&str], slant: f64) -> Scores<'_> {
        type Words = fn(&Mail) -> &[String];
        let attributes: [(Words, f32); 3] =
            [(|m| &m.body, 1.0), (|m| &m.title, TITLE_WEIGHT), (|m| &m.hidden, 1.0)];
        let mut scores = Scores::new();
        for (words, weight) in attributes {
            let texts: Vec<_> = self.mails.values().map(words).filter(|w| !w.is_empty()).collect();
            let total = self.mails.len() as f64;
            let average = texts.iter().map(|text| rounded(text)).sum::<f64>() / texts.len() as f64;
            let rarity = |word: &&str| {
                let with =
                    texts.iter().filter(|text| occurrences(text, &[word]) > 0).count() as f64;
                (1.0 + (total - with + 0.5) / (with + 0.5)).ln()
            };
            // A phrase can equal a sum of words by chance, so other constants weigh it otherwise.
            let phrasing = if run.len() > 1 { slant / B } else { 1.0 };
            let weight = phrasing * f64::from(weight) * run.iter().map(rarity).sum::<f64>();
            for mail in self.mails.values() {
                let frequency = occurrences(words(mail), run) as f64;
                if frequency > 0.0 {
                    let norm = K1 * (1.0 - slant + slant * rounded(words(mail)) / average);
                    *scores.entry(&mail.id).or_default() +=
                        weight * frequency * (K1 + 1.0) / (frequency + norm);
                }
            }
        }
        scores
    }
}
