use super::*;

#[test]
fn random_reads_return_what_was_written() {
    let contents = [0, 1, PAGE - 128, 0, 300_000, 5, 17 * PAGE].map(noise);
    for cache_bytes in [0, 3 * PAGE, CACHE] {
        on_every_path(cache_bytes, |storage| {
            let file = write(storage, &contents.each_ref().map(Vec::as_slice));
            let mut rng = fastrand::Rng::with_seed(1);
            for (kind, expected) in (0..).zip(&contents) {
                let section = file.required_section(kind).unwrap();
                for mut cursor in [file.cursor(section), file.streaming_cursor(section)] {
                    let mut offset = 0;
                    for _ in 0..300 {
                        if rng.u8(..4) == 0 {
                            offset = rng.usize(..=expected.len());
                        }
                        let longest = rng.choice([8, 600, 5 * PAGE]).unwrap();
                        let len = rng.usize(..=longest).min(expected.len() - offset);
                        let found = cursor.at(offset as u64, len).unwrap();
                        let shared = found.len().min(expected.len() - offset);
                        assert!(shared >= len);
                        assert!(found[..shared] == expected[offset..offset + shared]);
                        offset += len;
                    }
                }
                assert!(file.read_section(kind).unwrap() == *expected);
            }
            assert!(storage.cache_stats().bytes <= cache_bytes as u64);
        });
    }
}

#[test]
fn bodies_that_end_around_a_page_or_buffer_boundary_survive() {
    on_every_path(CACHE, |storage| {
        Scan::new(write(storage, &[])).check_all().unwrap();
        for end in [65, PAGE, 16 * PAGE, 32 * PAGE].into_iter().flat_map(|at| at - 1..=at + 1) {
            let bytes = noise(end - 64);
            let file = write(storage, &[&bytes, &[]]);
            assert!(file.read_section(0).unwrap() == bytes);
            assert!(file.read_section(1).unwrap().is_empty());
            Scan::new(file).check_all().unwrap();
        }
    });
}

#[test]
fn a_read_outside_the_section_is_damage_even_when_the_bytes_are_at_hand() {
    on_every_path(CACHE, |storage| {
        let file = write(storage, &[&[1; 100], &[2; 100], &[3; 100]]);
        let mut cursor = file.cursor(file.required_section(1).unwrap());
        for (offset, len) in [(100, 1), (0, 101), (101, 0), (u64::MAX, 1), (1, usize::MAX)] {
            assert_eq!(cursor.exact(0, 2).unwrap(), [2, 2]);
            damage_of(cursor.at(offset, len));
        }
        damage_of(file.cursor(Section { offset: 64, len: 1 << 40 }).at(0, 1));
    });
}

#[test]
fn only_touched_pages_are_decrypted_and_only_once() {
    let storage = in_memory(Some(&key()), CACHE);
    let file = write(&storage, &[&noise(100 * PAGE)]);
    let section = file.required_section(0).unwrap();
    for _ in 0..3 {
        file.cursor(section).at(50 * PAGE as u64, 10).unwrap();
    }
    let stats = storage.cache_stats();
    assert_eq!((stats.bytes_decrypted, stats.misses, stats.hits), (PAGE as u64, 1, 2));

    drop(file);
    assert_eq!((storage.cache_stats().bytes, storage.cache_stats().hits), (0, 2));
}

#[test]
fn streaming_decrypts_each_page_once_and_caches_none() {
    on_every_path(CACHE, |storage| {
        let file = write(storage, &[&noise(100_000)]);
        let mut cursor = file.streaming_cursor(file.required_section(0).unwrap());
        for offset in (0..100_000).step_by(1000) {
            cursor.at(offset, 1000).unwrap();
        }
        let stats = storage.cache_stats();
        let decrypted = if storage.is_encrypted() { 100_000 } else { 0 };
        assert_eq!((stats.bytes, stats.bytes_decrypted), (0, decrypted));
    });
}

