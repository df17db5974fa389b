//! What a typed alias, such as `from:ida`, stands for.

use std::mem::replace;

use super::plan::{Clauses, Union};
use super::resolver::{Reading, Resolver, Scope, Symbols};
use super::text::Matching;
use super::{Plan, exact, values};
use crate::error::{Error, Result};
use crate::schema::{Alias, Condition, Kind, Operator, Schema, limits};

/// What was typed after an alias's colon.
#[derive(Clone, Copy)]
pub(super) struct Typed<'t> {
    /// All of it, without its quotes.
    pub value: &'t str,
    /// The value without the stars that are syntax.
    pub text: &'t str,
    pub matching: Matching,
    /// How it matches in a condition that excludes, where a word is neither a typo nor unfinished.
    pub when_excluded: Matching,
    /// Whether it is a lone star.
    pub is_any: bool,
    pub symbols: Symbols,
}

pub(super) enum Expansion {
    /// The plan is `None` if the value holds no word. It `filters` unless it is only of text.
    Plan { plan: Option<Plan>, filters: bool },
    /// The value does not suit the alias, for this reason.
    Misfit(String),
}

fn with_keyword<'s>(schema: &'s Schema, keyword: &str) -> impl Iterator<Item = &'s Alias> {
    let aliases = schema.checked_aliases().iter();
    aliases.filter(move |alias| alias.keyword().eq_ignore_ascii_case(keyword))
}

pub(super) fn is_keyword(schema: &Schema, word: &str) -> bool {
    with_keyword(schema, word).next().is_some()
}

/// Whether a keyword's value may be a date.
pub(super) fn takes_date(schema: &Schema, keyword: &str) -> bool {
    let conditions = with_keyword(schema, keyword).flat_map(|alias| &alias.all_of).flatten();
    let typed = conditions.filter(|condition| condition.value.is_none());
    let mut fields = typed.filter_map(|condition| schema.field_by_id(condition.attribute));
    fields.any(|field| field.attribute.kind == Kind::Date)
}

pub(super) fn expand(
    resolver: &mut Resolver,
    keyword: &str,
    mut typed: Typed,
) -> Result<Expansion> {
    let aliases = || with_keyword(resolver.schema, keyword);
    let is_named = |alias: &&Alias| {
        alias.fixed_value().is_some_and(|value| value.eq_ignore_ascii_case(typed.value))
    };
    let open = || aliases().find(|alias| alias.fixed_value().is_none());
    let Some(alias) = aliases().find(is_named).or_else(open) else {
        let known: Vec<&str> = aliases().filter_map(Alias::fixed_value).collect();
        let value = limits::shortened(typed.value);
        let reason = format!("{keyword:?} takes {}, not {value:?}", known.join(" or "));
        return Ok(Expansion::Misfit(reason));
    };

    let mut open_conditions = alias.all_of.iter().flatten().filter(|it| it.value.is_none());
    if typed.symbols == Symbols::BesideWords
        && open_conditions.any(|condition| resolver.lacks_symbols(condition.attribute))
    {
        typed.symbols = Symbols::Ignored;
    }

    let mut all = Clauses::default();
    let mut filters = false;
    for either in &alias.all_of {
        let mut union = Union::default();
        let mut misfit = None;
        for condition in either {
            let matching = if condition.is_excluded { typed.when_excluded } else { typed.matching };
            let typed = Typed { matching, ..typed };
            resolver.excluding ^= condition.is_excluded;
            let expansion = expand_condition(resolver, alias, condition, typed);
            resolver.excluding ^= condition.is_excluded;
            match expansion? {
                Expansion::Misfit(reason) => misfit = Some(reason),
                Expansion::Plan { plan: None, .. } => {}
                Expansion::Plan { plan: Some(plan), filters: is_filter } => {
                    filters |= is_filter || condition.is_excluded;
                    union.add(if condition.is_excluded { plan.negated() } else { plan });
                }
            }
        }
        // Of `number:{} OR title:{}`, it is enough that the value suits one.
        match (union.finish(), misfit) {
            (Some(plan), _) => all.must.push(plan),
            (None, Some(reason)) => return Ok(Expansion::Misfit(reason)),
            (None, None) => return Ok(Expansion::Plan { plan: None, filters }),
        }
    }
    Ok(Expansion::Plan { plan: all.finish(), filters })
}

fn expand_condition(
    resolver: &mut Resolver,
    alias: &Alias,
    condition: &Condition,
    typed: Typed,
) -> Result<Expansion> {
    let field = resolver.field_by_id(condition.attribute)?;
    let kind = field.attribute.kind;
    let is_typed = condition.value.is_none();
    if condition.operator == Operator::Exists || is_typed && typed.is_any {
        resolver.spend(1)?;
        let plan = Plan::Exists { attribute: field.id };
        return Ok(Expansion::Plan { plan: Some(plan), filters: true });
    }
    let is_string = matches!(kind, Kind::Text | Kind::Tag);
    let is_plain = matches!(typed.matching, Matching::Word { .. } | Matching::Phrase { .. });
    let widens = match condition.operator {
        Operator::Prefix | Operator::Suffix | Operator::Substring => is_plain,
        Operator::Compare(sign) => sign.ends_with('='),
        Operator::Exists | Operator::Is => false,
    };
    if is_typed && widens && resolver.selects_for_change() {
        let meaning = alias.expansion.replace("{}", limits::shortened(typed.value));
        return Err(Error::query(format!(
            "{}: matches more than it says, so it cannot choose what is changed: name the \
             attributes, as in {meaning}",
            alias.name
        )));
    }

    if is_string {
        let text = condition.value.as_deref().unwrap_or(typed.text);
        let matching = match condition.operator {
            _ if is_typed && !is_plain => typed.matching,
            Operator::Prefix => Matching::Prefix,
            Operator::Suffix => Matching::Suffix,
            Operator::Substring => Matching::Substring,
            _ if is_typed => typed.matching,
            _ => Matching::Phrase { slop: 0 },
        };
        // What the alias itself says was not typed.
        let typed_reading = (!is_typed).then(|| replace(&mut resolver.reading, Reading::Plain));
        let mut plan = resolver.text(Scope::Fields(&[field]), text, matching)?;
        if let Some(reading) = typed_reading {
            resolver.reading = reading;
        }
        if plan.is_none() && resolver.selects_for_change() {
            return Err(exact::wordless(text));
        }
        if plan.is_none() && is_typed {
            plan = resolver.symbols(Scope::Fields(&[field]), text, typed.symbols)?;
        }
        return Ok(Expansion::Plan { plan, filters: kind == Kind::Tag });
    }

    let value = condition.value.as_deref().unwrap_or(typed.value);
    let sign = if let Operator::Compare(sign) = condition.operator { sign } else { "" };
    // `before:=2024` must not become `<=2024`.
    let fits = !is_typed || is_plain && (sign.is_empty() || !value.starts_with('='));
    match values::parse(field, &format!("{sign}{value}"), resolver.calendar) {
        Some(plan) if fits => {
            if is_typed {
                exact::check_range(resolver, value, &plan)?;
            }
            resolver.spend(1)?;
            Ok(Expansion::Plan { plan: Some(plan), filters: true })
        }
        _ => {
            let reason = values::mismatch(field, value, resolver.calendar);
            // To pass over this condition would spare fewer documents than a search leaves out.
            if resolver.spares_from_change() {
                return Err(Error::query(reason));
            }
            Ok(Expansion::Misfit(reason))
        }
    }
}
