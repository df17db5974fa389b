//! Seeded workloads: how a store is opened, and what is done to it.

use std::time::Duration;

use fastrand::Rng;
use siltstone::{Key, Result, Store, StoreOptions, Writer};

use super::app::App;
use super::model::{Change, EXTRA, State};

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub seed: u64,
    pub encrypted: bool,
    pub mapped: bool,
    pub sync: bool,
    log_limit: usize,
    pub shard_limit: u64,
    keep_latest: u64,
    memory_budget: usize,
    /// Zero or never, since no other time gives the same operations on every run.
    pub erase_within: Duration,
}

impl Setup {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self {
            seed,
            encrypted: seed % 3 != 1,
            mapped: seed % 4 < 2,
            sync: seed % 5 != 2,
            log_limit: if seed % 7 == 6 { 0 } else { rng.usize(400..1000) },
            shard_limit: rng.u64(2800..4400),
            keep_latest: rng.u64(1..5),
            memory_budget: if rng.bool() { 64 << 10 } else { 1 << 20 },
            erase_within: if seed % 8 == 3 { Duration::ZERO } else { Duration::MAX },
        }
    }

    pub fn key(&self, byte: u8) -> Option<Key> {
        self.encrypted.then(|| Key::from([byte; 32]))
    }

    /// With no thread, so that a seed always gives the same operations.
    pub fn options(&self, key: u8) -> StoreOptions {
        let options = (Store::options().background(false).sync(self.sync))
            .log_limit(self.log_limit)
            .shard_limit(self.shard_limit)
            .keep_latest(self.keep_latest)
            .erase_within(self.erase_within)
            .memory_budget(self.memory_budget);
        self.key(key).into_iter().fold(options, StoreOptions::key)
    }

    /// Every kind of step in a random order, among small commits. The fixed start gives the others
    /// something to work on.
    pub fn script(&self) -> Vec<Step> {
        use Step::*;
        let mut rng = Rng::with_seed(self.seed);
        let mut steps = [Step::ALL.as_slice(), &[Backup]].concat();
        rng.shuffle(&mut steps);
        let mut script = vec![Small, Small, Large, Snapshot];
        for step in steps {
            script.extend((0..rng.choice([0, 0, 1, 2, 3]).unwrap()).map(|_| Small));
            script.push(step);
        }
        script
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// A commit that fits in the log.
    Small,
    Large,
    /// A commit that deletes by range or by query.
    Sweep,
    /// A commit that updates by query.
    Mark,
    Flush,
    /// Leaves a merge half done, for the next steps to meet.
    Maintain,
    Settle,
    Compact,
    Checkpoint,
    Resume,
    Discard,
    Snapshot,
    DeleteSnapshot,
    Restore,
    /// Restores a generation from the history.
    Undo,
    Attribute,
    Gc,
    Purge,
    Backup,
    Rekey,
    Rotate,
    Reopen,
}

impl Step {
    #[rustfmt::skip]
    pub const ALL: [Self; 22] = {
        use Step::*;
        [
            Small, Large, Sweep, Flush, Maintain, Settle, Compact, Checkpoint, Resume, Discard,
            Snapshot, DeleteSnapshot, Restore, Undo, Attribute, Gc, Purge, Backup, Rekey, Rotate,
            Reopen, Mark,
        ]
    };
}

