//! Typos and prefixes beside tantivy, and search as you type beside FTS5 in SQLCipher.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use siltstone::{Kind, Language, Query, Reader, Search};
use tantivy::Term;
use tantivy::query::{FuzzyTermQuery, RegexQuery};

use crate::corpus::{self, Entry};
use crate::engines::fts5::Fts5;
use crate::engines::ours;
use crate::engines::tantivy::{self as peer, SIMPLE, Tantivy};
use crate::measure::{micros, percentile, race};
use crate::report::Report;

#[derive(clap::Args)]
pub struct Options {
    /// JSON Lines with `id` and `body`
    corpus: PathBuf,
    /// Leave out FTS5
    #[arg(long)]
    quick: bool,
}

/// One slip of the hand: two letters swapped, or one dropped, added or changed.
fn mistype(word: &str, random: &mut fastrand::Rng) -> String {
    let mut letters: Vec<char> = word.chars().collect();
    let at = random.usize(1..letters.len());
    match random.u8(..4) {
        0 => letters.swap(at - 1, at),
        1 => drop(letters.remove(at)),
        2 => letters.insert(at, random.lowercase()),
        _ => letters[at] = random.lowercase(),
    }
    letters.into_iter().collect()
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let entries = corpus::ascii_entries(&options.corpus)?;
    let scratch = tempfile::tempdir()?;
    // Stemmed, as an app's would be, so that words as written go through their own dictionary.
    let body = ours::simple_text().with_language(Language::English).index_only();
    let reader = ours::build(&ours::options(false), &scratch.path().join("ours"), body, &entries)?
        .reader()?;
    let tantivy = Tantivy::build(&scratch.path().join("tantivy"), SIMPLE, &entries)?;
    let searcher = tantivy.searcher()?;
    let words: Vec<&str> = corpus::sample_words(&entries, 1, 3000)
        .concat()
        .into_iter()
        .filter(|word| word.len() > 4)
        .collect();

    let mut random = fastrand::Rng::with_seed(3);
    let typos: Vec<String> = words.iter().map(|word| mistype(word, &mut random)).collect();
    for (edits, lengths) in [(1, 4..8), (2, 8..99)] {
        let unknown =
            |typo: &&String| reader.count(&ours::search(typo)).is_ok_and(|count| count == 0);
        let typos: Vec<&String> = typos
            .iter()
            .filter(|typo| lengths.contains(&typo.len()))
            .filter(unknown)
            .take(200)
            .collect();
        let fuzzy = |query: usize| {
            FuzzyTermQuery::new(Term::from_field_text(tantivy.body, typos[query]), edits, true)
        };
        let searches: Vec<_> =
            typos.iter().map(|typo| Search::text(*typo).plain().ids_only()).collect();
        for (query, search) in searches.iter().enumerate() {
            ensure!(
                reader.count(search)? == peer::count(&searcher, &fuzzy(query))?,
                "{}: the counts differ",
                typos[query]
            );
        }
        let [our_time, peer_time] = race(
            &Vec::from_iter(0..typos.len()),
            [&|query| Ok(reader.search(&searches[query]).map(drop)?), &|query| {
                peer::top(&searcher, &fuzzy(query)).map(drop)
            }],
        )?;
        report.line(&format!("top10/typo-{edits}"), "µs", our_time, peer_time);
    }

    let prefixes: Vec<&str> = words.iter().take(300).map(|word| &word[..3]).collect();
    let regexes = prefixes
        .iter()
        .map(|prefix| RegexQuery::from_pattern(&format!("{prefix}.*"), tantivy.body));
    let regexes = regexes.collect::<Result<Vec<_>, _>>()?;
    let searches: Vec<_> =
        prefixes.iter().map(|prefix| Search::query(Query::prefix(*prefix)).ids_only()).collect();
    for ((prefix, search), regex) in prefixes.iter().zip(&searches).zip(&regexes) {
        ensure!(
            reader.count(search)? == peer::count(&searcher, regex)?,
            "{prefix}*: the counts differ"
        );
    }
    let starts = |query: usize| {
        FuzzyTermQuery::new_prefix(Term::from_field_text(tantivy.body, prefixes[query]), 0, false)
    };
    let [our_time, by_regex, by_automaton] = race(
        &Vec::from_iter(0..prefixes.len()),
        [
            &|query| Ok(reader.search(&searches[query]).map(drop)?),
            &|query| peer::top(&searcher, &regexes[query]).map(drop),
            &|query| peer::top(&searcher, &starts(query)).map(drop),
        ],
    )?;
    report.line("top10/prefix", "µs", our_time, by_regex.min(by_automaton));

    if !options.quick {
        let store = ours::build(
            &ours::options(true),
            &scratch.path().join("encrypted"),
            Kind::Text.into(),
            &entries,
        )?;
        keystrokes(
            &store.reader()?,
            &Fts5::build(&scratch.path().join("fts5"), true, &entries)?,
            &entries,
            report,
        )?;
    }
    Ok(())
}

/// Types phrases of the corpus a letter at a time, each time getting ten hits with snippets.
fn keystrokes(reader: &Reader, fts5: &Fts5, entries: &[Entry], report: &Report) -> Result<()> {
    let (mut our_times, mut peer_times) = (Vec::new(), Vec::new());
    for phrase in corpus::sample_words(entries, 3, 25).iter().map(|words| words.join(" ")) {
        for typed in
            (1..=phrase.len()).map(|end| &phrase[..end]).filter(|typed| !typed.ends_with(' '))
        {
            our_times.push(micros(|| {
                let search = Search::text(typed).as_you_type();
                let (page, highlighter) = (reader.search(&search)?, reader.highlighter(&search)?);
                let bodies = page.hits.iter().filter_map(|hit| hit.document.get("body")?.as_str());
                let snippets: Vec<_> =
                    bodies.map(|body| highlighter.snippet("body", body, 160).to_html()).collect();
                ensure!(
                    snippets.first().is_some_and(|html| html.contains("<mark>")),
                    "{typed}: nothing is marked"
                );
                Ok(snippets)
            })?);
            peer_times.push(micros(|| {
                let snippets =
                    fts5.top_snippets(&format!("\"{}\"*", typed.replace(' ', "\" \"")))?;
                ensure!(!snippets.is_empty(), "{typed}: FTS5 finds nothing");
                Ok(snippets)
            })?);
        }
    }
    for (name, percent) in [("keystroke/median", 50), ("keystroke/p99", 99)] {
        report.line(name, "µs", percentile(&our_times, percent), percentile(&peer_times, percent));
    }
    Ok(())
}
