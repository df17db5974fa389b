//! Showing completions as people wrote them.
//!
//! A dictionary has only folded words. So each word is looked for in the stored text of a few
//! documents that have it: the first that count, in the order that breaks ties. The spelling then
//! depends on no history, and comes from no document that a filter hides.

use std::cmp::Reverse;
use std::ops::Range;

use super::casing::{Casing, Vote, elect};
use super::{Completion, Source, Vocabulary, WordList, counted_in_any};
use crate::analysis::markers::accents_prefix;
use crate::analysis::{Analyzer, fold};
use crate::codec::{LeanSort, score};
use crate::error::{Error, Result};
use crate::schema::{AttributeId, Value};
use crate::search::budget::{ALLOCATION_BYTES, Meter};
use crate::search::context::{Address, Context};
use crate::search::lookup::READ_STEPS;
use crate::search::prefetch;
use crate::segment::{Access, END, Run, Wanted};

/// How many texts vote on a word.
const SAMPLE_TEXTS: usize = 7;
/// How many words are spelt together. A text is read once for all of them.
const BATCH_WORDS: usize = 32;
/// A document is read whole. One with more words of stored text is read only if no shorter one has
/// the word. Its bytes would be a better measure, but they depend on the store's history.
const LONG_DOCUMENT_WORDS: f32 = 10_000.0;
/// A text is never read if the rest of its document has more words.
const MOST_OTHER_WORDS: f32 = 100_000.0;
/// How far into a text a word is looked for.
const SCAN_BYTES: usize = 1 << 20;
/// A text is tokenised in pieces of at least this size, so that the scan can stop early.
const PIECE_BYTES: usize = 512;
/// A piece with no space to end at is cut at this size.
const MAX_PIECE_BYTES: usize = 16 << 10;
/// A longer spelling is mostly stacked accents or invisible characters, and is not shown.
const MAX_WRITTEN_BYTES: usize = 1024;

/// One attribute of one document.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Text {
    address: Address,
    attribute: AttributeId,
}

/// A text that has a word. The least are read.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    is_long: bool,
    key: Reverse<u64>,
    id: Vec<u8>,
    /// An id is live in one segment only, so the address decides nothing.
    text: Text,
}

