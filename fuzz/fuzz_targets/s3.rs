//! An `s3://` address, and a bucket's lock object. What parses must be written back the same.
#![no_main]

#[path = "../../src/directory/s3/syntax.rs"]
mod syntax;

use syntax::{Address, Claim, is_from_elsewhere, nonce};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(address) = Address::parse(&format!("s3://{}", String::from_utf8_lossy(input))) {
        assert!(!address.prefix.starts_with('/') && !address.prefix.contains("//"));
        let url = address.url();
        assert!(!is_from_elsewhere(&Claim::default().encode(nonce(&url, [0; 8])), &url));
        assert_eq!(Address::parse(&url), Ok(address));
    }
    Claim::decode(input);
    is_from_elsewhere(input, "s3://bucket");
    let mut object = [b"SILTLOCK", input].concat();
    object.extend(crc32fast::hash(&object).to_le_bytes());
    if let Some(claim) = Claim::decode(&object) {
        assert_eq!(claim.encode(*input.first_chunk().unwrap()), object);
    }
});
