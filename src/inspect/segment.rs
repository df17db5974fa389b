//! The contents of a segment.

use serde_json::{Map, Value as Json, json};

use super::Dump;
use crate::codec::List;
use crate::error::Result;
use crate::protocol::{Dialect, write_value};
use crate::schema::Document;
use crate::schema::{AttributeId, Kind, Value};
use crate::segment::{Access, END, Form, Indexed, Run, Segment, TermInfo, Terms, Wanted};

impl Dump<'_> {
    pub(super) fn segment(&mut self, segment: &Segment) -> Result<()> {
        let summary = segment.summary();
        self.report.field("documents", summary.docs)?;
        self.report.field("shard_keys", vec![*summary.keys.start(), *summary.keys.end()])?;
        let shown: Vec<_> = (summary.attributes.iter())
            .filter_map(|indexed| Some((self.attribute(indexed.attribute)?, indexed)))
            .collect();
        let row = |(name, indexed): &(String, &Indexed)| {
            json!({
                "number": indexed.attribute, "name": name, "kind": indexed.kind.to_string(),
                "terms": indexed.terms.terms, "written_forms": indexed.forms.terms,
                "words": indexed.total.words,
            })
        };
        self.report.table("attributes", shown.iter().map(row).collect())?;
        self.vectors(segment, &shown)?;

        if self.request.ids {
            self.each_document("ids", segment, {
                let mut order = segment.order(Access::Cached);
                move |_, doc| Ok(json!({"doc": doc, "id": order.ids.get(doc)?.to_owned(), "key": order.key(doc)?}))
            })?;
        }
        if self.request.stored {
            let mut ids = segment.ids(Access::Cached);
            let mut stored = segment.stored(Access::Cached);
            self.each_document("stored", segment, |dump, doc| {
                let fields = dump.fields(&stored.fields(doc)?);
                let id = dump.report.note(ids.get(doc))?;
                Ok(json!({"doc": doc, "id": id, "fields": fields}))
            })?;
        }
        if self.request.terms {
            self.report.open_list("dictionaries")?;
            for (name, indexed) in shown.iter().filter(|(_, indexed)| indexed.terms.terms > 0) {
                self.report.open_item()?;
                self.report.field("attribute", name.as_str())?;
                self.attempt(|dump| dump.terms(segment, indexed))?;
                if indexed.forms.terms > 0 && !self.request.postings {
                    self.attempt(|dump| dump.forms(segment, indexed))?;
                }
                self.report.close()?;
            }
            self.report.close()?;
        }
        Ok(())
    }

    /// Lists a row for each document that can be read.
    fn each_document(
        &mut self,
        name: &str,
        segment: &Segment,
        mut row: impl FnMut(&mut Self, u32) -> Result<Json>,
    ) -> Result<()> {
        self.report.open_list(name)?;
        for doc in (0..segment.doc_count()).take(self.request.limit()) {
            let row = row(self, doc);
            if let Some(row) = self.report.note(row)? {
                self.report.row(row)?;
            }
        }
        self.report.close()
    }

    /// Stored values by attribute, each as a list.
    pub(super) fn fields(&self, fields: &[(AttributeId, Vec<Value>)]) -> Map<String, Json> {
        // JSON needs no text to give a span's offsets.
        let no_text = Document::new("");
        let value = |value: &Value| json!(write_value(value, &no_text, Dialect::Json));
        let field = |(id, values): &(_, Vec<_>)| {
            Some((self.attribute(*id)?, values.iter().map(value).collect()))
        };
        fields.iter().filter_map(field).collect()
    }

    fn terms(&mut self, segment: &Segment, indexed: &Indexed) -> Result<()> {
        self.report.open_list("terms")?;
        self.each_term(segment.terms(indexed.attribute, Access::Cached), |dump, terms| {
            let term = terms.text()?.to_owned();
            let info = terms.info()?;
            if !dump.request.postings {
                return dump.report.row(json!({"term": term, "documents": info.docs}));
            }
            dump.report.open_item()?;
            dump.report.field("term", term)?;
            dump.report.field("documents", info.docs)?;
            dump.postings(segment, info, dump.request.positions && indexed.kind == Kind::Text)
        })
    }

    fn forms(&mut self, segment: &Segment, indexed: &Indexed) -> Result<()> {
        self.report.open_list("written_forms")?;
        self.each_term(segment.forms(indexed.attribute, Access::Cached), |dump, forms| {
            let word = forms.text()?.to_owned();
            let mut stem = Vec::new();
            dump.report.row(match forms.form(&mut stem)? {
                Form::Own(info) => json!({"word": word, "documents": info.docs}),
                Form::Alias => {
                    json!({"word": word, "only_form_of": String::from_utf8_lossy(&stem)})
                }
            })
        })
    }

    fn each_term(
        &mut self,
        mut terms: Terms<'_>,
        mut show: impl FnMut(&mut Self, &mut Terms<'_>) -> Result<()>,
    ) -> Result<()> {
        if let Some(term) = &self.request.term {
            let found = terms.seek(term.as_bytes())? && terms.term() == term.as_bytes();
            return if found { show(self, &mut terms) } else { Ok(()) };
        }
        // By ordinal, so that a damaged leaf costs only its own terms.
        for ordinal in (0..terms.count()).take(self.request.limit()) {
            self.attempt(|dump| {
                terms.seek_ordinal(ordinal.into())?;
                show(dump, &mut terms)
            })?;
        }
        Ok(())
    }

    fn postings(&mut self, segment: &Segment, info: TermInfo, with_positions: bool) -> Result<()> {
        let mut postings = segment.postings(Access::Cached);
        let mut reader = segment.positions(Access::Cached);
        postings.open(info)?;
        if with_positions {
            reader.open(info);
        }
        let mut window = 0..END;
        let mut run = Run::default();
        let mut positions = List::default();
        let mut left = self.request.limit();
        self.report.open_list("postings")?;
        while left > 0 && postings.next_block(&mut window, Wanted::Ordinals, &mut run)? {
            positions.clear();
            if with_positions {
                reader.read(&run.ordinals, 0, 0, &mut positions)?;
            }
            let mut rest = &*positions;
            for (&doc, &frequency) in run.docs.iter().zip(run.freqs.iter()).take(left) {
                self.report.row(match rest.split_off(..frequency as usize) {
                    Some(positions) if with_positions => {
                        json!({"doc": doc, "frequency": frequency, "positions": positions})
                    }
                    _ => json!({"doc": doc, "frequency": frequency}),
                })?;
                left -= 1;
            }
        }
        self.report.close()
    }
}
