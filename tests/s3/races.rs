//! Writers that know nothing of each other.

use std::sync::Barrier;
use std::thread;

use siltstone::{Directory, Error, Key, Result};

use crate::proxy::{Action, Request};
use crate::support::{NO_GRACE, Site, commit, options, schema, status};

#[track_caller]
fn assert_conflict<T: std::fmt::Debug>(result: Result<T>) {
    assert!(matches!(result, Err(Error::Conflict { .. })), "{result:?}");
}

fn is_claim(request: &Request) -> bool {
    request.is("PUT", "siltstone.lock")
}

/// Another writer commits, and with no grace collects all that came before.
fn overtake(site: &Site, ids: &[&str]) {
    let mut writer = site.store(&[NO_GRACE]).writer().unwrap();
    ids.iter().for_each(|id| _ = commit(&mut writer, id).unwrap());
}

#[test]
fn of_two_writers_one_wins_and_the_other_leaves_nothing() {
    let site = Site::new();
    let (store, rival) = (site.store(&[]), site.store(&[]));
    let (mut loser, mut winner) = (store.writer().unwrap(), rival.writer().unwrap());
    commit(&mut winner, "won").unwrap();
    let before = site.names("");
    assert_conflict(commit(&mut loser, "lost"));
    assert_conflict(commit(&mut loser, "lost again"));
    assert_eq!(site.names(""), before);
    loser.close().unwrap();
    commit(&mut store.writer().unwrap(), "retried").unwrap();
    assert_eq!(site.sound_ids(), ["retried", "won"]);
}

