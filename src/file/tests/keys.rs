use super::*;

fn reopen(storage: &Storage, key: Option<&Key>) -> Result<Storage> {
    Storage::open_store(storage.directory().clone(), key, CACHE)
}

fn read_through(storage: &Storage, file: &File) -> Result<Vec<u8>> {
    storage.open(file.kind(), file.reference())?.read_section(0)
}

#[track_caller]
fn assert_wrong_key<T>(result: Result<T>) {
    assert!(matches!(result, Err(Error::WrongKey { .. })), "{:?}", result.err());
}

#[test]
fn every_kind_of_wrong_key_is_a_wrong_key() {
    let storage = in_memory(Some(&key()), CACHE);
    let file = write(&storage, &[b"secret"]);
    for wrong in [None, Some(&Key::from([8; 32])), Some(&Key::passphrase("seven"))] {
        assert_wrong_key(reopen(&storage, wrong));
        assert_wrong_key(Storage::create_store(storage.directory().clone(), wrong, CACHE));
    }
    assert_wrong_key(read_through(&Storage::keyless(storage.directory().clone()), &file));
    assert_eq!(read_through(&reopen(&storage, Some(&key())).unwrap(), &file).unwrap(), b"secret");

    let plain = in_memory(None, CACHE);
    write(&plain, &[]);
    assert_wrong_key(reopen(&plain, Some(&key())));
}

#[test]
fn a_damaged_key_file_is_damage_and_not_a_wrong_key() {
    let storage = in_memory(Some(&key()), CACHE);
    let original = stored(&storage, FileName::Key(1));
    for at in 0..original.len() {
        let mut flipped = original.clone();
        flipped[at] ^= 0x10;
        for bytes in [&flipped[..], &original[..at]] {
            overwrite(&storage, FileName::Key(1), bytes);
            damage_of(reopen(&storage, Some(&key())).map(drop));
        }
    }
}

#[test]
fn a_passphrase_opens_however_its_accents_are_composed() {
    let storage = in_memory(Some(&Key::passphrase("caf\u{e9}")), CACHE);
    assert!(reopen(&storage, Some(&Key::passphrase("cafe\u{301}"))).unwrap().is_encrypted());
    assert_wrong_key(reopen(&storage, Some(&Key::passphrase("cafe"))));
    let refused = storage.prepare_user_key(&Key::passphrase(""));
    assert!(matches!(refused, Err(Error::InvalidArgument { .. })));
}

#[test]
fn absurd_argon2_parameters_are_refused_before_they_are_run() {
    let storage = in_memory(Some(&key()), CACHE);
    let original = storage.open_named(FileName::Key(1)).unwrap().read_section(1).unwrap();
    let huge = u32::MAX;
    for kdf in [[1, huge, 1, 1], [1, 64, huge, 1], [1, 64, 1, huge], [1, 1 << 20, 16, 1]] {
        let mut body = original.clone();
        body[8..24].copy_from_slice(kdf.map(u32::to_le_bytes).as_flattened());
        let header = header::Header::new(FileKind::Key, FileId([1; 16]), 0);
        let mut writer = FileWriter::in_memory(header, None);
        writer.begin_section(1);
        writer.write(&body).unwrap();
        overwrite(&storage, FileName::Key(1), &writer.into_bytes().unwrap());
        let (_, reason) = damage_of(reopen(&storage, Some(&Key::passphrase("x"))).map(drop));
        assert!(reason.contains("Argon2"), "{reason}");
    }
}

#[test]
fn an_open_store_follows_a_rotation_made_elsewhere() {
    let storage = in_memory(Some(&key()), CACHE);
    let elsewhere = reopen(&storage, Some(&key())).unwrap();
    let old = write(&storage, &[b"old"]);
    storage.add_store_key(None).unwrap();
    let new = write(&storage, &[b"new"]);
    assert_eq!(read_through(&reopen(&storage, Some(&key())).unwrap(), &old).unwrap(), b"old");

    storage.retire_store_keys().unwrap();
    assert_eq!(read_through(&elsewhere, &new).unwrap(), b"new");
    assert_eq!(read_through(&elsewhere, &old).unwrap(), b"old");
    damage_of(read_through(&reopen(&storage, Some(&key())).unwrap(), &old));
    assert_eq!(storage.key_numbers().unwrap(), [3]);
}

#[test]
fn key_files_are_raw_or_hex_and_debug_shows_neither() {
    let bytes = |contents: &[u8]| Key::from_file_bytes(contents).map(|k| *k.as_bytes().unwrap());
    assert_eq!(bytes(&[b'\n'; 32]).unwrap(), [b'\n'; 32]);
    assert_eq!(bytes(format!(" {}\r\n", "aF".repeat(32)).as_bytes()).unwrap(), [0xaf; 32]);
    for bad in [&[][..], &[1; 31], &[1; 33], &[b'g'; 64], &[b'a'; 66]] {
        assert!(matches!(bytes(bad), Err(Error::InvalidArgument { .. })));
    }
    assert_eq!(format!("{:?} {:#?}", key(), Key::passphrase("x")), "Key(raw) Key(passphrase)");
}
