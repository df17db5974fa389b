//! The search-box syntax, forgiving or strict.
//!
//! ```text
//! sequence = { either }
//! either   = both { "OR" both }
//! both     = signed { "AND" signed }
//! signed   = { "+" | "-" | "NOT" } [ attribute ":" ] ( term | "(" sequence ")" )
//! ```

use super::aliases::{self, Expansion, Typed};
use super::exact::{self, Purpose};
use super::lexer::{Ending, Lexeme, Symbol, Target, fault, lex};
use super::plan::{Clauses, Union};
use super::resolver::{LEVELS, Reading, Resolver, Scope, Symbols, boosted, within};
use super::text::Matching;
use super::{Needs, ParseOptions, Plan, ReadAsText, function_words, neighbours, values};
use crate::error::{Error, Result};
use crate::schema::{Field, Kind, limits};

/// The plan for `text`, or `None` if it holds only punctuation.
pub(super) fn parse<'a>(
    text: &'a str,
    options: &ParseOptions,
    resolver: &mut Resolver<'a>,
) -> Result<Option<Plan>> {
    within(text.len(), limits::QUERY_BYTES, "bytes")?;
    let names = options.attributes.iter().flatten();
    let fields = names.map(|name| resolver.string_field(name)).collect::<Result<Vec<_>>>()?;
    let scope = if options.attributes.is_some() { Scope::Fields(&fields) } else { Scope::AllText };

    let mut lexemes = lex(text, resolver.schema, options, resolver.purpose)?;
    match lexemes.as_mut_slice() {
        [] if text.trim().is_empty() => return Ok(Some(Plan::All)),
        // Alone, OR is more likely to be Oregon.
        [Lexeme { symbol: symbol @ (Symbol::And | Symbol::Or | Symbol::Not), .. }]
            if !options.strict =>
        {
            *symbol = Symbol::Word(text.trim());
        }
        _ => {}
    }
    let infix = lexemes.iter().any(|lexeme| matches!(lexeme.symbol, Symbol::And | Symbol::Or));
    let read = |needs, resolver: &mut Resolver<'a>| {
        let lexemes = lexemes.as_slice();
        let mut parser =
            Parser { text, lexemes, rest: lexemes, infix, needs, options, scope, resolver };
        parser.sequence(Context { target: None, negated: false, depth: 0 })
    };
    // One word alone is needed, whatever the options say. Only parsing tells which terms score, so
    // a query that turns out to be one word with filters is read again.
    let mut description = None;
    if options.any && lexemes.iter().filter(|lexeme| is_term(lexeme)).nth(1).is_some() {
        let unused = resolver.clone();
        description = read(Needs::AnyWord, resolver)?.filter(|whole| whole.scoring_terms() > 1);
        if description.is_none() {
            *resolver = unused;
        }
    }
    let whole = if description.is_some() { description } else { read(Needs::AllWords, resolver)? };
    let Some(plan) = whole.map(Clause::into_plan) else { return Ok(None) };
    // The pieces of punctuated words rank the matches, and add none.
    let should = std::mem::take(&mut resolver.pieces);
    Ok(Clauses { must: vec![plan], should, ..Clauses::default() }.finish())
}

fn is_term(lexeme: &Lexeme) -> bool {
    matches!(lexeme.symbol, Symbol::Word(_) | Symbol::Quoted(_) | Symbol::Regex(_))
}

#[derive(Clone, Copy, PartialEq)]
enum Sign {
    None,
    Required,
    Excluded,
}

struct Clause {
    plan: Plan,
    sign: Sign,
    /// How many of its words, phrases and patterns score, whatever its own sign. With none, the
    /// clause narrows the results even when any word will do.
    terms: usize,
}

impl Clause {
    fn new(plan: Plan, terms: usize) -> Self {
        Self { plan, sign: Sign::None, terms }
    }

    /// The clause for one term, which either `filters` or scores.
    fn of_term(plan: Plan, filters: bool) -> Self {
        Self::new(plan, usize::from(!filters))
    }

    fn into_plan(self) -> Plan {
        if self.sign == Sign::Excluded { self.plan.negated() } else { self.plan }
    }

    fn scoring_terms(&self) -> usize {
        if self.sign == Sign::Excluded { 0 } else { self.terms }
    }
}

/// What becomes of a clause that has words and no sign.
#[derive(Clone, Copy, PartialEq)]
enum Unsigned {
    Required,
    Optional,
}

