//! Turns a request into a plan, within the limits on a query's size.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeInclusive;

use super::builder::Node;
use super::edits::MOST_EDITS;
use super::exact::{self, Purpose};
use super::half_typed::Leading;
use super::pattern::Letters;
use super::plan::{Clauses, Union};
use super::spellings::Typed;
use super::text::{self, Matching, Words};
use super::{IdFilter, Needs, Plan, Query, ReadAsText, Request, TypedForm, Word, WordPattern};
use super::{as_typed, parser, recheck, values};
use crate::analysis::{Analyzer, Analyzers};
use crate::error::{Error, Result};
use crate::schema::{AttributeId, Calendar, Field, KeySpan, Kind, Schema, Value, limits};

/// The factors that a boost may have.
const BOOSTS: RangeInclusive<f32> = 0.001..=1000.0;
const QUERY_REGEXES: usize = 16;
/// A word counts towards this once for each attribute that it is looked for in.
const QUERY_TERMS: usize = 16 * limits::QUERY_CLAUSES;
/// Other spellings take memory before a search's budget sees them. So a word gets them only if it is
/// among the first so many of a query, or of its words over all attributes.
const RESPELT_CLAUSES: usize = 16;
const RESPELT_TERMS: usize = 256;

/// A request that was checked against a schema.
pub(crate) struct Resolved {
    pub plan: Plan,
    pub read_as_text: Vec<ReadAsText>,
}

/// Checks a request against a schema, and analyses its words.
pub(crate) fn resolve(
    request: &Request,
    schema: &Schema,
    analyzers: &Analyzers,
    calendar: &Calendar,
) -> Result<Resolved> {
    resolve_for(Purpose::Search, request, schema, analyzers, Some(calendar))
}

/// As [`resolve`], for a call that changes the matches. The plan matches no more than was written,
/// and a request for which that cannot be promised is refused.
pub(crate) fn resolve_exactly(
    request: &Request,
    schema: &Schema,
    analyzers: &Analyzers,
    calendar: &Calendar,
) -> Result<Plan> {
    // Someone's `yesterday` is seldom UTC's, and the default must not decide what they lose.
    let calendar = calendar.zone_is_given.then_some(calendar);
    Ok(resolve_for(Purpose::Change, request, schema, analyzers, calendar)?.plan)
}

fn resolve_for(
    purpose: Purpose,
    request: &Request,
    schema: &Schema,
    analyzers: &Analyzers,
    calendar: Option<&Calendar>,
) -> Result<Resolved> {
    let mut resolver = Resolver {
        schema,
        analyzers,
        calendar,
        purpose,
        excluding: false,
        reading: Reading::Plain,
        pieces: Vec::new(),
        read_as_text: Vec::new(),
        clauses: 0,
        terms: 0,
        regexes: 0,
    };
    let plan = match request {
        Request::Text { text, options } => parser::parse(text, options, &mut resolver)?,
        Request::Tree(query) => resolver.tree(query, Scope::AllText)?,
    };
    Ok(Resolved { plan: plan.unwrap_or(Plan::Nothing), read_as_text: resolver.read_as_text })
}

/// The attributes in which a piece of text is looked for.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    AllText,
    Fields(&'a [&'a Field]),
}

/// What the search box makes of a piece of text, beyond its stems.
#[derive(Clone)]
pub(super) enum Reading {
    /// Nothing, as for the builder.
    Plain,
    /// The words must be as written.
    Quoted,
    Unquoted {
        typed: Typed,
        /// The text with the symbols that stand beside it, if it is a number and there are any.
        with_symbols: Option<String>,
        needs: Needs,
    },
}

/// Whether the symbols of text that has no word, such as `€`, are looked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symbols {
    Ignored,
    /// The query has nothing else.
    Alone,
    /// Only if every attribute in scope can have them, or they would hide the other words' hits.
    BesideWords,
}

#[derive(Clone)]
pub(super) struct Resolver<'a> {
    pub schema: &'a Schema,
    analyzers: &'a Analyzers,
    /// `None` if dates are in UTC and cannot be relative.
    pub calendar: Option<&'a Calendar>,
    pub purpose: Purpose,
    /// Whether the clause at hand lies under an odd number of negations.
    pub excluding: bool,
    /// How the text at hand is read.
    pub reading: Reading,
    /// The pieces of the punctuated words so far, if any word will do.
    pub pieces: Vec<Plan>,
    pub read_as_text: Vec<ReadAsText>,
    clauses: usize,
    terms: usize,
    regexes: usize,
}

/// Refuses an `amount` above its `limit`.
pub(super) fn within(amount: usize, limit: usize, of: &str) -> Result<()> {
    if amount > limit {
        return Err(Error::query(format!("the limit is {limit} {of}")));
    }
    Ok(())
}

