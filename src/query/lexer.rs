//! Cuts typed text into operators, brackets and terms.

use super::exact::Purpose;
use super::{ParseOptions, aliases};
use crate::error::{Error, Result};
use crate::schema::{Field, Kind, Schema, limits};

const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‟', '«', '»', '＂'];

/// What stands before a colon.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Id,
    Field(&'a Field),
    /// The keyword of one or more aliases.
    Alias(&'a str),
}

/// Why a term that looks like a filter has no target.
#[derive(Clone, Copy)]
pub(super) enum NoFilter<'a> {
    UnknownName(&'a str),
    /// A comparison follows this name.
    Unordered(&'a str),
    NoValue,
}

impl NoFilter<'_> {
    pub fn reason(self) -> String {
        match self {
            Self::UnknownName(name) => format!("there is no attribute {name:?}"),
            Self::Unordered(name) => format!("there is no number or date {name:?}"),
            Self::NoValue => "a value must follow the colon".to_owned(),
        }
    }
}

/// How a quotation ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Closed,
    /// A star follows the closing quote.
    Star,
    /// The quotation is still being typed.
    Open,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symbol<'a> {
    Word(&'a str),
    Quoted(&'a str),
    Regex(&'a str),
    Open,
    Close,
    Plus,
    Minus,
    And,
    Or,
    Not,
}

#[derive(Clone, Copy)]
pub(super) struct Lexeme<'a> {
    pub symbol: Symbol<'a>,
    pub target: Option<Target<'a>>,
    pub no_filter: Option<NoFilter<'a>>,
    pub ending: Ending,
    /// A slop or an edit distance: what follows `~`.
    pub tilde: Option<&'a str>,
    /// A boost: what follows `^`.
    pub caret: Option<&'a str>,
    /// Where the lexeme lies in the text, its target included.
    pub start: usize,
    pub end: usize,
}

pub(super) fn fault(position: usize, reason: impl Into<String>) -> Error {
    Error::InvalidQuery { position: Some(position), reason: reason.into() }
}

/// The lexemes of `text`, with their brackets balanced.
pub(super) fn lex<'a>(
    text: &'a str,
    schema: &'a Schema,
    options: &ParseOptions,
    purpose: Purpose,
) -> Result<Vec<Lexeme<'a>>> {
    let ParseOptions { strict, as_you_type, .. } = *options;
    let mut lexer = Lexer { text, rest: text, schema, strict, as_you_type, purpose };
    let mut lexemes = Vec::<Lexeme>::new();
    // Where each bracket that is still open starts.
    let mut open = Vec::new();
    while let Some(lexeme) = lexer.next()? {
        if lexeme.symbol == Symbol::Open {
            open.push(lexeme.start);
        } else if lexeme.symbol == Symbol::Close && open.pop().is_none() {
            lexer.complain(lexeme.start, "this bracket closes nothing")?;
            continue;
        }
        lexemes.push(lexeme);
    }
    if let Some(&start) = open.last() {
        lexer.complain(start, "this bracket is never closed")?;
        // In `subject:(budget`, the bracket goes and the attribute passes to the word.
        let mut orphan = None;
        lexemes.retain_mut(|lexeme| {
            lexeme.target = lexeme.target.or(orphan.take());
            let dangles = open.binary_search(&lexeme.start).is_ok();
            orphan = if dangles { lexeme.target } else { None };
            !dangles
        });
    }
    Ok(lexemes)
}

fn is_quote(c: char) -> bool {
    c == '"' || CURLY_QUOTES.contains(&c)
}

/// A straight quote does not end a word: it may be an inch mark or a Hebrew abbreviation.
fn ends_word(c: char) -> bool {
    c.is_whitespace() || matches!(c, '(' | ')' | '“' | '„' | '«')
}

/// Splits text that starts with a quotation into its inside and what follows it.
fn quotation(text: &str) -> Option<(&str, &str)> {
    let curly = || text.strip_prefix(CURLY_QUOTES)?.split_once(CURLY_QUOTES);
    let straight = || text.strip_prefix('"')?.split_once('"');
    straight().or_else(curly).or_else(|| text.strip_prefix(is_quote)?.split_once(is_quote))
}

/// Whether `name` and the text after it, which starts with `:`, `<` or `>`, may be a filter on a
/// misspelt attribute. `re: budget`, `10:30`, a URL and `<mia@fern.example>` are plainly text.
fn resembles_filter(name: &str, after: &str) -> bool {
    let value = after.trim_start_matches([':', '<', '>']);
    let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let has_value = value.starts_with(|c: char| !c.is_whitespace() && c != ')');
    let is_time = starts_with_digit(name) && starts_with_digit(value);
    name.contains(char::is_alphabetic) && has_value && !is_time && !after.starts_with("://")
}

