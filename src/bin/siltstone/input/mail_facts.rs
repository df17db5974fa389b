//! What a message's headers and file name say beyond its content: thread, labels and whether it is read.

use std::path::Path;

use mail_parser::{Address, HeaderForm, HeaderValue, Message};
use siltstone::limits;

/// A natural tag is limited in its caseless form, which may be three times as long.
const VALUE_BYTES: usize = limits::TAG_BYTES / 3;
/// The most labels or ancestors that are taken from one message.
const MOST_VALUES: usize = 1024;
/// The flag of Thunderbird's `X-Mozilla-Status` for a message that was read.
const MOZILLA_READ: u32 = 1;

/// These are kept apart from a row's fields, because those make its id. A message must keep its id
/// when it is read or labelled, and stores depend on the ids that the first release gave.
#[derive(Default)]
pub struct MailFacts {
    /// The Message-IDs of the message's ancestors, oldest first, and then its own.
    pub lineage: Vec<String>,
    pub unread: Option<bool>,
    pub labels: Vec<String>,
    pub sender_names: Vec<String>,
    pub recipient_names: Vec<String>,
}

impl MailFacts {
    pub(super) fn of(message: &Message) -> Self {
        let gmail_labels = listed(message, "X-Gmail-Labels");
        let mut labels = gmail_labels.clone();
        labels.retain(|label| label != "Unread" && label != "Opened");
        labels.extend(listed(message, "X-Keywords"));
        labels.extend(listed(message, "X-Label"));
        labels.truncate(MOST_VALUES);
        Self {
            lineage: lineage(message),
            unread: is_unread(message, &gmail_labels),
            labels,
            sender_names: names(&[message.from()]),
            recipient_names: names(&[message.to(), message.cc(), message.bcc()]),
        }
    }

    /// Takes the read flag from the path of a file, if that lies in a Maildir.
    pub(super) fn read_maildir_flags(&mut self, path: &Path) {
        let name = path.file_name().map(|name| name.to_string_lossy());
        // Where a colon cannot be in a name, programs put one of the other two.
        let flags = name.as_deref().and_then(|name| {
            [":2,", ";2,", "!2,"].into_iter().find_map(|mark| Some(name.rsplit_once(mark)?.1))
        });
        let is_new = || {
            path.parent().is_some_and(|folder| {
                folder.ends_with("new") && folder.with_file_name("cur").is_dir()
            })
        };
        match flags {
            Some(flags) => {
                self.unread = Some(
                    !flags.chars().take_while(char::is_ascii_alphabetic).any(|flag| flag == 'S'),
                )
            }
            None if is_new() => self.unread = Some(true),
            None => {}
        }
    }

    /// Roughly the heap that they take.
    pub(super) fn memory(&self) -> usize {
        let lists = [&self.lineage, &self.labels, &self.sender_names, &self.recipient_names];
        lists.into_iter().flatten().map(|value| 48 + value.len()).sum()
    }
}

fn fits(value: &&str) -> bool {
    (1..=VALUE_BYTES).contains(&value.len())
}

fn lineage(message: &Message) -> Vec<String> {
    fn ids<'a>(header: &'a HeaderValue) -> impl Iterator<Item = &'a str> {
        header.as_text_list().into_iter().flatten().map(|id| &**id)
    }
    let is_id = |id: &&str| fits(id) && !id.contains(char::is_whitespace);
    let mut lineage: Vec<_> = ids(message.references()).filter(is_id).take(MOST_VALUES).collect();
    // Old programs put words or an address in In-Reply-To. An address would join all the replies
    // to one person, so this header counts only when there is nothing better.
    if lineage.is_empty() {
        lineage.extend(ids(message.in_reply_to()).next().filter(is_id));
    }
    lineage.extend(message.message_id().filter(fits));
    lineage.into_iter().map(String::from).collect()
}

fn is_unread(message: &Message, gmail_labels: &[String]) -> Option<bool> {
    let header = |name| message.header_raw(name).map(str::trim);
    if let Some(flags) = header("X-Mozilla-Status").and_then(|it| u32::from_str_radix(it, 16).ok())
    {
        return Some(flags & MOZILLA_READ == 0);
    }
    if let Some(status) = header("Status") {
        return Some(!status.contains('R'));
    }
    (!gmail_labels.is_empty()).then(|| gmail_labels.iter().any(|label| label == "Unread"))
}

/// The items of a header that lists them with commas. An item that has a comma is in quotes.
fn listed(message: &Message, name: &'static str) -> Vec<String> {
    let mut items = Vec::new();
    for header in message.header_as(name, HeaderForm::Text) {
        let Some(text) = header.as_text() else { continue };
        let mut is_quoted = false;
        let parts = text.split(|c| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        });
        items
            .extend(parts.map(|item| item.trim().trim_matches('"')).filter(fits).map(String::from));
    }
    items
}

fn names(lists: &[Option<&Address>]) -> Vec<String> {
    let people = lists.iter().flatten().flat_map(|list| list.iter());
    people.filter_map(|person| person.name()).filter(fits).map(String::from).collect()
}
