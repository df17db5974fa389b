//! Rows as documents.

use siltstone::{Attribute, Document, Kind, Transaction, Value};

use super::convert::{Refusal, convert};
use super::declared::Declared;
use super::ids::Ids;
use super::inference::SchemaInference;
use super::mail::MailImport;
use crate::aliases::note_lost_aliases;
use crate::input::{Advice, Fault, Place, Raw, Row, numbers, quoted};
use crate::output::note;

/// Converts the rows of one import, in order.
pub struct Converter<'a> {
    pub declared: &'a Declared,
    pub(super) mail: MailImport<'a>,
    ids: Ids,
}

impl<'a> Converter<'a> {
    pub fn new(declared: &'a Declared) -> Self {
        Self { declared, mail: MailImport::default(), ids: Ids::default() }
    }

    pub(super) fn with_mail(self, mail: MailImport<'a>) -> Self {
        Self { mail, ..self }
    }

    /// Takes the id and the fields out of a row. An attribute that the row is the first to have is added
    /// to the transaction.
    pub fn document(
        &mut self,
        transaction: &mut Transaction,
        inference: &SchemaInference,
        place: Place,
        row: &mut Row,
    ) -> Result<Document, Fault> {
        let mut fields: Vec<(String, Value)> = Vec::with_capacity(row.fields.len());
        for (name, raw) in row.fields.drain(..) {
            let kind = match transaction.schema().attribute(&name) {
                Some(attribute) => attribute.kind(),
                None => {
                    let is_mail_tag = row.mail.is_some() && inference.kind(&name) == Kind::Tag;
                    let usual = is_mail_tag.then(|| self.mail.tag(&name, transaction.schema()));
                    self.add_attribute(transaction, inference, &name, usual, row.line)?
                }
            };
            self.check_code(&name, kind, &raw, row.line)?;
            match convert(raw, kind, |raw| inference.spelling(&name, place, raw)) {
                Ok(value) => fields.extend(value.map(|value| (name, value))),
                Err(Refusal::Ambiguous { doubt, mut advice }) => {
                    advice.command_line +=
                        &format!(", or keep it as it is with --kind {name}=text");
                    let reason = format!("in {name:?}, {doubt}");
                    return Err(Fault::fatal(row.line, reason).with_advice(advice));
                }
                Err(Refusal::WrongKind(value)) => {
                    let reason = format!("{name:?} has the kind {kind}, and {value} does not fit");
                    return Err(
                        Fault::record(row.line, reason).with_advice(self.kind_advice(&name))
                    );
                }
            }
        }
        let mut document = Document::new(row.id.take().unwrap_or_else(|| self.ids.next(&fields)));
        for (name, value) in fields {
            document.push(name, value);
        }
        Ok(document)
    }

    fn kind_advice(&self, name: &str) -> Advice {
        let http = if self.declared.has_file() {
            "send a value of that kind"
        } else {
            "a kind never changes, so send a value that fits, or use a new attribute. That takes \
             its kind from its first values: write 10.0 and not 10 for a float"
        };
        Advice {
            command_line: format!("a new attribute's kind is set with --kind {name}=KIND"),
            http,
        }
    }

    /// Earlier postcodes may have looked like numbers. Only the user can say that 01234 is one.
    fn check_code(&self, name: &str, kind: Kind, raw: &Raw, line: u64) -> Result<(), Fault> {
        let (Raw::Text(text) | Raw::Cell(text)) = raw else { return Ok(()) };
        let mut declared = self.declared.names().chain(self.declared.shard_attribute());
        if !matches!(kind, Kind::Integer | Kind::Signed | Kind::Float)
            || !numbers::is_code(text)
            || declared.any(|other| other == name)
        {
            return Ok(());
        }
        let reason =
            format!("{name:?} has the kind {kind}, which would not keep {} as it is", quoted(text));
        Err(Fault::record(line, reason).with_advice(Advice {
            command_line: format!(
                "accept that with --kind {name}={kind}, or index into a new store with \
                 --kind {name}=text"
            ),
            http: "send it as a JSON number, or as a string in a new attribute",
        }))
    }

    fn add_attribute(
        &self,
        transaction: &mut Transaction,
        inference: &SchemaInference,
        name: &str,
        usual: Option<Attribute>,
        line: u64,
    ) -> Result<Kind, Fault> {
        let attribute = (self.declared.attribute_over(name, inference, usual))
            .map_err(|failure| Fault::fatal(line, failure.message))?
            .ok_or_else(|| {
                Fault::record(line, format!("the schema has no {name:?}")).with_advice(Advice {
                    command_line: format!("add it, or pass --ignore {name}"),
                    http: "leave it out",
                })
            })?;
        let kind = attribute.kind();
        let before = transaction.schema().clone();
        transaction
            .add_attribute(name, attribute)
            .map_err(|it| Fault::record(line, it.to_string()))?;
        note_lost_aliases(&before, transaction.schema());
        let declared = self.declared.names().any(|other| other == name);
        if kind == Kind::Text && !declared && inference.has_date_strings(name) {
            note(&format!("{name:?} is indexed as text; --kind {name}=date allows date ranges"));
        }
        if kind == Kind::Text
            && !declared
            && let Some((line, value)) = inference.misfit(name)
        {
            let advice = format!("to compare its values, see --kind {name}=KIND and --null");
            note(&format!(
                "{name:?} is indexed as text because of {value} on line {line}: {advice}"
            ));
        }
        Ok(kind)
    }
}
