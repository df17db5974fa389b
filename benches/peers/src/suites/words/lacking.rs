//! How many hits do not have the word that was typed. The engine has no part in the check.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use anyhow::{Result, ensure};
use siltstone::{Reader, Search};

use super::{Mail, Options};
use crate::engines::ours;
use crate::measure::mean;
use crate::report::Report;

/// Most of a vocabulary is names and misprints that one or two mails have. A word that this many
/// have is one that someone might look for.
const RECURRING_MAILS: usize = 5;

/// The ids of the mails that have each sampled word.
type Holders<'a> = HashMap<&'a str, HashSet<&'a str>>;

/// Makes the search for one word.
type SearchFor<'a> = &'a dyn Fn(&str) -> Search;

/// What a search for one word found.
struct Outcome<'a> {
    word: &'a str,
    hits: usize,
    /// The hits that do not have the word.
    lacking: Vec<String>,
}

/// The runs of letters and digits in a mail, in lower case.
fn words(mail: &Mail) -> impl Iterator<Item = String> {
    let texts = [&mail.subject, &mail.body].into_iter();
    let runs = texts.flat_map(|text| text.split(|c: char| !c.is_alphanumeric()));
    runs.filter(|run| !run.is_empty()).map(str::to_lowercase)
}

/// The words that may be drawn. Longer runs of letters are mostly encoded attachments.
fn alphabetic_words(mail: &Mail) -> impl Iterator<Item = String> {
    words(mail).filter(|word| {
        (3..=20).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_lowercase())
    })
}

/// Words of random mails, so that common ones are drawn as often as they are written.
fn from_text(mails: &[Mail], count: usize) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(4);
    let draw = |_| {
        let words = Vec::from_iter(alphabetic_words(random.choice(mails)?));
        random.choice(words)
    };
    (0..count * 100).filter_map(draw).take(count).collect()
}

/// How many mails have each word.
fn vocabulary(mails: &[Mail]) -> BTreeMap<String, usize> {
    let mut vocabulary = BTreeMap::new();
    for word in mails.iter().flat_map(|mail| BTreeSet::from_iter(alphabetic_words(mail))) {
        *vocabulary.entry(word).or_default() += 1;
    }
    vocabulary
}

/// Distinct words that at least `min_mails` have, each as likely as any other.
fn from_vocabulary(
    vocabulary: &BTreeMap<String, usize>,
    min_mails: usize,
    count: usize,
) -> Vec<String> {
    let words = vocabulary.iter().filter(|&(_, &mails)| mails >= min_mails);
    fastrand::Rng::with_seed(5).choose_multiple(words.map(|(word, _)| word.clone()), count)
}

fn holders<'a>(mails: &'a [Mail], sample: &'a [String]) -> Holders<'a> {
    let mut holders: Holders = sample.iter().map(|word| (word.as_str(), HashSet::new())).collect();
    for mail in mails {
        for word in words(mail) {
            if let Some(ids) = holders.get_mut(word.as_str()) {
                ids.insert(&mail.id);
            }
        }
    }
    holders
}

fn outcomes<'a>(
    reader: &Reader,
    sample: &'a [String],
    holders: &Holders,
    search: SearchFor,
) -> Result<Vec<Outcome<'a>>> {
    let outcome = |word: &'a String| {
        let mut ids = ours::top_ids(reader, &search(word).ids_only())?;
        let hits = ids.len();
        ids.retain(|id| !holders[word.as_str()].contains(id.as_str()));
        Ok(Outcome { word, hits, lacking: ids })
    };
    sample.iter().map(outcome).collect()
}

/// The percentage of all the hits together.
fn of_all_hits(outcomes: &[Outcome]) -> f64 {
    let lacking: usize = outcomes.iter().map(|outcome| outcome.lacking.len()).sum();
    let hits: usize = outcomes.iter().map(|outcome| outcome.hits).sum();
    100.0 * lacking as f64 / hits as f64
}

/// The mean of each word's own percentage, in which a common word counts no more than a rare one.
fn by_word(outcomes: &[Outcome]) -> f64 {
    let percent = |outcome: &Outcome| 100.0 * outcome.lacking.len() as f64 / outcome.hits as f64;
    mean(&Vec::from_iter(outcomes.iter().filter(|outcome| outcome.hits > 0).map(percent)))
}

fn list_worst(mut outcomes: Vec<Outcome>, count: usize) {
    outcomes.sort_by_key(|outcome| (Reverse(outcome.lacking.len()), outcome.word));
    outcomes.dedup_by_key(|outcome| outcome.word);
    for Outcome { word, hits, lacking } in outcomes.into_iter().take(count) {
        if let Some(example) = lacking.first() {
            eprintln!("  {word}: {} of {hits}, such as {example}", lacking.len());
        }
    }
}

pub fn run(reader: &Reader, mails: &[Mail], options: &Options, report: &Report) -> Result<()> {
    let quoted = |word: &str| Search::text(format!("\"{word}\"")).limit(mails.len());
    let top_ten = |word: &str| Search::text(word).limit(10);
    let searches: [(&str, SearchFor); 2] = [("quoted", &quoted), ("top10", &top_ten)];
    let vocabulary = vocabulary(mails);
    for (source, sample) in [
        ("text", from_text(mails, options.samples)),
        ("vocabulary", from_vocabulary(&vocabulary, 1, options.samples)),
        ("recurring", from_vocabulary(&vocabulary, RECURRING_MAILS, options.samples)),
    ] {
        ensure!(!sample.is_empty(), "the mails are too few to draw {source} words from");
        let holders = holders(mails, &sample);
        for (kind, search) in searches {
            let default = outcomes(reader, &sample, &holders, search)?;
            let plain = outcomes(reader, &sample, &holders, &|word| search(word).plain())?;
            let name = format!("lacking/{source}/{kind}");
            report.line(&name, "%", of_all_hits(&default), of_all_hits(&plain));
            report.line(&format!("{name}/by-word"), "%", by_word(&default), by_word(&plain));
            list_worst(default, options.worst);
        }
    }
    Ok(())
}
