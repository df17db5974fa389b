//! `repair`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use serde_json::{Value as Json, json};
use siltstone::protocol::PendingReply;
use siltstone::{Commit, Losses, LostCommits, LostRange, Repair};

use crate::access::Access;
use crate::failure::{Code, Failure, Result};
use crate::output::{counted, json_form, note, spinner, time};
use crate::terminal::{safe, write_json};
use crate::units;

const TRY_A_BACKUP: &str =
    "this repair would lose data: if you have a backup, run `repair --from BACKUP` instead";
const KEEP_THE_BACKUP: &str = "this repair loses data, which `repair --from BACKUP` can avoid. If you \
    have a backup, `export` what is listed from it: `backup` will not replace it without --force";

#[derive(Args)]
pub struct RepairCommand {
    /// The store's folder, or s3://bucket/prefix
    store: PathBuf,
    /// Take sound copies of damaged and missing files from this backup. Try this first
    #[arg(long, value_name = "BACKUP")]
    from: Option<PathBuf>,
    /// Say what would be done, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Where it is no longer known which documents were deleted, keep them all instead of none
    #[arg(long)]
    keep_doubtful: bool,
    /// Wait this long for a writer to finish
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    wait: Option<Duration>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl RepairCommand {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let options = access.options().keep_doubtful(self.keep_doubtful);
        let mut options = options.lock_timeout(self.wait.unwrap_or_default());
        if let Some(backup) = &self.from {
            let backup = options.directory(backup)?;
            options = options.repair_from(backup);
        }
        let plan = access.unlock(&self.store, options, |options| {
            let _spinner = spinner("examining");
            options.plan_repair(&self.store)
        })??;

        // The report comes first, since a repaired store no longer knows what it lost.
        let report = plan.report();
        if report.loses_data() && self.from.is_none() {
            note(if self.dry_run { TRY_A_BACKUP } else { KEEP_THE_BACKUP });
        }
        let written =
            if self.json { write_json(out, &as_json(report)) } else { write_text(out, report) };
        written.and_then(|()| out.flush()).map_err(|error| {
            Failure::new(
                Code::Other,
                format!("nothing was repaired: cannot write the report: {error}"),
            )
        })?;

        let outcome = match (report.was_sound(), self.dry_run, report.losses.is_empty()) {
            (true, ..) => "ok: nothing to repair",
            (_, true, _) => {
                return Err(Failure::new(
                    Code::Damaged,
                    "the store is damaged, and was left as it is",
                ));
            }
            (.., true) => "repaired: no document was lost",
            (.., false) => "repaired: index again what is listed above",
        };
        drop(plan.apply()?);
        Ok(if self.json { Ok(()) } else { writeln!(out, "{outcome}") }?)
    }
}

fn write_text(out: &mut impl Write, report: &Repair) -> std::io::Result<()> {
    let mut line = |label: &str, text: &str| writeln!(out, "{label}: {}", safe(text));
    for damage in &report.damage {
        line("damage", &damage.to_string())?;
    }
    for name in &report.mended_files {
        line("mended", name)?;
    }
    for name in &report.taken_from_backup {
        line("taken from backup", name)?;
    }
    if report.manifest_restored {
        line("restored", "the manifest, from its copy")?;
        if !report.losses.commits.is_empty() {
            line(
                "snapshots",
                "any that `snapshot list` no longer shows were lost with the manifest",
            )?;
        }
    }
    if report.rebuilt_documents > 0 {
        line("rebuilt", &counted(report.rebuilt_documents, "document"))?;
    }
    for (old, new) in &report.renamed_snapshots {
        line("partial snapshot", &format!("{old:?} is now {new:?}"))?;
    }
    for name in &report.dropped_snapshots {
        line("dropped snapshot", name)?;
    }
    for run in &report.dropped_generations {
        line("dropped generations", &format!("{}..{}", run.start(), run.end()))?;
    }
    if report.dropped_pending.is_some() {
        line("dropped", "the pending import, which must be run again from its start")?;
    }
    for name in &report.set_aside {
        line("set aside", name)?;
    }

    let Losses { ids, incomplete_ids, doubtful_ids, key_ranges, commits, .. } = &report.losses;
    for (label, ids) in
        [("lost", ids), ("incomplete", incomplete_ids), ("maybe deleted", doubtful_ids)]
    {
        for id in ids.iter() {
            line(label, id)?;
        }
    }
    for LostRange { attribute, keys, documents, .. } in key_ranges {
        let name = attribute.as_deref().unwrap_or("hash of id");
        let most = counted(*documents, "document");
        line("lost range", &format!("{name}:{}..{} (up to {most})", keys.start(), keys.end()))?;
    }
    for LostCommits { after, before, .. } in commits {
        let place =
            |commit: &Commit| format!("generation {} ({})", commit.generation, time(commit.time));
        let end =
            before.as_ref().map(|it| format!(" and before {}", place(it))).unwrap_or_default();
        line("lost commits", &format!("after {}{end}; repeat their deletions too", place(after)))?;
    }
    for key in &report.losses.meta_keys {
        line("meta", &format!("{key:?} is back to its value before the lost commits"))?;
    }
    for key in &report.doubtful_meta_keys {
        line(
            "meta",
            &format!("{key:?} is kept; if it is a sync cursor, it passes over what was lost"),
        )?;
    }
    Ok(())
}

fn as_json(report: &Repair) -> Json {
    let losses = &report.losses;
    let commit = |it: &Commit| json_form(it.clone());
    let damage = report.damage.iter();
    let ranges =
        losses.key_ranges.iter().map(|LostRange { attribute, keys, documents, .. }| {
            let from = json_form(keys.start().clone());
            let to = json_form(keys.end().clone());
            json!({"attribute": attribute, "from": from, "to": to, "documents": documents})
        });
    let commits = losses.commits.iter().map(|LostCommits { after, before, .. }| {
        json!({"after": commit(after), "before": before.as_ref().map(commit)})
    });
    let generations = report.dropped_generations.iter().map(|run| json!([run.start(), run.end()]));
    json!({
        "damage": Json::from_iter(damage.map(|it| json!({"file": it.file, "offset": it.offset, "reason": it.reason}))),
        "lost_ids": losses.ids,
        "incomplete_ids": losses.incomplete_ids,
        "doubtful_ids": losses.doubtful_ids,
        "lost_ranges": Json::from_iter(ranges),
        "lost_commits": Json::from_iter(commits),
        "lost_meta_keys": losses.meta_keys,
        "doubtful_meta_keys": report.doubtful_meta_keys,
        "mended_files": report.mended_files,
        "taken_from_backup": report.taken_from_backup,
        "manifest_restored": report.manifest_restored,
        "rebuilt_documents": report.rebuilt_documents,
        "renamed_snapshots": report.renamed_snapshots,
        "dropped_snapshots": report.dropped_snapshots,
        "dropped_generations": Json::from_iter(generations),
        "dropped_pending": json_form(report.dropped_pending.as_ref().map(PendingReply::of)),
        "set_aside": report.set_aside,
    })
}
