//! The schema file that `--schema` reads.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use siltstone::Schema;

use crate::failure::{Failure, Result};
use crate::input::decode;

const FILE_BYTES: u64 = 16 << 20;

pub fn read(path: &Path) -> Result<Schema> {
    let mut text = String::new();
    File::open(path)
        .and_then(|file| decode::to_utf8(Box::new(file), None))
        .and_then(|file| file.take(FILE_BYTES).read_to_string(&mut text))
        .map_err(|error| Failure::usage(error.to_string()))
        .and_then(|_| parse(&text))
        .map_err(|failure| Failure::usage(format!("{}: {}", path.display(), failure.message)))
}

fn parse(text: &str) -> Result<Schema> {
    // By way of a tree, in which the last of two members of one name wins.
    let schema: Schema = serde_json::from_str(text)
        .and_then(serde_json::from_value)
        .map_err(|error| Failure::usage(error.to_string()))?;
    if schema.attribute("id").is_some() {
        let reason = "attribute \"id\": every document has an id, which is not an attribute";
        return Err(Failure::usage(reason));
    }
    Ok(schema)
}
