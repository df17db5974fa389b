//! The small words of grammar, which decide whether two words may be one.
//!
//! "The rapist" is no therapist and "not able" is not notable, and looking for "in" before "to"
//! would read the positions of nearly every document.

use crate::query::is_function_word;

/// Whether a folded word is a common article, preposition, pronoun or conjunction of a larger Romance
/// or Germanic language. Those that are also English words of substance, as "pour" is, are left out.
#[rustfmt::skip]
fn is_continental(word: &str) -> bool {
    matches!(
        word,
        // French.
        "le" | "la" | "les" | "un" | "une" | "du" | "de" | "des" | "et" | "en" | "au" | "aux"
        | "il" | "je" | "tu" | "ce" | "se" | "ne" | "sa" | "ta" | "ma" | "mon" | "est" | "que"
        | "qui" | "sur" | "dans"
        // Spanish, Portuguese and Italian.
        | "el" | "los" | "las" | "una" | "del" | "al" | "es" | "lo" | "su" | "te" | "mi" | "por"
        | "para" | "con" | "y" | "os" | "um" | "uma" | "da" | "na" | "em" | "di" | "che" | "non"
        | "si"
        // German.
        | "der" | "die" | "das" | "den" | "dem" | "ein" | "eine" | "und" | "ist" | "im" | "zu"
        | "er" | "sie" | "wir" | "ich" | "mit" | "von" | "auf" | "aus" | "bei" | "fur" | "nicht"
        // Dutch and the Scandinavian languages.
        | "het" | "een" | "op" | "ik" | "ze" | "niet" | "och" | "og" | "att" | "det" | "av" | "af"
        | "pa" | "som" | "til" | "ett"
    )
}

/// Whether a folded word is one of the commonest of English.
pub(super) fn is_common(word: &str) -> bool {
    is_function_word(word)
}

/// Whether a folded word is grammar in one of the larger languages of the Latin script.
pub(super) fn is_grammar(word: &str) -> bool {
    is_function_word(word) || is_continental(word)
}

/// Whether a short word ends compounds, as in "log in" and "add on".
pub(super) fn is_particle(word: &str) -> bool {
    matches!(word, "in" | "on" | "by" | "up")
}

/// Whether `tail` is "in" or "on", or their plural, and makes no compound with `head`. Many words
/// only happen to end so: "just in" is not Justin, nor "seas on" a season.
pub(super) fn is_chance_particle(head: &str, tail: &str) -> bool {
    let heads = match tail {
        "in" | "ins" => {
            "add break built buy cave check chip clock dial drive drop fade fill lead lie live \
             lock log mix move opt phone plug pop run shut sign sit sleep stand tie trade tuck \
             tune turn walk weigh write zoom"
        }
        "on" | "ons" => {
            "add bolt carry clip come follow hands head knock log pull roll run sign slip snap \
             spot stick strap try turn walk"
        }
        _ => return false,
    };
    !is_listed(heads, head)
}

/// Whether two letters end names that are also written with a dot, a slash or a space before them,
/// as "Vue.js" and "TCP/IP" are.
pub(super) fn is_name_suffix(word: &str) -> bool {
    matches!(word, "db" | "io" | "ip" | "js" | "tv" | "ui")
}

/// Whether two letters are indexed as a part of "4th" and the like.
pub(super) fn is_ordinal_suffix(word: &str) -> bool {
    matches!(word, "st" | "nd" | "rd" | "th")
}

/// Whether a word of grammar also starts compounds, as in "any one" and "every day".
pub(super) fn is_quantifier(word: &str) -> bool {
    matches!(word, "any" | "some" | "every")
}

/// Whether a word of grammar and its neighbour are also written as one.
pub(super) fn is_set_phrase(head: &str, tail: &str) -> bool {
    matches!(
        (head, tail),
        ("can", "not") | ("to", "do") | ("how", "to") | ("no", "one") | ("thank", "you")
    )
}

/// Whether English joins these two with an apostrophe.
pub(super) fn is_contraction(head: &str, tail: &str) -> bool {
    const SUBJECTS: &str = "he she it that there here who what where how";
    let heads = match tail {
        "t" => {
            "ain aren can couldn didn doesn don hadn hasn haven isn mustn needn shan shouldn wasn \
             weren won wouldn"
        }
        "m" => "i",
        "re" => "you we they",
        "ve" => "i you we they who could would should might must",
        "d" | "ll" if is_listed("i you we they", head) => return true,
        "d" | "ll" | "s" => SUBJECTS,
        _ => return false,
    };
    is_listed(heads, head)
}

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}
