//! Random mails whose words are spelt in many ways, stores of them, and queries for them.

use std::collections::BTreeMap;

use fastrand::Rng;
use siltstone::{Attribute, Date, Document, Kind, Reader, Schema, Store, Writer};

use crate::support::{delete, manual, try_put};

/// Enough for the lists of common words to have several blocks, which pruning can skip.
const MAILS: u32 = 900;
/// Dates lie within this many days from 1970, so that many are equal.
pub const DAYS: i64 = 200;

/// Each row has the spellings of one thing. The first rows and spellings are drawn the most.
const COMMON: [&[&str]; 14] = [
    &["account", "accounts", "accounting", "Accounted", "account's"],
    &["the", "of", "and"],
    &["plan", "plans", "planning", "#plan", "@plan"],
    &["road map", "roadmap", "road-map", "road. Map", "road maps", "map", "road"],
    &["Wi-Fi", "wifi", "wi fi", "WiFi"],
    &["café", "cafe", "Cafés", "cafes"],
    &["10,000", "10000", "10 000", "$10,000", "10.000"],
    &["e-mail", "email", "mail", "e-mails", "emailed"],
    &["don't", "dont", "don’t"],
    &["Müller", "Mueller", "Muller"],
    &["555-0142", "5550142", "555 0142", "(555) 0142"],
    &["U.S.A.", "USA", "usa"],
    &["5 kg", "5kg", "007", "7", "v1.2", "1.2"],
    &["receive", "received", "lantern", "sent"],
];

/// Words that only a few mails have, so that their near spellings count.
const RARE: [&str; 8] =
    ["recieve", "rent", "lanturn", "harbour", "harbor", "note-book", "notebook", "notebok"];
/// One mail in this many has a rare word.
const RARE_ODDS: u32 = 45;

/// Words that no live mail has. They stay in the dictionaries of a store with a history.
const DEAD: &str =
    "recieved rents rant renter lantren harbours notebooks road-maps wi-fis accountant";

/// The live mails, by id.
pub type Mails = BTreeMap<String, Document>;

pub fn day(number: i64) -> Date {
    Date::from_unix_seconds(number * 86_400).unwrap()
}

fn skewed<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[(rng.f64().powi(2) * choices.len() as f64) as usize]
}

fn spelling(rng: &mut Rng) -> &'static str {
    let row = skewed(rng, &COMMON);
    skewed(rng, row)
}

fn text(rng: &mut Rng, most_words: usize) -> String {
    let mut text = String::new();
    for _ in 0..rng.usize(1..=most_words) {
        text += spelling(rng);
        text += skewed(rng, &[" ", " ", " ", " ", ", ", ". ", "\n"]);
    }
    text
}

fn mail(rng: &mut Rng, id: &str, ending: &str) -> Document {
    Document::new(id)
        .attribute("subject", text(rng, 2))
        .attribute("body", text(rng, 12) + ending)
        .attribute("thread", format!("t{}", rng.u32(..MAILS / 5)))
        .attribute("sent", day(rng.i64(0..DAYS)))
}

pub fn mails(rng: &mut Rng) -> Mails {
    let entry = |number| {
        let id = format!("m{number}");
        let ending = if rng.u32(..RARE_ODDS) == 0 { rng.choice(RARE).unwrap() } else { "" };
        let mail = mail(rng, &id, ending);
        (id, mail)
    };
    (0..MAILS).map(entry).collect()
}

/// Text for the search box: every rare word, and then mixtures of all the kinds of clause.
pub fn queries(rng: &mut Rng, mixtures: usize) -> Vec<String> {
    let mut queries = Vec::from_iter(RARE.map(String::from));
    for _ in 0..mixtures {
        let mut query = word(rng).to_owned();
        for _ in 0..rng.usize(..3) {
            query = match rng.u8(..10) {
                0 => format!("\"{}\"", query.replace('"', "")),
                1 => format!("{query} \"{}\"", word(rng)),
                2 => format!("{query} -{}", word(rng)),
                3 => format!("{query} OR {}", word(rng)),
                4 => format!("{query} subject:{}", word(rng)),
                _ => format!("{query} {}", word(rng)),
            };
        }
        queries.push(query);
    }
    queries
}

/// Any spelling, with the rare ones as likely as the others.
pub fn word(rng: &mut Rng) -> &'static str {
    let row = rng.choice(COMMON.into_iter().chain([&RARE[..]]).collect::<Vec<_>>()).unwrap();
    rng.choice(row).unwrap()
}

pub struct Mailbox {
    store: Store,
    pub writer: Writer,
    _folder: tempfile::TempDir,
}

impl Mailbox {
    fn empty(analyzer_version: u32) -> Self {
        let text = Attribute::new(Kind::Text).with_analyzer_version(analyzer_version);
        let schema = Schema::builder()
            .attribute("subject", text.clone().with_weight(2.0))
            .attribute("body", text)
            .attribute("thread", Kind::Tag)
            .attribute("sent", Kind::Date)
            .shard_by("sent");
        let folder = tempfile::tempdir().unwrap();
        let options = manual().sync(false);
        let store = options.create(folder.path().join("store"), schema.build().unwrap()).unwrap();
        Self { writer: store.writer().unwrap(), store, _folder: folder }
    }

    /// The mails in one segment.
    pub fn fresh(analyzer_version: u32, mails: &Mails) -> Self {
        let mut this = Self::empty(analyzer_version);
        try_put(&mut this.writer, mails.values().cloned()).unwrap();
        this.writer.compact().unwrap();
        this
    }

    /// The mails in a merged segment, flushed ones and the log, among replaced and deleted ones.
    pub fn lived_in(analyzer_version: u32, mails: &Mails, rng: &mut Rng) -> Self {
        let mut this = Self::empty(analyzer_version);
        let mut waiting = Vec::from_iter(mails.values().cloned());
        rng.shuffle(&mut waiting);
        let mut doomed = Vec::new();
        for (round, size) in [350, 200, 200, 100, 45, 5].into_iter().enumerate() {
            let mut batch = waiting.split_off(waiting.len() - size);
            for _ in 0..size / 10 {
                // Its real text comes in a later round.
                if let Some(later) = rng.choice(&waiting) {
                    batch.push(mail(rng, later.id(), DEAD));
                }
                let id = format!("doomed{}", doomed.len());
                let ending = format!("{DEAD} {}", rng.choice(RARE).unwrap());
                batch.push(mail(rng, &id, &ending));
                doomed.push(id);
            }
            try_put(&mut this.writer, batch).unwrap();
            match round {
                1 => this.writer.compact().unwrap(),
                0..4 => this.writer.flush().unwrap(),
                _ => {}
            }
        }
        delete(&mut this.writer, doomed);
        assert_eq!(this.reader().len(), mails.len() as u64);
        this
    }

    pub fn reader(&self) -> Reader {
        self.store.reader().unwrap()
    }
}