struct Lexer<'a> {
    text: &'a str,
    rest: &'a str,
    schema: &'a Schema,
    strict: bool,
    as_you_type: bool,
    purpose: Purpose,
}

impl<'a> Lexer<'a> {
    fn at(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// Fails if the syntax is strict or the matches are to be changed. Otherwise the caller makes
    /// the best of it.
    fn complain(&self, position: usize, reason: &str) -> Result<()> {
        if self.strict || self.purpose == Purpose::Change {
            return Err(fault(position, reason));
        }
        Ok(())
    }

    /// Moves past `c` if it comes next, and says whether it did.
    fn skip(&mut self, c: char) -> bool {
        let Some(rest) = self.rest.strip_prefix(c) else { return false };
        self.rest = rest;
        true
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(stop).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn next(&mut self) -> Result<Option<Lexeme<'a>>> {
        self.rest = self.rest.trim_start();
        let start = self.at();
        let mut chars = self.rest.chars();
        let Some(first) = chars.next() else { return Ok(None) };
        let second = chars.next();
        let mut lexeme = Lexeme {
            symbol: Symbol::Close,
            target: None,
            no_filter: None,
            ending: Ending::Closed,
            tilde: None,
            caret: None,
            start,
            end: 0,
        };

        // `--force` and a dash between spaces are text.
        let signs = second.is_some_and(|c| !c.is_whitespace() && !matches!(c, '+' | '-' | ')'));
        if signs && matches!(first, '+' | '-') {
            self.skip(first);
            lexeme.symbol = if first == '+' { Symbol::Plus } else { Symbol::Minus };
        } else if self.skip(')') {
            self.modifiers(&mut lexeme)?;
        } else if let Some(word) = self.plain_word() {
            lexeme.symbol = Symbol::Word(word);
        } else {
            lexeme.target = self.target(&mut lexeme.no_filter)?;
            lexeme.symbol = match self.quoted_bounds(lexeme.target) {
                Some(bounds) => Symbol::Word(bounds),
                None => self.term(&mut lexeme.ending)?,
            };
            match (lexeme.symbol, lexeme.target) {
                (Symbol::Word("AND"), None) => lexeme.symbol = Symbol::And,
                (Symbol::Word("OR"), None) => lexeme.symbol = Symbol::Or,
                (Symbol::Word("NOT"), None) => lexeme.symbol = Symbol::Not,
                (Symbol::Word("+" | "-"), None) => {
                    self.complain(start, "this sign must touch what it applies to")?;
                }
                (Symbol::Open, _) => {}
                _ => self.modifiers(&mut lexeme)?,
            }
        }
        lexeme.end = self.at();
        Ok(Some(lexeme))
    }

    /// Reads the commonest term, lower-case ASCII up to a space, without looking for syntax in it.
    fn plain_word(&mut self) -> Option<&'a str> {
        let length = self.rest.bytes().take_while(u8::is_ascii_lowercase).count();
        let (word, rest) = self.rest.split_at(length);
        if !rest.is_empty() && !rest.starts_with(' ') {
            return None;
        }
        self.rest = rest;
        Some(word)
    }

