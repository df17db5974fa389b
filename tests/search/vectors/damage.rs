//! Damage to vectors and to their index.

use siltstone::{Access, Directory, Error, MemoryDirectory, Repair};

use super::*;

struct Damaged {
    vectors: Vec<Vec<f32>>,
    directory: MemoryDirectory,
}

impl Damaged {
    /// Overwrites 64 bytes of a segment, at a distance from the end of its vectors.
    fn new(from_end_of_vectors: isize) -> Self {
        let (vectors, directory) =
            (clusters(&mut Rng::with_seed(1), 1500, 16, 0.5), MemoryDirectory::new());
        import(
            &options().create_in(directory.clone(), schema(16, Metric::Cosine)).unwrap(),
            numbered(&vectors),
        );
        let name =
            directory.list().unwrap().into_iter().find(|name| name.ends_with(".segment")).unwrap();
        let mut bytes = directory.open(&name, Access::Fixed).unwrap().bytes().unwrap().to_vec();
        let is_row = |row: &[u8]| {
            vectors.iter().any(|it| row[..8] == [it[0].to_le_bytes(), it[1].to_le_bytes()].concat())
        };
        let end = 64 * (1 + bytes.chunks_exact(64).rposition(is_row).unwrap());
        bytes[end.wrapping_add_signed(from_end_of_vectors)..][..64].fill(0x55);
        directory.replace(&name, &bytes).unwrap();
        Self { vectors, directory }
    }

    fn store(&self) -> Store {
        options().open_in(self.directory.clone()).unwrap()
    }

    fn search(&self) -> Search {
        Search::near("v", self.vectors[0].as_slice())
    }

    fn repair(&self) -> Repair {
        assert!(!self.store().verify().unwrap().is_sound());
        let repair = options().plan_repair_in(self.directory.clone()).unwrap().apply().unwrap();
        assert!(self.store().verify().unwrap().is_sound());
        repair
    }
}

#[test]
fn damaged_codes_fail_a_search_and_are_rebuilt_with_no_loss() {
    let damaged = Damaged::new(10_000);
    let reader = damaged.store().reader().unwrap();
    let expected = ids(&reader, damaged.search().exact());
    assert!(matches!(reader.search(&damaged.search().probes(1000)), Err(Error::Damaged { .. })));

    assert!(damaged.repair().losses.is_empty());
    let reader = damaged.store().reader().unwrap();
    assert_eq!(ids(&reader, damaged.search().probes(1000)), expected);
    assert!(numbered(&damaged.vectors).all(|put| reader.get(put.id()).unwrap() == Some(put)));
}

#[test]
fn a_damaged_page_of_vectors_costs_only_those_and_names_their_documents() {
    let damaged = Damaged::new(-20_000);
    let exact = damaged.search().exact();
    assert!(matches!(damaged.store().reader().unwrap().search(&exact), Err(Error::Damaged { .. })));

    let losses = damaged.repair().losses;
    assert_eq!((losses.ids.len(), losses.incomplete_ids.len()), (0, 4096 / 64));
    let reader = damaged.store().reader().unwrap();
    for put in numbered(&damaged.vectors) {
        let kept = reader.get(put.id()).unwrap().unwrap();
        assert_eq!(kept.get("n"), put.get("n"));
        assert_eq!(kept.get("v"), put.get("v").filter(|_| !losses.covers(&put)));
    }
}
