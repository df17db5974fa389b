//! Search-box aliases, which a schema declares as text and keeps checked against its attributes.
//!
//! ```text
//! expansion = either { either }
//! either    = condition { "OR" condition }
//! condition = [ "-" ] attribute ":" value
//! ```

use super::{AttributeId, Calendar, Field, Kind, bounds, limits};

/// Stands for the typed value in an expansion.
const PLACEHOLDER: &str = "{}";

/// A word of the search box, and the conditions that it stands for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alias {
    /// A keyword that takes any value, as `from`, or one with its value, as `is:unread`.
    pub name: String,
    pub expansion: String,
    /// A document must meet one condition of each list.
    pub all_of: Vec<Vec<Condition>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Condition {
    pub attribute: AttributeId,
    pub is_excluded: bool,
    pub operator: Operator,
    /// `None` stands for the typed value.
    pub value: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Exists,
    /// The value means what it would after the attribute's own name.
    Is,
    Prefix,
    Suffix,
    Substring,
    /// `<`, `<=`, `>` or `>=`.
    Compare(&'static str),
}

impl Alias {
    /// Checks a declaration, or says what is wrong with it.
    pub(super) fn new(name: String, expansion: String, fields: &[Field]) -> Result<Self, String> {
        let mut alias = Self { name, expansion, all_of: Vec::new() };
        alias.check_name(fields)?;
        if alias.expansion.len() > limits::ALIAS_BYTES {
            return Err(format!("the expansion is longer than {} bytes", limits::ALIAS_BYTES));
        }
        alias.all_of = conditions(&alias.expansion, fields)?;
        let takes_value = alias.all_of.iter().flatten().any(|condition| condition.value.is_none());
        match alias.fixed_value() {
            Some(_) if takes_value => Err("its name has a value, so nothing can fill {}".into()),
            None if !takes_value => {
                Err("write {} for the typed value, or give the name one, as in is:unread".into())
            }
            _ => Ok(alias),
        }
    }

    /// What is typed before the colon.
    pub fn keyword(&self) -> &str {
        self.name.split_once(':').map_or(&self.name, |(keyword, _)| keyword)
    }

    /// What must be typed after the colon, unless anything may be.
    pub fn fixed_value(&self) -> Option<&str> {
        self.name.split_once(':').map(|(_, value)| value)
    }

    pub(super) fn uses(&self, attribute: AttributeId) -> bool {
        self.all_of.iter().flatten().any(|condition| condition.attribute == attribute)
    }

    fn check_name(&self, fields: &[Field]) -> Result<(), String> {
        let is_word = |word: &str| {
            word.starts_with(char::is_alphanumeric)
                && word.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-'))
        };
        let keyword = self.keyword();
        if self.name.len() > limits::NAME_BYTES {
            return Err(format!("the name is longer than {} bytes", limits::NAME_BYTES));
        }
        if !is_word(keyword) || !self.fixed_value().is_none_or(is_word) {
            return Err("the name must be a word such as from, or two such as is:unread".into());
        }
        let mut taken = fields.iter().map(|field| field.name.as_str()).chain(["id"]);
        match taken.find(|name| name.eq_ignore_ascii_case(keyword)) {
            Some(name) => Err(format!("{name}: already has a meaning in the search box")),
            None => Ok(()),
        }
    }
}

fn conditions(expansion: &str, fields: &[Field]) -> Result<Vec<Vec<Condition>>, String> {
    let mut is_quoted = false;
    let words = expansion.split(|c: char| {
        is_quoted ^= c == '"';
        c.is_whitespace() && !is_quoted
    });
    let mut words = words.filter(|word| !word.is_empty());
    let mut all_of: Vec<Vec<Condition>> = Vec::new();
    while let Some(word) = words.next() {
        match all_of.last_mut() {
            Some(either) if word == "OR" => {
                either.push(condition(words.next().ok_or("nothing follows OR")?, fields)?);
            }
            _ => all_of.push(vec![condition(word, fields)?]),
        }
    }
    if all_of.is_empty() {
        return Err("the expansion is empty".into());
    }
    Ok(all_of)
}

fn condition(word: &str, fields: &[Field]) -> Result<Condition, String> {
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let parts = match unsigned.strip_prefix('"') {
        Some(rest) => rest.split_once("\":"),
        None => unsigned.split_once(':'),
    };
    let Some((name, written)) = parts.filter(|(_, written)| !written.is_empty()) else {
        return Err(format!("{word:?} is not a condition such as label:work"));
    };
    let field = fields.iter().find(|field| field.name == name);
    let field = field.ok_or_else(|| format!("there is no attribute {name:?}"))?;
    if !field.attribute.indexed {
        return Err(format!("{name:?} is only stored, not indexed"));
    }
    let kind = field.attribute.kind;
    let misfit = || format!("{written:?} does not fit {name:?}, whose kind is {kind}");
    let (operator, value) = match kind {
        _ if written == "*" => Some((Operator::Exists, written)),
        Kind::Text | Kind::Tag => string_condition(written),
        Kind::Vector => None,
        _ => ordered_condition(kind, written),
    }
    .ok_or_else(misfit)?;
    if value != PLACEHOLDER && value.contains(PLACEHOLDER) {
        return Err(format!("in {word:?}, {{}} must be the whole value"));
    }
    Ok(Condition {
        attribute: field.id,
        is_excluded: unsigned != word,
        operator,
        value: (value != PLACEHOLDER).then(|| value.to_owned()),
    })
}

fn unquoted(written: &str) -> Option<&str> {
    written.strip_prefix('"')?.strip_suffix('"').filter(|inside| !inside.contains('"'))
}

fn string_condition(written: &str) -> Option<(Operator, &str)> {
    let operator = match (written.starts_with('*'), written.ends_with('*')) {
        (true, true) => Operator::Substring,
        (true, false) => Operator::Suffix,
        (false, true) => Operator::Prefix,
        (false, false) => Operator::Is,
    };
    let bare = written.trim_matches('*');
    let is_plain = !bare.is_empty() && !bare.contains(['"', '(', ')', '<', '>']);
    Some((operator, unquoted(bare).or(is_plain.then_some(bare))?))
}

fn ordered_condition(kind: Kind, written: &str) -> Option<(Operator, &str)> {
    let value = unquoted(written).unwrap_or(written);
    let signs = ["<", "<=", ">", ">="];
    if let Some(sign) = signs.into_iter().find(|sign| value.strip_prefix(sign) == Some(PLACEHOLDER))
    {
        return Some((Operator::Compare(sign), PLACEHOLDER));
    }
    let fits =
        value.contains(PLACEHOLDER) || bounds(kind, value, Some(&Calendar::default())).is_some();
    fits.then_some((Operator::Is, value))
}
