//! Snowball stemming, made to work on folded words.
//!
//! A word must get one stem whether or not it was typed with its accents, so stemming comes after
//! folding. Several stemmers know their endings only with accents, though. For those, the word is
//! also tried with each accented ending that it could have lost, and the shortest stem wins.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::engines::{self, Snowball};
use super::fold::fold;
use crate::error::{Error, Result};
use crate::schema::Language;

/// No language inflects a longer word, and the stemmers take quadratic time.
const MAX_STEMMED_BYTES: usize = 128;

pub(crate) struct Stemmer {
    language: Language,
    snowball: Snowball,
    /// Each ending folded, and as the stemmer knows it.
    endings: Vec<(String, &'static str)>,
}

impl Stemmer {
    /// The one stemmer of a language, which is made when it is first asked for.
    pub fn shared(language: Language) -> Result<&'static Self> {
        static STEMMERS: [OnceLock<Stemmer>; Language::COUNT] =
            [const { OnceLock::new() }; Language::COUNT];
        let missing = || Error::internal("a language has no place for its stemmer");
        let cell = STEMMERS.get(language as usize).ok_or_else(missing)?;
        if let Some(known) = cell.get() {
            return Ok(known);
        }
        let stemmer = Self::new(language)?;
        Ok(cell.get_or_init(|| stemmer))
    }

    pub fn new(language: Language) -> Result<Self> {
        if language != Language::English {
            engines::load()?;
        }
        let endings = accented_endings(language).split_ascii_whitespace();
        Ok(Self {
            language,
            snowball: Snowball::new(&language.to_string()).map_err(Error::schema)?,
            endings: endings.map(|ending| (fold(ending), ending)).collect(),
        })
    }

    pub fn stem<'a>(&self, word: &'a str) -> Cow<'a, str> {
        // The end of a code or a hash is not an inflection.
        if word.len() > MAX_STEMMED_BYTES || word.bytes().any(|byte| byte.is_ascii_digit()) {
            return Cow::Borrowed(word);
        }
        let stem = match self.language {
            Language::English => self.snowball.stem(word),
            Language::Greek => self.greek(word),
            _ => Cow::Owned(self.shortest(word)),
        };
        if stem.is_empty() { Cow::Borrowed(word) } else { stem }
    }

    /// Whether every stem starts as its word does, a leading apostrophe aside.
    pub fn keeps_initial(&self) -> bool {
        self.language == Language::English
    }

    /// The English stemmer only drops a leading apostrophe, cuts the end, and rewrites at most
    /// the last two letters of what is left, but never the first.
    #[inline]
    pub fn may_stem_to(&self, word: &str, stem: &str) -> bool {
        let kept = stem.len().saturating_sub(2).max(1);
        self.language != Language::English
            || word.starts_with('\'')
            || word.bytes().take(kept).eq(stem.bytes().take(kept))
    }

    /// rust-stemmers 1.2's Greek has two rules that cut the word at offsets left over from before
    /// it was shortened, and so panic: one for ισα + ισ…, one for -ετε (αντίθετε). Both apply only
    /// where a listed root starts the word, which a filler in front rules out.
    fn greek<'a>(&self, word: &'a str) -> Cow<'a, str> {
        if !word.contains("ετε") && !word.starts_with("ισαισ") {
            return self.snowball.stem(word);
        }
        Cow::Owned(self.snowball.stem(&format!("_{word}")).chars().skip(1).collect())
    }

    fn shortest(&self, word: &str) -> String {
        let mut best = fold(&self.snowball.stem(word));
        let mut consider = |spelling: String| {
            let stem = fold(&self.snowball.stem(&spelling));
            if !stem.is_empty() && stem.len() < best.len() {
                best = stem;
            }
        };
        for (folded, accented) in &self.endings {
            if let Some(root) = word.strip_suffix(folded.as_str()) {
                consider([root, accented].concat());
            }
        }
        match self.language {
            Language::Turkish => turkish_spellings(word).into_iter().for_each(consider),
            // -ía and -ió are verb endings, -ia and -io are not, and folding has merged them.
            Language::Spanish | Language::Portuguese if best.len() > 3 && best.ends_with('i') => {
                best.pop();
            }
            // Likewise -ié and -ie, -yé and -ye.
            Language::French if best.len() > 3 && best.ends_with(['i', 'y']) => {
                best.pop();
            }
            _ => {}
        }
        best
    }
}

/// Turkish suffixes must agree with the vowel before them, which folding has blurred. These are
/// the word with front vowels, with back vowels, and with each `i` following the vowel before it.
fn turkish_spellings(word: &str) -> [String; 3] {
    let word = word.replace("mis", "miş").replace("mus", "muş");
    let mut back = false;
    let following = word.chars().map(|c| {
        back = matches!(c, 'a' | 'o' | 'u') || back && c != 'e';
        if c == 'i' && back { 'ı' } else { c }
    });
    [word.replace('o', "ö").replace('u', "ü"), word.replace('i', "ı"), following.collect()]
}

fn accented_endings(language: Language) -> &'static str {
    match language {
        Language::French => "ée ées ité ités ière ières èrent âmes âtes îmes îtes",
        Language::Spanish => {
            "ación ución logía logías ábamos áramos ásemos iéramos iésemos íamos ían íais áis éis \
             aré arán aréis aríamos arían erán eréis eríamos erían irán iréis iríamos irían yó"
        }
        Language::Portuguese => {
            "ação ações ução uções ância ência ências ável áveis ível ávamos áramos ássemos \
             éramos êssemos íamos íramos íssemos aríamos eríamos iríamos"
        }
        Language::Italian => "ità",
        Language::Arabic => "\u{629}",
        Language::Romanian => {
            "ăm aţi eţi iţi ească ează eşte eşti ăsc ăşte ăşti ând ându âre ară arăm arăţi iră \
             irăm irăţi ură urăm urăţi aseră aserăm aserăţi aseşi iseră iserăm iserăţi iseşi \
             useră userăm userăţi useşi seseră oşi işti aţia aţie aţiune iţiune ităţi abilităţi \
             icităţi ivităţi ător ători ătoare"
        }
        Language::Hungarian => {
            "ból ből ról ről tól től nál nél höz ért ként képp képpen ül vá vé ön öt ök öd ük ünk \
             jük át ét ák ék ám ém ád éd án én ánk énk ái éi áim éim áid éid áink éink áik éik"
        }
        _ => "",
    }
}