/// Joins the clauses of a sequence, or the operands of AND.
fn join(first: Clause, others: Vec<Clause>, unsigned: Unsigned) -> Option<Clause> {
    if others.is_empty() {
        return Some(first);
    }
    let mut all = Clauses::default();
    let mut terms = 0;
    for clause in std::iter::once(first).chain(others) {
        terms += clause.scoring_terms();
        let list = match clause.sign {
            Sign::Excluded => &mut all.must_not,
            _ if clause.terms == 0 => &mut all.filter,
            Sign::None if unsigned == Unsigned::Optional => &mut all.should,
            _ => &mut all.must,
        };
        list.push(clause.plan);
    }
    // Beside a filter, `should` alone would let documents through that have none of the words.
    if all.must.is_empty() && !all.filter.is_empty() {
        let should = std::mem::take(&mut all.should);
        all.must.extend(Clauses { should, ..Clauses::default() }.finish());
    }
    all.finish().map(|plan| Clause::new(plan, terms))
}

/// What a term inherits from the brackets around it.
#[derive(Clone, Copy)]
struct Context<'a> {
    target: Option<Target<'a>>,
    negated: bool,
    depth: usize,
}

struct Parser<'a, 'p> {
    text: &'a str,
    lexemes: &'p [Lexeme<'a>],
    /// The lexemes that are still to be taken.
    rest: &'p [Lexeme<'a>],
    /// Whether there is any AND or OR. Most queries have none, and skip those two rules.
    infix: bool,
    needs: Needs,
    options: &'p ParseOptions,
    scope: Scope<'p>,
    resolver: &'p mut Resolver<'a>,
}

