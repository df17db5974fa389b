//! Listing the files under a prefix, page after page.

use object_store::Result;
use object_store::list::{PaginatedListOptions, PaginatedListStore};

use super::client::{Client, Tag};
use super::failure::generic;
use super::replies::{ListedObject, Page};
use crate::schema::Date;

/// A file, as a listing shows it.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Entry {
    pub name: String,
    /// When it was written, in milliseconds by the service's clock.
    pub time: u64,
    version: Option<Tag>,
}

impl Client {
    /// The files whose names start with `prefix` and sort after `after`.
    pub async fn list(self, prefix: String, after: String) -> Result<Vec<Entry>> {
        let prefix = Some(format!("{}{prefix}", self.prefix)).filter(|prefix| !prefix.is_empty());
        let mut options = PaginatedListOptions {
            offset: (!after.is_empty()).then(|| format!("{}{after}", self.prefix)),
            delimiter: Some("/".into()),
            ..PaginatedListOptions::default()
        };
        let mut files = Vec::new();
        loop {
            let request = || self.store.list_paginated(prefix.as_deref(), options.clone());
            let page = self.retry(request).await?.result.extensions.remove::<Page>();
            let page = page.ok_or_else(|| generic("the listing was not read"))?;
            self.check_bucket(&page)?;
            for object in &page.objects {
                files.extend(self.entry(object)?);
            }
            if !turn_page(&mut options, page)? {
                return Ok(files);
            }
        }
    }

    fn check_bucket(&self, page: &Page) -> Result<()> {
        match (&self.expected_bucket, &page.bucket) {
            (Some(expected), Some(found)) if **expected != **found => Err(generic(format!(
                "the endpoint leads to the bucket {found:?}, not {expected:?}: unset \
                 AWS_VIRTUAL_HOSTED_STYLE_REQUEST, or give the service's own host"
            ))),
            _ => Ok(()),
        }
    }

    /// `None` for an object in a deeper folder, or with a key that no file could have.
    fn entry(&self, object: &ListedObject) -> Result<Option<Entry>> {
        let Some(name) = object.key.strip_prefix(&*self.prefix) else { return Ok(None) };
        if name.contains('/') || self.path(name).is_err() {
            return Ok(None);
        }
        let written: Date = object.last_modified.trim().parse().map_err(generic)?;
        let time = written.unix_micros().max(0) as u64 / 1000;
        Ok(Some(Entry { name: name.to_owned(), time, version: object.version.clone() }))
    }
}

/// Makes `options` ask for what follows `page`, and says whether anything does.
fn turn_page(options: &mut PaginatedListOptions, mut page: Page) -> Result<bool> {
    let token = page.next_continuation_token.filter(|token| !token.trim().is_empty());
    let is_truncated = page.is_truncated.is_some_and(|flag| flag.trim() == "true");
    let advanced = if token.is_some() {
        let advanced = token != options.page_token;
        options.offset = None;
        options.page_token = token;
        advanced
    } else if is_truncated {
        // Part of a listing could hide the newest manifest, so go on from its last key.
        let last_key = page.objects.pop().map(|object| object.key);
        let advanced = last_key > options.offset;
        options.offset = last_key;
        options.page_token = None;
        advanced
    } else {
        return Ok(false);
    };
    if advanced {
        Ok(true)
    } else {
        Err(generic("the service does not give a listing's next page"))
    }
}
