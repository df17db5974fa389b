//! The table of a browser's packed files. Whatever opens must keep its files through a write.
#![no_main]

use std::collections::BTreeMap;

use siltstone::packed::{MemoryFiles, PackedDirectory};
use siltstone::{Access, Directory};

fn files(directory: &PackedDirectory) -> BTreeMap<String, Vec<u8>> {
    let read = |name: String| {
        let file = directory.open(&name, Access::Fixed).unwrap();
        let mut bytes = vec![0; file.size().unwrap() as usize];
        file.read_at(0, &mut bytes).unwrap();
        (name, bytes)
    };
    directory.list().unwrap().into_iter().map(read).collect()
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let header = [body.len() as u32, crc32fast::hash(body)].map(u32::to_le_bytes);
    let sealed = [b"SILTPACK", header.as_flattened(), body].concat();
    let data = (0..24).flat_map(|block| [block; 4096]).collect();
    // The other copy is the input as it is, for the header's checks.
    let handles = MemoryFiles::new([data, sealed, body.to_vec()]);
    let Ok(directory) = handles.mount() else { return };

    let mut expected = files(&directory);
    if let Some((name, _)) = expected.pop_first() {
        directory.remove(&name).unwrap();
    }
    if directory.replace("new", &[0xee; 5000]).is_err() {
        return;
    }
    expected.remove("new.tmp");
    expected.insert("new".to_owned(), vec![0xee; 5000]);
    while directory.tidy().unwrap() {}
    drop(directory);
    assert!(files(&handles.mount().unwrap()) == expected, "the files have changed");
});
