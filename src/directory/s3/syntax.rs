//! The two things that are parsed here: a store's address, and the lock object.

/// `s3://bucket/prefix`.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Address {
    pub bucket: String,
    /// Empty, or ending in a slash.
    pub prefix: String,
}

impl Address {
    /// The error completes "it is not a valid address: …".
    pub fn parse(url: &str) -> Result<Self, &'static str> {
        let rest = url.strip_prefix("s3://").ok_or("it does not start with s3://")?;
        let (bucket, path) = rest.split_once('/').unwrap_or((rest, ""));
        let in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_');
        if !bucket.starts_with(|c: char| c.is_ascii_alphanumeric()) || !bucket.chars().all(in_name)
        {
            return Err("it needs a bucket's name, made of letters, digits, dots and hyphens");
        }
        let mut prefix = String::new();
        for part in path.split_terminator('/') {
            if matches!(part, "" | "." | "..") || part.contains(char::is_control) {
                return Err("a part of its prefix is empty, only dots, or has a control character");
            }
            prefix.extend([part, "/"]);
        }
        Ok(Self { bucket: bucket.to_owned(), prefix })
    }

    pub fn url(&self) -> String {
        format!("s3://{}/{}", self.bucket, self.prefix).trim_end_matches('/').to_owned()
    }
}

const MAGIC: [u8; 8] = *b"SILTLOCK";
/// Starts a nonce that says where its lock object was written. Other nonces are wholly random.
const HOME_MARK: [u8; 4] = *b"HOME";

/// The nonce for a lock object of the store at `url`.
pub(super) fn nonce(url: &str, random: [u8; 8]) -> [u8; 16] {
    let mut nonce = [0; 16];
    let bytes = HOME_MARK.into_iter().chain(home(url)).chain(random);
    for (place, byte) in nonce.iter_mut().zip(bytes) {
        *place = byte;
    }
    nonce
}

/// Whether a lock object says that it was written for a store at another address than `url`.
pub(super) fn is_from_elsewhere(object: &[u8], url: &str) -> bool {
    let marked = object.strip_prefix(&MAGIC).and_then(|nonce| nonce.strip_prefix(&HOME_MARK));
    marked.is_some_and(|rest| !rest.starts_with(&home(url)))
}

fn home(url: &str) -> [u8; 4] {
    crc32fast::hash(url.as_bytes()).to_le_bytes()
}

/// What the lock object holds: the last file that was published, or an empty name for none.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Claim<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

impl<'a> Claim<'a> {
    /// The nonce gives every version of the object an entity tag of its own.
    pub fn encode(&self, nonce: [u8; 16]) -> Vec<u8> {
        let mut out = [&MAGIC[..], &nonce, self.name.as_bytes(), b"/", self.bytes].concat();
        out.extend_from_slice(&crc32fast::hash(&out).to_le_bytes());
        out
    }

    pub fn decode(object: &'a [u8]) -> Option<Self> {
        let (covered, checksum) = object.split_last_chunk()?;
        let rest = covered.strip_prefix(&MAGIC)?.get(16..)?;
        let (name, rest) = rest.split_at_checked(rest.iter().position(|&byte| byte == b'/')?)?;
        let claim = Self { name: str::from_utf8(name).ok()?, bytes: rest.get(1..)? };
        (crc32fast::hash(covered) == u32::from_le_bytes(*checksum)).then_some(claim)
    }
}
