//! One bit for each coordinate, and the distances that can be told from that (RaBitQ).
//!
//! A point `x` is coded by its offset `r` from a centroid `c`. With `s` the signs of the rotated
//! `r`, and `f = |r|² / <r, s>`, the product `f <v, s>` estimates `<v, r>` for any `v`, without
//! bias and with a known error. So
//!
//! ```text
//! |q - x|²  ≈  |q - c|²  +  (|r|² + 2f <c, s>)  -  2f <q, s>
//! ```
//!
//! The first term is one number for each partition and the second is stored. The last is a sum of
//! table entries, one for every four bits, and byte shuffles look up 32 codes at a time.

use super::dot;
use crate::codec::LANES;
use crate::codec::simd::{kernel, window};

/// Codes in a block.
pub(crate) const BLOCK: usize = 32;

/// What each pattern of four signs adds.
pub(crate) type Table = [u8; 16];

/// The highest table entry. Four of them fit a byte.
const HIGHEST: f32 = 63.0;

/// The variance of `f <v, s>` over `f² |v|²`: one less `2 / π`, since rotated offsets look normal.
const VARIANCE: f32 = 0.3634;

/// The size of a block for points of this width: the bits, then three arrays of 32-bit fields.
pub(crate) const fn block_bytes(width: usize) -> usize {
    (width / 8 + 12) * BLOCK
}

/// The number that an entry of a block was given.
#[inline]
pub(crate) fn block_row(block: &[u8], entry: usize) -> u32 {
    u32::from_le_bytes(window(block, block.len().wrapping_sub(4 * (BLOCK - entry % BLOCK))))
}

/// One entry of a block.
#[derive(Clone, Default)]
pub(crate) struct Code {
    bits: Vec<u8>,
    bias: f32,
    factor: f32,
    row: u32,
}

impl Code {
    /// `offset` and `centroid` are both rotated. `row` is the caller's own.
    pub fn set(&mut self, offset: &[f32], centroid: &[f32], row: u32) {
        self.bits.resize(offset.len() / 8, 0);
        let (spread, lean) = signs(offset, centroid, &mut self.bits);
        let square = dot(offset, offset);
        self.factor = if spread > 0.0 { 2.0 * square / spread } else { 0.0 };
        self.bias = square + self.factor * lean;
        self.row = row;
    }
}

kernel! {
    /// Sets a bit for each number of `offset` that is above zero. Returns the products of those
    /// signs with `offset` and with `centroid`.
    fn signs(offset: &[f32], centroid: &[f32], bits: &mut [u8]) -> (f32, f32) {
        use isa::Floats;
        let [mut spread, mut lean] = [Floats::splat(0.0); 2];
        let lanes = offset.as_chunks().0.iter().zip(centroid.as_chunks().0);
        for ((offset, centroid), bits) in lanes.zip(bits) {
            let signs = Floats::new(&offset.map(|number| if number > 0.0 { 1.0 } else { -1.0 }));
            *bits = Floats::splat(0.0).below(signs);
            spread = spread.add(signs.mul(Floats::new(offset)));
            lean = lean.add(signs.mul(Floats::new(centroid)));
        }
        (spread.lanes().iter().sum(), lean.lanes().iter().sum())
    }
}

/// Appends a block of up to [`BLOCK`] codes, filled out with zeros.
pub(crate) fn put_block(codes: &[Code], width: usize, out: &mut Vec<u8>) {
    let entries = || (0..BLOCK).map(|entry| codes.get(entry));
    for byte in 0..width / 8 {
        out.extend(
            entries().map(|code| code.and_then(|code| code.bits.get(byte)).map_or(0, |b| *b)),
        );
    }
    let fields: [fn(&Code) -> u32; 3] =
        [|code| code.bias.to_bits(), |code| code.factor.to_bits(), |code| code.row];
    for field in fields {
        for code in entries() {
            out.extend(code.map_or(0, field).to_le_bytes());
        }
    }
}