#[test]
fn a_page_in_use_outlives_a_sweep_of_cold_ones() {
    let storage = in_memory(Some(&key()), 8 * PAGE);
    let file = write(&storage, &[&noise(100 * PAGE)]);
    let section = file.required_section(0).unwrap();
    for page in 1..100 {
        file.cursor(section).at(0, 1).unwrap();
        file.cursor(section).at(page * PAGE as u64, 1).unwrap();
    }
    assert_eq!(storage.cache_stats().misses, 100);
}

#[test]
fn hot_pages_take_half_the_cache_at_most_and_leave_with_their_file() {
    let storage = in_memory(Some(&key()), 8 * PAGE);
    for _ in 0..2 {
        let file = write(&storage, &[&noise(100 * PAGE)]);
        let section = file.required_section(0).unwrap();
        let misses = |pages: std::ops::Range<u64>, rounds| {
            let before = storage.cache_stats().misses;
            for page in std::iter::repeat_n(pages, rounds).flatten() {
                file.cursor(section).at(page * PAGE as u64, 1).unwrap();
            }
            storage.cache_stats().misses - before
        };
        assert_eq!(misses(0..8, 100), 8);
        assert_eq!(misses(10..90, 1), 80);
        assert_eq!(misses(0..4, 1), 0, "the first four have hot");
        assert_eq!(misses(90..94, 100), 4, "and the other half is still a cache");
        assert_eq!(storage.cache_stats().bytes, 8 * PAGE as u64);
    }
}

#[test]
fn threads_share_a_small_cache() {
    let storage = in_memory(Some(&key()), 4 * PAGE);
    let expected = noise(12 * PAGE);
    let file = write(&storage, &[&expected]);
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let file = &file;
            let expected = &expected;
            scope.spawn(move || {
                let mut rng = fastrand::Rng::with_seed(seed);
                let mut cursor = file.cursor(file.required_section(0).unwrap());
                for _ in 0..5000 {
                    let at = rng.usize(..expected.len() - 99);
                    assert_eq!(cursor.exact(at as u64, 99).unwrap(), &expected[at..at + 99]);
                }
            });
        }
    });
    assert!(storage.cache_stats().bytes <= 4 * PAGE as u64);
    drop(file);
    assert_eq!(storage.cache_stats().bytes, 0);
}

#[test]
fn a_spool_gives_back_its_bytes_and_leaves_no_file() {
    let bytes = noise(200_000);
    on_every_path(CACHE, |storage| {
        for (limit, step) in [(0, 1000), (50_000, 30_000), (usize::MAX, 777), (10, usize::MAX)] {
            let mut spool = Spool::new(storage, limit);
            bytes.chunks(999).for_each(|chunk| spool.write(chunk).unwrap());
            assert_eq!(spool.len(), 200_000);
            let mut writer = storage.create(FileKind::Segment).unwrap();
            writer.begin_section(9);
            while !spool.drain_into(&mut writer, step).unwrap() {}
            let file = storage.open(FileKind::Segment, writer.finish().unwrap()).unwrap();
            assert!(file.read_section(9).unwrap() == bytes);
        }
        assert!(storage.list().unwrap().iter().all(|name| name.kind() != FileKind::Scratch));
    });
}

#[test]
fn an_unfinished_file_is_removed() {
    on_every_path(CACHE, |storage| {
        let before = storage.list().unwrap();
        let mut writer = storage.create(FileKind::Segment).unwrap();
        writer.begin_section(1);
        writer.write(&noise(100_000)).unwrap();
        assert_ne!(storage.list().unwrap(), before);
        writer.begin_section(1);
        assert!(writer.finish().is_err(), "a repeated section is refused");
        assert_eq!(storage.list().unwrap(), before);
    });
}

#[test]
fn only_our_exact_spellings_are_our_files() {
    let id = FileId([0xab; 16]);
    for name in [FileName::Key(1), FileName::Manifest(u64::MAX), FileName::Id(FileKind::Log, id)] {
        assert_eq!(FileName::parse(&name.to_string()), Some(name));
        assert!(FileName::is_temporary(&format!("{name}.tmp")));
    }
    let upper = format!("{}.log", "AB".repeat(16));
    for foreign in ["1.key", "ab.log", "notes.tmp", "+0000000000000000001.key", &upper, ""] {
        assert!(FileName::parse(foreign).is_none() && !FileName::is_temporary(foreign));
    }
}
