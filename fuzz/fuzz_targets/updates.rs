//! Overlays, and the updates of a pending transaction.
#![no_main]

use siltstone::forge::Target;
use siltstone_fuzz::Script;
use siltstone_fuzz::fixture::Shape;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut script = Script(input);
    let (shape, target) = script.pick(&[
        (Shape::Updated, Target::Updates),
        (Shape::Updated, Target::Segment),
        (Shape::Lived, Target::Updates),
        (Shape::Lived, Target::Deletes),
    ]);
    siltstone_fuzz::forged(script, shape, target);
});
