//! The one place where bytes become UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Advice, Fault};

pub type Bytes = Box<dyn Read>;

pub fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.replace("latin-1", "latin1").as_bytes())
        .ok_or("expected an encoding such as windows-1252, iso-8859-2, macintosh, gbk or shift_jis")
}

/// The first bytes of `input`, read until `enough` is content, and `input` as it was. It waits for
/// no more than that, since a pipe's writer may be waiting for `committed`.
pub fn peek(input: Bytes, enough: impl Fn(&[u8]) -> bool) -> io::Result<(Vec<u8>, Bytes)> {
    let mut input = BufReader::new(input);
    let mut head = Vec::new();
    while !enough(&head) {
        let chunk = input.fill_buf()?;
        let length = chunk.len();
        if length == 0 {
            // A terminal would give more after its end.
            return Ok((head.clone(), Box::new(Cursor::new(head))));
        }
        head.extend_from_slice(chunk);
        input.consume(length);
    }
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

/// Decodes by the byte-order mark, or else as `stated`, or else as UTF-16 if the zeros say so.
/// What is taken for UTF-8 passes through unchecked, so that [`utf8`] can name a bad line.
pub fn to_utf8(input: Bytes, stated: Option<&'static Encoding>) -> io::Result<Bytes> {
    let (head, mut input) = peek(input, |head| head.len() >= 4 || head.ends_with(b"}\n"))?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(io::Error::other("UTF-32 is not supported: save the file as UTF-8"));
    }
    let marked = Encoding::for_bom(&head);
    if let Some((_, length)) = marked {
        input.read_exact(&mut [0; 3][..length])?;
    }
    let unmarked = match head[..] {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let encoding = marked.map(|(encoding, _)| encoding).or(stated).unwrap_or(unmarked);
    if encoding == UTF_8 {
        return Ok(input);
    }
    Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(input)))
}

/// Checks bytes that start on `line`. A code page cannot be told from its bytes, so none is guessed.
pub fn utf8(bytes: &[u8], line: u64) -> Result<&str, Fault> {
    str::from_utf8(bytes).map_err(|error| {
        let (before, after) = bytes.split_at(error.valid_up_to());
        let line = line + memchr::memchr_iter(b'\n', before).count() as u64;
        Fault::record(line, format!("byte 0x{:02x} is not UTF-8", after[0])).with_advice(Advice {
            command_line: "name the file's encoding, as in --encoding windows-1252".into(),
            http: "send the body as UTF-8",
        })
    })
}