impl<'a> Parser<'a, '_> {
    fn take(&mut self, wanted: impl Fn(Symbol) -> bool) -> Option<Lexeme<'a>> {
        let (first, rest) = self.rest.split_first().filter(|(first, _)| wanted(first.symbol))?;
        self.rest = rest;
        Some(*first)
    }

    /// Whether a mistake is an error. If not, it is dropped or taken as text.
    fn refuses_mistakes(&self) -> bool {
        self.options.strict || self.resolver.purpose == Purpose::Change
    }

    /// Takes an operator. It is a mistake for it to have nothing to its right.
    fn operator(&mut self, wanted: impl Fn(Symbol) -> bool) -> Result<Option<Symbol<'a>>> {
        let Some(operator) = self.take(wanted) else { return Ok(None) };
        let ends = |next: &Lexeme| matches!(next.symbol, Symbol::Close | Symbol::And | Symbol::Or);
        if self.refuses_mistakes() && self.rest.first().is_none_or(ends) {
            return Err(fault(operator.start, "nothing follows this operator"));
        }
        Ok(Some(operator.symbol))
    }

    fn sequence(&mut self, context: Context<'a>) -> Result<Option<Clause>> {
        let mut first = None;
        let mut others = Vec::new();
        while let Some(next) = self.rest.first().filter(|next| next.symbol != Symbol::Close) {
            if self.refuses_mistakes() && matches!(next.symbol, Symbol::And | Symbol::Or) {
                return Err(fault(next.start, "nothing comes before this operator"));
            }
            let clause = if self.infix { self.either(context)? } else { self.signed(context)? };
            if first.is_none() { first = clause } else { others.extend(clause) }
        }
        let unsigned = if self.options.any { Unsigned::Optional } else { Unsigned::Required };
        Ok(first.and_then(|first| join(first, others, unsigned)))
    }

    /// The operands of a run of one operator: the first, and the others.
    fn operands(
        &mut self,
        operator: Symbol,
        mut operand: impl FnMut(&mut Self) -> Result<Option<Clause>>,
    ) -> Result<Option<(Clause, Vec<Clause>)>> {
        let mut first = operand(self)?;
        let mut others = Vec::new();
        while self.operator(|symbol| symbol == operator)?.is_some() {
            let clause = operand(self)?;
            if first.is_none() { first = clause } else { others.extend(clause) }
        }
        Ok(first.map(|first| (first, others)))
    }

    fn either(&mut self, context: Context<'a>) -> Result<Option<Clause>> {
        let operands = self.operands(Symbol::Or, |parser| parser.both(context))?;
        let Some((first, others)) = operands else { return Ok(None) };
        if others.is_empty() {
            return Ok(Some(first));
        }
        let mut terms = 0;
        let mut union = Union::default();
        for clause in std::iter::once(first).chain(others) {
            terms += clause.scoring_terms();
            union.add(clause.into_plan());
        }
        Ok(union.finish().map(|plan| Clause::new(plan, terms)))
    }

    fn both(&mut self, context: Context<'a>) -> Result<Option<Clause>> {
        let operands = self.operands(Symbol::And, |parser| parser.signed(context))?;
        Ok(operands.and_then(|(first, others)| join(first, others, Unsigned::Required)))
    }

    fn signed(&mut self, mut context: Context<'a>) -> Result<Option<Clause>> {
        let mut sign = Sign::None;
        let is_sign = |symbol: Symbol| matches!(symbol, Symbol::Plus | Symbol::Minus | Symbol::Not);
        while let Some(symbol) = self.operator(is_sign)? {
            let excluded = (sign == Sign::Excluded) != (symbol != Symbol::Plus);
            sign = if excluded { Sign::Excluded } else { Sign::Required };
        }
        let is_operand = |s: Symbol| !matches!(s, Symbol::Close | Symbol::And | Symbol::Or);
        let Some(lexeme) = self.take(is_operand) else { return Ok(None) };
        context.negated |= sign == Sign::Excluded;
        context.target = lexeme.target.or(context.target);

        self.resolver.excluding ^= sign == Sign::Excluded;
        let clause = self.operand(lexeme, context);
        self.resolver.excluding ^= sign == Sign::Excluded;
        let clause = clause.map_err(|error| match error {
            Error::InvalidQuery { position: None, reason } => fault(lexeme.start, reason),
            other => other,
        })?;
        Ok(clause.map(|clause| Clause { sign, ..clause }))
    }

    fn operand(&mut self, lexeme: Lexeme<'a>, mut context: Context<'a>) -> Result<Option<Clause>> {
        let earlier_pieces = self.resolver.pieces.len();
        let (clause, caret) = if lexeme.symbol == Symbol::Open {
            context.depth += 1;
            within(context.depth, limits::QUERY_DEPTH, LEVELS)?;
            if self.refuses_mistakes()
                && self.rest.first().is_some_and(|l| l.symbol == Symbol::Close)
            {
                return Err(Error::query("these brackets are empty"));
            }
            let inner = self.sequence(context)?.map(|inner| {
                let terms = inner.scoring_terms();
                Clause::new(inner.into_plan(), terms)
            });
            (inner, self.take(|symbol| symbol == Symbol::Close).and_then(|close| close.caret))
        } else {
            (self.term(lexeme, context)?, lexeme.caret)
        };
        // The pieces of the clause's punctuated words score only as the clause does.
        if clause.as_ref().is_none_or(|clause| clause.terms == 0) {
            self.resolver.pieces.truncate(earlier_pieces);
        }
        let Some(clause) = clause else { return Ok(None) };
        let Some(factor) = caret else { return Ok(Some(clause)) };
        let factor = factor.parse().map_err(|_| Error::query("a number must follow ^"))?;
        let should = self.resolver.pieces.split_off(earlier_pieces);
        if let Some(pieces) = (Clauses { should, ..Clauses::default() }).finish() {
            self.resolver.pieces.push(boosted(pieces, factor)?);
        }
        Ok(Some(Clause { plan: boosted(clause.plan, factor)?, ..clause }))
    }

    fn term(&mut self, lexeme: Lexeme<'a>, context: Context<'a>) -> Result<Option<Clause>> {
        let (Symbol::Word(value) | Symbol::Quoted(value) | Symbol::Regex(value)) = lexeme.symbol
        else {
            return Ok(None);
        };
        let (text, matching) = self.matching(&lexeme, value, context)?;
        let special = matches!(matching, Matching::Regex | Matching::Edits(_));
        let everything = lexeme.symbol == Symbol::Word("*");
        self.check_exclusion(&lexeme, text, context)?;
        self.resolver.reading = self.reading(&lexeme, text, matching);
        let filter = match context.target {
            None if everything => Plan::All,
            None => {
                if let Some(no_filter) = lexeme.no_filter {
                    self.report(&lexeme, no_filter.reason());
                }
                let plan = self.words(self.scope, text, matching)?;
                return Ok(plan.map(|plan| Clause::new(plan, 1)));
            }
            Some(Target::Alias(keyword)) => {
                let negated = Context { negated: true, ..context };
                let (_, when_excluded) = self.matching(&lexeme, value, negated)?;
                let symbols = self.symbols();
                let typed =
                    Typed { value, text, matching, when_excluded, is_any: everything, symbols };
                return match aliases::expand(self.resolver, keyword, typed)? {
                    Expansion::Plan { plan, filters } => {
                        Ok(plan.map(|it| Clause::of_term(it, filters)))
                    }
                    Expansion::Misfit(reason) => self.misfit(lexeme, context, reason),
                };
            }
            Some(Target::Id) if special => return Err(Error::query("an id matches only exactly")),
            Some(Target::Id) => Plan::Id(value.to_owned()),
            Some(Target::Field(field)) if !field.attribute.is_indexed() => {
                return self.misfit(lexeme, context, values::not_indexed(field));
            }
            Some(Target::Field(field)) if everything => Plan::Exists { attribute: field.id },
            Some(Target::Field(field)) => match field.attribute.kind() {
                kind @ (Kind::Text | Kind::Tag) => {
                    // As words, `sent:..2020` matches just what is from 2020.
                    if lexeme.symbol == Symbol::Word(value) && values::is_range(value) {
                        let reason = format!(
                            "{:?} has the kind {kind}, and only a date or a number has ranges",
                            field.name
                        );
                        if self.refuses_mistakes() {
                            return Err(Error::query(reason));
                        }
                        self.report(&lexeme, reason);
                    }
                    let plan = self.words(Scope::Fields(&[field]), text, matching)?;
                    return Ok(plan.map(|plan| Clause::of_term(plan, kind == Kind::Tag)));
                }
                _ => match values::parse(field, value, self.resolver.calendar) {
                    Some(plan) if !special => {
                        exact::check_range(self.resolver, value, &plan)?;
                        plan
                    }
                    _ => {
                        let reason = values::mismatch(field, value, self.resolver.calendar);
                        return self.misfit(lexeme, context, reason);
                    }
                },
            },
        };
        self.resolver.spend(1)?;
        Ok(Some(Clause::new(filter, 0)))
    }

    /// Refuses a term whose value does not suit its target, or else takes all of it as text.
    fn misfit(
        &mut self,
        lexeme: Lexeme<'a>,
        context: Context<'a>,
        reason: String,
    ) -> Result<Option<Clause>> {
        if self.refuses_mistakes() {
            return Err(Error::query(reason));
        }
        self.report(&lexeme, reason);
        let lexeme =
            Lexeme { symbol: Symbol::Word(self.typed(&lexeme)), no_filter: None, ..lexeme };
        self.term(lexeme, Context { target: None, ..context })
    }

    fn typed(&self, lexeme: &Lexeme) -> &'a str {
        self.text.get(lexeme.start..lexeme.end).unwrap_or("")
    }

    /// Notes, for the page, that a term looked like a filter and is none.
    fn report(&mut self, lexeme: &Lexeme, reason: String) {
        let text = self.typed(lexeme).to_owned();
        self.resolver.read_as_text.push(ReadAsText { position: lexeme.start, text, reason });
    }

    /// Refuses to spare documents from a change by a word that looks like syntax and is text:
    /// `-id:keep*` would spare nothing. `text` is the word without any stars that are syntax.
    fn check_exclusion(&self, lexeme: &Lexeme, text: &str, context: Context) -> Result<()> {
        let Symbol::Word(word) = lexeme.symbol else { return Ok(()) };
        if !self.resolver.spares_from_change() {
            return Ok(());
        }
        let mistaken_for = match context.target {
            Some(Target::Id) if exact::resembles_pattern(word) => "pattern",
            _ if word != "*" && exact::resembles_pattern(text) => "pattern",
            None if exact::resembles_broken_filter(word) => "filter",
            _ => return Ok(()),
        };
        let word = limits::shortened(word);
        Err(Error::query(format!("{word:?} is no {mistaken_for} here: quote it if it is text")))
    }

    fn words(&mut self, scope: Scope, text: &str, matching: Matching) -> Result<Option<Plan>> {
        let mut plan = self.resolver.text(scope, text, matching)?;
        if plan.is_none() && self.resolver.purpose == Purpose::Change {
            return Err(exact::wordless(text));
        }
        if plan.is_none() {
            return self.resolver.symbols(scope, text, self.symbols());
        }
        if self.options.any
            && matches!(matching, Matching::Word { .. })
            && let Some(plan) = &mut plan
        {
            function_words::damp(text, plan, self.resolver.schema);
        }
        Ok(plan)
    }

    /// What becomes of the lexeme that was taken last, if it has only symbols.
    fn symbols(&self) -> Symbols {
        // A symbol beside a number is part of how the number was typed, and only ranks it.
        if self.options.plain || neighbours::is_beside_number(self.lexemes, self.last_taken()) {
            Symbols::Ignored
        } else if self.lexemes.len() == 1 {
            Symbols::Alone
        } else {
            Symbols::BesideWords
        }
    }

    /// The index of the lexeme that was taken last.
    fn last_taken(&self) -> usize {
        self.lexemes.len().saturating_sub(self.rest.len() + 1)
    }

    /// How the lexeme that was taken last is read. `text` is its text without the stars.
    fn reading(&self, lexeme: &Lexeme, text: &str, matching: Matching) -> Reading {
        match (lexeme.symbol, matching) {
            _ if self.options.plain => Reading::Plain,
            (Symbol::Quoted(_), _) => Reading::Quoted,
            (_, Matching::Word { unfinished, .. }) => Reading::Unquoted {
                typed: neighbours::typed(self.lexemes, self.last_taken(), text, unfinished),
                with_symbols: neighbours::with_symbols(self.lexemes, self.last_taken(), text),
                needs: self.needs,
            },
            _ => Reading::Plain,
        }
    }

    /// How a term matches, and its text without the stars.
    fn matching(
        &self,
        lexeme: &Lexeme,
        value: &'a str,
        context: Context,
    ) -> Result<(&'a str, Matching)> {
        let number = |digits: &str| {
            digits.parse::<u32>().map_err(|_| Error::query("a whole number must follow ~"))
        };
        let bare = value.trim_matches('*');
        let stars = (value.starts_with('*'), value.ends_with('*'));
        // A keycap emoji begins with a star of its own.
        let starred =
            bare != value && !bare.is_empty() && !bare.starts_with(['\u{fe0f}', '\u{20e3}']);
        // A tag is whole unless it is being typed, and a star inside its quotes is part of it.
        let has_words = match context.target {
            None => true,
            Some(Target::Field(field)) => field.attribute.kind() == Kind::Text,
            Some(Target::Id | Target::Alias(_)) => false,
        };
        let is_tag = |field: &&Field| field.attribute.kind() == Kind::Tag;
        let searches_tags = context.target.is_none()
            && matches!(self.scope, Scope::Fields(fields) if fields.iter().any(is_tag));
        let unfinished_phrase = Matching::Word { typos: false, unfinished: true };
        let matching = match (lexeme.symbol, lexeme.tilde) {
            (Symbol::Regex(_), _) => Matching::Regex,
            (Symbol::Quoted(_), None) if lexeme.ending == Ending::Star => unfinished_phrase,
            (Symbol::Quoted(_), None) if lexeme.ending == Ending::Open && !context.negated => {
                unfinished_phrase
            }
            (Symbol::Quoted(_), None)
                if has_words
                    && !searches_tags
                    && starred
                    && value.ends_with('*')
                    && !self.resolver.selects_for_change() =>
            {
                return Ok((value.trim_end_matches('*'), unfinished_phrase));
            }
            (Symbol::Quoted(_), slop) => Matching::Phrase { slop: slop.map_or(Ok(0), number)? },
            (_, Some(_)) if starred => return Err(Error::query("* and ~ cannot be combined")),
            (_, Some("")) => Matching::Edits(2),
            (_, Some(edits)) => Matching::Edits(number(edits)?.try_into().unwrap_or(u8::MAX)),
            _ if starred => {
                let matching = match stars {
                    (true, true) => Matching::Substring,
                    (true, false) => Matching::Suffix,
                    (false, _) => Matching::Prefix,
                };
                return Ok((bare, matching));
            }
            _ if context.negated => Matching::Word { typos: false, unfinished: false },
            _ => Matching::Word {
                typos: self.options.typos,
                unfinished: self.options.as_you_type && lexeme.end == self.text.len()
                    || self.options.prefix_all && has_words,
            },
        };
        Ok((value, matching))
    }
}
