//! Nothing but destroying a store, or changing its key, removes a key.

use siltstone::{Directory, Error};

use crate::fixture::*;

fn key_file_alone() -> Files {
    let mut arrived = filled(Some(&key()));
    arrived.retain(|name, _| name.ends_with(".key"));
    arrived
}

#[test]
fn a_key_file_that_arrived_first_is_used_and_not_replaced() {
    let arrived = key_file_alone();
    let directory = directory_of(&arrived);
    let store = options(Some(&key())).open_or_create_in(directory.clone(), schema()).unwrap();
    put(&mut store.writer().unwrap(), 0..3).unwrap();
    assert_eq!(
        latest(&options(Some(&key())).open_in(directory.clone()).unwrap()).unwrap().len(),
        3
    );

    let mut synced_back = files_of(&directory);
    synced_back.retain(|name, _| name.ends_with(".key"));
    assert!(synced_back == arrived);
}

#[test]
fn a_key_file_that_does_not_open_is_set_aside_and_its_name_is_not_used_again() {
    let arrived = key_file_alone();
    let mut half_copied = arrived.clone();
    half_copied.values_mut().for_each(|bytes| bytes.truncate(100));
    let name = named(&arrived, "key");
    for (files, key) in
        [(&arrived, None), (&arrived, Some(other_key())), (&half_copied, Some(key()))]
    {
        let directory = directory_of(files);
        let store = options(key.as_ref()).open_or_create_in(directory.clone(), schema()).unwrap();
        let mut writer = store.writer().unwrap();
        put(&mut writer, 0..3).unwrap();
        assert_eq!(writer.purge().unwrap().set_aside, [""; 0]);
        assert_sound(&store);
        let now = files_of(&directory);
        assert!(now[&format!("{name}.aside")] == files[&name] && !now.contains_key(&name));
    }
}

#[test]
fn a_key_file_that_was_set_aside_is_not_replaced_by_another() {
    let mut files = key_file_alone();
    let name = named(&files, "key");
    files.insert(format!("{name}.aside"), key_file_alone()[&name].clone());
    let directory = directory_of(&files);
    let refused = options(None).open_or_create_in(directory.clone(), schema());
    assert!(matches!(refused, Err(Error::AlreadyExists { .. })));
    assert!(files_of(&directory) == files);
}

#[test]
fn a_rotated_key_file_that_arrives_before_its_manifest_is_set_aside() {
    let mut files = filled(Some(&key()));
    let elsewhere = directory_of(&files);
    options(Some(&key()))
        .open_in(elsewhere.clone())
        .unwrap()
        .writer()
        .unwrap()
        .rotate_key(None)
        .unwrap();
    let rotated = files_of(&elsewhere);
    let name = named(&rotated, "key");
    files.insert(name.clone(), rotated[&name].clone());

    let directory = directory_of(&files);
    drop(options(Some(&key())).open_in(directory.clone()).unwrap().writer().unwrap());
    assert!(files_of(&directory)[&format!("{name}.aside")] == rotated[&name]);
}

#[test]
fn a_rotation_keeps_the_key_of_files_set_aside_until_they_are_removed() {
    for damaged_from in [0, 64] {
        let old = filled(Some(&key()));
        let mut files = old.clone();
        files.get_mut(&named(&old, "segment")).unwrap().truncate(damaged_from);
        let directory = directory_of(&files);
        let plan = options(Some(&key())).plan_repair_in(directory.clone()).unwrap();
        let set_aside = plan.apply().unwrap().set_aside;
        let store = options(Some(&key())).open_in(directory.clone()).unwrap();

        // Whether the key file of today opens files of the time before the rotation.
        let opens_old_files = || {
            let now = files_of(&directory);
            let mut mixed = old.clone();
            mixed.remove(&named(&old, "key"));
            mixed.insert(named(&now, "key"), now[&named(&now, "key")].clone());
            options(Some(&other_key())).open_in(directory_of(&mixed)).is_ok()
        };
        for _ in 0..2 {
            store.writer().unwrap().rotate_key(Some(&other_key())).unwrap();
            assert!(opens_old_files());
        }
        set_aside.iter().for_each(|name| directory.remove(name).unwrap());
        store.writer().unwrap().rotate_key(None).unwrap();
        assert!(!opens_old_files());
        assert_sound(&store);
    }
}