#[test]
fn racing_writers_lose_no_acknowledged_commit_and_add_no_refused_one() {
    let (site, start) = (Site::new(), Barrier::new(3));
    let write = |name: usize| {
        // They race to create the store too.
        start.wait();
        let store = site.store(&[NO_GRACE]);
        let mut outcomes = Vec::new();
        for attempt in 0..5 {
            let id = format!("{name}-{attempt}");
            let writer = store.writer();
            start.wait();
            outcomes.push((writer.and_then(|mut writer| commit(&mut writer, &id)), id));
        }
        outcomes
    };
    let outcomes: Vec<_> = thread::scope(|scope| {
        let threads = [0, 1, 2].map(|name| scope.spawn(move || write(name)));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let (won, lost): (Vec<_>, Vec<_>) = outcomes.into_iter().partition(|it| it.0.is_ok());
    assert!(!won.is_empty() && !lost.is_empty(), "there was no race");
    lost.into_iter().for_each(|it| assert_conflict(it.0));
    let (mut generations, ids): (Vec<_>, Vec<_>) =
        won.into_iter().map(|it| (it.0.unwrap(), it.1)).unzip();
    generations.sort_unstable();
    assert_eq!(generations, Vec::from_iter(1..=ids.len() as u64));
    assert_eq!(site.sound_ids(), ids);
}

#[test]
fn a_stale_writer_cannot_publish_a_number_that_was_freed() {
    // It is stale from the start, or falls asleep with its last request on the way.
    for at_the_last_moment in [false, true] {
        let site = Site::new();
        let (mut stale, other) = (site.store(&[]).writer().unwrap(), site.other_way());
        commit(&mut stale, "a").unwrap();
        let act = move || {
            overtake(&other, &["b", "c"]);
            assert_eq!(other.names(".manifest"), ["00000000000000000003.manifest"]);
            Action::Pass
        };
        if at_the_last_moment {
            site.once(is_claim, act)
        } else {
            drop(act())
        }
        assert_conflict(commit(&mut stale, "stale"));
        assert_eq!(site.names(".manifest"), ["00000000000000000003.manifest"]);
        assert_eq!(site.sound_ids(), ["a", "b", "c"]);
    }
}

#[test]
fn a_writer_that_sleeps_after_its_claim_has_its_commit_completed_for_it() {
    let site = Site::new();
    let (mut slow, other) = (site.store(&[]).writer().unwrap(), site.other_way());
    let act = move || {
        overtake(&other, &["b", "c"]);
        Action::Pass
    };
    site.once(|request| request.is("PUT", ".manifest"), act);
    commit(&mut slow, "a").unwrap();
    assert_conflict(commit(&mut slow, "late"));
    assert_eq!(site.sound_ids(), ["a", "b", "c"]);
}

#[test]
fn a_writer_whose_uploads_were_swept_cannot_publish_them() {
    let site = Site::new();
    let (mut slow, other) = (site.store(&[]).writer().unwrap(), site.other_way());
    site.once(is_claim, move || {
        other.store(&[NO_GRACE]).writer().unwrap().gc().unwrap();
        assert_eq!(other.names(".segment"), [""; 0]);
        Action::Pass
    });
    assert_conflict(commit(&mut slow, "a"));
    assert_eq!(site.sound_ids(), [""; 0]);
}

#[test]
fn a_lost_reply_is_never_taken_for_a_conflict_once_another_writer_builds_on_it() {
    for grace in ["600", "0"] {
        let site = Site::new();
        let (mut writer, url) = (site.store(&[]).writer().unwrap(), site.url.clone());
        site.once(is_claim, move || {
            let other = Site::at(url.clone());
            Action::Alter(Box::new(move |_| {
                let store = other.store(&[("SILTSTONE_S3_GRACE_SECONDS", grace)]);
                commit(&mut store.writer().unwrap(), "b").unwrap();
                status(500)
            }))
        });
        match commit(&mut writer, "a") {
            Ok(generation) => assert_eq!((generation, grace), (1, "600")),
            Err(error) => assert!(grace == "0" && error.to_string().contains("may or may not")),
        }
        drop(writer);
        assert_eq!(site.sound_ids(), ["a", "b"]);
    }
}

#[test]
fn of_two_creators_the_one_whose_key_was_superseded_joins_the_other() {
    let site = Site::new();
    let other = site.other_way();
    let claims_manifest = |request: &Request| {
        is_claim(request) && request.body.windows(9).any(|it| it == b".manifest")
    };
    site.once(claims_manifest, move || {
        overtake(&other, &["b"]);
        Action::Pass
    });
    let store = options().open_or_create_in(site.directory(&[]), schema()).unwrap();
    commit(&mut store.writer().unwrap(), "a").unwrap();
    assert_eq!(site.sound_ids(), ["a", "b"]);
}

#[test]
fn a_stale_writer_cannot_change_the_key() {
    let site = Site::new();
    let mut stale = site.store(&[]).writer().unwrap();
    overtake(&site, &["a"]);
    assert_conflict(stale.rekey(&Key::generate().unwrap()));
    assert_eq!(site.sound_ids(), ["a"]);
}

#[test]
fn a_backup_removes_nothing_that_a_later_one_uploads_meanwhile() {
    let site = Site::new();
    let local =
        options().log_limit(0).create_in(siltstone::MemoryDirectory::new(), schema()).unwrap();
    commit(&mut local.writer().unwrap(), "a").unwrap();
    // The later one may yet find it there, keep it and publish.
    let upload = format!("{:032x}.segment", 7);
    let (other, name) = (site.other_way().directory(&[]), upload.clone());
    site.once(
        |request| request.is("PUT", ".segment"),
        move || other.publish(&name, b"later").map(|()| Action::Pass).unwrap(),
    );
    local.backup_in(site.directory(&[NO_GRACE])).unwrap();
    assert!(site.names(".segment").contains(&upload));
    // To a backup that begins after it, it is plainly garbage.
    local.backup_in(site.directory(&[NO_GRACE])).unwrap();
    assert!(!site.names(".segment").contains(&upload));
}

#[test]
fn a_backup_that_is_overtaken_does_not_put_its_shorter_log_over_a_longer_one() {
    let site = Site::new();
    let local = options().create_in(siltstone::MemoryDirectory::new(), schema()).unwrap();
    let mut writer = local.writer().unwrap();
    ["a", "b"].iter().for_each(|id| _ = commit(&mut writer, id).unwrap());
    local.backup_in(site.directory(&[])).unwrap();
    commit(&mut writer, "c").unwrap();

    let (other, source, writer) = (site.other_way(), local.clone(), std::sync::Mutex::new(writer));
    site.once(
        |request| request.is("PUT", ".log"),
        move || {
            commit(&mut writer.lock().unwrap(), "d").unwrap();
            source.backup_in(other.directory(&[])).map(|_| Action::Pass).unwrap()
        },
    );
    assert!(matches!(local.backup_in(site.directory(&[])), Err(Error::Conflict { .. })));
    assert_eq!(site.sound_ids(), ["a", "b", "c", "d"]);
}