    /// Reads `name:`, or the name in `size>10`, if there is such an attribute and a value follows.
    /// If not, and it looks as if one was meant, `no_filter` says why.
    fn target(&mut self, no_filter: &mut Option<NoFilter<'a>>) -> Result<Option<Target<'a>>> {
        let (name, after) = quotation(self.rest).unwrap_or_else(|| {
            let stop = |c| ends_word(c) || matches!(c, ':' | '<' | '>');
            self.rest.split_at(self.rest.find(stop).unwrap_or(self.rest.len()))
        });
        if !after.starts_with([':', '<', '>']) || name.len() > limits::NAME_BYTES {
            return Ok(None);
        }
        let any_case = || self.schema.fields().iter().find(|f| f.name.eq_ignore_ascii_case(name));
        let field = self.schema.field(name).or_else(any_case);
        let Some(value) = after.strip_prefix(':') else {
            let ordered = field.filter(|f| !matches!(f.attribute.kind(), Kind::Text | Kind::Tag));
            if ordered.is_none() && self.purpose == Purpose::Change && resembles_filter(name, after)
            {
                let reason = format!("there is no number or date {name:?}; quote text with < or >");
                return Err(fault(self.at(), reason));
            }
            let Some(field) = ordered else {
                // `Vec<String>` is plainly text.
                let value = after.trim_start_matches(['<', '>', '=']);
                let has_number = value.starts_with(|c: char| c.is_ascii_digit());
                if resembles_filter(name, after) && (field.is_some() || has_number) {
                    *no_filter = Some(NoFilter::Unordered(name));
                }
                return Ok(None);
            };
            self.rest = after;
            return Ok(Some(Target::Field(field)));
        };
        let target = match field {
            _ if name == "id" => Some(Target::Id),
            Some(field) => Some(Target::Field(field)),
            None => aliases::is_keyword(self.schema, name).then_some(Target::Alias(name)),
        };
        if target.is_none() {
            // A time of day is no misspelt attribute.
            let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
            if self.strict && is_name
                || self.purpose == Purpose::Change && resembles_filter(name, after)
            {
                let reason = format!("there is no attribute {name:?}; quote text with a colon");
                return Err(fault(self.at(), reason));
            }
            // Nor is `std::fmt`.
            if resembles_filter(name, after) && !value.starts_with(':') {
                *no_filter = Some(NoFilter::UnknownName(name));
            }
            return Ok(None);
        }
        if value.chars().next().is_none_or(|c| c.is_whitespace() || c == ')') {
            self.complain(self.text.len() - value.len(), &NoFilter::NoValue.reason())?;
            *no_filter = Some(NoFilter::NoValue);
            return Ok(None);
        }
        self.rest = value;
        Ok(target)
    }

    /// Reads a date's comparison or range that has quotes in it, as `>"last week"` does.
    fn quoted_bounds(&mut self, target: Option<Target>) -> Option<&'a str> {
        let takes_date = match target? {
            Target::Field(field) => field.attribute.kind() == Kind::Date,
            Target::Alias(keyword) => aliases::takes_date(self.schema, keyword),
            Target::Id => false,
        };
        if !takes_date {
            return None;
        }
        let after_bound = |text: &'a str| match quotation(text) {
            Some((_, rest)) => rest,
            None => {
                let word = text.split(ends_word).next().unwrap_or(text);
                text.split_at(word.find("..").unwrap_or(word.len())).1
            }
        };
        let rest = match self.rest.strip_prefix(['<', '>']) {
            Some(bound) => after_bound(bound.strip_prefix('=').unwrap_or(bound)),
            None => after_bound(after_bound(self.rest).strip_prefix("..")?),
        };
        let bounds = self
            .rest
            .strip_suffix(rest)
            .filter(|bounds| bounds.ends_with(is_quote) || bounds.starts_with(is_quote))?;
        self.rest = rest;
        Some(bounds)
    }

    fn term(&mut self, ending: &mut Ending) -> Result<Symbol<'a>> {
        let start = self.at();
        if self.skip('(') {
            return Ok(Symbol::Open);
        }
        if let Some((inside, rest)) = quotation(self.rest) {
            self.rest = rest;
            if self.purpose == Purpose::Search
                && let Some(rest) = rest.strip_prefix('*')
                && rest.chars().next().is_none_or(|c| ends_word(c) || self.strict && c == '^')
            {
                self.rest = rest;
                *ending = Ending::Star;
            }
            return Ok(Symbol::Quoted(inside));
        }
        if let Some(rest) = self.rest.strip_prefix(is_quote) {
            self.complain(start, "this quote is never closed")?;
            if self.as_you_type {
                self.rest = "";
                *ending = Ending::Open;
                return Ok(Symbol::Quoted(rest));
            }
            self.rest = rest;
        }
        let strict = self.strict;
        if strict && self.skip('/') {
            let mut escaped = false;
            let closes = |c| {
                let closes = c == '/' && !escaped;
                escaped = c == '\\' && !escaped;
                closes
            };
            let unclosed = || fault(start, "this regex is never closed with a slash");
            let (source, rest) = self.rest.split_once(closes).ok_or_else(unclosed)?;
            self.rest = rest;
            return Ok(Symbol::Regex(source));
        }
        let word = self.take_until(|c| ends_word(c) || strict && matches!(c, '~' | '^'));
        if word.is_empty() {
            self.complain(start, "a word is missing here")?;
        }
        Ok(Symbol::Word(word))
    }

    /// Reads the strict syntax's `~2` and `^3`.
    fn modifiers(&mut self, lexeme: &mut Lexeme<'a>) -> Result<()> {
        if !self.strict {
            if self.rest.starts_with(['*', '~', '^']) {
                self.complain(self.at(), "this sign has no meaning after a quote or bracket")?;
            }
            return Ok(());
        }
        let stop = |c| ends_word(c) || c == '^';
        if matches!(lexeme.symbol, Symbol::Word(_) | Symbol::Quoted(_)) && self.skip('~') {
            lexeme.tilde = Some(self.take_until(stop));
        }
        if self.skip('^') {
            lexeme.caret = Some(self.take_until(stop));
        }
        if self.rest.starts_with(|c| !ends_word(c)) {
            return Err(fault(self.at(), "a space is missing here"));
        }
        Ok(())
    }
}
