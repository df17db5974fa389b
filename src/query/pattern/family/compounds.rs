//! The closed compounds that have a word as their first, middle or last part.
//!
//! There is no word list to tell what else is a word, and the store's own would make one document's
//! hits depend on the others. So what stands before and after the part must only look like a word:
//! long enough, pronounceable, and not a mere prefix or ending.

use std::ops::Range;

use memchr::memmem::Finder;

use crate::analysis::Stemmer;
use crate::analysis::inflections::Inflections;
use crate::schema::Language;

/// A shorter word is inside too many others by chance.
const SHORTEST_PART: usize = 4;
/// What must stand beside the part, apart from linking letters.
const SHORTEST_NEIGHBOUR: usize = 3;
/// How much longer than the typed word an inflection of it may be.
const LONGEST_INFLECTION: usize = 8;

// Each list has spaces between its entries, which are folded. English is in them, since few texts
// are without it.

/// The starts of words that are not parts of a compound.
const PREFIXES: &str = "com con dis mis non per pre pro sub sup sur trans inter \
    emp ent ont ver zer miss unge unbe abge ange ausge einge aufge";
/// The ends of words that are not parts of a compound, each of which may have an inflection.
const ENDINGS: &str = "able ably ance ancy ate ation ence ency ful ible ical ing ion ise ism ist \
    ity ities ive ize less ment ness ous ship sion tion ture ure \
    bar chen erin haft heit ier ig isch keit lein lich ling los nis sam schaft ung \
    baar heid heden lijk loos else het hed isk lig ning ligt skap skab \
    inen lainen llinen minen sta ssa lla lle lta ksi";
const INFLECTIONS: &str = "e em en er es s n ed al ly ar arna ene erne et nen";
/// After one consonant, these are the end of a longer word, as in "Schul|den".
const LAST_SYLLABLES: &str = "ed em en er es ig ige igen";
/// The words that are too short or too much like an ending for the general rule.
const SHORT_FIRST_PARTS: &str = "by ei el is it ol ov pc tv yo";
const SHORT_LAST_PARTS: &str = "amt arm art eis ort uhr";
/// The runs of consonants that start words.
const ONSETS: &str = "bj bl br ch chr dj dr dw fj fl fr gj gl gn gr hj hv kj kl kn kr kv kw cl cr \
    mj nj pf pfl ph pl pr ps rh sc sch schl schm schn schr schw scr sh sj sk skj skr sl sm sn sp \
    spl spr st stj str sv sw th tj tr tv tw vl vr wr zw";
/// The pairs of consonants that end words, besides those that [`may_end_word`] has a rule for.
const CODAS: &str = "ch ck fd gd gn md mn nd nf ng nk pf ph sh sk sp th vn";

/// What a language may write between two parts.
fn linking_letters(language: Language) -> &'static str {
    match language {
        Language::German => "s es n en ens e er",
        Language::Dutch => "s e en er",
        Language::Swedish => "s e a o u",
        Language::Finnish => "n en",
        _ => "s e",
    }
}

pub(in crate::query::pattern) struct Compounds {
    word: String,
    grammars: Vec<Grammar>,
    /// Between them, these find the start of the word and of each of its inflections.
    finders: Vec<Finder<'static>>,
    english: &'static Stemmer,
}

struct Grammar {
    language: Language,
    stemmer: &'static Stemmer,
    inflections: Option<Inflections>,
}

impl Compounds {
    pub fn of(word: &str, languages: &[Language]) -> Option<Self> {
        if !languages.iter().any(|language| language.joins_words())
            || word.len() < SHORTEST_PART
            || !is_letters(word)
            || is_ending(word)
        {
            return None;
        }
        let mut grammars = Vec::new();
        let mut starts = vec![word.to_owned()];
        for &language in languages.iter().filter(|language| language.joins_words()) {
            let inflections = Inflections::of(word, language);
            for start in inflections.iter().flat_map(Inflections::starts) {
                if !starts.iter().any(|known| start.starts_with(known.as_str())) {
                    starts.retain(|known| !known.starts_with(start.as_str()));
                    starts.push(start.clone());
                }
            }
            let stemmer = Stemmer::shared(language).ok()?;
            grammars.push(Grammar { language, stemmer, inflections });
        }
        let finders = starts.iter().map(|start| Finder::new(start).into_owned()).collect();
        let english = Stemmer::shared(Language::English).ok()?;
        Some(Self { word: word.to_owned(), grammars, finders, english })
    }

    pub fn contains(&self, word: &[u8]) -> bool {
        let mut places = self.finders.iter().flat_map(|finder| finder.find_iter(word));
        places.any(|at| str::from_utf8(word).is_ok_and(|word| self.has_part_at(word, at)))
    }

    fn has_part_at(&self, word: &str, at: usize) -> bool {
        let Some((head, from_part)) = word.split_at_checked(at) else { return false };
        if !is_letters(word) || self.is_english_ending(word, head) {
            return false;
        }
        self.grammars.iter().any(|grammar| {
            let mut lengths = SHORTEST_PART..=self.word.len() + LONGEST_INFLECTION;
            (head.is_empty() || is_head(head, from_part, grammar.language))
                && !grammar.is_suffix(word, head)
                && lengths.any(|length| self.has_part(word, at..at + length, grammar))
        })
    }