/// Replaces each folded `word` with its usual spelling in `sources`, where that can be found.
pub(super) fn respell(
    context: Context<'_>,
    sources: &[Source<'_>],
    completions: &mut [Completion],
) -> Result<()> {
    let mut meter = context.meter();
    for batch in completions.chunks_mut(BATCH_WORDS) {
        let wanted = sample(context, sources, batch, &mut meter)?;
        let votes = gather_votes(context, batch, &wanted, &mut meter)?;
        let mut unseen = Vec::new();
        for (completion, votes) in batch.iter_mut().zip(&votes) {
            match elect(votes) {
                Some(written) => written.clone_into(&mut completion.word),
                None => unseen.push(completion),
            }
        }
        let lookups = unseen.iter().flat_map(|word| sources.chunks(1).map(move |one| (word, one)));
        prefetch::each(context, lookups, |(completion, source)| {
            usual_accents(context, source, completion, &mut context.meter()).map(drop)
        })?;
        for completion in unseen {
            if let Some(written) = usual_accents(context, sources, completion, &mut meter)? {
                completion.word = written;
            }
        }
    }
    Ok(())
}

/// The votes on each word of a batch. `wanted` is its [`sample`].
fn gather_votes(
    context: Context<'_>,
    batch: &[Completion],
    wanted: &[(Text, usize)],
    meter: &mut Meter<'_>,
) -> Result<Vec<Vec<Vote>>> {
    let addresses = wanted.iter().map(|(text, _)| text.address);
    prefetch::documents(context, addresses, |segment, doc| {
        segment.stored(Access::Cached).prefetch(doc)
    })?;
    let mut votes: Vec<Vec<Vote>> = batch.iter().map(|_| Vec::new()).collect();
    for same_document in wanted.chunk_by(|(a, _), (b, _)| a.address == b.address) {
        let [(Text { address, .. }, _), ..] = same_document else { continue };
        meter.check()?;
        let mut stored = context.reader(address.segment_index)?.segment()?.stored(Access::Cached);
        let fields = stored.fields(address.doc)?;
        // The document is held as a block, and again as values.
        let values: usize = fields.iter().map(|(_, values)| values.len()).sum();
        meter
            .cover(2 * stored.buffer_bytes() + values * (size_of::<Value>() + ALLOCATION_BYTES))?;
        meter.tick(stored.buffer_bytes())?;
        for same_text in same_document.chunk_by(|(a, _), (b, _)| a == b) {
            let [(Text { attribute, .. }, _), ..] = same_text else { continue };
            let Some((_, values)) = fields.iter().find(|(id, _)| id == attribute) else { continue };
            let mut sought = Vec::new();
            for &(_, index) in same_text {
                let folded = &batch.get(index).ok_or_else(missing_word)?.folded;
                sought.push(Sought { index, folded, vote: None });
            }
            let no_analyzer = || Error::internal("a sampled attribute has no analyser");
            let analyzer = context.view.analyzers().get(*attribute).ok_or_else(no_analyzer)?;
            read(analyzer, values, &mut sought, meter)?;
            for Sought { index, vote, .. } in sought {
                votes.get_mut(index).ok_or_else(missing_word)?.extend(vote);
            }
        }
    }
    Ok(votes)
}

#[cold]
fn missing_word() -> Error {
    Error::internal("a text was sampled for no word")
}

/// The stored texts that vote on a batch's words, in order, each with the index of its word.
fn sample(
    context: Context<'_>,
    sources: &[Source<'_>],
    batch: &[Completion],
    meter: &mut Meter<'_>,
) -> Result<Vec<(Text, usize)>> {
    let schema = context.view.schema();
    let is_stored = |id| schema.field_by_id(id).is_some_and(|field| field.attribute.stored);
    let texts = context.view.analyzers().iter().map(|(id, _)| id);
    let stored: Vec<AttributeId> = texts.filter(|&id| is_stored(id)).collect();
    let mut lists_by_word = Vec::new();
    for completion in batch {
        let mut vocabulary = Vocabulary::new(context, sources, completion.folded.as_bytes(), None)?;
        let mut lists = Vec::new();
        // Of the words that start with this one, it comes first itself.
        vocabulary.next(&mut Vec::new(), &mut lists)?;
        lists.retain(|list| is_stored(list.attribute));
        lists_by_word.push(lists);
    }
    prefetch::each(context, lists_by_word.iter().flatten(), |list| {
        offer(list, &stored, &mut Vec::new(), &mut context.meter())
    })?;

    let mut wanted = Vec::new();
    for (index, lists) in lists_by_word.iter().enumerate() {
        let mut least = Vec::new();
        for list in lists {
            offer(list, &stored, &mut least, meter)?;
        }
        let short = least.iter().filter(|candidate| !candidate.is_long).count();
        wanted.extend(least.iter().take(short.max(1)).map(|candidate| (candidate.text, index)));
    }
    wanted.lean_sort_unstable();
    Ok(wanted)
}

/// Adds a list's texts to `least`, which keeps the [`SAMPLE_TEXTS`] least candidates in order.
/// `stored` lists the text attributes that are stored.
fn offer(
    list: &WordList<'_>,
    stored: &[AttributeId],
    least: &mut Vec<Candidate>,
    meter: &mut Meter<'_>,
) -> Result<()> {
    let &WordList { source, attribute, info } = list;
    let segment = source.reader.segment()?;
    let no_lengths = || Error::internal("an attribute has words and no lengths");
    let mut lengths = segment.lengths(attribute, Access::Cached).ok_or_else(no_lengths)?;
    let others = stored.iter().filter(|&&other| other != attribute);
    let mut others: Vec<_> =
        others.filter_map(|&other| segment.lengths(other, Access::Cached)).collect();
    let mut order = segment.order(Access::Cached);
    let mut postings = segment.postings(Access::Cached);
    postings.open(info)?;
    let mut window = 0..END;
    let mut run = Run::default();
    while postings.next_block(&mut window, Wanted::Docs, &mut run)? {
        meter.tick(run.docs.len())?;
        for &doc in run.docs.iter() {
            if !source.counts(doc)? {
                continue;
            }
            meter.tick(READ_STEPS + others.len())?;
            let mut other_words = 0.0;
            for lengths in &mut others {
                other_words += score::length(lengths.code(doc)?);
            }
            if other_words > MOST_OTHER_WORDS {
                continue;
            }
            let is_long = score::length(lengths.code(doc)?) + other_words > LONG_DOCUMENT_WORDS;
            let candidate = Candidate {
                is_long,
                key: Reverse(order.key(doc)?),
                id: order.ids.bytes(doc)?.to_vec(),
                text: Text { address: Address { segment_index: source.index, doc }, attribute },
            };
            let place = least.partition_point(|other| *other < candidate);
            if place < SAMPLE_TEXTS {
                least.insert(place, candidate);
                least.truncate(SAMPLE_TEXTS);
            } else if !is_long {
                // A segment's documents are in the candidates' order, so no later one can be less.
                return Ok(());
            }
        }
    }
    Ok(())
}

/// A word to find in one text.
struct Sought<'a> {
    /// Its place in the batch.
    index: usize,
    folded: &'a str,
    /// The first of the weightiest occurrences so far.
    vote: Option<Vote>,
}

impl Sought<'_> {
    fn is_settled(&self) -> bool {
        self.vote.as_ref().is_some_and(|vote| vote.casing == Casing::Chosen)
    }
}

