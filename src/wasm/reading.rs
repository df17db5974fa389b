//! The requests that change nothing.

use super::allowance::Allowance;
use super::documents::{write_document, write_span, write_stretch, write_value};
use super::queries::read_search;
use super::schemas::write_schema;
use super::text::Units;
use super::wire::{Fields, Wire};
use crate::error::{Error, Result};
use crate::schema::{Span, Value};
use crate::search::{Highlighter, Hit, Snippet};
use crate::store::{Reader, Store, Verification};

pub(super) fn serve(store: &Store, op: &str, mut request: Fields) -> Result<Wire> {
    let mut options = request.optional("options")?.unwrap_or(Fields(Vec::new()));
    let reader = match options.take("at") {
        None => store.reader()?,
        Some(Wire::Text(name)) => store.reader_at_snapshot(&name)?,
        Some(generation) => {
            let generation = generation.to("at")?;
            let latest = store.reader()?;
            if latest.generation() == generation { latest } else { store.reader_at(generation)? }
        }
    };
    let reply = match op {
        "search" => search(&reader, request.take("query"), &mut options)?,
        "count" => {
            let search = read_search(request.take("query"), &mut options)?;
            reader.count(&Allowance::take(&mut options)?.limit(search))?.into()
        }
        "get" => {
            reader.get(&request.required::<String>("id")?)?.as_ref().map(write_document).into()
        }
        "complete" => {
            let prefix: String = request.required("prefix")?;
            let words = reader.complete(&prefix, options.optional("limit")?.unwrap_or(10))?;
            Wire::list(words, |it| {
                Wire::object([("word", it.word.into()), ("documents", it.documents.into())])
            })
        }
        "schema" => write_schema(reader.schema()),
        "stats" => stats(store, &reader)?,
        "history" => Wire::list(store.history()?, |it| {
            Wire::object([("generation", it.generation.into()), ("time", it.time.into())])
        }),
        "snapshots" => Wire::list(store.snapshots()?, |it| {
            let name = it.name.into();
            let generation = it.generation.into();
            Wire::object([("name", name), ("generation", generation), ("time", it.time.into())])
        }),
        "verify" => require_sound(store.verify()?)?.into(),
        _ => return Err(Error::argument(format!("there is no request {op:?}"))),
    };
    options.finish().map(|()| reply)
}

pub(super) fn require_sound(verification: Verification) -> Result<()> {
    let first = verification.damage.into_iter().next();
    first.map_or(Ok(()), |it| Err(Error::damaged(it.file, it.offset, it.reason)))
}

fn stats(store: &Store, reader: &Reader) -> Result<Wire> {
    let stats = reader.stats()?;
    let pending = stats.pending.map(|pending| {
        let note = String::from_utf8_lossy(&pending.note).into_owned();
        Wire::object([("note", note.into()), ("time", pending.time.into())])
    });
    Ok(Wire::object([
        ("generation", stats.generation.into()),
        ("documents", stats.documents.into()),
        ("deleted", stats.deleted.into()),
        ("shards", stats.shards.len().into()),
        ("segments", stats.segments.into()),
        ("bytes", stats.bytes.into()),
        ("encrypted", store.is_encrypted().into()),
        ("bytesDecrypted", stats.cache.bytes_decrypted.into()),
        ("pending", pending.into()),
    ]))
}

