//! `verify` and the scrub.

use siltstone::{Error, Key, MemoryDirectory, Store, Verification};

use crate::fixture::*;

/// A log ends in an unsynced mark of this length, whose loss is that of nothing.
const LOG_MARK: usize = 16;

fn verify(files: &Files, key: Option<&Key>) -> Verification {
    options(key).verify_in(directory_of(files)).unwrap()
}

fn blames(found: &Verification, name: &str) -> bool {
    found.damage.iter().any(|damage| damage.file.ends_with(name))
}

#[test]
fn a_sound_store_is_read_in_full_with_or_without_its_key() {
    let (plain, encrypted) = (filled(None), filled(Some(&key())));
    for (files, key, deep) in
        [(&plain, None, true), (&encrypted, Some(&key()), true), (&encrypted, None, false)]
    {
        let found = verify(files, key);
        assert_eq!((&found.damage[..], found.contents_checked), (&[][..], deep));
        let bytes: usize = files.values().map(Vec::len).sum();
        assert_eq!((found.files, found.bytes), (files.len() as u64, bytes as u64));
    }
}

#[test]
fn a_wrong_key_and_a_missing_store_are_errors_and_not_findings() {
    let wrong = Store::options().key(other_key()).verify_in(directory_of(&filled(Some(&key()))));
    assert!(matches!(wrong, Err(Error::WrongKey { .. })), "{wrong:?}");
    let missing = Store::options().verify_in(MemoryDirectory::new());
    assert!(matches!(missing, Err(Error::NotFound { .. })), "{missing:?}");
}

#[test]
fn a_flip_anywhere_is_found_and_no_read_gives_a_wrong_answer() {
    for key in [None, Some(&key())] {
        let files = filled(key);
        let right = answers(&options(key).open_in(directory_of(&files)).unwrap()).unwrap();
        for (name, bytes) in &files {
            let checked = bytes.len() - if name.ends_with("log") { LOG_MARK } else { 0 };
            for at in (0..checked).step_by(7) {
                let mut damaged = files.clone();
                damaged.get_mut(name).unwrap()[at] ^= 1 << (at % 8);
                let given = if at % 2 == 0 { key } else { None };
                assert!(blames(&verify(&damaged, given), name), "{name} at {at}");
                match options(key).open_in(directory_of(&damaged)).and_then(|s| answers(&s)) {
                    Ok(found) => assert!(found == right, "{name} at {at}"),
                    Err(Error::Damaged { file, .. }) => assert!(file.ends_with(name), "{file}"),
                    Err(other) => panic!("{name} at {at}: {other}"),
                }
            }
        }
    }
}

#[test]
fn each_missing_or_cut_file_is_found() {
    let files = filled(Some(&key()));
    for (name, bytes) in &files {
        for key in [None, Some(&key())] {
            let mut damaged = files.clone();
            damaged.remove(name);
            assert!(!verify(&damaged, key).is_sound(), "without {name}");
            // A log cut between commits is what a crash would leave.
            let len = if name.ends_with("log") { 40 } else { bytes.len() - 1 };
            damaged.insert(name.clone(), bytes[..len].to_vec());
            assert!(blames(&verify(&damaged, key), name), "{name} cut");
        }
    }
}

#[test]
fn every_damaged_page_is_listed_once_even_if_the_manifest_is_lost() {
    let directory = MemoryDirectory::new();
    let store = options(Some(&key())).create_in(directory.clone(), schema()).unwrap();
    put(&mut store.writer().unwrap(), 0..2000).unwrap();
    let mut files = files_of(&directory);
    let segment = named(&files, "segment");
    for at in [4096 + 5, 4096 + 900, 3 * 4096] {
        files.get_mut(&segment).unwrap()[at] ^= 1;
    }
    let pages = |found: Verification| -> Vec<u64> {
        found.damage.iter().filter(|d| d.file.ends_with(&segment)).map(|d| d.offset).collect()
    };
    assert_eq!(pages(verify(&files, Some(&key()))), [4096, 3 * 4096]);
    files.remove(&named(&files, "manifest"));
    assert_eq!(pages(verify(&files, Some(&key()))), [4096, 3 * 4096]);
}

/// Changes a byte in a one-page plain file, and makes every checksum fit as `envelope.md` says.
fn forge(bytes: &mut [u8], at: usize, change: impl Fn(u8) -> u8) {
    bytes[at] = change(bytes[at]);
    let trailer = bytes.len() - 48;
    let body_end = u64::from_le_bytes(bytes[trailer..][..8].try_into().unwrap()) as usize;
    assert!(at < body_end && body_end <= 4096);
    let mut set = |at: usize, covered: &dyn Fn(&[u8]) -> Vec<u8>| {
        let checksum = crc32fast::hash(&covered(bytes));
        bytes[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
    };
    set(body_end, &|b| [&b[16..32], &[0; 8], &b[64..body_end]].concat());
    set(trailer + 16, &|b| b[64..body_end + 4].to_vec());
    set(trailer + 36, &|b| [&b[..60], &b[body_end + 4..trailer + 36]].concat());
}

#[test]
fn contents_that_are_wrong_under_good_checksums_are_found() {
    let files = filled(None);
    let position = |name: &str, text: &[u8]| {
        files[name].windows(text.len()).position(|window| window == text).unwrap()
    };
    let (segment, tombstones) = (named(&files, "segment"), named(&files, "tombstones"));
    let manifest = named(&files, "manifest");
    for (name, at, expected) in [
        (&segment, position(&segment, b"letter-"), "id"),
        (&tombstones, 128 + 3, "lengths"),
        (&manifest, position(&manifest, b"addressee"), "copy"),
    ] {
        let mut forged = files.clone();
        forge(forged.get_mut(name).unwrap(), at, |byte| byte);
        assert!(forged == files, "the forger must agree with the writer");
        forge(forged.get_mut(name).unwrap(), at, |byte| byte ^ 1);
        let found = verify(&forged, None);
        assert!(found.damage.iter().any(|d| d.reason.contains(expected)), "{name}: {found:?}");
    }
}

#[test]
fn a_scrub_finishes_its_state_while_the_writer_removes_it_and_spares_the_cache() {
    let files = filled(Some(&key()));
    let directory = directory_of(&files);
    let store = options(Some(&key())).open_in(directory.clone()).unwrap();
    let (mut scrub, mut steps) = (store.scrub().unwrap(), 1);
    assert!(scrub.step().unwrap());

    store.writer().unwrap().rotate_key(None).unwrap();
    assert!(files_of(&directory).keys().all(|name| !files.contains_key(name)));
    let cache = store.reader().unwrap().stats().unwrap().cache;
    while scrub.step().unwrap() {
        steps += 1;
    }
    let found = scrub.finish().unwrap();
    assert!(found.is_sound() && found.contents_checked, "{found:?}");
    assert!(found.files == files.len() as u64 && steps > files.len());
    assert_eq!(store.reader().unwrap().stats().unwrap().cache.misses, cache.misses);
}
