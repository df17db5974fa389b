//! Vectors of eight 32-bit lanes, and the choice of instruction set.
//!
//! A kernel is written once against the module `isa` and compiled for each instruction set. All
//! of them read the same bytes and give the same results, bit for bit.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx2_floats;
#[cfg(any(target_arch = "x86_64", target_feature = "simd128"))]
mod layout;
#[cfg(not(target_feature = "simd128"))]
pub(super) mod portable;
#[cfg(not(target_feature = "simd128"))]
mod portable_floats;
#[cfg(target_feature = "simd128")]
pub(super) mod simd128;
#[cfg(target_feature = "simd128")]
mod simd128_floats;

/// Lanes in a vector.
pub(crate) const LANES: usize = 8;

/// For each byte, the numbers of its set bits in ascending order.
static SET_BITS: [[u8; LANES]; 256] = {
    let mut table = [[0; LANES]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest = byte;
        let mut count = 0;
        #[expect(clippy::indexing_slicing, reason = "evaluated at compile time")]
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

#[inline(always)]
fn set_bits(byte: u8) -> [u8; LANES] {
    SET_BITS.get(usize::from(byte)).copied().unwrap_or_default()
}

/// `N` bytes from `at`, with zeros for any past the end.
#[inline(always)]
pub(super) fn window<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        let mut window = [0; N];
        window.iter_mut().zip(bytes.iter().skip(at)).for_each(|(to, from)| *to = *from);
        window
    }
    match bytes.get(at..at.wrapping_add(N)).and_then(<[u8]>::first_chunk) {
        Some(window) => *window,
        None => padded(bytes, at),
    }
}

/// Eight numbers from `at`, with zeros for any past the end.
#[inline(always)]
fn lanes(values: &[u32], at: usize) -> [u32; LANES] {
    #[cold]
    fn padded(values: &[u32], at: usize) -> [u32; LANES] {
        std::array::from_fn(|lane| values.get(at.saturating_add(lane)).copied().unwrap_or(0))
    }
    match values.get(at..at.wrapping_add(LANES)).and_then(<[u32]>::first_chunk) {
        Some(lanes) => *lanes,
        None => padded(values, at),
    }
}

/// Stores eight numbers from `at`, if all of them fit.
#[inline(always)]
fn put_lanes(lanes: [u32; LANES], out: &mut [u32], at: usize) {
    if let Some(slots) = out.get_mut(at..at.wrapping_add(LANES)) {
        slots.copy_from_slice(&lanes);
    }
}

/// Defines a function that runs its body with the best `isa` that the processor has.
macro_rules! kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $out:ty)?
        $body:block
    ) => {
        $(#[$meta])*
        #[inline]
        #[allow(unsafe_code, unused_imports, reason = "depends on the target and the kernel")]
        $vis fn $name($($arg: $type),*) $(-> $out)? {
            #[cfg(target_arch = "x86_64")]
            if $crate::codec::simd::avx2::available() {
                #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
                fn with_avx2($($arg: $type),*) $(-> $out)? {
                    use $crate::codec::simd::avx2 as isa;
                    $body
                }
                // SAFETY: `available` found every feature that the function enables.
                return unsafe { with_avx2($($arg),*) };
            }
            #[cfg_attr(target_arch = "x86_64", cold, inline(never))]
            fn portable($($arg: $type),*) $(-> $out)? {
                #[cfg(not(target_feature = "simd128"))]
                use $crate::codec::simd::portable as isa;
                #[cfg(target_feature = "simd128")]
                use $crate::codec::simd::simd128 as isa;
                $body
            }
            portable($($arg),*)
        }
    };
}
pub(super) use kernel;

#[cfg(test)]
thread_local! {
    static FORCE_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs `test` with the best instruction set, then with the portable one.
#[cfg(test)]
pub(crate) fn with_each_isa(mut test: impl FnMut()) {
    test();
    FORCE_PORTABLE.set(true);
    test();
    FORCE_PORTABLE.set(false);
}
