//! What each character folds to, and the role it then plays.
//!
//! Nothing here asks the standard library about Unicode, whose answers change with the compiler.
//! Characters that Unicode 16 left unassigned stay unknown whatever later tables say.

use std::iter::once;
use std::sync::OnceLock;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::properties::PROPERTIES;

/// The role of a folded character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Lower,
    /// A letter that was a capital before folding.
    Upper,
    Uncased,
    Digit,
    /// A character of a script that puts no spaces between words, or of Hangul.
    Unspaced,
    /// A mark that makes another word, as in Devanagari, Thai and kana.
    Mark,
    /// A mark that writers may leave out.
    Accent,
    Emoji,
    /// Half of a country's flag.
    Regional,
    /// A letter in the code of a region's flag.
    FlagTag,
    Keycap,
    Invisible,
    /// Invisible, but it may divide a word into parts.
    Seam,
    Separator,
    /// Separates words, but is not itself text.
    Edge,
}

/// A folded character. One written character gives one or more.
#[derive(Clone, Copy)]
pub(super) struct Atom {
    pub char: char,
    pub class: Class,
}

/// The atoms of 256 consecutive characters, worked out when the first of them is met.
struct Page {
    starts: Vec<usize>,
    atoms: Vec<Atom>,
}

static PAGES: [OnceLock<Box<Page>>; 512] = [const { OnceLock::new() }; 512];

impl Page {
    #[cold]
    fn new(number: u32) -> Box<Self> {
        let mut page = Self { starts: vec![0], atoms: Vec::new() };
        for code in number << 8..(number + 1) << 8 {
            page.atoms.extend(char::from_u32(code).into_iter().flat_map(compute_atoms));
            page.starts.push(page.atoms.len());
        }
        Box::new(page)
    }

    fn atoms(&self, index: usize) -> Option<&[Atom]> {
        self.atoms.get(*self.starts.get(index)?..*self.starts.get(index + 1)?)
    }
}

/// Visits the atoms of a character.
#[inline]
pub(super) fn for_each_atom(c: char, mut visit: impl FnMut(Atom)) {
    let (char, class) = match c {
        'a'..='z' => (c, Class::Lower),
        'A'..='Z' => (c.to_ascii_lowercase(), Class::Upper),
        '0'..='9' => (c, Class::Digit),
        '\0'..='\x7f' => (c, Class::Separator),
        '\u{4e00}'..='\u{9fff}' | '\u{ac00}'..='\u{d7a3}' => (c, Class::Unspaced),
        _ => {
            let number = u32::from(c) >> 8;
            let Some(slot) = PAGES.get(number as usize) else {
                return compute_atoms(c).into_iter().for_each(visit);
            };
            let atoms = slot.get_or_init(|| Page::new(number)).atoms(c as usize & 0xff);
            return atoms.unwrap_or_default().iter().copied().for_each(visit);
        }
    };
    visit(Atom { char, class });
}

pub(super) fn first_atom(c: char) -> Option<Atom> {
    let mut first = None;
    for_each_atom(c, |atom| first = first.or(Some(atom)));
    first
}

fn compute_atoms(c: char) -> Vec<Atom> {
    let properties = &*PROPERTIES;
    let alone = |char, class| vec![Atom { char, class }];
    match c {
        // These follow a name, and would otherwise become letters of it or break a phrase.
        '©' | '®' | '™' | '℠' => return alone(c, Class::Separator),
        // Kana voicing marks that take up space, and would decompose into a space and a mark.
        '\u{309b}' => return alone('\u{3099}', Class::Mark),
        '\u{309c}' => return alone('\u{309a}', Class::Mark),
        _ if !properties.known.contains(c) => return alone(c, class_of_unassigned(c)),
        _ => {}
    }
    let mut atoms = Vec::new();
    // Both decompositions are of a `str`, so that the normaliser is compiled only once.
    let mut folded = String::new();
    for written in c.encode_utf8(&mut [0; 4]).nfkd() {
        // The iota subscript is an accent, but case folding would make a letter of it.
        if written == '\u{345}' {
            atoms.push(Atom { char: written, class: Class::Accent });
            continue;
        }
        let capital = properties.upper.contains(written);
        folded.clear();
        folded.extend(once(written).default_case_fold());
        for char in folded.nfkd().flat_map(simplify) {
            atoms.push(match properties.decimal.rank(char) {
                Some(rank) => Atom { char: (b'0' + (rank % 10) as u8).into(), class: Class::Digit },
                None => match class_of(char) {
                    Class::Lower | Class::Uncased if capital => Atom { char, class: Class::Upper },
                    class => Atom { char, class },
                },
            });
        }
    }
    // A sign that is spelt with several characters stands apart: 1½ is not 11/2.
    let spelt = atoms.iter().filter(|atom| !matches!(atom.class, Class::Accent | Class::Mark));
    let fraction = atoms.iter().any(|atom| atom.char == '\u{2044}');
    if spelt.count() > 1 && (fraction || !properties.letter.contains(c)) {
        let edge = Atom { char: ' ', class: Class::Edge };
        atoms.insert(0, edge);
        atoms.push(edge);
    }
    atoms
}

