//! Telling which word of the search box a pattern was made from, and how.

use super::{Letters, Plan, Word, WordPattern};
use crate::analysis::Analyzer;
use crate::schema::AttributeId;

/// How the words of a pattern are related to a typed one.
#[derive(Clone, Copy)]
pub(crate) enum Kinship {
    /// They are its inflections in a further language, or in that of its script.
    Inflection,
    /// They have other Arabic or Hebrew prefixes.
    Prefixed,
    Compound,
}

/// A pattern, and the text attribute that it is looked for in.
pub(crate) struct Relatives<'a> {
    pub pattern: &'a WordPattern,
    pub attribute: AttributeId,
    pub analyzer: &'a Analyzer,
}

impl Relatives<'_> {
    /// The first word of `plan` that has these relatives. `None` for a pattern that was typed.
    pub fn origin<'p>(&self, plan: &'p Plan) -> Option<(&'p Word, Kinship)> {
        match plan {
            Plan::Word(word) => Some((word, self.kinship(word)?)),
            Plan::Typos { exact: plan, .. } | Plan::Boost { plan, .. } => self.origin(plan),
            Plan::Bool { must, should, filter, .. } => {
                [must, should, filter].into_iter().flatten().find_map(|plan| self.origin(plan))
            }
            _ => None,
        }
    }

    fn kinship(&self, word: &Word) -> Option<Kinship> {
        let form = word.forms.iter().find(|form| form.attribute == self.attribute)?;
        let Some(Letters::Token(token)) = &form.letters else { return None };
        let languages = self.analyzer.languages();
        let wanted = Some(self.pattern);
        if form.inflections.as_ref() == wanted {
            Some(Kinship::Inflection)
        } else if WordPattern::prefixed(token, languages).as_ref() == wanted {
            Some(Kinship::Prefixed)
        } else if WordPattern::compounds(token, languages).as_ref() == wanted {
            Some(Kinship::Compound)
        } else {
            None
        }
    }
}
