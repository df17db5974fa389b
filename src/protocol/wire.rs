//! JavaScript values as bytes, as `bindings/js/src/wire.ts` writes and reads them.
//!
//! Each is a tag and then its contents; lengths are 32 bits, little-endian. JSON would lose 64-bit
//! integers and dates, and spell out bytes and vectors.

use super::data::Data;
use crate::codec::Decoder;
use crate::error::{Error, Result};
use crate::schema::{Date, limits};

/// Enough for a query at the limit, where each level is an object and a list.
const DEPTH: usize = 2 * limits::QUERY_DEPTH + 32;
/// JavaScript's `Number.MAX_SAFE_INTEGER`. Larger integers are sent as bigints.
const SAFE: u64 = (1 << 53) - 1;

const NULL: u8 = 0;
const BOOLEAN: u8 = 1;
const NUMBER: u8 = 2;
const UNSIGNED: u8 = 3;
const SIGNED: u8 = 4;
/// Milliseconds since 1970, as a float.
const DATE: u8 = 5;
const TEXT: u8 = 6;
const BYTES: u8 = 7;
const FLOATS: u8 = 8;
const LIST: u8 = 9;
const OBJECT: u8 = 10;

/// Reads one value.
pub fn decode(bytes: &[u8]) -> Result<Data> {
    read(&mut Decoder::new(bytes), DEPTH)
        .ok_or_else(|| Error::argument("the request is malformed or nested too deeply"))
}

fn read(input: &mut Decoder<'_>, depth: usize) -> Option<Data> {
    let depth = depth.checked_sub(1)?;
    Some(match input.byte()? {
        NULL => Data::Null,
        BOOLEAN => Data::Boolean(input.byte()? != 0),
        NUMBER => Data::Float(f64::from_le_bytes(input.array()?)),
        UNSIGNED => Data::Unsigned(u64::from_le_bytes(input.array()?)),
        SIGNED => Data::Signed(i64::from_le_bytes(input.array()?)),
        DATE => Data::Date(date(f64::from_le_bytes(input.array()?))),
        TEXT => Data::Text(read_text(input)?),
        BYTES => Data::Bytes(read_bytes(input)?.to_vec()),
        FLOATS => {
            let (numbers, _) = read_bytes(input)?.as_chunks();
            Data::Vector(numbers.iter().map(|&number| f32::from_le_bytes(number)).collect())
        }
        LIST => {
            let mut items = Vec::new();
            for _ in 0..read_len(input)? {
                items.push(read(input, depth)?);
            }
            Data::List(items)
        }
        OBJECT => {
            let mut members = Vec::new();
            for _ in 0..read_len(input)? {
                members.push((read_text(input)?.into(), read(input, depth)?));
            }
            Data::Object(members)
        }
        _ => return None,
    })
}

fn read_len(input: &mut Decoder<'_>) -> Option<usize> {
    input.array().map(|len| u32::from_le_bytes(len) as usize)
}

fn read_bytes<'a>(input: &mut Decoder<'a>) -> Option<&'a [u8]> {
    read_len(input).and_then(|len| input.take(len))
}

fn read_text(input: &mut Decoder<'_>) -> Option<String> {
    Some(str::from_utf8(read_bytes(input)?).ok()?.to_owned())
}

fn date(millis: f64) -> Option<Date> {
    if !millis.is_finite() {
        return None;
    }
    Date::from_unix_micros((millis as i64).checked_mul(1000)?)
}

/// Appends one value to `out`.
pub fn encode(data: &Data, out: &mut Vec<u8>) {
    match data {
        Data::Null | Data::Date(None) => out.push(NULL),
        Data::Boolean(flag) => put(out, BOOLEAN, &[u8::from(*flag)]),
        Data::Float(number) => put(out, NUMBER, &number.to_le_bytes()),
        Data::Unsigned(number @ ..=SAFE) => put(out, NUMBER, &(*number as f64).to_le_bytes()),
        Data::Unsigned(number) => put(out, UNSIGNED, &number.to_le_bytes()),
        Data::Signed(number) if number.unsigned_abs() <= SAFE => {
            put(out, NUMBER, &(*number as f64).to_le_bytes());
        }
        Data::Signed(number) => put(out, SIGNED, &number.to_le_bytes()),
        Data::Date(Some(date)) => {
            put(out, DATE, &(date.unix_micros().div_euclid(1000) as f64).to_le_bytes());
        }
        Data::Text(text) => {
            put(out, TEXT, &len(text.len()));
            out.extend_from_slice(text.as_bytes());
        }
        Data::Bytes(bytes) => {
            put(out, BYTES, &len(bytes.len()));
            out.extend_from_slice(bytes);
        }
        Data::Vector(numbers) => {
            put(out, FLOATS, &len(size_of_val(numbers.as_slice())));
            for number in numbers {
                out.extend_from_slice(&number.to_le_bytes());
            }
        }
        Data::List(items) => {
            put(out, LIST, &len(items.len()));
            for item in items {
                encode(item, out);
            }
        }
        Data::Object(members) => {
            put(out, OBJECT, &len(members.len()));
            for (name, value) in members {
                out.extend_from_slice(&len(name.len()));
                out.extend_from_slice(name.as_bytes());
                encode(value, out);
            }
        }
    }
}

fn put(out: &mut Vec<u8>, tag: u8, contents: &[u8]) {
    out.push(tag);
    out.extend_from_slice(contents);
}

fn len(len: usize) -> [u8; 4] {
    (len as u32).to_le_bytes()
}
