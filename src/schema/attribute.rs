//! What one attribute holds and how it is indexed.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use super::{Language, Metric, Shape, limits, natural};
use crate::error::{Error, Result};

/// The analyser that new text attributes get. Old attributes keep theirs.
pub(crate) const ANALYZER_VERSION: u32 = 2;

/// The token pattern by which a store records a [stored-only](Attribute::stored_only) attribute. It
/// matches nothing, so a release that takes it for an ordinary pattern indexes nothing either.
pub(crate) const STORED_ONLY_PATTERN: &str = r"[^\s\S]stored only";

/// The type of an attribute's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Prose: split into words, stemmed and ranked.
    Text,
    /// A string that matches only exactly, such as an address or a label.
    Tag,
    /// A `u64`.
    Integer,
    /// An `i64`.
    Signed,
    /// A finite `f64`.
    Float,
    /// A [`Date`](super::Date).
    Date,
    /// True or false.
    Boolean,
    /// An embedding: a [`Vector`](super::Vector). It needs [`Attribute::with_dimension`].
    Vector,
}

impl Kind {
    const ALL: [Self; 8] = [
        Self::Text,
        Self::Tag,
        Self::Integer,
        Self::Signed,
        Self::Float,
        Self::Date,
        Self::Boolean,
        Self::Vector,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Tag => "tag",
            Self::Integer => "integer",
            Self::Signed => "signed",
            Self::Float => "float",
            Self::Date => "date",
            Self::Boolean => "boolean",
            Self::Vector => "vector",
        }
    }

    /// Whether an update can change such values without indexing the document again.
    pub(crate) fn updates_in_place(self) -> bool {
        !matches!(self, Self::Text | Self::Vector)
    }

    /// The kind's number in stored files.
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Text => 0,
            Self::Tag => 1,
            Self::Integer => 2,
            Self::Signed => 3,
            Self::Float => 4,
            Self::Date => 5,
            Self::Boolean => 6,
            Self::Vector => 7,
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.code() == code)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = Self::ALL.map(Self::name).join(", ");
            let name = limits::shortened(name);
            Error::schema(format!("{name:?} is not a kind; the kinds are {known}"))
        })
    }
}

/// A [`Kind`] with options. Where the defaults will do, a bare `Kind` serves as one.
///
/// ```
/// use siltstone::{Attribute, Kind, Language, Schema};
///
/// let schema = Schema::builder()
///     .attribute("subject", Attribute::new(Kind::Text).with_weight(2.0))
///     .attribute("body", Attribute::new(Kind::Text).with_language(Language::French).index_only())
///     .shard_by_id()
///     .build()?;
/// assert!(schema.attribute("body").is_some_and(|body| !body.is_stored()));
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Attribute {
    pub(crate) kind: Kind,
    pub(crate) stored: bool,
    pub(crate) indexed: bool,
    pub(crate) natural: bool,
    /// No language is here twice. The index holds the stems of the first.
    pub(crate) languages: Vec<Language>,
    pub(crate) pattern: Option<String>,
    pub(crate) weight: f32,
    pub(crate) analyzer: u32,
    pub(crate) shape: Shape,
}

