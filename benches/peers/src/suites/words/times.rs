//! What the default search box costs over the plain one.

use std::hint::black_box;

use anyhow::{Result, ensure};
use siltstone::{Reader, Search};

use super::{Mail, Options};
use crate::corpus::neighbouring_words;
use crate::measure::{mean, micros, percentile};
use crate::report::Report;

const PAGE: usize = 20;
const SNIPPET_CHARS: usize = 150;

/// Two readers of the same store.
pub struct Readers {
    pub default: Reader,
    pub plain: Reader,
}

/// What is asked for with a query.
#[derive(Clone, Copy)]
enum Request {
    Ids,
    Documents,
    /// Documents, each with a snippet.
    Page,
    PageAndTotal,
    /// A page for the query's first letters, as they are typed.
    Keystroke,
    QuotedIds,
    AnyWordIds,
}

const REQUESTS: [(&str, Request); 7] = [
    ("ids", Request::Ids),
    ("documents", Request::Documents),
    ("page", Request::Page),
    ("page-and-total", Request::PageAndTotal),
    ("keystroke", Request::Keystroke),
    ("quoted-ids", Request::QuotedIds),
    ("any-word-ids", Request::AnyWordIds),
];

impl Request {
    fn draw_query(self, mails: &[Mail], random: &mut fastrand::Rng) -> Option<String> {
        let words = neighbouring_words(&random.choice(mails)?.subject, random)?;
        Some(match self {
            Self::Keystroke => words[..random.usize(1..=words.len())].to_owned(),
            Self::QuotedIds => format!("\"{words}\""),
            _ => words,
        })
    }

    fn search(self, query: &str) -> Search {
        let search = Search::text(query).limit(PAGE);
        match self {
            Self::Ids | Self::QuotedIds => search.ids_only(),
            Self::Documents | Self::Page => search,
            Self::PageAndTotal => search.total(),
            Self::Keystroke => search.as_you_type(),
            Self::AnyWordIds => search.any().ids_only(),
        }
    }

    fn time(self, reader: &Reader, search: &Search) -> Result<f64> {
        micros(|| {
            let page = reader.search(search)?;
            if matches!(self, Self::Page | Self::PageAndTotal | Self::Keystroke) {
                let highlighter = reader.highlighter(search)?;
                for body in page.hits.iter().filter_map(|hit| hit.document.get("body")?.as_str()) {
                    black_box(highlighter.snippet("body", body, SNIPPET_CHARS).to_html());
                }
            }
            Ok(page)
        })
    }
}

pub fn run(readers: &Readers, mails: &[Mail], options: &Options, report: &Report) -> Result<()> {
    // Each kind of request draws new queries, so that none finds its pages left by the last.
    let mut random = fastrand::Rng::with_seed(6);
    for (name, request) in REQUESTS {
        let drawn =
            (0..options.samples * 100).filter_map(|_| request.draw_query(mails, &mut random));
        let queries = Vec::from_iter(drawn.take(options.samples));
        ensure!(!queries.is_empty(), "no query could be cut from the subjects");
        let mut default = Vec::new();
        let mut plain = Vec::new();
        for (turn, query) in queries.iter().enumerate() {
            let mut sides = [
                (&readers.default, request.search(query), &mut default),
                (&readers.plain, request.search(query).plain(), &mut plain),
            ];
            // The side that runs second finds the processor's caches warm.
            sides.rotate_left(turn % 2);
            for (reader, search, times) in sides {
                times.push(request.time(reader, &search)?);
            }
        }
        let line = |statistic: &str, of: fn(&[f64]) -> f64| {
            report.line(&format!("top20/{name}/{statistic}"), "µs", of(&default), of(&plain));
        };
        line("median", |times| percentile(times, 50));
        line("mean", mean);
        line("p99", |times| percentile(times, 99));

        let mut worst = Vec::from_iter(0..queries.len());
        worst.sort_by(|&a, &b| (default[b] - plain[b]).total_cmp(&(default[a] - plain[a])));
        for &index in worst.iter().take(options.worst) {
            eprintln!("  {}: {:.0} µs for {:.0}", queries[index], default[index], plain[index]);
        }
    }
    Ok(())
}