    /// Whether `place` in `word` is a form of the typed word, and what follows it can end a compound.
    fn has_part(&self, word: &str, place: Range<usize>, grammar: &Grammar) -> bool {
        let Some(part) = word.get(place.clone()) else { return false };
        let (_, from_part) = word.split_at(place.start);
        let (_, tail) = word.split_at(place.end);
        let fits = if tail.is_empty() {
            place.start > 0
        } else {
            // The `kart` of "Kartoffel" is no short form of "Karte".
            let is_cut_short = part.len() == SHORTEST_PART && part.len() < self.word.len();
            let is_derived = from_part.strip_prefix(self.word.as_str()).is_some_and(is_ending);
            !(is_derived || is_cut_short && tail.starts_with(is_vowel)) && grammar.links(tail)
        };
        fits && (part == self.word || grammar.inflects_to(part))
    }

    /// Whether the English stemmer takes what follows `head` for an ending, as it does the `rent` of
    /// "different". Latin endings follow a vowel, which few first parts end with.
    fn is_english_ending(&self, word: &str, head: &str) -> bool {
        head.ends_with(is_vowel) && cuts_after(self.english, word, head)
    }
}

impl Grammar {
    /// Whether what follows `head` is an ending, by the language's stemmer or as in the participle
    /// "fallende". Linking letters show a compound all the same, as in "Jahresende".
    fn is_suffix(&self, word: &str, head: &str) -> bool {
        let is_linked = head.ends_with("en") || head.ends_with('s') && !head.ends_with("ss");
        let is_participle = word.strip_prefix(head).is_some_and(|rest| rest.starts_with("end"));
        !head.is_empty() && !is_linked && (is_participle || cuts_after(self.stemmer, word, head))
    }

    fn inflects_to(&self, part: &str) -> bool {
        self.inflections.as_ref().is_some_and(|inflections| inflections.contains(part))
    }

    /// Whether `tail` is further parts, after any linking letters.
    fn links(&self, tail: &str) -> bool {
        let links = linking_letters(self.language);
        let linked = || links.split(' ').filter_map(|link| tail.strip_prefix(link));
        !is_ending(tail) && !linked().any(is_ending) && linked().chain([tail]).any(is_tail)
    }
}

/// Whether the stem of `word` has next to nothing of what follows `head`.
fn cuts_after(stemmer: &Stemmer, word: &str, head: &str) -> bool {
    stemmer.stem(word).len() < head.len() + SHORTEST_NEIGHBOUR
}

/// Whether `head` can be the parts before `rest`, with their linking letters.
fn is_head(head: &str, rest: &str, language: Language) -> bool {
    if head.len() < SHORTEST_NEIGHBOUR {
        return is_listed(head, SHORT_FIRST_PARTS) && rest.len() > SHORTEST_PART;
    }
    // A Latin prefix takes on the next consonant, as in "current" and "collect".
    let is_assimilated = head.len() == SHORTEST_NEIGHBOUR
        && rest.len() <= SHORTEST_PART + 1
        && rest.chars().next().is_some_and(|next| head.ends_with(next));
    head.contains(is_vowel)
        && !is_assimilated
        && !is_listed(head, PREFIXES)
        && may_end_word(head, language)
}

/// Whether the last two letters of `head` can end a word. Those of "Kaufp" cannot, so "Kaufpreis"
/// has no "Reis".
fn may_end_word(head: &str, language: Language) -> bool {
    let mut letters = head.chars().rev();
    let (Some(last), Some(before)) = (letters.next(), letters.next()) else { return false };
    is_vowel(last)
        || is_vowel(before)
        || before == last
        || "hjlrw".contains(before)
        || "stz".contains(last)
        || CODAS.split(' ').any(|coda| head.ends_with(coda))
        || head.ends_with("mp") && language != Language::German
}

/// Whether `tail` can be the last parts of a compound.
fn is_tail(tail: &str) -> bool {
    let Some((onset, _)) = tail.split_once(is_vowel) else { return false };
    match onset.len() {
        _ if tail.len() < SHORTEST_NEIGHBOUR => false,
        0 => tail.len() > SHORTEST_NEIGHBOUR || is_listed(tail, SHORT_LAST_PARTS),
        1 => !tail.get(1..).is_some_and(|rest| is_listed(rest, LAST_SYLLABLES)),
        _ => tail.len() > SHORTEST_NEIGHBOUR && is_listed(onset, ONSETS),
    }
}

fn is_ending(text: &str) -> bool {
    let mut rests = ENDINGS.split(' ').filter_map(|ending| text.strip_prefix(ending));
    rests.any(|rest| rest.is_empty() || is_listed(rest, INFLECTIONS))
}

fn is_listed(text: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == text)
}

fn is_letters(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_lowercase())
}

fn is_vowel(letter: char) -> bool {
    matches!(letter, 'a' | 'e' | 'i' | 'o' | 'u' | 'y')
}
