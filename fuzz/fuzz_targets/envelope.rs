//! Headers, page tables, section tables and trailers, with and without the key.
#![no_main]

use siltstone::{MemoryDirectory, Store};
use siltstone_fuzz::fixture::{Fixture, Shape};
use siltstone_fuzz::{Script, envelope, exercise};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut script = Script(input);
    let (shape, extension) = script.pick(&[
        (Shape::Small, ".manifest"),
        (Shape::Small, ".segment"),
        (Shape::Small, ".tombstones"),
        (Shape::Small, ".state"),
        (Shape::Medium, ".segment"),
    ]);
    let (fixture, job) = (Fixture::copy(shape, script.byte() % 4 == 1), script.byte());
    let name = fixture.longest(extension);
    let mut bytes = fixture.read(&name);
    if script.byte() % 8 == 1 {
        // Not sealed again, for the paths that report a failed checksum.
        script.edit(std::slice::from_mut(&mut bytes));
    } else {
        bytes = envelope::edit(&bytes, &mut script);
    }
    fixture.write(&name, &bytes);
    let _ = Store::options().backup_in(fixture.directory.clone(), MemoryDirectory::new());
    exercise::store(&fixture, job);
});
