use super::*;

fn read_everything(file: &File) -> Result<Vec<u8>> {
    let mut cursor = file.cursor(file.required_section(0)?);
    Ok([cursor.exact(0, 5000)?, &file.read_section(1)?, file.public()?].concat())
}

#[test]
fn every_flipped_byte_and_every_cut_is_found_with_or_without_the_key() {
    for key in [None, Some(&key())] {
        let storage = in_memory(key, CACHE);
        let keyless = Storage::keyless(storage.directory().clone());
        let file = write(&storage, &[&noise(5000), b"second"]);
        let right = read_everything(&file).unwrap();
        let original = stored(&storage, name_of(&file));
        for at in 0..original.len() {
            let mut flipped = original.clone();
            flipped[at] ^= 1 << (at % 8);
            for bytes in [&flipped[..], &original[..at]] {
                let damaged = with_bytes(&file, bytes);
                match read_everything(&damaged) {
                    Ok(found) => assert!(found == right, "a wrong answer at {at}"),
                    failed => drop(damage_of(failed)),
                }
                damage_of(Scan::new(damaged).check_all());
                damage_of(
                    keyless.open_named(name_of(&file)).and_then(|f| Scan::new(f).check_all()),
                );
            }
        }
    }
}

#[test]
fn damage_is_located_and_spares_the_other_pages() {
    on_every_path(CACHE, |storage| {
        let expected = noise(5 * PAGE);
        let file = write(storage, &[&expected]);
        let mut bytes = stored(storage, name_of(&file));
        bytes[2 * PAGE + 9] ^= 1;
        let reference = file.reference();
        let name = name_of(&file);
        drop(file);
        overwrite(storage, name, &bytes);
        let file = storage.open(FileKind::Segment, reference).unwrap();
        let section = file.required_section(0).unwrap();
        for mut cursor in [file.streaming_cursor(section), file.cursor(section)] {
            for _ in 0..2 {
                assert_eq!(cursor.exact(3 * PAGE as u64, 4).unwrap(), &expected[3 * PAGE..][..4]);
                assert_eq!(damage_of(cursor.at(2 * PAGE as u64, 1)).0, 2 * PAGE as u64);
                assert_eq!(cursor.at(0, 1).unwrap()[0], expected[0]);
                assert_eq!(cursor.at(PAGE as u64, 1).unwrap().len(), PAGE - 64);
            }
        }
    });
}

#[test]
fn pages_swapped_with_their_tags_and_fresh_checksums_fail_authentication() {
    let storage = in_memory(Some(&key()), CACHE);
    let file = write(&storage, &[&noise(4 * PAGE)]);
    let original = stored(&storage, name_of(&file));
    let entry = |page: usize| file.footer().unwrap().body_end as usize + 20 * page;
    let mut bytes = original.clone();
    for (to, from) in [(1, 2), (2, 1)] {
        let page = &original[from * PAGE..][..PAGE];
        let tag = &original[entry(from) + 4..][..16];
        let checksum = pages::checksum(file.reference().id, to as u64, &[page, tag]);
        bytes[to * PAGE..][..PAGE].copy_from_slice(page);
        bytes[entry(to)..][..20].copy_from_slice(&[&checksum.to_le_bytes(), tag].concat());
    }
    let (offset, reason) = damage_of(with_bytes(&file, &bytes).read_section(0));
    assert_eq!(offset, PAGE as u64);
    assert!(reason.contains("authentication"), "{reason}");
}

#[test]
fn public_bytes_altered_with_a_fresh_checksum_fail_authentication() {
    let storage = in_memory(Some(&key()), CACHE);
    let file = write(&storage, &[b"body"]);
    let mut bytes = stored(&storage, name_of(&file));
    let start = file.footer().unwrap().start(file.header().unwrap()) as usize;
    let end = bytes.len();
    bytes[start + 20] = b'P';
    let checksum = crc32fast::hash(&[&bytes[..60], &bytes[start..end - 12]].concat());
    bytes[end - 12..end - 8].copy_from_slice(&checksum.to_le_bytes());
    assert!(damage_of(with_bytes(&file, &bytes).public()).1.contains("authentication"));
}

#[test]
fn a_plain_file_with_the_right_id_is_refused_in_an_encrypted_store() {
    let plain = in_memory(None, CACHE);
    let file = write(&plain, &[b"forged"]);
    let storage = in_memory(Some(&key()), CACHE);
    overwrite(&storage, name_of(&file), &stored(&plain, name_of(&file)));
    let planted = storage.open(file.kind(), file.reference()).unwrap();
    assert!(damage_of(planted.read_section(0)).1.contains("not encrypted"));
}

#[test]
fn a_newer_version_or_feature_is_refused_by_name() {
    let storage = in_memory(None, CACHE);
    let file = write(&storage, &[b"body"]);
    let original = stored(&storage, name_of(&file));
    let refusal = |edits: &[(usize, &[u8])]| {
        let mut bytes = original.clone();
        edits.iter().for_each(|&(at, new)| bytes[at..at + new.len()].copy_from_slice(new));
        let checksum = crc32fast::hash(&bytes[..60]);
        bytes[60..64].copy_from_slice(&checksum.to_le_bytes());
        match with_bytes(&file, &bytes).read_section(0) {
            Err(Error::TooNew { feature, .. }) => feature,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(refusal(&[(8, &[2])]), "format version 2");
    assert_eq!(refusal(&[(12, &[8]), (40, b"zstd\x1b")]), r#"the feature "zstd\x1b" (bit 3)"#);
}

#[test]
fn a_record_opens_only_in_its_own_log_and_place() {
    let storage = in_memory(Some(&key()), CACHE);
    let [(_, seal), (_, other)] = [(); 2].map(|()| storage.create_log().unwrap());
    let mut record = b"len:secret".to_vec();
    seal.seal(64, &mut record, 4).unwrap();
    assert_eq!((&record[..4], record.len()), (&b"len:"[..], 10 + seal.overhead()));

    let (_, reopened) = storage.open_log(seal.id()).unwrap();
    assert_eq!(reopened.open(64, &mut record.clone(), 4).unwrap(), Some(&b"secret"[..]));
    assert_eq!(reopened.open(65, &mut record.clone(), 4).unwrap(), None);
    assert_eq!(other.open(64, &mut record.clone(), 4).unwrap(), None);
    record[0] ^= 1;
    assert_eq!(reopened.open(64, &mut record, 4).unwrap(), None);
}