impl Attribute {
    /// A stored attribute. Text is stemmed as English and has a weight of 1.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            stored: true,
            indexed: true,
            natural: false,
            languages: if kind == Kind::Text { vec![Language::English] } else { Vec::new() },
            pattern: None,
            weight: 1.0,
            analyzer: super::analyzer_version::for_new(kind),
            shape: Shape::default(),
        }
    }

    /// Makes the values searchable without keeping them: hits and `get` will lack them.
    #[must_use]
    pub fn index_only(mut self) -> Self {
        self.stored = false;
        self
    }

    /// Keeps a text attribute's values without indexing them, as for an app's own JSON. Hits and
    /// `get` have them, no word finds them, and a query that names the attribute is refused.
    ///
    /// Such an attribute has no language, pattern or weight, and cannot also be index-only.
    ///
    /// ```
    /// use siltstone::{Attribute, Document, Kind, Schema, Search, Store};
    ///
    /// let schema = Schema::builder().attribute("json", Attribute::new(Kind::Text).stored_only());
    /// let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("n1").attribute("json", r#"{"colour":"red"}"#))?;
    /// tx.commit()?;
    /// assert_eq!(store.reader()?.count(&Search::text("colour"))?, 0);
    /// assert!(store.reader()?.get("n1")?.is_some_and(|note| note.get("json").is_some()));
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    #[must_use]
    pub fn stored_only(mut self) -> Self {
        self.indexed = false;
        self.languages.clear();
        self.analyzer = super::analyzer_version::FIRST_VERSION;
        self
    }

    /// Makes a tag attribute ignore case and Unicode form, and sort as people do: `apple`,
    /// `Note 2`, `Note 10`, `Zebra`. Hits and `get` still give each tag as it was written.
    ///
    /// Accents count, so `café` and `cafe` are two tags, which sort side by side. The first
    /// release cannot open a store that has such an attribute.
    ///
    /// ```
    /// use siltstone::{Attribute, Document, Kind, Schema, Search, Store};
    ///
    /// let schema = Schema::builder().attribute("label", Attribute::new(Kind::Tag).natural());
    /// let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("n1").attribute("label", "Work"))?;
    /// tx.commit()?;
    /// assert_eq!(store.reader()?.count(&Search::text("label:WORK"))?, 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    #[must_use]
    pub fn natural(mut self) -> Self {
        self.natural = true;
        self
    }

    /// Sets the stemmer of a text attribute. `None` turns stemming off.
    #[must_use]
    pub fn with_language(self, language: impl Into<Option<Language>>) -> Self {
        self.with_languages(language.into())
    }

    /// Sets the languages of a text attribute. In the search box, a word finds its inflections in
    /// each of them. An empty list turns stemming off.
    ///
    /// The index holds the stems of the first language, so put the commonest there. The others
    /// can be changed when the store is next opened, with nothing indexed again. The first release
    /// cannot open a store that has had an attribute with several.
    ///
    /// ```
    /// use siltstone::{Attribute, Document, Kind, Language, Schema, Search, Store};
    ///
    /// let body = Attribute::new(Kind::Text).with_languages([Language::English, Language::Dutch]);
    /// let store = Store::in_memory(Schema::builder().attribute("body", body).shard_by_id().build()?)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("n1").attribute("body", "de boeken"))?;
    /// tx.commit()?;
    /// assert_eq!(store.reader()?.count(&Search::text("boek"))?, 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    #[must_use]
    pub fn with_languages(mut self, languages: impl IntoIterator<Item = Language>) -> Self {
        self.languages.clear();
        for language in languages {
            if !self.languages.contains(&language) {
                self.languages.push(language);
            }
        }
        self
    }

    /// This attribute with other languages, among which its first one stays first. `None` if that
    /// would change the stems that are indexed.
    pub(crate) fn with_same_stems(&self, languages: &[Language]) -> Option<Self> {
        let keeps_stems = match self.language() {
            Some(first) => languages.contains(&first),
            None => languages.is_empty(),
        };
        let reordered = self.language().into_iter().chain(languages.iter().copied());
        keeps_stems.then(|| self.clone().with_languages(reordered))
    }

    /// Ends a sentence about this attribute with what its index holds.
    pub(crate) fn describe_stems(&self) -> String {
        match self.language() {
            Some(language) => format!("is stemmed as {language}"),
            None => "is not stemmed".to_owned(),
        }
    }

    /// Takes the matches of a regular expression as a text attribute's words.
    #[must_use]
    pub fn with_pattern(mut self, pattern: impl Into<String>) -> Self {
        self.pattern = Some(pattern.into());
        self
    }

    /// Multiplies the scores of matches in a text attribute, by 0.001 to 1000. It can be
    /// changed when the store is next opened.
    #[must_use]
    pub fn with_weight(mut self, weight: f32) -> Self {
        self.weight = weight;
        self
    }

    /// Sets how many numbers each value of a vector attribute has, from 1 to 4096.
    #[must_use]
    pub fn with_dimension(mut self, dimension: usize) -> Self {
        self.shape.dimension = dimension;
        self
    }

    /// Sets how a vector attribute's values are compared. The default is by cosine.
    #[must_use]
    pub fn with_metric(mut self, metric: Metric) -> Self {
        self.shape.metric = metric;
        self
    }

    /// The type of the values.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether the values are kept. Those of an [index-only](Self::index_only) attribute are not.
    pub fn is_stored(&self) -> bool {
        self.stored
    }

    /// Whether the values can be searched. Those of a [stored-only](Self::stored_only) attribute
    /// cannot.
    pub fn is_indexed(&self) -> bool {
        self.indexed
    }

    /// Whether this is a [`natural`](Self::natural) tag attribute.
    pub fn is_natural(&self) -> bool {
        self.natural
    }

    /// What a tag is indexed, compared and sorted as. Dictionaries hold these keys.
    pub(crate) fn tag_key<'a>(&self, tag: &'a str) -> Cow<'a, str> {
        if self.natural { natural::key(tag).into() } else { tag.into() }
    }

    /// A tag that has this [key](Self::tag_key). That of a natural tag is in lower case.
    pub(crate) fn tag_of_key<'a>(&self, key: &'a str) -> Cow<'a, str> {
        if self.natural { natural::tag_of(key) } else { key.into() }
    }

    /// The language whose stems the index holds: the first of [`languages`](Self::languages).
    pub fn language(&self) -> Option<Language> {
        self.languages.first().copied()
    }

    /// Every language of a text attribute. There is none if stemming is off.
    pub fn languages(&self) -> &[Language] {
        &self.languages
    }

    /// The token pattern, if one replaces the default word splitting.
    pub fn pattern(&self) -> Option<&str> {
        self.pattern.as_deref()
    }

    /// The ranking weight.
    pub fn weight(&self) -> f32 {
        self.weight
    }

    /// The dimension, if this is a vector attribute.
    pub fn dimension(&self) -> Option<usize> {
        (self.kind == Kind::Vector).then_some(self.shape.dimension)
    }

    /// The metric, if this is a vector attribute.
    pub fn metric(&self) -> Option<Metric> {
        (self.kind == Kind::Vector).then_some(self.shape.metric)
    }

    /// Says what is wrong with these options, if anything is.
    pub(super) fn fault(&self) -> Option<String> {
        let text_options =
            self.language().is_some() || self.pattern.is_some() || self.weight != 1.0;
        if self.kind != Kind::Text && text_options {
            return Some(format!("only text has a language, pattern or weight, not {}", self.kind));
        }
        if let Some(fault) = self.stored_only_fault(text_options) {
            return Some(fault);
        }
        if self.kind != Kind::Tag && self.natural {
            return Some(format!("only a tag can be natural, not {}", self.kind));
        }
        if self.kind != Kind::Vector && self.shape != Shape::default() {
            return Some(format!("only a vector has a dimension or metric, not {}", self.kind));
        }
        if self.kind == Kind::Vector && !self.shape.is_valid() {
            let most = limits::DIMENSION;
            let given = self.shape.dimension;
            return Some(format!("a vector needs a dimension from 1 to {most}, not {given}"));
        }
        if !(0.001..=1000.0).contains(&self.weight) {
            return Some(format!("the weight {} is not between 0.001 and 1000", self.weight));
        }
        // Parsing takes thousands of times a pattern's size before the compiler's own limit applies.
        (self.pattern.as_deref()?.len() > limits::PATTERN_BYTES)
            .then(|| format!("the token pattern passes {} bytes", limits::PATTERN_BYTES))
    }

    fn stored_only_fault(&self, text_options: bool) -> Option<String> {
        let fault = if self.indexed {
            if !self.stored || self.pattern() != Some(STORED_ONLY_PATTERN) {
                return None;
            }
            "the token pattern is reserved: make the attribute stored-only".to_owned()
        } else if self.kind != Kind::Text {
            format!("only text can be stored-only, not {}", self.kind)
        } else if !self.stored {
            "it cannot be both stored-only and index-only".to_owned()
        } else if text_options {
            "stored-only text has no language, pattern or weight".to_owned()
        } else {
            return None;
        };
        Some(fault)
    }

    /// Says why the token pattern does not compile. It is not asked of a stored schema, which is
    /// not damaged just because a later regex engine refuses its pattern.
    pub(super) fn pattern_fault(&self) -> Option<String> {
        // In the browser the regex engine is loaded later, and the analyser refuses the pattern.
        if cfg!(all(feature = "wasm", target_family = "wasm")) {
            return None;
        }
        let error = regex::Regex::new(self.pattern.as_deref()?).err()?;
        Some(format!("the token pattern is not valid: {error}"))
    }
}

/// The analyser's version does not count, so an older store's attribute equals the app's own.
impl PartialEq for Attribute {
    fn eq(&self, other: &Self) -> bool {
        let Self {
            kind,
            stored,
            indexed,
            natural,
            ref languages,
            ref pattern,
            weight,
            analyzer: _,
            shape,
        } = *self;
        kind == other.kind
            && stored == other.stored
            && indexed == other.indexed
            && natural == other.natural
            && *languages == other.languages
            && weight == other.weight
            && *pattern == other.pattern
            && shape == other.shape
    }
}

impl From<Kind> for Attribute {
    fn from(kind: Kind) -> Self {
        Self::new(kind)
    }
}
