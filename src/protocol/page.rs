//! The reply to a search: hits, with their highlights, snippets and explanations, and facets.

use super::allowance::Allowance;
use super::convert::Entries;
use super::data::Data;
use super::dialect::Dialect;
use super::documents::{SpanReply, text_value, write_attributes, write_document};
use super::offsets::Offsets;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::query::ReadAsText;
use crate::schema::{Span, Value};
use crate::search::{Explanation, Facet, Highlighter, Hit, Page, Search, Snippet};
use crate::store::Reader;

pub(super) const SHAPES: &[Shape] = &[
    PageReply::SHAPE,
    HitReply::SHAPE,
    NearestReply::SHAPE,
    SnippetReply::SHAPE,
    StretchReply::SHAPE,
    ExplanationReply::SHAPE,
    FacetCount::SHAPE,
    ReadAsTextReply::SHAPE,
];

reply! {
    struct PageReply {
        total: Option<u64>,
        hits: Vec<HitReply>,
        /// The cursor for `after`, if more hits may follow.
        next: Option<String>,
        /// True or absent.
        partial: Option<bool> where Json,
        facets: Option<Entries<Vec<FacetCount>>>,
        /// How many values each facet has in all, if the facets have a limit.
        distinct: Option<Entries<u64>>,
        /// Absent if there is none.
        read_as_text: Option<Vec<ReadAsTextReply>>,
        generation: Option<u64>,
    }
}

reply! {
    struct ReadAsTextReply {
        position: usize,
        text: String,
        reason: String,
    }
}

reply! {
    struct HitReply {
        id: String,
        score: f32,
        group_size: Option<u64>,
        /// The document without its id.
        fields: Option<Entries<Data>> where Json,
        document: Option<Data> where JavaScript | Python,
        highlights: Option<Vec<SpanReply>>,
        snippets: Option<Entries<SnippetReply>>,
        nearest: Option<NearestReply>,
        explanation: Option<ExplanationReply>,
    }
}

reply! {
    struct NearestReply {
        value: usize,
        score: f32,
        span: Option<SpanReply>,
        text: Option<String>,
    }
}

reply! {
    struct SnippetReply {
        text: String,
        highlights: Vec<StretchReply>,
        cut_before: bool,
        cut_after: bool,
    }
}

reply! {
    struct StretchReply {
        start: usize,
        end: usize,
    }
}

reply! {
    struct ExplanationReply {
        score: f32,
        description: String,
        details: Vec<ExplanationReply>,
    }
}

reply! {
    struct FacetCount {
        value: Value,
        count: u64,
    }
}

/// What a reply has besides ids, scores and counts.
pub(super) struct Extras {
    pub documents: bool,
    pub highlights: bool,
    /// Attributes, each with the most characters of its snippet.
    pub snippets: Vec<(String, usize)>,
    pub explanations: bool,
    /// The attributes that hits show, if not all.
    pub select: Option<Vec<String>>,
    /// The page's facets, as they were asked for.
    pub facets: Vec<String>,
    pub facets_are_limited: bool,
}

impl Extras {
    /// All that a [`Page`] holds.
    #[cfg(feature = "serde")]
    pub const OF_PAGE: Self = Self {
        documents: true,
        highlights: true,
        snippets: Vec::new(),
        explanations: false,
        select: None,
        facets: Vec::new(),
        facets_are_limited: false,
    };

    pub fn write_page(
        &self,
        mut page: Page,
        reader: &Reader,
        search: &Search,
        allowance: &mut Allowance,
        dialect: Dialect,
    ) -> Result<PageReply> {
        self.name_facets(&mut page.facets);
        let mut distinct = Vec::new();
        if self.facets_are_limited {
            for facet in &page.facets {
                distinct.push((facet.attribute.clone(), facet.distinct));
                allowance.add(facet.counts.len(), 0)?;
            }
        }
        let highlighter = self.highlighter(reader, search, allowance)?;
        let mut hits = Vec::new();
        for hit in &mut page.hits {
            let mut snippets = None;
            if let Some(highlighter) = &highlighter {
                snippets = Some(self.write_snippets(highlighter, hit, allowance, dialect)?);
            }
            if let Some(selected) = &self.select {
                hit.document.attributes.retain(|(name, _)| selected.contains(name));
                hit.highlights.retain(|span| selected.contains(&span.attribute));
            }
            allowance.add(hit.highlights.len(), 0)?;
            let mut reply = HitReply { snippets, ..self.write_hit(hit, dialect) };
            if self.explanations
                && let Some(explanation) =
                    reader.explain(&allowance.limit(search.clone()), &hit.id)?
            {
                reply.explanation = Some(write_explanation(explanation, allowance)?);
            }
            hits.push(reply);
        }
        Ok(PageReply {
            distinct: (!distinct.is_empty()).then_some(Entries(distinct)),
            generation: Some(reader.generation()),
            ..write_counts(&page, hits, dialect)
        })
    }

    /// A facet goes by its attribute's name. Where that would not tell two apart, they go by what
    /// was asked for.
    fn name_facets(&self, facets: &mut [Facet]) {
        let attributes: Vec<_> = facets.iter().map(|facet| facet.attribute.clone()).collect();
        for (facet, asked) in facets.iter_mut().zip(&self.facets) {
            if attributes.iter().filter(|other| **other == facet.attribute).count() > 1 {
                facet.attribute.clone_from(asked);
            }
        }
    }