impl App {
    /// Takes a step on the store and on the model.
    pub(super) fn perform(&mut self, step: Step) -> Result<()> {
        let rng = &mut self.rng;
        match step {
            Step::Small => self.commit(1..4, None),
            Step::Large => self.commit(20..30, None),
            Step::Sweep => {
                let sweep = Change::sweeping(rng);
                self.commit(1..4, Some(sweep))
            }
            Step::Mark => {
                let marking = Change::marking(rng);
                self.commit(1..4, Some(marking))
            }
            Step::Flush => self.flushing(|_| {}, Writer::flush),
            Step::Maintain => {
                let steps = rng.u8(1..20);
                self.attempt(|_| {}, |w| (0..steps).try_for_each(|_| w.maintain().map(drop)))
            }
            Step::Settle => self.attempt(|_| {}, Writer::settle),
            Step::Compact => self.flushing(|_| {}, Writer::compact),
            Step::Checkpoint => self.checkpoint(),
            Step::Resume => self.resume(),
            Step::Discard => {
                self.checkpoint()?;
                self.attempt(|state| state.pending = None, Writer::discard_pending)
            }
            Step::Snapshot => {
                let (name, generation) = (format!("s{}", rng.u32(..)), self.now.generation());
                let keep = |state: &mut State| _ = state.snapshots.insert(name.clone(), generation);
                self.flushing(keep, |writer| writer.create_snapshot(&name).map(drop))
            }
            Step::DeleteSnapshot | Step::Restore => {
                let Some((name, generation)) = rng.choice(self.now.snapshots.clone()) else {
                    return Ok(());
                };
                if step == Step::Restore {
                    return self.restore(generation, |writer| writer.restore_snapshot(&name));
                }
                self.attempt(
                    |state| _ = state.snapshots.remove(&name),
                    |w| w.delete_snapshot(&name),
                )
            }
            Step::Undo => {
                let history = self.store().history()?;
                let generation = self.rng.choice(history).unwrap().generation;
                self.restore(generation, |writer| writer.restore_generation(generation))
            }
            Step::Attribute => {
                let had = self.now.latest().has_extra;
                self.flushing(
                    |state| state.commit(|contents| contents.has_extra = !had),
                    |writer| match had {
                        true => writer.drop_attribute(EXTRA).map(drop),
                        false => writer.add_attribute(EXTRA, siltstone::Kind::Tag).map(drop),
                    },
                )
            }
            Step::Gc => self.flushing(|_| {}, Writer::gc),
            Step::Purge => {
                self.flushing(|_| {}, |writer| writer.purge().map(drop))?;
                self.site.assert_gone_for_good("");
                Ok(())
            }
            Step::Backup => self.backup(),
            Step::Rekey | Step::Rotate => self.change_key(step == Step::Rotate),
            Step::Reopen => self.close().and_then(|()| self.open()),
        }
    }

    fn commit(&mut self, sizes: std::ops::Range<usize>, sweep: Option<Change>) -> Result<()> {
        let mut changes = Change::several(self.rng.usize(sizes), &mut self.rng);
        changes.extend(sweep);
        self.attempt(
            |state| state.commit(|contents| contents.apply(&changes)),
            |writer| {
                let mut tx = writer.transaction();
                changes.iter().try_for_each(|change| change.make(&mut tx))?;
                tx.commit().map(drop)
            },
        )
    }

    /// Starts a pending transaction, or adds to the one that there is.
    fn checkpoint(&mut self) -> Result<()> {
        let (note, more) = (self.rng.u32(..).to_string(), Change::several(6, &mut self.rng));
        let earlier = self.now.pending.clone().map(|(_, changes)| changes);
        let mut seen = self.now.latest().clone();
        seen.apply(earlier.as_deref().unwrap_or_default());
        let more = seen.effective(more.into_iter());
        let all = earlier.iter().flat_map(|changes| changes.iter()).chain(&more);
        let pending = Some((note.clone(), all.cloned().collect()));
        self.attempt(
            |state| state.pending = pending.clone(),
            |writer| {
                let mut tx =
                    if earlier.is_some() { writer.resume()? } else { writer.transaction() };
                more.iter().try_for_each(|change| change.make(&mut tx))?;
                tx.checkpoint(&note)
            },
        )
    }

    fn resume(&mut self) -> Result<()> {
        if self.now.pending.is_none() {
            self.checkpoint()?;
        }
        let finish = |state: &mut State| {
            let (_, changes) = state.pending.take().unwrap();
            state.commit(|contents| contents.apply(&changes));
        };
        self.flushing(finish, |writer| writer.resume()?.commit().map(drop))
    }

    fn restore(
        &mut self,
        generation: u64,
        work: impl FnOnce(&mut Writer) -> Result<u64>,
    ) -> Result<()> {
        // A restore may not change the schema under a pending transaction.
        let then = self.now.at(generation).clone();
        if self.now.pending.is_some() && then.has_extra != self.now.latest().has_extra {
            self.resume()?;
            return Ok(());
        }
        self.flushing(|state| state.commit(|now| *now = then.clone()), |w| work(w).map(drop))
    }

    fn change_key(&mut self, rotate: bool) -> Result<()> {
        // A rotation may keep the user's key.
        let byte = self.now.key + u8::from(!rotate || self.rng.bool());
        let Some(key) = self.setup.key(byte) else { return Ok(()) };
        self.attempt(
            |state| state.key = byte,
            |writer| if rotate { writer.rotate_key(Some(&key)) } else { writer.rekey(&key) },
        )?;
        self.site.assert_gone_for_good(".key");
        Ok(())
    }
}
