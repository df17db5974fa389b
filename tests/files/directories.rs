//! The local back ends for the conformance suite, and what is particular to the file system.

use siltstone::packed::MemoryFiles;
use siltstone::{Directory, FsDirectory, MemoryDirectory};

pub fn on_every_back_end(test: impl Fn(&dyn Directory)) {
    test(&MemoryDirectory::new());
    for buffered in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        test(&FsDirectory::new(folder.path()).buffered(buffered));
    }
    test(&MemoryFiles::default().mount().unwrap());
}

#[cfg(not(feature = "s3"))]
#[test]
fn a_build_without_s3_says_so_and_makes_no_folder_of_the_address() {
    use siltstone::{Error, Kind, Schema, Store};

    let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build().unwrap();
    let (options, url) = (Store::options(), "s3://bucket/mail");
    for error in [
        options.open(url).err(),
        options.open_or_create(url, schema).err(),
        options.verify(url).err(),
        options.repair(url).err(),
        Store::destroy(url).err(),
    ] {
        let Some(Error::InvalidArgument { reason, .. }) = error else { panic!("{error:?}") };
        assert!(reason.contains(url) && reason.contains("--features s3"), "{reason}");
    }
    assert!(!std::path::Path::new("s3:").exists());
}

#[test]
fn a_folder_cannot_be_created_over_a_file_and_the_error_names_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let error = FsDirectory::create(file.path()).unwrap_err().to_string();
    assert!(error.contains(file.path().to_str().unwrap()), "{error}");
}

#[cfg(unix)]
#[test]
fn new_folders_and_files_are_private() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("nested/mail.silt");
    FsDirectory::create(&path).unwrap().publish("a", b"").unwrap();
    let mode = |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!([mode(&path), mode(&path.join("a"))], [0o700, 0o600]);
}
