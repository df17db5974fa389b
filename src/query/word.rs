//! An unquoted word of the search box: what it matches, and the form that ranks first.

use std::hash::{Hash, Hasher};
use std::iter::repeat;
use std::ops::Range;
use std::sync::OnceLock;

use super::lattice::Lattice;
use super::spellings::{self, Typed};
use super::{Plan, WordPattern};
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::schema::{Attribute, AttributeId, Schema};

/// Whether a query needs all its words or any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Needs {
    AllWords,
    AnyWord,
}

#[derive(Clone, Debug)]
pub(crate) struct Word {
    /// The word with its inflections, in every attribute.
    pub inflections: Plan,
    pub typed: Typed,
    /// One for each text attribute that the word is looked for in.
    pub forms: Vec<TypedForm>,
    pub needs: Needs,
    /// Most searches fill their page without these, so they are made when first asked for.
    others: OnceLock<Vec<Plan>>,
    /// Side by side with `others`, once they have been looked for.
    presences: Vec<Presence>,
}

/// Whether a store may have a spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
    Possible,
    Absent,
}

/// How to tell, in one attribute, that a document has a word as it was typed, and where.
#[derive(Clone, Debug)]
pub(crate) struct TypedForm {
    pub attribute: AttributeId,
    /// `None` if the word has several tokens and none of them has another form.
    pub letters: Option<Letters>,
    /// The word with its accents, signs and punctuation, if it has any or is a number.
    pub marked: Option<Lattice>,
    /// The stems of the word's first and last token, which are its neighbours' neighbours.
    pub first_stem: String,
    pub last_stem: String,
    /// The inflections that other languages than the index's give to a single token.
    pub inflections: Option<WordPattern>,
}

/// A word's letters as typed, with case and accents folded.
#[derive(Clone, Debug)]
pub(crate) enum Letters {
    Token(String),
    Tokens(Lattice),
}

impl Word {
    pub(super) fn new(
        inflections: Plan,
        typed: Typed,
        forms: Vec<TypedForm>,
        needs: Needs,
    ) -> Self {
        Self { inflections, typed, forms, needs, presences: Vec::new(), others: OnceLock::new() }
    }

    /// The word's other spellings, in all its attributes.
    pub fn others(&self, schema: &Schema, analyzers: &Analyzers) -> &[Plan] {
        self.others.get_or_init(|| {
            let mut plans = Vec::new();
            // The last attribute whose spellings were made, and where they lie in `plans`.
            let mut made: Option<(&Attribute, Range<usize>)> = None;
            for &TypedForm { attribute, .. } in &self.forms {
                let Some((field, analyzer)) =
                    schema.field_by_id(attribute).zip(analyzers.get(attribute))
                else {
                    debug_assert!(false, "a word has forms only in text attributes");
                    continue;
                };
                let copies = match &made {
                    Some((other, range)) if is_analysed_alike(other, &field.attribute) => {
                        let plans = plans.get(range.clone()).unwrap_or(&[]);
                        plans.iter().map(|plan| copy_to(attribute, plan)).collect()
                    }
                    _ => None::<Vec<Plan>>,
                };
                let start = plans.len();
                plans.extend(
                    copies.unwrap_or_else(|| spellings::others(&self.typed, field, analyzer)),
                );
                made = Some((&field.attribute, start..plans.len()));
            }
            plans
        })
    }

    pub(super) fn forgo_others(&mut self) {
        self.others = OnceLock::from(Vec::new());
    }

    /// Each of the [`others`](Self::others), with what is known of it.
    pub fn others_with_presence(
        &self,
        schema: &Schema,
        analyzers: &Analyzers,
    ) -> impl Iterator<Item = (&Plan, Presence)> {
        let presences = self.presences.iter().copied().chain(repeat(Presence::Possible));
        self.others(schema, analyzers).iter().zip(presences)
    }

    /// Notes which other spellings `may_occur`, and says whether any may.
    pub fn look_for_others(
        &mut self,
        schema: &Schema,
        analyzers: &Analyzers,
        may_occur: &mut dyn FnMut(&Plan) -> Result<bool>,
    ) -> Result<bool> {
        let mut presences = Vec::new();
        for plan in self.others(schema, analyzers) {
            presences.push(if may_occur(plan)? { Presence::Possible } else { Presence::Absent });
        }
        self.presences = presences;
        Ok(self.presences.contains(&Presence::Possible))
    }

    /// Whether `next` was typed right after this word.
    pub fn precedes(&self, next: &Self) -> bool {
        self.typed.after.first() == Some(&next.typed.text)
            && next.typed.before.last() == Some(&self.typed.text)
    }
}

fn is_analysed_alike(one: &Attribute, other: &Attribute) -> bool {
    one.analyzer == other.analyzer
        && one.languages == other.languages
        && one.pattern == other.pattern
}

/// A spelling for another attribute, which is quicker than making it again. `None` if it is of a
/// kind that is not copied.
fn copy_to(attribute: AttributeId, plan: &Plan) -> Option<Plan> {
    Some(match plan {
        Plan::Lattice(lattice) => {
            let mut copy = lattice.clone();
            copy.attribute = attribute;
            Plan::Lattice(copy)
        }
        Plan::Pattern { pattern, .. } => Plan::Pattern { attribute, pattern: pattern.clone() },
        Plan::Boost { plan, factor } => {
            Plan::Boost { plan: Box::new(copy_to(attribute, plan)?), factor: *factor }
        }
        _ => return None,
    })
}

/// Within one query, the other fields follow from these two.
impl PartialEq for Word {
    fn eq(&self, other: &Self) -> bool {
        self.typed == other.typed && self.inflections == other.inflections
    }
}

impl Hash for Word {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.typed, &self.inflections).hash(state);
    }
}
