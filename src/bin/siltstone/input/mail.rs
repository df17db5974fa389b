//! Messages, alone and in mbox files.

use std::borrow::Cow;

use encoding_rs::Encoding;
use mail_parser::{
    Address, DateTime, Message, MessageParser, MessagePart, MimeHeaders, PartType,
    decoders::quoted_printable::quoted_printable_decode,
};
use siltstone::{Date, limits};

use super::html::html_to_text;
use super::lines::Lines;
use super::{Fault, MailFacts, RECORD_BYTES, Raw, Records, Row, nesting};

/// How deep the text of messages that are attached to messages is read.
const FORWARD_DEPTH: usize = 8;

/// Whether these first bytes are a block of mail headers.
pub fn looks_like_message(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head).to_ascii_lowercase();
    let names: Option<Vec<_>> = (head.lines().take_while(|line| !line.is_empty()).take(8))
        .filter(|line| !line.starts_with([' ', '\t']))
        .map(|line| line.split_once(':').map(|it| it.0).filter(|name| !name.contains([' ', '"'])))
        .collect();
    let known = ["from", "received", "return-path", "message-id", "delivered-to", "mime-version"];
    names.is_some_and(|names| names.len() > 1 && names.iter().any(|name| known.contains(name)))
}

/// Whether this is the line that starts a message in an mbox. Not every program escapes a
/// sentence that begins with "From", so it must have a time of day too.
pub fn is_separator(line: &[u8]) -> bool {
    let is_time = |it: &[u8]| matches!(it, [b'0'..=b'9', b':', b'0'..=b'9', b'0'..=b'9']);
    line.starts_with(b"From ") && (line.windows(4).any(is_time) || line.trim_ascii() == b"From -")
}

/// `fallback` is the encoding of 8-bit text that declares none and is not UTF-8.
pub fn message(bytes: &[u8], line: u64, fallback: &'static Encoding) -> Result<Row, Fault> {
    nesting::with_stack_for(bytes.len(), || read_message(bytes, line, fallback))
}

fn read_message(bytes: &[u8], line: u64, fallback: &'static Encoding) -> Result<Row, Fault> {
    let bytes = &*with_line_feeds(bytes);
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).trim_ascii_start();
    let bytes = match memchr::memchr(b'\n', bytes) {
        Some(end) if is_separator(&bytes[..end]) => &bytes[end + 1..],
        _ => bytes,
    };
    let bytes = &*nesting::seal_encoded(with_utf8_headers(bytes, fallback)).ok_or_else(|| {
        Fault::record(line, "this message has too many encoded messages attached")
    })?;
    let message = (MessageParser::default().parse(bytes))
        .filter(|message| !message.headers().is_empty())
        .ok_or_else(|| Fault::record(line, "this is not a mail message: it has no headers"))?;

    let mut row = Row { line, mail: Some(MailFacts::of(&message)), ..Row::default() };
    let mut push = |name: &str, raw| row.fields.push((name.into(), raw));
    if let Some(subject) = message.subject() {
        push("subject", Raw::Text(subject.into()));
    }
    let mut body = Vec::new();
    collect_text(&message, fallback, FORWARD_DEPTH, &mut body);
    push("body", Raw::Text(body.join("\n\n").replace("\r\n", "\n").trim_end().into()));

    let fits = |tag: &&str| (1..=limits::TAG_BYTES).contains(&tag.len());
    let lists = [message.from(), message.to(), message.cc(), message.bcc()];
    for (name, list) in ["sender", "recipient", "recipient", "recipient"].into_iter().zip(lists) {
        for person in list.into_iter().flat_map(Address::iter) {
            if let Some(address) = person.address().filter(fits) {
                push(name, Raw::Tag(address.to_lowercase()));
            }
            let words: Vec<_> = person.name().into_iter().chain(person.address()).collect();
            push("people", Raw::Text(words.join(" ")));
        }
    }
    if let Some(date) = message.date().and_then(date).or_else(|| likely_date(&message)) {
        push("date", Raw::Date(date));
    }
    if let Some(id) = message.message_id().filter(fits) {
        push("message_id", Raw::Tag(id.into()));
    }
    for name in message.attachments().filter_map(MimeHeaders::attachment_name) {
        push("attachment", Raw::Text(name.into()));
    }
    Ok(row)
}

fn date(date: &DateTime) -> Option<Date> {
    Date::from_unix_seconds(date.is_valid().then(|| date.to_timestamp())?)
}

/// For a message whose Date cannot be read. The latest Received is from the reader's own server,
/// and so the most to be trusted.
fn likely_date(message: &Message) -> Option<Date> {
    let headers = |wanted: &'static str| {
        let headers = message.headers_raw();
        headers.filter(move |(name, _)| name.eq_ignore_ascii_case(wanted)).map(|it| it.1.trim())
    };
    let received =
        headers("received").filter_map(|it| Some(format!("{}\n", it.rsplit_once(';')?.1)));
    let in_utc = headers("date").map(|it| format!("{it} +0000\n"));
    received.chain(in_utc).find_map(|text| date(&DateTime::parse_rfc822(&text)?))
}