/// One query, ready to be compared with codes.
pub(crate) struct Estimator {
    tables: Vec<Table>,
    /// `<q, s>` is `step` times the sum of entries, less `lowest`.
    step: f32,
    lowest: f32,
    /// The variance that rounding the entries adds to that.
    rounding: f32,
}

impl Estimator {
    /// `query` is rotated.
    pub fn new(query: &[f32]) -> Self {
        let groups = query.as_chunks::<4>().0;
        let reach = |group: &[f32; 4]| group.iter().map(|number| number.abs()).sum::<f32>();
        let step = 2.0 * groups.iter().map(reach).fold(f32::MIN_POSITIVE, f32::max) / HIGHEST;
        let mut tables = vec![[0; 16]; groups.len()];
        fill_tables(groups, step.recip().min(f32::MAX), &mut tables);
        let rounding = groups.len() as f32 * step * step / 12.0;
        Self { tables, step, lowest: groups.iter().map(reach).sum(), rounding }
    }

    /// The standard deviation of an estimate over its entry's factor, in a partition whose
    /// centroid is at the squared distance `base`.
    #[inline]
    pub fn deviation(&self, base: f32) -> f32 {
        (VARIANCE * base + self.rounding).sqrt()
    }

    /// Estimates a block's squared distances, each less `margin` times its factor. Returns a bit
    /// for each that is below `limit`.
    #[inline]
    pub fn scan(
        &self,
        block: &[u8],
        base: f32,
        margin: f32,
        limit: f32,
        out: &mut [f32; BLOCK],
    ) -> u32 {
        scan(self, block, base, margin, limit, out)
    }
}

kernel! {
    fn fill_tables(groups: &[[f32; 4]], per_step: f32, tables: &mut [Table]) {
        use isa::Floats;
        const SIGNS: [[f32; LANES]; 3] = [
            [-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0],
            [-1.0, -1.0, 1.0, 1.0, -1.0, -1.0, 1.0, 1.0],
            [-1.0, -1.0, -1.0, -1.0, 1.0, 1.0, 1.0, 1.0],
        ];
        // Adding this leaves the nearest whole number in a float's lowest bits.
        const ROUND: f32 = (3 << 22) as f32;
        for (group, table) in groups.iter().zip(tables) {
            let group = group.map(|number| number * per_step);
            let mut sums = Floats::splat(group.iter().map(|number| number.abs()).sum());
            for (number, signs) in group.iter().zip(&SIGNS) {
                sums = sums.add(Floats::splat(*number).mul(Floats::new(signs)));
            }
            let halves = table.as_chunks_mut::<LANES>().0;
            for (half, last) in halves.iter_mut().zip([-group[3], group[3]]) {
                let rounded = sums.add(Floats::splat(last)).add(Floats::splat(ROUND));
                *half = rounded.lanes().map(|entry| entry.to_bits() as u8 & 63);
            }
        }
    }
}

kernel! {
    fn scan(
        query: &Estimator,
        block: &[u8],
        base: f32,
        margin: f32,
        limit: f32,
        out: &mut [f32; BLOCK],
    ) -> u32 {
        use isa::Floats;
        let Some((bits, fields)) = block.split_last_chunk::<{ 12 * BLOCK }>() else { return 0 };
        let sums = isa::look_up(bits.as_chunks().0, query.tables.as_chunks().0);
        let (biases, factors) = fields.as_chunks().0.split_at(BLOCK / LANES);
        let step = Floats::splat(query.step);
        let shift = Floats::splat(margin - query.lowest);
        let mut mask = 0;
        let groups = sums.as_chunks().0.iter().zip(biases).zip(factors).zip(out.as_chunks_mut().0);
        for (group, (((sums, biases), factors), out)) in groups.enumerate() {
            let products = Floats::from_sums(sums).mul(step).add(shift);
            let bounds = Floats::from_le_bytes(biases)
                .sub(Floats::from_le_bytes(factors).mul(products))
                .add(Floats::splat(base));
            mask |= u32::from(bounds.below(Floats::splat(limit))) << (group * LANES);
            *out = bounds.lanes();
        }
        mask
    }
}
