//! A page of hits, for people.

use std::io::{self, Write};

use siltstone::{Explanation, Highlighter, Hit, Kind, Page, Schema, Snippet};

use crate::failure::Result;
use crate::output::{Palette, counted};
use crate::terminal::safe;

const SNIPPET_CHARS: usize = 160;
/// Text attributes with no match that are shown all the same, to tell what the hit is.
const CONTEXT_ATTRIBUTES: usize = 2;
const SHOWN_VALUES: usize = 3;
const SHOWN_ATTRIBUTES: usize = 8;
const SHOWN_FACETS: usize = 20;

pub struct Results {
    pub page: Page,
    /// One for each hit.
    pub explanations: Vec<Option<Explanation>>,
    pub highlighter: Highlighter,
    pub by_vector: bool,
    /// The limit that the user set on facets, if any.
    pub facet_limit: Option<usize>,
}

/// Where a page starts.
#[derive(Clone, Copy)]
pub enum Start {
    Offset(usize),
    /// How many hits come before it is not known.
    AfterCursor,
}

impl Results {
    pub fn write_text(&self, out: &mut impl Write, schema: &Schema, start: Start) -> Result<()> {
        let offset = match start {
            Start::Offset(offset) => offset,
            Start::AfterCursor => 0,
        };
        let palette = Palette::for_stdout();
        let Palette { title, dim, reset, .. } = palette;
        for (index, (hit, explanation)) in self.page.hits.iter().zip(&self.explanations).enumerate()
        {
            write!(out, "{}. {title}{}{reset}", offset + index + 1, safe(&hit.id))?;
            if self.by_vector {
                write!(out, "  {dim}{:.4}{reset}", hit.score)?;
            } else if hit.score > 0.0 {
                write!(out, "  {dim}{:.2}{reset}", hit.score)?;
            }
            if let Some(size) = hit.group_size {
                write!(out, "  {dim}{size} in its group{reset}")?;
            }
            writeln!(out)?;
            self.write_fields(out, hit, schema, palette)?;
            for line in explanation.as_ref().map(ToString::to_string).unwrap_or_default().lines() {
                writeln!(out, "   {}", safe(line))?;
            }
            writeln!(out)?;
        }
        for facet in &self.page.facets {
            writeln!(out, "{title}{}{reset}", safe(&facet.attribute))?;
            let shown = facet.counts.len().min(self.facet_limit.unwrap_or(SHOWN_FACETS));
            for (value, count) in &facet.counts[..shown] {
                writeln!(out, "{count:>8}  {}", safe(&value.to_string()))?;
            }
            let more = facet.distinct - shown as u64;
            if more > 0 {
                let hint = if self.facet_limit.is_none() { ", which --json lists" } else { "" };
                writeln!(out, "{dim}          and {more} more{hint}{reset}")?;
            }
            writeln!(out)?;
        }
        let shown = self.page.hits.len();
        let total = self.page.total.unwrap_or_default();
        if self.page.hits.iter().any(|hit| hit.group_size.is_some()) {
            write!(out, "{}, of ", counted(shown as u64, "group"))?;
        } else if matches!(start, Start::AfterCursor) {
            write!(out, "{shown} more of ")?;
        } else if shown > 0 && (shown as u64) < total {
            write!(out, "{} to {} of ", offset + 1, offset + shown)?;
        }
        Ok(writeln!(out, "{}", counted(total, "hit"))?)
    }

    /// A line for each text attribute worth showing, then one for all the other attributes.
    fn write_fields(
        &self,
        out: &mut impl Write,
        hit: &Hit,
        schema: &Schema,
        palette: Palette,
    ) -> io::Result<()> {
        let Palette { dim, reset, .. } = palette;
        let mut texts = 0;
        let mut others = Vec::new();
        for (name, values) in hit.document.attributes() {
            let attribute = schema.attribute(name);
            let kind = attribute.map(|it| it.kind());
            let span = hit.nearest.as_ref().and_then(|it| it.span.as_ref());
            if let Some(text) =
                span.filter(|it| it.attribute == name).and_then(|it| it.text(&hit.document))
            {
                let snippet = self.highlighter.snippet(name, text, SNIPPET_CHARS);
                writeln!(
                    out,
                    "   {dim}{}:{reset} {}",
                    safe(name),
                    passage(&snippet, text, palette)
                )?;
                texts += 1;
            } else if kind == Some(Kind::Text) {
                let matched = hit.highlights.iter().find(|it| it.attribute == name);
                let value = values.get(matched.map_or(0, |it| it.value));
                let text = value.and_then(|it| it.as_str()).unwrap_or_default();
                // Stored-only text is an app's payload, which would crowd out the prose.
                let is_prose =
                    attribute.is_some_and(|it| it.is_indexed()) && !text.trim().is_empty();
                if matched.is_some() || (texts < CONTEXT_ATTRIBUTES && is_prose) {
                    let snippet = self.highlighter.snippet(name, text, SNIPPET_CHARS);
                    let passage = passage(&snippet, text, palette);
                    writeln!(out, "   {dim}{}:{reset} {passage}", safe(name))?;
                    texts += 1;
                }
            } else if others.len() < SHOWN_ATTRIBUTES && kind != Some(Kind::Vector) {
                let shown: Vec<_> =
                    values.iter().take(SHOWN_VALUES).map(|it| it.to_string()).collect();
                let more = if values.len() > SHOWN_VALUES { ", …" } else { "" };
                others.push(format!("{name}: {}{more}", shown.join(", ")));
            }
        }
        if !others.is_empty() {
            writeln!(out, "   {dim}{}{reset}", safe(&others.join("  ")))?;
        }
        Ok(())
    }
}

/// A snippet of `whole` on one line, with its matches marked.
fn passage(snippet: &Snippet, whole: &str, palette: Palette) -> String {
    let mut line = String::new();
    let push = |line: &mut String, text: &str| {
        for (index, word) in text.split(char::is_whitespace).enumerate() {
            if index > 0 && !line.is_empty() && !line.ends_with(' ') {
                line.push(' ');
            }
            line.push_str(&safe(word));
        }
    };
    let mut written = 0;
    for range in &snippet.highlights {
        push(&mut line, &snippet.text[written..range.start]);
        line.push_str(palette.mark.0);
        push(&mut line, &snippet.text[range.clone()]);
        line.push_str(palette.mark.1);
        written = range.end;
    }
    push(&mut line, &snippet.text[written..]);
    let ellipsis = |cut: &str| if cut.trim().is_empty() { "" } else { "…" };
    let before = &whole[..snippet.source.start];
    let after = &whole[snippet.source.end..];
    format!("{}{}{}", ellipsis(before), line.trim_end(), ellipsis(after))
}
