//! segdump, on a forged file of any kind and on the store around it.
#![no_main]

use siltstone::forge::{self, Target};
use siltstone_fuzz::fixture::{Fixture, Shape};
use siltstone_fuzz::{Script, envelope, exercise};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut script = Script(input);
    let (shape, target) = script.pick(&[
        (Shape::Small, Target::Segment),
        (Shape::ById, Target::Segment),
        (Shape::Medium, Target::Segment),
        (Shape::Small, Target::Tombstones),
        (Shape::Lived, Target::Deletes),
        (Shape::Lived, Target::State),
        (Shape::Lived, Target::Manifest),
        (Shape::Lived, Target::Log),
        (Shape::Updated, Target::Updates),
    ]);
    let flags = script.pick(&[
        "--all",
        "--all --json",
        "--all --limit 2 --attribute body",
        "--term red --positions --json",
        "",
    ]);
    let choices = script.byte();
    let [encrypted, without_key, whole, outside] = [1, 2, 4, 8].map(|bit| choices & bit != 0);
    let fixture = Fixture::copy(shape, encrypted);
    let edit = |pieces: &mut [Vec<u8>]| {
        if !outside {
            script.edit(pieces);
        }
    };
    let name = forge::reseal(&fixture.open().unwrap(), target, edit).unwrap();
    if outside {
        let edit = if name.ends_with(".log") { envelope::edit_log } else { envelope::edit };
        fixture.write(&name, &edit(&fixture.read(&name), &mut script));
    }
    exercise::dump(&fixture, (!whole).then_some(&name), !without_key, flags);
});