/// Reads a text until it has nothing more to say of the words.
fn read(
    analyzer: &Analyzer,
    values: &[Value],
    sought: &mut [Sought<'_>],
    meter: &mut Meter<'_>,
) -> Result<()> {
    let mut scanned = 0;
    for value in values.iter().filter_map(Value::as_str) {
        let mut start = 0;
        while start < value.len() {
            if scanned >= SCAN_BYTES || sought.iter().all(Sought::is_settled) {
                return Ok(());
            }
            let end = piece_end(value, start);
            scan(analyzer, value, start..end, sought);
            meter.tick(end - start)?;
            scanned += end - start;
            start = end;
        }
    }
    Ok(())
}

/// Where the piece of `value` that begins at `start` ends: at a space, if there is one in reach.
fn piece_end(value: &str, start: usize) -> usize {
    let limit = value.len().min(start + MAX_PIECE_BYTES);
    let reach = value.as_bytes().get(start + PIECE_BYTES..limit).unwrap_or_default();
    match reach.iter().position(u8::is_ascii_whitespace) {
        Some(offset) => start + PIECE_BYTES + offset,
        None => {
            (limit..value.len()).find(|&end| value.is_char_boundary(end)).unwrap_or(value.len())
        }
    }
}

fn scan(analyzer: &Analyzer, value: &str, piece: Range<usize>, sought: &mut [Sought<'_>]) {
    analyzer.tokenize(value.get(piece.clone()).unwrap_or_default(), |token| {
        let is_open = |word: &&mut Sought| word.folded == token.text && !word.is_settled();
        let Some(word) = sought.iter_mut().find(is_open) else { return };
        let start = piece.start + token.start;
        let end = piece.start + token.end;
        // One character can give several tokens, as `½` does, and is then the spelling of none.
        if let Some(written) = value.get(start..end)
            && written.len() <= MAX_WRITTEN_BYTES
            && fold(written) == token.text
        {
            let before = value.get(..start).unwrap_or_default();
            let after = value.get(end..).unwrap_or_default();
            let vote = Vote::new(before, written, after, token);
            if word.vote.as_ref().is_none_or(|earlier| vote.casing > earlier.casing) {
                word.vote = Some(vote);
            }
        }
    });
}

/// For a word that no stored text shows: the spelling in lower case that its `accents` markers give
/// for the most documents, unless more documents have no such marker.
fn usual_accents(
    context: Context<'_>,
    sources: &[Source<'_>],
    completion: &Completion,
    meter: &mut Meter<'_>,
) -> Result<Option<String>> {
    let prefix = accents_prefix(&completion.folded);
    let mut markers = Vocabulary::new(context, sources, prefix.as_bytes(), None)?;
    let mut marker = Vec::new();
    let mut lists = Vec::new();
    let mut unmarked = completion.documents;
    let mut most = 0;
    let mut usual = None;
    while markers.next(&mut marker, &mut lists)? {
        meter.tick(lists.iter().map(|list| list.info.docs as usize).sum())?;
        let documents = counted_in_any(&lists)?;
        unmarked = unmarked.saturating_sub(documents);
        // The marker of a very long word is abridged, and its end is then no spelling.
        let written = marker.get(prefix.len()..).and_then(|written| str::from_utf8(written).ok());
        if documents > most
            && let Some(written) = written.filter(|written| fold(written) == completion.folded)
        {
            most = documents;
            usual = Some(written.to_owned());
        }
    }
    Ok(if most >= unmarked { usual } else { None })
}
