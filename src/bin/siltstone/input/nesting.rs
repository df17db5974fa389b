//! Guards around the mail parser, which follows messages within messages with no limit.

use std::borrow::Cow;
use std::panic::resume_unwind;
use std::thread;

use mail_parser::{HeaderName, Message, MessageParser, MessagePart, MimeHeaders, PartType};

/// The most stack that the parser takes for each byte of a message, and what any thread can spare.
const STACK_PER_BYTE: usize = 64;
const SPARE_STACK: usize = 512 << 10;

/// How often a message is searched. An encoded part can hide the next one from a search.
const ROUNDS: usize = 100;
const SEALED: (&str, &str) = ("application", "x-encoded-message");

/// Runs `parse` on a stack that the deepest nest in a message of `bytes` cannot fill. Only what is
/// used becomes memory, and a system that will not promise so much is asked for less.
pub fn with_stack_for<T: Send>(bytes: usize, parse: impl Fn() -> T + Sync) -> T {
    let mut stack = bytes.saturating_mul(STACK_PER_BYTE);
    thread::scope(|scope| {
        while stack > SPARE_STACK {
            let builder = thread::Builder::new().stack_size(stack.saturating_add(SPARE_STACK));
            match builder.spawn_scoped(scope, &parse) {
                Ok(parser) => return parser.join().unwrap_or_else(|cause| resume_unwind(cause)),
                Err(_) => stack /= 2,
            }
        }
        parse()
    })
}

/// Gives each attached message that has a transfer encoding a type that the parser only decodes.
/// Otherwise it would copy that message whole for every message inside it.
///
/// `None` if there are too many to find.
pub fn seal_encoded(mut bytes: Cow<'_, [u8]>) -> Option<Cow<'_, [u8]>> {
    // Not knowing the transfer encodings, this parser decodes nothing.
    let parser =
        MessageParser::new().header_content_type(HeaderName::ContentType).default_header_ignore();
    for _ in 0..ROUNDS {
        let Some(at) = parser.parse(&*bytes).and_then(|message| first_encoded(&message, &bytes))
        else {
            return Some(bytes);
        };
        // Of two types, the parser takes the later.
        let header = format!("Content-Type: {}/{}\n", SEALED.0, SEALED.1);
        bytes.to_mut().splice(at..at, header.bytes());
    }
    None
}

/// Whether this part's contents are a message that [`seal_encoded`] has kept from the parser.
pub fn is_sealed(part: &MessagePart) -> bool {
    part.is_content_type(SEALED.0, SEALED.1)
}

/// The end of the headers of the first attached message that has a transfer encoding.
fn first_encoded(message: &Message, bytes: &[u8]) -> Option<usize> {
    let is_plain = |value: &[u8]| {
        [&b"7bit"[..], b"8bit", b"binary"]
            .iter()
            .any(|it| value.trim_ascii().eq_ignore_ascii_case(it))
    };
    let mut waiting = vec![message];
    let mut first = None;
    while let Some(message) = waiting.pop() {
        for part in &message.parts {
            let nested = match &part.body {
                PartType::Message(inner) => Some(inner),
                _ => None,
            };
            waiting.extend(nested);
            let is_message = nested.is_some()
                || ["rfc822", "global"].iter().any(|kind| part.is_content_type("message", kind));
            let is_encoded = part.headers.iter().any(|header| {
                let value = bytes.get(header.offset_start as usize..header.offset_end as usize);
                header.name == HeaderName::ContentTransferEncoding && !value.is_some_and(is_plain)
            });
            let end = part.headers.last().map(|header| header.offset_end as usize);
            let end = end.filter(|&end| is_message && is_encoded && end < bytes.len());
            first = first.into_iter().chain(end).min();
        }
    }
    first
}