fn search(reader: &Reader, query: Option<Wire>, options: &mut Fields) -> Result<Wire> {
    let mut allowance = Allowance::take(options)?;
    let mut search = allowance.limit(read_search(query, options)?);
    let highlights = options.flag("highlights")?;
    let ids_only = options.flag("idsOnly")?;
    let mut lengths = Vec::new();
    for (attribute, length) in options.optional::<Fields>("snippets")?.map_or(Vec::new(), |it| it.0)
    {
        if reader.schema().attribute(&attribute).is_none() {
            return Err(Error::query(format!("there is no attribute {attribute:?} for snippets")));
        }
        lengths.push((length.to::<usize>(&attribute)?, attribute));
    }
    if highlights {
        search = search.highlights();
    }
    if ids_only && !highlights && lengths.is_empty() {
        search = search.ids_only();
    }
    let page = reader.search(&search)?;
    let highlighter = if lengths.is_empty() { None } else { Some(reader.highlighter(&search)?) };

    let mut hits = Vec::new();
    for hit in &page.hits {
        let snippets = match &highlighter {
            Some(highlighter) => write_snippets(highlighter, hit, &lengths, &mut allowance)?,
            None => Wire::Nothing,
        };
        allowance.add_highlights(hit.highlights.len())?;
        hits.push(Wire::object([
            ("id", hit.id.as_str().into()),
            ("score", hit.score.into()),
            ("document", (!ids_only).then(|| write_document(&hit.document)).into()),
            ("highlights", highlights.then(|| write_highlights(hit)).into()),
            ("snippets", snippets),
            ("nearest", nearest(hit).into()),
        ]));
    }
    let facets = page.facets.iter().map(|facet| {
        let counts = Wire::list(&facet.counts, |(value, count)| {
            Wire::object([("value", write_value(value)), ("count", (*count).into())])
        });
        (&*facet.attribute, counts)
    });
    Ok(Wire::object([
        ("generation", reader.generation().into()),
        ("total", page.total.into()),
        ("hits", Wire::List(hits)),
        ("facets", Wire::object(facets)),
    ]))
}

fn write_highlights(hit: &Hit) -> Wire {
    let mut written = Vec::new();
    let same_text = |a: &Span, b: &Span| a.attribute == b.attribute && a.value == b.value;
    for marks in hit.highlights.chunk_by(same_text) {
        let value = marks.first().and_then(|it| hit.document.values(&it.attribute).get(it.value));
        let mut units = Units::new(value.and_then(Value::as_str).unwrap_or_default());
        for it in marks {
            written.push(write_stretch(
                &it.attribute,
                it.value,
                units.at(it.start),
                units.at(it.end),
            ));
        }
    }
    Wire::List(written)
}

/// For each attribute, the passage with the most matches in any of its values.
fn write_snippets(
    highlighter: &Highlighter,
    hit: &Hit,
    lengths: &[(usize, String)],
    allowance: &mut Allowance,
) -> Result<Wire> {
    let mut written = Vec::new();
    for (length, attribute) in lengths {
        let mut best: Option<(Snippet, &str)> = None;
        for text in hit.document.values(attribute).iter().filter_map(Value::as_str) {
            allowance.check_time()?;
            let snippet = highlighter.snippet(attribute, text, *length);
            if best
                .as_ref()
                .is_none_or(|(best, _)| snippet.highlights.len() > best.highlights.len())
            {
                best = Some((snippet, text));
            }
        }
        if let Some((snippet, text)) = best {
            allowance.add_highlights(snippet.highlights.len())?;
            written.push((attribute.clone(), write_snippet(snippet, text)));
        }
    }
    Ok(Wire::Object(written))
}

fn write_snippet(snippet: Snippet, source: &str) -> Wire {
    let mut units = Units::new(&snippet.text);
    let highlights = Wire::list(&snippet.highlights, |bytes| {
        Wire::object([("start", units.at(bytes.start).into()), ("end", units.at(bytes.end).into())])
    });
    Wire::object([
        ("text", snippet.text.into()),
        ("highlights", highlights),
        ("cutBefore", (snippet.source.start > 0).into()),
        ("cutAfter", (snippet.source.end < source.len()).into()),
    ])
}

fn nearest(hit: &Hit) -> Option<Wire> {
    let nearest = hit.nearest.as_ref()?;
    Some(Wire::object([
        ("value", nearest.value.into()),
        ("score", nearest.score.into()),
        ("span", nearest.span.as_ref().and_then(|span| write_span(span, &hit.document)).into()),
        ("text", nearest.text.as_deref().into()),
    ]))
}
