//! Segments written, read back and merged, against plain maps of what went in.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::*;
use crate::analysis::Analyzers;
use crate::analysis::markers::is_marker;
use crate::codec::List;
use crate::file::{FileKind, Storage};
use crate::schema::{Document, Kind, Record, Schema};

const BODY: u32 = 0;
const LABEL: u32 = 1;
const SIZE: u32 = 2;

struct Fixture {
    storage: Storage,
    schema: Schema,
    analyzers: Arc<Analyzers>,
}

/// Each term's documents, with their positions.
type Lists = BTreeMap<String, BTreeMap<u32, BTreeSet<u32>>>;

impl Fixture {
    fn new(by_id: bool) -> Self {
        let builder = Schema::builder()
            .attribute("body", Kind::Text)
            .attribute("label", Kind::Tag)
            .attribute("size", Kind::Signed)
            .attribute("at", Kind::Integer);
        let schema =
            if by_id { builder.shard_by_id() } else { builder.shard_by("at") }.build().unwrap();
        let analyzers = Arc::new(Analyzers::new(&schema).unwrap());
        Self { storage: Storage::scratch_memory(), schema, analyzers }
    }

    fn records(&self, seed: u64, count: usize) -> Vec<Record> {
        let mut random = fastrand::Rng::with_seed(seed);
        let record = |number| {
            let mut document =
                Document::new(format!("doc/{seed}/{number}")).attribute("at", random.u64(..500));
            let words = (0..random.usize(..30)).map(|_| {
                let rank = random.f64().powi(5) * 9000.0;
                let start = ["walk", "a-long-shared-start"][rank as usize % 2].replace('-', "");
                let letters = (rank as u32)
                    .to_string()
                    .bytes()
                    .map(|digit| (digit + 50) as char)
                    .collect::<String>();
                format!("{start}{letters}ump{} ", ["", "s", "ing"][random.usize(..3)])
            });
            document.push("body", words.collect::<String>());
            for _ in 0..random.usize(..3) {
                document.push("label", format!("label {}", random.u32(..90)));
                document.push("size", random.i64(..) >> random.u32(..64));
            }
            self.schema.check(document).unwrap()
        };
        (0..count).map(record).collect()
    }

    fn open(&self, written: &Written) -> Arc<Segment> {
        Arc::new(
            Segment::open(self.storage.open(FileKind::Segment, written.file).unwrap()).unwrap(),
        )
    }

    fn write(&self, records: &[Record]) -> Arc<Segment> {
        let mut buffer = SegmentBuffer::new(self.schema.clone(), self.analyzers.clone(), 1 << 16);
        records.iter().for_each(|record| buffer.put(record));
        self.open(&buffer.write(&self.storage, &[0]).unwrap()[0])
    }

    /// Asserts that the segment holds exactly these records.
    fn assert_holds(&self, segment: &Arc<Segment>, mut records: Vec<Record>) {
        segment.clone().verify().finish().unwrap();
        records.sort_by_key(|record| (std::cmp::Reverse(record.key), record.id.clone()));
        assert_eq!(segment.doc_count() as usize, records.len());
        let mut stems = Lists::new();
        let mut forms = Lists::new();
        let mut labels = Lists::new();
        let analyzer = self.analyzers.get(BODY).unwrap();
        let mut stored = segment.stored(Access::Cached);
        for (record, doc) in records.iter().zip(0..) {
            assert_eq!(
                (segment.id(doc).unwrap(), segment.key(doc).unwrap()),
                (record.id.clone(), record.key)
            );
            assert_eq!(segment.find(&record.id).unwrap(), Some(doc));
            assert_eq!(stored.fields(doc).unwrap(), record.fields);
            let values = |attribute| {
                record
                    .fields
                    .iter()
                    .filter(move |field| field.0 == attribute)
                    .flat_map(|field| &field.1)
            };
            let add = |lists: &mut Lists, term: &str, at| {
                lists.entry(term.to_owned()).or_default().entry(doc).or_default().insert(at)
            };
            analyzer.tokenize(values(BODY).next().unwrap().as_str().unwrap(), |token| {
                add(&mut stems, &analyzer.stem(token.text), token.position);
                add(&mut forms, token.text, token.position);
            });
            values(LABEL).for_each(|label| _ = add(&mut labels, label.as_str().unwrap(), 0));
            let sizes = BTreeSet::from_iter(values(SIZE).map(|size| size.sort_key().unwrap()));
            assert!(segment.column(SIZE, Access::Cached).unwrap().numbers(doc).unwrap().eq(sizes));
        }
        assert_eq!(segment.find("no such id").unwrap(), None);
        assert_lists(segment, segment.terms(BODY, Access::Cached), &stems, true);
        assert_lists(segment, segment.forms(BODY, Access::Cached), &forms, false);
        assert_lists(segment, segment.terms(LABEL, Access::Cached), &labels, false);
    }
}