/// Spellings that people use in place of one another, and that Unicode does not relate.
fn simplify(c: char) -> impl Iterator<Item = char> {
    let plain = match c {
        'æ' => "ae",
        'œ' => "oe",
        'þ' => "th",
        'ɓ' | 'ƀ' => "b",
        'đ' | 'ð' | 'ɗ' | 'ɖ' => "d",
        'ƒ' => "f",
        'ǥ' => "g",
        'ħ' => "h",
        'ı' | 'ɨ' => "i",
        'ȷ' => "j",
        'ƙ' => "k",
        'ł' => "l",
        'ŋ' => "n",
        'ø' => "o",
        'ŧ' => "t",
        'ʉ' => "u",
        'ƴ' => "y",
        'ƶ' => "z",
        '♯' => "#",
        '\u{2b9}' | '\u{2bb}'..='\u{2bf}' | '‘' | '’' => "'",
        '\u{2010}' => "-",
        // Arabic: alef wasla; alef maksura and Farsi yeh; teh marbuta and two other hehs; keheh.
        '\u{671}' => "\u{627}",
        '\u{649}' | '\u{6cc}' => "\u{64a}",
        '\u{629}' | '\u{6c1}' | '\u{6d5}' => "\u{647}",
        '\u{6a9}' => "\u{643}",
        // Malayalam chillus, which are also written as a consonant, a virama and a joiner.
        '\u{d7a}' => "\u{d23}\u{d4d}",
        '\u{d7b}' => "\u{d28}\u{d4d}",
        '\u{d7c}' => "\u{d30}\u{d4d}",
        '\u{d7d}' => "\u{d32}\u{d4d}",
        '\u{d7e}' => "\u{d33}\u{d4d}",
        '\u{d7f}' => "\u{d15}\u{d4d}",
        _ => "",
    };
    plain.chars().chain(plain.is_empty().then_some(c))
}

fn class_of(c: char) -> Class {
    let properties = &*PROPERTIES;
    match u32::from(c) {
        0x200b | 0x200c => Class::Seam,
        0x20e3 => Class::Keycap,
        0x1f1e6..=0x1f1ff => Class::Regional,
        0xe0020..=0xe007e => Class::FlagTag,
        // The Arabic stretching stroke, and skin tones.
        0x640 | 0x1f3fb..=0x1f3ff => Class::Invisible,
        _ if properties.invisible.contains(c) => Class::Invisible,
        code if properties.mark.contains(c) => {
            if is_optional_mark(code) {
                Class::Accent
            } else {
                Class::Mark
            }
        }
        _ if properties.emoji.contains(c) => Class::Emoji,
        _ if !properties.letter.contains(c) => Class::Separator,
        _ if is_unspaced(c) => Class::Unspaced,
        _ if properties.lower.contains(c) => Class::Lower,
        _ => Class::Uncased,
    }
}

/// Unicode sets room aside for new ideographs, emoji and invisible characters.
fn class_of_unassigned(c: char) -> Class {
    match u32::from(c) {
        0x20000..=0x3ffff => Class::Unspaced,
        0x1f90c..=0x1faff => Class::Emoji,
        0x2065 | 0xfff0..=0xfff8 | 0xe0000..=0xe0fff => Class::Invisible,
        _ => Class::Separator,
    }
}

fn is_optional_mark(code: u32) -> bool {
    matches!(code,
        // Shared by Latin, Greek and Cyrillic; then Hebrew, Arabic and Syriac.
        0x300..=0x489 | 0x1ab0..=0x1aff | 0x1dc0..=0x1dff | 0x20d0..=0x20ff | 0xfe20..=0xfe2f
        | 0x591..=0x74a | 0x897..=0x8ff | 0xfb1e)
}

pub(crate) fn is_hangul(c: char) -> bool {
    matches!(u32::from(c), 0x1100..=0x11ff | 0xac00..=0xd7ff)
}

/// Whether a letter is Hangul, Han or kana.
pub(crate) fn is_cjk(c: char) -> bool {
    is_hangul(c) || matches!(u32::from(c), 0x2e80..=0x9fff | 0xf900..=0xfaff | 0x20000..=0x3ffff)
}

/// Whether a letter is a token by itself.
pub(crate) fn is_unspaced(c: char) -> bool {
    matches!(u32::from(c),
        // Thai and Lao; Myanmar; Khmer; the Tai scripts; Balinese; Javanese.
        0xe00..=0xeff | 0x1000..=0x109f | 0xa9e0..=0xa9ff | 0xaa60..=0xaa7f | 0x1780..=0x17ff
        | 0x1950..=0x19df | 0x1a20..=0x1aaf | 0xaa80..=0xaadf | 0x1b00..=0x1b7f | 0xa980..=0xa9df
        // Hangul.
        | 0x1100..=0x11ff | 0xa960..=0xa97f | 0xac00..=0xd7ff
        // Han, kana, Bopomofo and Yi.
        | 0x2e80..=0xa4cf | 0xf900..=0xfaff | 0x1aff0..=0x1b2ff | 0x20000..=0x3ffff)
}