pub(super) fn boosted(plan: Plan, factor: f32) -> Result<Plan> {
    if !BOOSTS.contains(&factor) {
        return Err(Error::query(format!("the boost {factor} is not between 0.001 and 1000")));
    }
    Ok(Plan::Boost { plan: Box::new(plan), factor })
}

impl<'a> Resolver<'a> {
    /// An attribute that a query can name.
    pub fn field(&self, name: &str) -> Result<&'a Field> {
        match self.schema.field(name) {
            Some(field) if field.attribute.is_indexed() => Ok(field),
            Some(field) => Err(Error::query(values::not_indexed(field))),
            None => {
                Err(Error::query(format!("there is no attribute {:?}", limits::shortened(name))))
            }
        }
    }

    pub fn field_by_id(&self, id: AttributeId) -> Result<&'a Field> {
        self.schema.field_by_id(id).ok_or_else(|| Error::internal("an analyser has no attribute"))
    }

    /// An attribute in which words can be looked for.
    pub fn string_field(&self, name: &str) -> Result<&'a Field> {
        let field = self.field(name)?;
        match field.attribute.kind() {
            Kind::Text | Kind::Tag => Ok(field),
            kind => Err(Error::query(format!("{name:?} holds no words: its kind is {kind}"))),
        }
    }

    /// Whether the documents that the clause at hand matches may be changed for it.
    pub fn selects_for_change(&self) -> bool {
        self.purpose == Purpose::Change && !self.excluding
    }

    /// Whether the documents that the clause at hand misses may be changed for it.
    pub fn spares_from_change(&self) -> bool {
        self.purpose == Purpose::Change && self.excluding
    }

    /// Counts words or filters towards the limit.
    pub fn spend(&mut self, clauses: usize) -> Result<()> {
        self.clauses += clauses;
        within(self.clauses, limits::QUERY_CLAUSES, CLAUSES)
    }

    /// The plan for a piece of text, or `None` if it holds no word.
    pub fn text(&mut self, scope: Scope, text: &str, matching: Matching) -> Result<Option<Plan>> {
        within(text.len(), limits::QUERY_BYTES, "bytes")?;
        match matching {
            Matching::Phrase { slop } => {
                within(slop as usize, limits::PHRASE_SLOP as usize, "words of slop")?;
            }
            Matching::Edits(edits) => within(edits.into(), MOST_EDITS.into(), "edits")?,
            _ => {}
        }
        let matching = match matching {
            Matching::Word { .. } if self.selects_for_change() => Matching::Phrase { slop: 0 },
            _ if text.is_empty() && matching.has_star() && self.selects_for_change() => {
                // Every tag starts with the empty string.
                return Err(exact::wordless(text));
            }
            other => other,
        };
        let (all, named) = match scope {
            Scope::AllText => (Some(self.analyzers.iter()), None),
            Scope::Fields(fields) => (None, Some(fields)),
        };
        let analyzers = self.analyzers;
        let all = all.into_iter().flatten().map(|(id, analyzer)| (id, Some(analyzer)));
        let named = named.into_iter().flatten().map(|field| (field.id, analyzers.get(field.id)));

        let mut union = Union::default();
        let mut near = Vec::new();
        let mut forms = Vec::new();
        // One compiled regex serves every text attribute.
        let mut regex: Option<WordPattern> = None;
        let mut longest = 1;
        for (attribute, analyzer) in all.chain(named) {
            let mut count = 1;
            if matching == Matching::Regex && (analyzer.is_none() || regex.is_none()) {
                self.regexes += 1;
                within(self.regexes, QUERY_REGEXES, "regexes")?;
            }
            match analyzer {
                None => union.add(text::tag(self.field_by_id(attribute)?, text, matching)?),
                Some(_) if matching == Matching::Regex => {
                    let pattern = match regex.take() {
                        Some(compiled) => compiled,
                        None => WordPattern::regex(text, Letters::Folded)?,
                    };
                    regex = Some(pattern.clone());
                    union.add(Plan::Pattern { attribute, pattern });
                }
                Some(analyzer) => {
                    let Some(words) = Words::new(attribute, analyzer, text) else { continue };
                    count = words.count();
                    // Text that is too long is refused before anything is built from it.
                    within(self.terms + count, QUERY_TERMS, TERMS)?;
                    within(self.clauses + count, limits::QUERY_CLAUSES, CLAUSES)?;
                    forms.extend(self.add_words(&words, text, matching, &mut union)?);
                    if matches!(matching, Matching::Word { typos: true, .. }) {
                        near.extend(words.typos().map(|pattern| (attribute, pattern)));
                    }
                }
            }
            longest = longest.max(count);
            self.terms += count;
            within(self.terms, QUERY_TERMS, TERMS)?;
        }
        let Some(mut exact) = union.finish() else {
            // With no attribute to look in, a word matches nothing; it is not mere punctuation.
            let nowhere = self.analyzers.iter().next().is_none();
            if self.spares_from_change() {
                return Err(exact::wordless(text));
            }
            return Ok(nowhere.then_some(Plan::Nothing));
        };
        self.spend(longest)?;
        if let Reading::Unquoted { typed, needs, .. } = &self.reading
            && !forms.is_empty()
        {
            let mut word = Word::new(exact, typed.clone(), forms, *needs);
            if self.clauses > RESPELT_CLAUSES && self.terms > RESPELT_TERMS {
                word.forgo_others();
            }
            exact = Plan::Word(Box::new(word));
        }
        Ok(Some(if near.is_empty() { exact } else { Plan::Typos { exact: Box::new(exact), near } }))
    }

    /// Adds the plans for the `words` of `text` in one attribute. For an unquoted word of the search
    /// box, it also returns how to tell the form that was typed.
    fn add_words(
        &mut self,
        words: &Words<'_>,
        text: &str,
        matching: Matching,
        union: &mut Union,
    ) -> Result<Option<TypedForm>> {
        if self.purpose == Purpose::Change {
            exact::check_length(words.analyzer, text, matching)?;
        }
        let is_quoted = matches!(self.reading, Reading::Quoted)
            && matches!(matching, Matching::Word { .. } | Matching::Phrase { .. });
        if self.selects_for_change() {
            let field = self.field_by_id(words.attribute)?;
            let plan = if is_quoted { words.quoted(matching)? } else { words.plan(matching)? };
            union.add(exact::narrow(plan, field, words.analyzer, text, matching)?);
            return Ok(None);
        }
        match (&self.reading, matching) {
            // Matching less in a clause that spares documents would change more of them.
            _ if is_quoted && self.spares_from_change() => {
                words.add_plans(matching, Needs::AllWords, None, union)?;
                words.add_half_typed(matching, Leading::ByStem, union);
            }
            _ if is_quoted => {
                union.add(words.quoted(matching)?);
                words.add_half_typed(matching, Leading::AsWritten, union);
            }
            (Reading::Unquoted { with_symbols, needs, .. }, Matching::Word { .. }) => {
                let inflections = words.inflections();
                words.add_plans(matching, *needs, inflections.clone(), union)?;
                words.add_half_typed(matching, Leading::ByStem, union);
                if *needs == Needs::AnyWord && !self.excluding {
                    self.pieces.extend(words.pieces());
                }
                let text = with_symbols.as_deref().unwrap_or(text);
                return Ok(Some(words.typed_form(text, inflections)));
            }
            _ => words.add_plans(matching, Needs::AllWords, None, union)?,
        }
        Ok(None)
    }

    /// Whether an attribute is text of analyser version 1, whose index has no symbols.
    pub fn lacks_symbols(&self, attribute: AttributeId) -> bool {
        self.analyzers.get(attribute).is_some_and(|analyzer| !analyzer.has_markers())
    }

    /// The plan for text that has no word: its symbols, if it has any and they count.
    pub fn symbols(&mut self, scope: Scope, text: &str, symbols: Symbols) -> Result<Option<Plan>> {
        if symbols == Symbols::Ignored {
            return Ok(None);
        }
        let is_in_scope = |id: AttributeId| match scope {
            Scope::AllText => true,
            Scope::Fields(fields) => fields.iter().any(|field| field.id == id),
        };
        let mut union = Union::default();
        for (attribute, analyzer) in self.analyzers.iter().filter(|&(id, _)| is_in_scope(id)) {
            if symbols == Symbols::BesideWords && self.lacks_symbols(attribute) {
                return Ok(None);
            }
            if let Some(plan) = as_typed::symbols(attribute, analyzer, text) {
                self.terms += plan.size();
                within(self.terms, QUERY_TERMS, TERMS)?;
                union.add(plan);
            }
        }
        let Some(plan) = union.finish() else { return Ok(None) };
        self.spend(1)?;
        Ok(Some(plan))
    }

    fn tree(&mut self, query: &Query, scope: Scope) -> Result<Option<Plan>> {
        let plan = match &query.node {
            Node::Text { text, matching } => return self.text(scope, text, *matching),
            Node::Within { attribute, query } => {
                return self.tree(query, Scope::Fields(&[self.string_field(attribute)?]));
            }
            Node::Boost { query, factor } => {
                return self.tree(query, scope)?.map(|plan| boosted(plan, *factor)).transpose();
            }
            Node::Bool { must, should, filter, must_not } => {
                let must = self.trees(must, scope)?;
                let should = self.trees(should, scope)?;
                let filter = self.trees(filter, scope)?;
                self.excluding = !self.excluding;
                let must_not = self.trees(must_not, scope)?;
                self.excluding = !self.excluding;
                return Ok(Clauses { must, should, filter, must_not }.finish());
            }
            Node::Equals { attribute, value } if !self.selects_for_change() => {
                return self.equals(self.field(attribute)?, value);
            }
            Node::Equals { attribute, value } | Node::WholeValue { attribute, value } => {
                let field = self.field(attribute)?;
                match (self.analyzers.get(field.id), value) {
                    (Some(analyzer), Value::Text(text)) => {
                        self.whole_text(field, analyzer, text)?
                    }
                    _ => return self.equals(field, value),
                }
            }
            Node::Range { attribute, low, high } => {
                let plan =
                    range(self.field(attribute)?, low.as_ref(), high.as_ref(), self.calendar)?;
                let has_both_ends = !matches!(low, Unbounded) && !matches!(high, Unbounded);
                if has_both_ends && matches!(plan, Plan::Nothing) && self.spares_from_change() {
                    return Err(exact::empty_range());
                }
                plan
            }
            Node::Exists(attribute) => Plan::Exists { attribute: self.field(attribute)?.id },
            Node::Id(id) => Plan::Id(id.clone()),
            Node::Ids(IdFilter::Set(set)) if set.is_empty() && self.spares_from_change() => {
                return Err(exact::empty_id_set());
            }
            Node::Ids(filter) => Plan::Ids(filter.clone()),
            Node::AllOfNone if self.selects_for_change() => return Err(exact::empty_list()),
            Node::AnyOfNone if self.spares_from_change() => return Err(exact::empty_list()),
            Node::All | Node::AllOfNone => Plan::All,
            Node::AnyOfNone => Plan::Nothing,
            Node::TooDeep => return within(usize::MAX, limits::QUERY_DEPTH, LEVELS).map(|()| None),
        };
        self.spend(1)?;
        Ok(Some(plan))
    }

    /// Text without a word matches nothing here. Dropping it, as the parser does, would make a
    /// program's query match more than it asked for.
    fn trees(&mut self, queries: &[Query], scope: Scope) -> Result<Vec<Plan>> {
        let plans = queries.iter().map(|query| self.tree(query, scope));
        plans.map(|plan| Ok(plan?.unwrap_or(Plan::Nothing))).collect()
    }

    /// A tag, a number, a date or a boolean, or a phrase in text.
    fn equals(&mut self, field: &Field, value: &Value) -> Result<Option<Plan>> {
        if let (Kind::Text | Kind::Tag, Value::Text(text)) = (field.attribute.kind(), value) {
            return self.text(Scope::Fields(&[field]), text, Matching::Phrase { slop: 0 });
        }
        self.spend(1)?;
        if let Value::Text(text) = value
            && let Some(span) = KeySpan::alone(field.attribute.kind(), text, self.calendar)
        {
            return Ok(Some(values::range(field, Included(span), Included(span))));
        }
        range(field, Included(value), Included(value), self.calendar).map(Some)
    }

    fn whole_text(&mut self, field: &Field, analyzer: &Analyzer, text: &str) -> Result<Plan> {
        within(text.len(), limits::QUERY_BYTES, "bytes")?;
        self.terms += recheck::CANDIDATE_WORDS;
        within(self.terms, QUERY_TERMS, TERMS)?;
        recheck::whole_value(field, analyzer, text)
    }
}

const CLAUSES: &str = "words and filters";
const TERMS: &str = "words over all attributes";
pub(super) const LEVELS: &str = "levels of nesting";

/// The documents with a value between two bounds.
pub(crate) fn range(
    field: &Field,
    low: Bound<&Value>,
    high: Bound<&Value>,
    calendar: Option<&Calendar>,
) -> Result<Plan> {
    let kind = field.attribute.kind();
    if matches!(kind, Kind::Text | Kind::Tag) {
        let reason = format!("{:?} matches only a single string: its kind is {kind}", field.name);
        return Err(Error::query(reason));
    }
    let span = |value: &Value| {
        KeySpan::of(kind, value, calendar)
            .ok_or_else(|| Error::query(values::mismatch(field, &value.to_string(), calendar)))
    };
    let bound = |bound| match bound {
        Included(value) => span(value).map(Included),
        Excluded(value) => span(value).map(Excluded),
        Unbounded => Ok(Unbounded),
    };
    Ok(values::range(field, bound(low)?, bound(high)?))
}
