//! The key file, opened with a raw key or a passphrase.
#![no_main]

use siltstone::{Key, Store};
use siltstone_fuzz::fixture::{Fixture, Shape};
use siltstone_fuzz::{Script, envelope, exercise};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = Key::from_file_bytes(input);

    let mut script = Script(input);
    let mut fixture = Fixture::copy(Shape::Small, true);
    let name = fixture.longest(".key");
    let mut bytes = fixture.read(&name);
    let (stretched, newer) = (script.byte() % 2 == 1, script.byte() % 4 == 1);
    if stretched {
        // Argon2id with 8 KiB, one pass and one lane.
        bytes[72..88].copy_from_slice([1, 8, 1, 1].map(u32::to_le_bytes).as_flattened());
    }
    bytes[64] += u8::from(newer);
    let bytes = envelope::edit(&bytes, &mut script);
    fixture.write(&if newer { name.replace("1.key", "2.key") } else { name }, &bytes);

    // The limits allow seconds of stretching, which would look like a hang.
    let memory = bytes.get(76..80).map_or(0, |kib| u32::from_le_bytes(kib.try_into().unwrap()));
    if stretched && !(257..=1 << 20).contains(&memory) {
        fixture.key = Some(Key::passphrase("plum"));
    }
    let _ = Store::options().verify_in(fixture.directory.clone());
    if fixture.open().is_ok() {
        exercise::store(&fixture, 6);
    }
});
