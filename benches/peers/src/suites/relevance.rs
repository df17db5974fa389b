//! Ranking quality: nDCG@10 with binary gain, and each engine's default English analysis.
//! Here alone, higher is better.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;
use siltstone::{Kind, Search};

use crate::corpus::{self, Entry};
use crate::engines::fts5::Fts5;
use crate::engines::ours;
use crate::engines::tantivy::{STEMMED, Tantivy};
use crate::measure::mean;
use crate::report::Report;

const UNIT: &str = "higher is better";

#[derive(clap::Args)]
pub struct Options {
    /// JSON Lines with `id` and `body`
    corpus: PathBuf,
    /// JSON Lines with `query` and `relevant`, a list of ids
    judgements: PathBuf,
    /// Keep our store in this folder, and use it as it is if it is there
    #[arg(long, value_name = "FOLDER")]
    store: Option<PathBuf>,
    /// Leave out tantivy and FTS5
    #[arg(long)]
    only_ours: bool,
}

#[derive(Deserialize)]
struct Judged {
    query: String,
    relevant: Vec<String>,
}

fn ndcg(ranked: &[String], relevant: &[String]) -> f64 {
    let gain = |rank: usize| 1.0 / (rank as f64 + 2.0).log2();
    let got: f64 = ranked
        .iter()
        .enumerate()
        .filter(|(_, id)| relevant.contains(id))
        .map(|(rank, _)| gain(rank))
        .sum();
    got / (0..relevant.len().clamp(1, 10)).map(gain).sum::<f64>()
}

/// The mean over all queries, of which `top_ids` gives the ten best hits.
fn mean_ndcg(judgements: &[Judged], top_ids: impl Fn(&str) -> Result<Vec<String>>) -> Result<f64> {
    let score = |judged: &Judged| Ok(ndcg(&top_ids(&judged.query)?, &judged.relevant));
    Ok(mean(&judgements.iter().map(score).collect::<Result<Vec<_>>>()?))
}

/// The query's words in lower case, so that no engine takes any part of it for syntax.
fn bare_words(query: &str) -> Vec<String> {
    let words = query.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

pub fn run(options: &Options, report: &Report) -> Result<()> {
    let judgements: Vec<Judged> = corpus::lines(&options.judgements)?;
    ensure!(!judgements.is_empty(), "{} has no queries", options.judgements.display());
    let scratch = tempfile::tempdir()?;
    let folder = options.store.clone().unwrap_or_else(|| scratch.path().join("ours"));
    let store_options = ours::options(false);
    let store = ours::open_or_build(&store_options, &folder, |folder| {
        ours::build(&store_options, folder, Kind::Text.into(), &corpus::lines(&options.corpus)?)
    })?;
    let reader = store.reader()?;

    let beside_plain = |name: &str, search: fn(&str) -> Search| -> Result<f64> {
        let top_ids = |search: Search| ours::top_ids(&reader, &search.ids_only());
        let default = mean_ndcg(&judgements, |query| top_ids(search(query)))?;
        let plain = mean_ndcg(&judgements, |query| top_ids(search(query).plain()))?;
        report.line(&format!("ndcg10/{name}-vs-plain"), UNIT, default, plain);
        Ok(default)
    };
    let any_word = beside_plain("any-word", |query| Search::text(query).any())?;
    beside_plain("bare-words", |query| Search::text(bare_words(query).join(" ")).any())?;
    beside_plain("all-words", |query| Search::text(query))?;

    if !options.only_ours {
        let entries: Vec<Entry> = corpus::lines(&options.corpus)?;
        let tantivy = of_tantivy(&scratch.path().join("tantivy"), &entries, &judgements)?;
        report.line("ndcg10", UNIT, any_word, tantivy);
        let fts5 = of_fts5(&scratch.path().join("fts5"), &entries, &judgements)?;
        report.line("ndcg10/vs-fts5", UNIT, any_word, fts5);
    }
    Ok(())
}

fn of_tantivy(folder: &Path, entries: &[Entry], judgements: &[Judged]) -> Result<f64> {
    let tantivy = Tantivy::build(folder, STEMMED, entries)?;
    let searcher = tantivy.searcher()?;
    mean_ndcg(judgements, |query| {
        tantivy.top_ids(&searcher, &tantivy.parse(&bare_words(query).join(" "))?)
    })
}

fn of_fts5(folder: &Path, entries: &[Entry], judgements: &[Judged]) -> Result<f64> {
    let fts5 = Fts5::build_stemmed(folder, entries)?;
    mean_ndcg(judgements, |query| {
        fts5.top_ids(&format!("\"{}\"", bare_words(query).join("\" OR \"")))
    })
}
