//! A page of hits, for people and as JSON.

use std::io::{self, Write};

use serde_json::{Map, Value as Json, json};
use siltstone::{
    Document, Explanation, Facet, Highlighter, Hit, Kind, Nearest, Page, Schema, Snippet,
};

use crate::failure::Result;
use crate::output::{JsonDocument, JsonValue, Palette, counted, span_json};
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
}

impl Results {
    pub fn write_text(&self, out: &mut impl Write, schema: &Schema, offset: usize) -> Result<()> {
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
            writeln!(out)?;
            self.write_fields(out, hit, schema, palette)?;
            for line in explanation.as_ref().map(ToString::to_string).unwrap_or_default().lines() {
                writeln!(out, "   {}", safe(line))?;
            }
            writeln!(out)?;
        }
        for facet in &self.page.facets {
            writeln!(out, "{title}{}{reset}", safe(&facet.attribute))?;
            for (value, count) in facet.counts.iter().take(SHOWN_FACETS) {
                writeln!(out, "{count:>8}  {}", safe(&value.to_string()))?;
            }
            if facet.counts.len() > SHOWN_FACETS {
                let more = facet.counts.len() - SHOWN_FACETS;
                writeln!(out, "{dim}          and {more} more, which --json lists{reset}")?;
            }
            writeln!(out)?;
        }
        let shown = self.page.hits.len();
        let total = self.page.total.unwrap_or_default();
        if shown > 0 && (shown as u64) < total {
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
            let kind = schema.attribute(name).map(|it| it.kind());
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
                if matched.is_some() || (texts < CONTEXT_ATTRIBUTES && !text.trim().is_empty()) {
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

/// There is an explanation for each hit.
pub fn to_json(page: &Page, explanations: &[Option<Explanation>]) -> Json {
    let hits = page.hits.iter().zip(explanations).map(|(hit, explanation)| {
        let mut object = json!({
            "id": hit.id,
            "score": hit.score,
            "fields": fields_json(&hit.document),
            "highlights": hit.highlights.iter().map(span_json).collect::<Json>(),
        });
        if let Some(nearest) = &hit.nearest {
            object["nearest"] = nearest_json(nearest);
        }
        if let Some(explanation) = explanation {
            object["explanation"] = explanation_json(explanation);
        }
        object
    });
    let mut object = json!({"total": page.total, "hits": hits.collect::<Json>()});
    if page.partial {
        object["partial"] = true.into();
    }
    if !page.facets.is_empty() {
        object["facets"] = Map::from_iter(page.facets.iter().map(facet_json)).into();
    }
    object
}

fn fields_json(document: &Document) -> Json {
    let fields = JsonDocument { document, with_id: false };
    let has_vector = document.attributes().flat_map(|it| it.1).any(|it| it.as_vector().is_some());
    // A tree widens each `f32`, and would print 0.1 as 0.10000000149011612. Text does not.
    let reread = || serde_json::from_str(&serde_json::to_string(&fields).ok()?).ok();
    has_vector.then(reread).flatten().unwrap_or_else(|| json!(fields))
}

fn nearest_json(nearest: &Nearest) -> Json {
    let mut object = json!({"value": nearest.value, "score": nearest.score});
    if let Some(span) = &nearest.span {
        object["span"] = span_json(span);
    }
    if let Some(text) = &nearest.text {
        object["text"] = text.as_str().into();
    }
    object
}

fn facet_json(facet: &Facet) -> (String, Json) {
    let counts = facet.counts.iter().map(|(it, n)| json!({"value": JsonValue(it), "count": n}));
    (facet.attribute.clone(), counts.collect())
}

fn explanation_json(explanation: &Explanation) -> Json {
    json!({
        "score": explanation.score,
        "description": explanation.description,
        "details": explanation.details.iter().map(explanation_json).collect::<Json>(),
    })
}
