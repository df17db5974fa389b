//! The best passage of a text.

use std::collections::BTreeMap;
use std::ops::Range;

use unicode_segmentation::GraphemeCursor;

use super::marks::{Mark, merged};

/// How far, in bytes, an end of a passage moves to avoid cutting a word.
const WORD_REACH: usize = 32;

/// A passage of a text, with the matches in it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snippet {
    /// The passage, exactly as written.
    pub text: String,
    /// Its byte range in the whole text, which tells whether to show an ellipsis at either end.
    pub source: Range<usize>,
    /// The byte ranges of the matches in [`text`](Self::text), ascending.
    pub highlights: Vec<Range<usize>>,
}

impl Snippet {
    pub(super) fn best(text: &str, marks: &[Mark], max_chars: usize) -> Self {
        let source = widen(text, densest(text, marks, max_chars), max_chars);
        let inside = |at: usize| at.clamp(source.start, source.end) - source.start;
        let highlights = merged(marks).into_iter().map(|mark| inside(mark.start)..inside(mark.end));
        Self {
            text: slice(text, source.clone()).to_owned(),
            highlights: highlights.filter(|range| !range.is_empty()).collect(),
            source,
        }
    }

    /// The passage as HTML: everything in it is escaped, and each match is in a `<mark>`.
    pub fn to_html(&self) -> String {
        let mut html = String::with_capacity(self.text.len());
        let mut done = 0;
        for range in &self.highlights {
            escape(slice(&self.text, done..range.start), &mut html);
            html.push_str("<mark>");
            escape(slice(&self.text, range.clone()), &mut html);
            html.push_str("</mark>");
            done = range.end;
        }
        escape(slice(&self.text, done..self.text.len()), &mut html);
        html
    }
}

fn slice(text: &str, range: Range<usize>) -> &str {
    text.get(range).unwrap_or_default()
}

fn escape(text: &str, html: &mut String) {
    for c in text.chars() {
        match c {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            _ => html.push(c),
        }
    }
}

/// The offset `count` characters after `from`, or the end of the text.
fn advance(text: &str, from: usize, count: usize) -> usize {
    // `Chars` skips many bytes at a time, where `CharIndices` decodes each.
    let mut rest = slice(text, from..text.len()).chars();
    if let Some(last) = count.checked_sub(1) {
        rest.nth(last);
    }
    text.len() - rest.as_str().len()
}

/// The span of the run of marks that fits and has the most distinct clauses, then the most marks.
fn densest(text: &str, marks: &[Mark], max_chars: usize) -> Range<usize> {
    let mut clauses = BTreeMap::<usize, usize>::new();
    let mut best = 0..0;
    let mut best_score = (0, 0);
    // The window holds `marks[first..next]`, and may reach from `start` to `limit`.
    let mut next = 0;
    let mut start = 0;
    let mut limit = advance(text, 0, max_chars);
    for (first, mark) in marks.iter().enumerate() {
        limit = advance(text, limit, slice(text, start..mark.range.start).chars().count());
        start = mark.range.start;
        while let Some(mark) = marks.get(next).filter(|m| next == first || m.range.end <= limit) {
            *clauses.entry(mark.clause).or_default() += 1;
            next += 1;
        }
        let score = (clauses.len(), next - first);
        if score > best_score {
            best = first..next;
            best_score = score;
        }
        if let Some(count) = clauses.remove(&mark.clause).filter(|count| *count > 1) {
            clauses.insert(mark.clause, count - 1);
        }
    }
    let best = marks.get(best).unwrap_or_default();
    let start = best.first().map_or(0, |mark| mark.range.start);
    let end = best.iter().map(|mark| mark.range.end).max().unwrap_or(0);
    start..end.min(advance(text, start, max_chars))
}

/// Spends the characters that `core` leaves on context: a third before it, the rest after.
fn widen(text: &str, core: Range<usize>, max_chars: usize) -> Range<usize> {
    let spare = max_chars.saturating_sub(slice(text, core.clone()).chars().count());
    let after = slice(text, core.end..text.len()).chars().take(spare - spare / 3).count();
    let before = slice(text, 0..core.start).char_indices().rev().take(spare - after);
    let mut start = before.last().map_or(core.start, |(at, _)| at);

    let is_space = |at| slice(text, at..text.len()).starts_with(char::is_whitespace);
    let follows_space = |at| at == 0 || slice(text, 0..at).ends_with(char::is_whitespace);
    let is_boundary = |at| {
        text.is_char_boundary(at)
            && GraphemeCursor::new(at, text.len(), true).is_boundary(text, 0).unwrap_or(true)
    };
    let starts = start..=core.start;
    let word = starts.clone().take(WORD_REACH).find(|&at| follows_space(at));
    start = word.or_else(|| starts.take(WORD_REACH).find(|&at| is_boundary(at))).unwrap_or(start);

    let end = advance(text, start, max_chars);
    let ends = (core.end.max(start + 1)..=end).rev().take(WORD_REACH);
    let word = ends.clone().find(|&at| at == text.len() || is_space(at));
    start..word.or_else(|| ends.clone().find(|&at| is_boundary(at))).unwrap_or(end)
}
