//! Documents and queries from JSON Lines.

use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

#[derive(Clone, Deserialize)]
pub struct Entry {
    pub id: String,
    pub body: String,
}

#[derive(Deserialize)]
pub struct TaggedQuery {
    pub query: String,
    pub tags: Vec<String>,
}

impl TaggedQuery {
    pub fn class(&self) -> &str {
        self.tags.first().map_or("untagged", String::as_str)
    }
}

pub fn lines<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let text = std::fs::read_to_string(path).with_context(|| path.display().to_string())?;
    let parse = |(index, line): (usize, &str)| {
        serde_json::from_str(line).with_context(|| format!("{}:{}", path.display(), index + 1))
    };
    text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()).map(parse).collect()
}

/// Documents in which every engine finds the same words. The engines fold other scripts in
/// different ways, so whatever is not ASCII becomes a space.
pub fn ascii_entries(path: &Path) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = lines(path)?;
    anyhow::ensure!(!entries.is_empty(), "{} has no documents", path.display());
    for entry in entries.iter_mut().filter(|entry| !entry.body.is_ascii()) {
        entry.body = entry.body.replace(|c: char| !c.is_ascii(), " ");
    }
    Ok(entries)
}

/// Runs of `length` lower-case words, cut from the documents at random.
pub fn sample_words(entries: &[Entry], length: usize, count: usize) -> Vec<Vec<&str>> {
    let mut random = fastrand::Rng::with_seed(1);
    let plain = |word: &&str| {
        (2..=20).contains(&word.len()) && word.bytes().all(|b| b.is_ascii_lowercase())
    };
    let cut = |_| {
        let words: Vec<&str> = random.choice(entries)?.body.split(' ').collect();
        let runs: Vec<&[&str]> =
            words.windows(length).filter(|run| run.iter().all(plain)).collect();
        random.choice(runs).map(<[&str]>::to_vec)
    };
    (0..count * 100).filter_map(cut).take(count).collect()
}

/// One to three neighbouring words of a subject, in lower case, if it has as many as were drawn.
pub fn neighbouring_words(subject: &str, random: &mut fastrand::Rng) -> Option<String> {
    let is_word = |word: &&str| word.len() > 1 && word.bytes().all(|b| b.is_ascii_alphabetic());
    let words: Vec<_> = subject.split(' ').collect();
    let runs = words.windows(random.usize(1..=3)).filter(|run| run.iter().all(is_word));
    Some(random.choice(Vec::from_iter(runs))?.join(" ").to_lowercase())
}