    /// The highlighter for the snippets, if there are to be any.
    fn highlighter(
        &self,
        reader: &Reader,
        search: &Search,
        allowance: &Allowance,
    ) -> Result<Option<Highlighter>> {
        if self.snippets.is_empty() {
            return Ok(None);
        }
        for (attribute, _) in &self.snippets {
            if reader.schema().attribute(attribute).is_none() {
                return Err(Error::query(format!(
                    "there is no attribute {attribute:?} for snippets"
                )));
            }
        }
        reader.highlighter(&allowance.limit(search.clone())).map(Some)
    }

    /// The parts of a hit's reply that need no reader.
    pub fn write_hit(&self, hit: &Hit, dialect: Dialect) -> HitReply {
        let nearest = hit.nearest.as_ref().map(|nearest| NearestReply {
            value: nearest.value,
            score: nearest.score,
            span: nearest
                .span
                .as_ref()
                .and_then(|span| SpanReply::of(span, &hit.document, dialect)),
            text: nearest.text.clone(),
        });
        HitReply {
            id: hit.id.clone(),
            score: hit.score,
            group_size: hit.group_size,
            fields: (self.documents && dialect == Dialect::Json)
                .then(|| write_attributes(&hit.document, dialect)),
            document: (self.documents && dialect != Dialect::Json)
                .then(|| write_document(&hit.document, dialect)),
            highlights: self.highlights.then(|| write_highlights(hit, dialect)),
            snippets: None,
            nearest,
            explanation: None,
        }
    }

    /// For each attribute, the passage with the most matches in any of its values.
    fn write_snippets(
        &self,
        highlighter: &Highlighter,
        hit: &Hit,
        allowance: &mut Allowance,
        dialect: Dialect,
    ) -> Result<Entries<SnippetReply>> {
        let mut written = Vec::new();
        for (attribute, length) in &self.snippets {
            let mut best: Option<(Snippet, &str)> = None;
            for text in hit.document.values(attribute).iter().filter_map(Value::as_str) {
                allowance.check_time()?;
                let snippet = highlighter.snippet(attribute, text, *length);
                let matches = snippet.highlights.len();
                if best.as_ref().is_none_or(|(best, _)| matches > best.highlights.len()) {
                    best = Some((snippet, text));
                }
            }
            if let Some((snippet, text)) = best {
                allowance.add(1 + snippet.highlights.len(), snippet.text.len())?;
                written.push((attribute.clone(), write_snippet(snippet, text, dialect)));
            }
        }
        Ok(Entries(written))
    }
}

/// The reply for a page's total and facets, with hits that are written already.
pub(super) fn write_counts(page: &Page, hits: Vec<HitReply>, dialect: Dialect) -> PageReply {
    let write_facet = |facet: &Facet| {
        let counts = facet.counts.iter().cloned().map(|(value, count)| FacetCount { value, count });
        (facet.attribute.clone(), counts.collect())
    };
    let has_facets = dialect != Dialect::Json || !page.facets.is_empty();
    let read_as_text = page.read_as_text.iter().cloned();
    let read_as_text = read_as_text.map(|ReadAsText { position, text, reason }| ReadAsTextReply {
        position,
        text,
        reason,
    });
    PageReply {
        read_as_text: (!page.read_as_text.is_empty()).then(|| read_as_text.collect()),
        total: page.total,
        hits,
        next: page.next.clone(),
        partial: page.partial.then_some(true),
        facets: has_facets.then(|| Entries(page.facets.iter().map(write_facet).collect())),
        distinct: None,
        generation: None,
    }
}

fn write_highlights(hit: &Hit, dialect: Dialect) -> Vec<SpanReply> {
    let mut written = Vec::new();
    let same_text = |a: &Span, b: &Span| a.attribute == b.attribute && a.value == b.value;
    for spans in hit.highlights.chunk_by(same_text) {
        let text = spans.first().and_then(|it| text_value(&hit.document, &it.attribute, it.value));
        let mut offsets = Offsets::new(text.unwrap_or_default(), dialect);
        written.extend(spans.iter().map(|span| SpanReply::within(span, &mut offsets)));
    }
    written
}

fn write_snippet(snippet: Snippet, source: &str, dialect: Dialect) -> SnippetReply {
    let mut offsets = Offsets::new(&snippet.text, dialect);
    let mut highlights = Vec::new();
    for bytes in &snippet.highlights {
        highlights
            .push(StretchReply { start: offsets.at(bytes.start), end: offsets.at(bytes.end) });
    }
    SnippetReply {
        highlights,
        cut_before: snippet.source.start > 0,
        cut_after: snippet.source.end < source.len(),
        text: snippet.text,
    }
}

fn write_explanation(
    explanation: Explanation,
    allowance: &mut Allowance,
) -> Result<ExplanationReply> {
    allowance.add(1, explanation.description.len())?;
    let mut details = Vec::new();
    for detail in explanation.details {
        details.push(write_explanation(detail, allowance)?);
    }
    Ok(ExplanationReply { score: explanation.score, description: explanation.description, details })
}