/// The parser ends lines only at LF, and old Mac programs end them with CR alone.
fn with_line_feeds(bytes: &[u8]) -> Cow<'_, [u8]> {
    if bytes.contains(&b'\n') {
        return bytes.into();
    }
    bytes.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect()
}

/// Old programs put 8-bit text in headers as it is, which the parser would replace.
fn with_utf8_headers<'a>(bytes: &'a [u8], fallback: &'static Encoding) -> Cow<'a, [u8]> {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let length = lines.take_while(|line| !line.trim_ascii().is_empty()).map(<[u8]>::len).sum();
    let (headers, body) = bytes.split_at(length);
    match str::from_utf8(headers) {
        Ok(_) => bytes.into(),
        Err(_) => [fallback.decode(headers).0.as_bytes(), body].concat().into(),
    }
}

fn collect_text(
    message: &Message,
    fallback: &'static Encoding,
    depth: usize,
    out: &mut Vec<String>,
) {
    // Some programs send a blank text part as the alternative to the HTML.
    let is_blank = |part: &MessagePart| part.text_contents().is_none_or(|it| it.trim().is_empty());
    let parts: Vec<_> = if message.text_bodies().all(is_blank) {
        message.html_bodies().collect()
    } else {
        message.text_bodies().collect()
    };
    for part in parts {
        let decoded = |text: &str| redecode(message, part, text, fallback).unwrap_or(text.into());
        match &part.body {
            PartType::Text(text) => out.push(decoded(text)),
            PartType::Html(html) => out.push(html_to_text(&decoded(html))),
            _ => {}
        }
    }
    let forwarded = |inner: &Message, out: &mut Vec<String>| {
        out.extend(inner.subject().map(String::from));
        collect_text(inner, fallback, depth - 1, out);
    };
    for part in message.attachments() {
        match &part.body {
            PartType::Message(inner) if depth > 0 => forwarded(inner, out),
            PartType::Binary(bytes) if depth > 0 && nesting::is_sealed(part) => {
                if let Some(bytes) = nesting::seal_encoded(bytes[..].into())
                    && let Some(inner) = MessageParser::default().parse(&*bytes)
                {
                    forwarded(&inner, out);
                }
            }
            // The parser files the text of a broken MIME structure under attachments.
            PartType::Text(text) if part.attachment_name().is_none() => out.push(text.to_string()),
            PartType::Html(html) if part.attachment_name().is_none() => {
                out.push(html_to_text(html))
            }
            _ => {}
        }
    }
}

/// Decodes a part again if it claims to be ASCII, or nothing, and the parser lost bytes of it.
fn redecode(
    message: &Message,
    part: &MessagePart,
    text: &str,
    fallback: &'static Encoding,
) -> Option<String> {
    let charset = part.content_type().and_then(|it| it.attribute("charset"));
    if !text.contains('\u{fffd}') || charset.is_some_and(|it| !it.eq_ignore_ascii_case("us-ascii"))
    {
        return None;
    }
    let raw = message.raw_message.get(part.offset_body as usize..part.offset_end as usize)?;
    let bytes = match part.encoding {
        mail_parser::Encoding::None => raw.to_vec(),
        mail_parser::Encoding::QuotedPrintable => quoted_printable_decode(raw)?,
        mail_parser::Encoding::Base64 => mail_parser::decoders::base64::base64_decode(raw)?,
    };
    str::from_utf8(&bytes).is_err().then(|| fallback.decode(&bytes).0.into_owned())
}

pub struct Mbox {
    lines: Lines,
    fallback: &'static Encoding,
    /// The line of the separator that was last read.
    start: u64,
}

impl Mbox {
    pub fn new(lines: Lines, fallback: &'static Encoding) -> Self {
        Self { lines, fallback, start: 1 }
    }
}

impl Records for Mbox {
    fn next(&mut self) -> Result<Option<Row>, Fault> {
        let mut bytes = Vec::new();
        let mut start = self.start;
        while let Some(line) = self.lines.bytes()? {
            if is_separator(line) {
                self.start = self.lines.number;
                if !bytes.is_empty() {
                    break;
                }
                start = self.start;
            } else if bytes.len() <= RECORD_BYTES && !(bytes.is_empty() && line.is_empty()) {
                let quotes = line.iter().take_while(|&&byte| byte == b'>').count();
                let escaped = quotes > 0 && line[quotes..].starts_with(b"From ");
                bytes.extend_from_slice(&line[usize::from(escaped)..]);
                bytes.push(b'\n');
            }
        }
        match bytes.len() {
            0 => Ok(None),
            1..=RECORD_BYTES => {
                let mut row = message(&bytes, start, self.fallback)?;
                // In an mbox, a message has no status until a program has shown it.
                if let Some(facts) = &mut row.mail {
                    facts.unread.get_or_insert(true);
                }
                Ok(Some(row))
            }
            _ => Err(Fault::too_long(start)),
        }
    }
}