fn assert_lists(segment: &Segment, mut terms: Terms<'_>, expected: &Lists, with_positions: bool) {
    let mut finder = terms.clone();
    let mut stem = Vec::new();
    let mut postings = segment.postings(Access::Cached);
    let mut reader = segment.positions(Access::Cached);
    for (term, docs) in expected {
        assert!(terms.advance().unwrap());
        while is_marker(terms.term()) {
            assert!(terms.advance().unwrap());
        }
        assert_eq!(terms.text().unwrap(), term);
        let between = &term[..term.len() - 1];
        assert!(finder.seek(between.as_bytes()).unwrap());
        assert_eq!(finder.text().unwrap(), expected.range(between.to_owned()..).next().unwrap().0);
        let info = match terms.form(&mut stem).unwrap() {
            Form::Own(info) => info,
            Form::Alias => segment.terms(BODY, Access::Cached).get_stem(&stem).unwrap(),
        };
        let mut run = Run::default();
        postings.open(info).unwrap();
        postings.read(&(0..END), None, Wanted::Ordinals, &mut run).unwrap();
        assert!(run.docs.iter().eq(docs.keys()), "{term}");
        assert!(run.freqs.iter().copied().eq(docs.values().map(|at| at.len() as u32)), "{term}");
        if with_positions {
            let mut positions = List::default();
            reader.open(info);
            reader.read(&run.ordinals, 0, 0, &mut positions).unwrap();
            assert!(positions.iter().eq(docs.values().flatten()), "{term}");
        }
    }
    assert!(!terms.advance().unwrap());
    assert!(!finder.seek(b"\xff").unwrap());
}

#[test]
fn a_segment_gives_back_what_was_put() {
    for (by_id, count) in [(false, 3), (true, 300), (false, 9000)] {
        let fixture = Fixture::new(by_id);
        let records = fixture.records(1, count);
        fixture.assert_holds(&fixture.write(&records), records);
    }
}

#[test]
fn a_later_put_or_a_removal_leaves_no_trace_of_the_earlier() {
    let fixture = Fixture::new(false);
    let mut records = fixture.records(2, 60);
    let mut buffer = SegmentBuffer::new(fixture.schema.clone(), fixture.analyzers.clone(), 1 << 20);
    for (old, new) in fixture.records(3, 60).into_iter().zip(&records) {
        buffer.put(&Record { id: new.id.clone(), ..old });
    }
    records.iter().for_each(|record| buffer.put(record));
    assert!(buffer.remove(&records.pop().unwrap().id));
    let written = buffer.write(&fixture.storage, &[0, 300]).unwrap();
    assert_eq!(written.len(), 2);
    for (written, keys) in written.iter().zip([300..500, 0..300]) {
        let here = records.iter().filter(|record| keys.contains(&record.key));
        fixture.assert_holds(&fixture.open(written), here.cloned().collect());
    }
}

#[test]
fn a_merge_holds_exactly_the_live_documents_in_its_range() {
    for (by_id, keys) in [(false, 0..=u64::MAX), (false, 100..=350), (true, 0..=u64::MAX / 2)] {
        let fixture = Fixture::new(by_id);
        let mut inputs = Vec::new();
        let mut expected = Vec::new();
        for (seed, count) in [(4, 1500), (5, 20), (6, 700)] {
            let mut records = fixture.records(seed, count);
            let segment = fixture.write(&records);
            let gone =
                RoaringBitmap::from_iter((0..count as u32).filter(|doc| seed != 5 && doc % 3 == 0));
            records.retain(|record| {
                keys.contains(&record.key)
                    && !gone.contains(segment.find(&record.id).unwrap().unwrap())
            });
            expected.extend(records);
            let deleted = Some(Arc::new(Deleted::new(count as u32, &gone, Totals::default())));
            inputs.push(MergeInput { segment, deleted, overlay: None });
        }
        let first = inputs[0].segment.clone();
        let storage = fixture.storage.clone();
        let schema = fixture.schema.clone();
        let mut merge = Merge::new(storage, schema, fixture.analyzers.clone(), inputs, keys, 4096);
        let mut steps = std::iter::repeat_with(|| merge.step().unwrap()).enumerate();
        let (step, merged) = steps.find_map(|(step, merged)| Some((step, merged?))).unwrap();
        assert!(step > 1, "the merge paused");
        let segment = fixture.open(merged.written.as_ref().unwrap());
        fixture.assert_holds(&segment, expected);

        let mut shared = BTreeMap::new();
        first.for_each_shared_id(&[&segment], |_, old, new| _ = shared.insert(old, new)).unwrap();
        assert!((0..1500).all(|doc| merged.new_doc(0, doc) == shared.get(&doc).copied()));
    }
}
