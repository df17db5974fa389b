//! Siltstone beside tantivy and SQLite FTS5. `docs/performance.md` gives the method.

use anyhow::Result;
use clap::{Parser, Subcommand};
use peers::report::Report;
use peers::suites::{commit, flags, lived_in, relevance, text, typing, words};

#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    suite: Suite,
    /// Print each measure as a JSON line
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Suite {
    /// Build time, size, top 10 and count, beside tantivy
    Text(text::Options),
    /// Top 10 and count on 32 segments with deletions, beside tantivy
    LivedIn(lived_in::Options),
    /// One-document commits, beside FTS5 in SQLCipher
    Commit(commit::Options),
    /// Changing flags in a mailbox, beside tantivy; filtered, grouped and recent-first searches
    Flags(flags::Options),
    /// Typos, prefixes and search as you type
    Typing(typing::Options),
    /// nDCG@10 on a judged collection, beside tantivy and FTS5
    Relevance(relevance::Options),
    /// The default search box beside the plain one: hits that lack the typed word, and times
    Words(words::Options),
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let report = Report::new(arguments.json);
    match arguments.suite {
        Suite::Text(options) => text::run(&options, &report),
        Suite::LivedIn(options) => lived_in::run(&options, &report),
        Suite::Commit(options) => commit::run(&options, &report),
        Suite::Flags(options) => flags::run(&options, &report),
        Suite::Typing(options) => typing::run(&options, &report),
        Suite::Relevance(options) => relevance::run(&options, &report),
        Suite::Words(options) => words::run(&options, &report),
    }
}
