//! The stored form of a schema.

use crate::codec::{Decoder, Put};
use crate::file::Features;
use crate::schema::{Attribute, Field, Kind, Language, Metric, STORED_ONLY_PATTERN, Schema};

const STORED: u8 = 1;
const HAS_PATTERN: u8 = 2;
const NATURAL: u8 = 4;

/// `features` are those of the manifest's header.
pub(super) fn put_schema(out: &mut Vec<u8>, schema: &Schema, features: Features) {
    out.put_varint(schema.next_id());
    out.put_varint(schema.shard_field().map_or(0, |field| u64::from(field.id) + 1));
    out.put_len(schema.fields().len());
    for Field { id, name, attribute } in schema.fields() {
        out.put_varint(*id);
        out.put_str(name);
        out.push(attribute.kind.code());
        let pattern =
            if attribute.indexed { attribute.pattern() } else { Some(STORED_ONLY_PATTERN) };
        let flag = |set: bool, flag: u8| if set { flag } else { 0 };
        out.push(
            flag(attribute.stored, STORED)
                | flag(pattern.is_some(), HAS_PATTERN)
                | flag(attribute.natural, NATURAL),
        );
        out.put_varint(attribute.analyzer);
        out.extend(attribute.weight.to_le_bytes());
        out.put_str(&Language::join(attribute.languages()));
        if let Some(pattern) = pattern {
            out.put_str(pattern);
        }
        if attribute.kind == Kind::Vector {
            out.put_len(attribute.shape.dimension);
            out.push(attribute.shape.metric.code());
        }
    }
    if features.contains(Features::ALIASES) {
        out.put_len(schema.aliases().count());
        for (name, expansion) in schema.aliases() {
            out.put_str(name);
            out.put_str(expansion);
        }
    }
}

pub(super) fn schema(input: &mut Decoder, features: Features) -> Option<Schema> {
    let next_id = input.varint32()?;
    let shard = input.varint32()?.checked_sub(1);
    let fields = (0..input.count()?).map(|_| field(input)).collect::<Option<_>>()?;
    let mut aliases = Vec::new();
    if features.contains(Features::ALIASES) {
        for _ in 0..input.count()? {
            aliases.push((input.str()?.to_owned(), input.str()?.to_owned()));
        }
    }
    Schema::from_parts(fields, shard, next_id, aliases).ok()
}

fn field(input: &mut Decoder) -> Option<Field> {
    let id = input.varint32()?;
    let name = input.str()?.to_owned();
    let mut attribute = Attribute::new(Kind::from_code(input.byte()?)?);
    let flags = input.byte().filter(|flags| flags & !(STORED | HAS_PATTERN | NATURAL) == 0)?;
    attribute.stored = flags & STORED != 0;
    attribute.natural = flags & NATURAL != 0;
    attribute.analyzer = input.varint32()?;
    attribute.weight = f32::from_le_bytes(input.array()?);
    attribute.languages = languages(input.str()?)?;
    if flags & HAS_PATTERN != 0 {
        attribute.pattern = Some(input.str()?.to_owned());
    }
    if attribute.kind == Kind::Vector {
        attribute.shape.dimension = input.varint32()? as usize;
        attribute.shape.metric = Metric::from_code(input.byte()?)?;
    }
    if attribute.stored && attribute.pattern() == Some(STORED_ONLY_PATTERN) {
        attribute = Attribute::new(attribute.kind).stored_only();
    }
    Some(Field { id, name, attribute })
}

fn languages(names: &str) -> Option<Vec<Language>> {
    let mut languages = Vec::new();
    if names.is_empty() {
        return Some(languages);
    }
    for name in names.split(',') {
        let language = name.parse().ok()?;
        if languages.contains(&language) {
            return None;
        }
        languages.push(language);
    }
    Some(languages)
}
