//! Keeping the grammar of a question from outweighing its subject.
//!
//! Where any word will do, people type sentences. "What", "must" and "how" are rare in most
//! documents, so BM25 would take them for the telling words. They still match, but count little.

use super::Plan;
use crate::schema::{Language, Schema};

/// What a function word counts for, beside any other.
const WEIGHT: f32 = 0.1;

/// Whether a word, as it was typed, is of the closed classes of English.
#[rustfmt::skip]
pub(crate) fn is_function_word(word: &str) -> bool {
    matches!(
        word,
        // Determiners.
        "a" | "an" | "the" | "this" | "that" | "these" | "those" | "any" | "some" | "each"
        | "every" | "such" | "no"
        // Pronouns.
        | "i" | "me" | "my" | "we" | "our" | "you" | "your" | "he" | "him" | "his" | "she" | "her"
        | "it" | "its" | "they" | "them" | "their" | "there"
        // Question words.
        | "what" | "which" | "who" | "whom" | "whose" | "when" | "where" | "why" | "how"
        // Auxiliaries.
        | "am" | "is" | "are" | "was" | "were" | "be" | "been" | "being" | "do" | "does" | "did"
        | "have" | "has" | "had" | "can" | "could" | "shall" | "should" | "will" | "would"
        | "might" | "must" | "not"
        // Conjunctions and the commonest prepositions.
        | "and" | "or" | "but" | "if" | "as" | "than" | "so" | "of" | "to" | "in" | "into" | "on"
        | "at" | "by" | "for" | "from" | "with" | "about"
    )
}

/// Lowers the weight of `word` in the English attributes of its plan, if it is a function word.
/// One typed with a capital may be a name, and is left alone.
pub(super) fn damp(word: &str, plan: &mut Plan, schema: &Schema) {
    if !is_function_word(word) {
        return;
    }
    match plan {
        Plan::Typos { exact, .. } => damp(word, exact, schema),
        Plan::Word(typed) => damp(word, &mut typed.inflections, schema),
        Plan::Bool { should, .. } => {
            for plan in should {
                damp(word, plan, schema);
            }
        }
        Plan::Term { attribute, .. } | Plan::Inflected { attribute, .. } => {
            let language =
                schema.field_by_id(*attribute).and_then(|field| field.attribute.language());
            if language == Some(Language::English) {
                let term = Box::new(std::mem::replace(plan, Plan::Nothing));
                *plan = Plan::Boost { plan: term, factor: WEIGHT };
            }
        }
        _ => {}
    }
}
