//! The regular forms of a noun, which a stemmer does not always bring together.
//!
//! A stemmer takes the end of some nouns for an ending. The Dutch one makes `fiet` of "fiets" but
//! `fiets` of "fietsen", and the Danish one makes `bill` of "billet" but `billet` of "billetter".

use crate::schema::Language;

/// With a shorter root, the forms are as likely to be other words.
const SHORTEST_ROOT_LETTERS: usize = 3;

/// The endings that one kind of noun takes.
struct Declension {
    root: Root,
    /// Folded, with commas between them. One may be empty.
    endings: &'static str,
}

/// What stands before the endings.
#[derive(Clone, Copy)]
enum Root {
    Any,
    /// It ends in one of these letters.
    EndsIn(&'static str),
    /// It ends in a single vowel and one of these consonants, which is doubled before an ending.
    Doubles(&'static str),
}

const VOWELS: &str = "aeiouy";
const CONSONANT: Root = Root::EndsIn("bcdfghjklmnpqrstvwxz");

fn declensions(language: Language) -> &'static [Declension] {
    match language {
        Language::Danish => &[
            Declension { root: CONSONANT, endings: ",en,et,er,ene,erne" },
            Declension { root: Root::Doubles("fgklmnpst"), endings: ",en,et,er,ene,erne" },
        ],
        Language::Dutch => &[
            Declension { root: CONSONANT, endings: ",en" },
            Declension { root: Root::Doubles("bdfgklmnprst"), endings: ",en" },
            Declension { root: Root::Any, endings: "s,zen" },
            Declension { root: Root::Any, endings: "f,ven" },
        ],
        Language::Finnish => &[Declension {
            root: Root::EndsIn(VOWELS),
            endings: "s,sta,sten,ksen,kset,kseen,ksessa,ksesta,ksella,kselle,kselta,ksena,kseksi,\
                ksia,ksien,ksiin,ksissa,ksista,ksilla,ksille",
        }],
        Language::German => &[Declension { root: Root::EndsIn("s"), endings: ",e,en,es" }],
        Language::Greek => &[
            Declension { root: Root::Any, endings: "ι,ιο,ιου,ια,ιων" },
            Declension { root: Root::Any, endings: "ια,ιασ,ιεσ,ιων" },
            Declension { root: Root::Any, endings: "ιοσ,ιο,ιου,ιοι,ιουσ,ιων" },
            Declension { root: Root::Any, endings: "η,ησ,εισ,εων" },
            Declension { root: Root::Any, endings: "μα,ματοσ,ματα,ματων" },
        ],
        Language::Norwegian => &[
            Declension { root: CONSONANT, endings: ",en,et,er,ene" },
            Declension { root: Root::Doubles("m"), endings: ",en,et,er,ene" },
        ],
        Language::Swedish => &[
            Declension { root: CONSONANT, endings: ",en,et,ar,er,arna,erna" },
            Declension { root: Root::Doubles("m"), endings: ",en,et,ar,arna" },
            Declension { root: Root::Any, endings: "a,an,ans,or,orna" },
            Declension { root: Root::Any, endings: "e,et,en,ena" },
        ],
        _ => &[],
    }
}

/// Whether any word of a language has [`forms`].
pub(crate) fn has_regular_forms(language: Language) -> bool {
    !declensions(language).is_empty()
}

/// The forms of each noun that a folded word may be a form of. Most are no words at all.
pub(super) fn forms(word: &str, language: Language) -> Vec<String> {
    let mut forms = Vec::new();
    for Declension { root: kind, endings } in declensions(language) {
        for root in endings.split(',').filter_map(|ending| kind.before(ending, word)) {
            for form in endings.split(',').map(|ending| kind.join(root, ending)) {
                if !forms.contains(&form) {
                    forms.push(form);
                }
            }
        }
    }
    forms
}

impl Root {
    /// The root of `word`, if it is one of this kind with `ending` after it.
    fn before<'w>(self, ending: &str, word: &'w str) -> Option<&'w str> {
        let mut root = word.strip_suffix(ending)?;
        if matches!(self, Self::Doubles(_)) && !ending.is_empty() {
            root = root.strip_suffix(|_: char| true)?;
        }
        let is_root = root.chars().count() >= SHORTEST_ROOT_LETTERS && self.fits(root);
        (is_root && self.join(root, ending) == word).then_some(root)
    }

    fn fits(self, root: &str) -> bool {
        let has = |letters: &str, from_end| {
            root.chars().nth_back(from_end).is_some_and(|letter| letters.contains(letter))
        };
        match self {
            Self::Any => true,
            Self::EndsIn(letters) => has(letters, 0),
            Self::Doubles(consonants) => has(consonants, 0) && has(VOWELS, 1) && !has(VOWELS, 2),
        }
    }

    fn join(self, root: &str, ending: &str) -> String {
        let mut word = root.to_owned();
        if matches!(self, Self::Doubles(_)) && !ending.is_empty() {
            word.extend(root.chars().next_back());
        }
        word + ending
    }
}
