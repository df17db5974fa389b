//! The index's shape, and that verification sees through a valid checksum.

use std::sync::Arc;

use super::*;
use crate::analysis::Analyzers;
use crate::codec::vectors::block_bytes;
use crate::file::{FileKind, Storage};
use crate::schema::{Attribute, Document, Kind, Metric, Schema};
use crate::segment::{Access, Merge, MergeInput, SectionKind, Segment, SegmentBuffer};

fn schema() -> (Schema, Arc<Analyzers>) {
    let vector = Attribute::new(Kind::Vector).with_dimension(2).with_metric(Metric::Euclidean);
    let schema =
        Schema::builder().attribute("v", vector).attribute("at", Kind::Integer).shard_by("at");
    let schema = schema.build().unwrap();
    (schema.clone(), Arc::new(Analyzers::new(&schema).unwrap()))
}

fn write(
    storage: &Storage,
    vectors: &[[f32; 2]],
    tune: fn(SegmentBuffer) -> SegmentBuffer,
) -> Arc<Segment> {
    let (schema, analyzers) = schema();
    let mut buffer = tune(SegmentBuffer::new(schema.clone(), analyzers, 1 << 24));
    for (n, vector) in vectors.iter().enumerate() {
        let document = Document::new(n.to_string()).attribute("at", vectors.len() - n);
        buffer.put(&schema.check(document.attribute("v", *vector)).unwrap());
    }
    let file = buffer.write(storage, &[0]).unwrap()[0].file;
    Arc::new(Segment::open(storage.open(FileKind::Segment, file).unwrap()).unwrap())
}

fn scattered(count: usize) -> Vec<[f32; 2]> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| [random.f32(), random.f32()]).collect()
}

fn layout(segment: &Segment) -> &Layout {
    segment.vectors(0, Access::Cached).unwrap().layout
}

#[test]
fn two_vectors_are_stored_as_the_specification_shows() {
    let segment = write(&Storage::scratch_memory(), &[[1.0, 0.0], [0.0, -2.0]], |it| it);
    let mut bytes = Vec::new();
    layout(&segment).encode(&mut bytes);
    assert_eq!(bytes, [2, 2, 0, 2, 0, 0]);
    let section = segment.file().read_section(SectionKind::Vectors as u32).unwrap();
    assert_eq!(section, [0, 0, 0x80, 0x3f, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xc0]);
}

#[test]
fn a_merge_builds_an_index_in_steps_and_in_groups_that_fit_its_memory() {
    let storage = Storage::scratch_memory();
    let (schema, analyzers) = schema();
    let segment = write(&storage, &scattered(9000), SegmentBuffer::without_partitions);
    assert!(layout(&segment).groups.is_empty());
    let inputs = vec![MergeInput { segment, deleted: None, overlay: None }];
    let mut merge = Merge::new(storage.clone(), schema, analyzers, inputs, 0..=u64::MAX, 4096);
    let mut steps = std::iter::repeat_with(|| merge.step().unwrap()).enumerate();
    let (step, merged) = steps.find_map(|(step, merged)| Some((step, merged?))).unwrap();
    assert!(step > 15, "it paused only {step} times");
    let file = storage.open(FileKind::Segment, merged.written.unwrap().file).unwrap();
    let segment = Arc::new(Segment::open(file).unwrap());
    assert!(layout(&segment).groups.iter().map(|group| group.rows).eq([3000; 3]));
    segment.verify().finish().unwrap();
}

#[test]
fn verification_finds_a_wrong_code_row_centroid_or_vector() {
    let storage = Storage::scratch_memory();
    let segment = write(&storage, &scattered(1100), |it| it);
    let group = &layout(&segment).groups[0];
    let start = layout(&segment).start as usize;
    let centroids = group.block_at(32, 0) as usize;
    let entries = group.block_at(32, 1) as usize;
    let head = group.head_at(32, 0) as usize;
    let last_field = block_bytes(32) - 128;
    for (section, at, new, cause) in [
        (SectionKind::Partitions, 0, &[][..], None),
        (SectionKind::Partitions, centroids, &[0; 128], Some("not that of its centroid")),
        (SectionKind::Partitions, entries, &[0; 128], Some("not that of its vector")),
        (SectionKind::Partitions, entries + last_field, &[0xff; 4], Some("belongs to no vector")),
        (SectionKind::Partitions, head, &[0xff; 4], Some("partition is malformed")),
        (SectionKind::Vectors, start, &[0xff; 4], Some("vector is malformed")),
        (SectionKind::Vectors, start, &[0x41; 4], Some("not that of its vector")),
    ] {
        let mut copy = storage.create(FileKind::Segment).unwrap();
        for &(kind, _) in segment.file().sections().unwrap() {
            let mut bytes = segment.file().read_section(kind).unwrap();
            if kind == section as u32 {
                bytes[at..][..new.len()].copy_from_slice(new);
            }
            copy.begin_section(kind);
            copy.write(&bytes).unwrap();
        }
        let file = storage.open(FileKind::Segment, copy.finish().unwrap()).unwrap();
        let fault =
            Arc::new(Segment::open(file).unwrap()).verify().finish().err().map(|it| it.to_string());
        assert_eq!(fault.is_some(), cause.is_some(), "{fault:?} {cause:?}");
        assert!(fault.iter().zip(cause).all(|(fault, cause)| fault.contains(cause)), "{fault:?}");
    }
}
