//! A prefix of its own for each test, and small stores to put there.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use siltstone::{
    Access, Directory, Document, Kind, Reader, Result, S3Directory, Schema, Store, StoreOptions,
    Writer,
};

use crate::moto::{BUCKET, Moto};
use crate::proxy::{Action, Proxy, Request};

static MOTO: LazyLock<Moto> = LazyLock::new(Moto::start);

pub const NO_GRACE: (&str, &str) = ("SILTSTONE_S3_GRACE_SECONDS", "0");

/// An address, and one way to it.
pub struct Site {
    pub url: String,
    pub proxy: Proxy,
}

impl Site {
    pub fn new() -> Self {
        static SITES: AtomicU32 = AtomicU32::new(0);
        Self::at(format!("s3://{BUCKET}/tests/{}", SITES.fetch_add(1, Ordering::Relaxed)))
    }

    pub fn at(url: String) -> Self {
        Self { url, proxy: Proxy::start(MOTO.address) }
    }

    /// The same address through another proxy.
    pub fn other_way(&self) -> Self {
        Self::at(self.url.clone())
    }

    /// Makes the bucket, for an address that has no prefix.
    pub fn create_bucket(&self) {
        MOTO.create_bucket(self.url.trim_start_matches("s3://"));
    }

    /// A later variable overrides an earlier one.
    pub fn variables(&self, more: &[(&'static str, &str)]) -> Vec<(&'static str, String)> {
        let proxy = format!("http://{}", self.proxy.address);
        let mut all = MOTO.variables();
        all.extend([("AWS_ENDPOINT_URL", proxy.clone()), ("AWS_METADATA_ENDPOINT", proxy)]);
        all.extend(more.iter().map(|&(name, value)| (name, value.to_owned())));
        all
    }

    /// Each has its own cache and lock, as if in a process of its own.
    pub fn directory(&self, more: &[(&'static str, &str)]) -> S3Directory {
        S3Directory::with_variables(&self.url, self.variables(more)).unwrap()
    }

    pub fn store(&self, more: &[(&'static str, &str)]) -> Store {
        options().open_or_create_in(self.directory(more), schema()).unwrap()
    }

    pub fn names(&self, suffix: &str) -> Vec<String> {
        let names = self.directory(&[]).list().unwrap();
        names.into_iter().filter(|name| name.ends_with(suffix)).collect()
    }

    /// The ids in the store, which must be sound.
    #[track_caller]
    pub fn sound_ids(&self) -> Vec<String> {
        let store = options().open_in(self.directory(&[])).unwrap();
        let found = store.verify().unwrap();
        assert!(found.is_sound(), "{:?}", found.damage);
        ids(&store.reader().unwrap()).unwrap()
    }

    /// Acts on the first request that `picks`, and passes all others.
    pub fn once(
        &self,
        picks: impl Fn(&Request) -> bool + Send + Sync + 'static,
        action: impl Fn() -> Action + Send + Sync + 'static,
    ) {
        let done = AtomicBool::new(false);
        self.proxy.rule(move |request| {
            if picks(request) && !done.swap(true, Ordering::SeqCst) {
                action()
            } else {
                Action::Pass
            }
        });
    }
}

pub fn status(code: u16) -> Vec<u8> {
    format!("HTTP/1.1 {code} Injected\r\nContent-Length: 0\r\nConnection: close\r\n\r\n").into()
}

/// Answers with this status and body, and the server hears nothing.
pub fn answer(code: u16, body: &str) -> Action {
    let head = format!("Content-Length: {}\r\nConnection: close", body.len());
    Action::Answer(format!("HTTP/1.1 {code} Injected\r\n{head}\r\n\r\n{body}").into())
}

/// Answers with one of S3's error documents.
pub fn refuse(status: u16, code: &str) -> Action {
    answer(status, &format!("<Error><Code>{code}</Code><Message>Injected</Message></Error>"))
}

pub fn lose_reply() -> Action {
    Action::Alter(Box::new(|_| Vec::new()))
}

pub fn options() -> StoreOptions {
    Store::options().key([7; 32]).background(false)
}

pub fn schema() -> Schema {
    let builder = Schema::builder().attribute("body", Kind::Text).attribute("label", Kind::Tag);
    builder.attribute("at", Kind::Integer).shard_by("at").build().unwrap()
}

pub fn commit(writer: &mut Writer, id: &str) -> Result<u64> {
    let mut tx = writer.transaction();
    tx.put(Document::new(id).attribute("body", format!("ripe tomato {id}")).attribute("at", 1u64))?;
    tx.commit()
}

/// The bytes of a file.
pub fn read(directory: &dyn Directory, name: &str) -> Vec<u8> {
    let file = directory.open(name, Access::Growing).unwrap();
    let mut bytes = vec![0; file.size().unwrap() as usize];
    file.read_at(0, &mut bytes).unwrap();
    bytes
}

pub fn ids(reader: &Reader) -> Result<Vec<String>> {
    reader.documents().map(|document| Ok(document?.id().to_owned())).collect()
}
