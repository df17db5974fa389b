//! Comparing a folder with the model.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use siltstone::{Directory, Error, Store};

use super::disk::Disk;
use super::model::{Allowed, State};
use super::workload::Setup;

/// Opens the store and finds which of the allowed states it is in. It panics if that is none.
pub fn identify(disk: &Disk, setup: &Setup, allowed: &Allowed) -> Option<(Store, State)> {
    let mut opened = Vec::new();
    for key in allowed.states.iter().map(|state| state.key).collect::<BTreeSet<_>>() {
        match setup.options(key).open_in(disk.clone()) {
            Ok(store) => opened.push((store, key)),
            Err(Error::WrongKey { .. }) => {}
            Err(Error::NotFound { .. }) if !allowed.exists => return None,
            // A first backup that is cut off has files and no manifest.
            Err(Error::Damaged { file, .. }) if !allowed.exists && file == "Backup" => return None,
            Err(error) => panic!("the store does not open: {error}\n{:#?}", disk.list()),
        }
    }
    assert_eq!(opened.len(), 1, "exactly one key must open the store");
    let (store, key) = opened.remove(0);

    let reader = store.reader().unwrap();
    let snapshots = store.snapshots().unwrap().into_iter();
    let snapshots: BTreeMap<_, _> = snapshots.map(|kept| (kept.name, kept.generation)).collect();
    let note = reader.stats().unwrap().pending.map(|p| String::from_utf8(p.note).unwrap());
    let found = (reader.generation(), key, &snapshots, note.as_ref());
    let state = allowed
        .states
        .iter()
        .find(|state| outline(state) == found && state.latest().are_shown_by(&reader).unwrap());
    let Some(state) = state else {
        let allowed: Vec<_> = allowed.states.iter().map(outline).collect();
        panic!("the store is at {found:?}, and has the documents of none of {allowed:?}");
    };
    Some((store, state.clone()))
}

fn outline(state: &State) -> (u64, u8, &BTreeMap<String, u64>, Option<&String>) {
    (state.generation(), state.key, &state.snapshots, state.pending.as_ref().map(|(note, _)| note))
}

/// As [`identify`], and then verifies the store and reads its snapshots and some of its history.
pub fn examine(disk: &Disk, setup: &Setup, allowed: &Allowed, rng: &mut Rng) {
    let Some((store, state)) = identify(disk, setup, allowed) else { return };
    let verification = store.verify().unwrap();
    assert!(verification.is_sound() && verification.contents_checked, "{verification:?}");
    for (name, &generation) in &state.snapshots {
        let reader = store.reader_at_snapshot(name).unwrap();
        assert!(state.at(generation).are_shown_by(&reader).unwrap(), "snapshot {name}");
    }
    let generation = rng.choice(store.history().unwrap()).unwrap().generation;
    let reader = store.reader_at(generation).unwrap();
    assert!(state.at(generation).are_shown_by(&reader).unwrap(), "generation {generation}");
}

/// Asserts that the folder holds no file that its store does not need.
pub fn assert_tidy(disk: &Disk) {
    let verification = Store::options().verify_in(disk.clone()).unwrap();
    let mut names = disk.list().unwrap();
    names.retain(|name| name != "siltstone.backup");
    assert!(verification.is_sound(), "{verification:?}");
    assert_eq!(verification.files, names.len() as u64, "{names:#?}");
}
